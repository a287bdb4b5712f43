//! NMEA 0183. A receiver describes each moment in several sentences, which are joined into one fix.

use std::io::{self, BufRead, Read};

use geoclaim_prover::Position;
use nmea::ParseResult::{GGA, GLL, GNS, GSA, RMC, ZDA};
use nmea::sentences::FixType;
use nmea::sentences::gsa::GsaMode2;
use nmea::sentences::rmc::RmcStatusOfFix;

use super::outcome::StepResult;
use super::{Fix, Skipped};

const KINDS: [&str; 6] = ["RMC", "GGA", "GLL", "GNS", "GSA", "ZDA"];
const DAY_MS: i64 = 86_400_000;
const METRES_PER_SECOND_IN_A_KNOT: f64 = 1852.0 / 3600.0;
/// Sentences of one moment that lie more metres apart are separate fixes, so that the scorer sees both.
const SAME_PLACE_METRES: f64 = 10.0;

/// What one sentence, or several, say of one moment.
#[derive(Clone, Copy)]
struct Moment {
    /// Milliseconds since midnight.
    time: i64,
    /// Days since 1970.
    day: Option<i64>,
    position: Option<Position>,
    speed: Option<f64>,
    hdop: Option<f64>,
    /// Whether a sentence says that the receiver has no valid fix.
    void: bool,
    simulated: bool,
}

pub(super) struct Nmea<R> {
    pub(super) text: R,
    pending: Option<Moment>,
    /// The last moment whose date is known, in Unix milliseconds.
    last_dated: Option<i64>,
}

impl<R: BufRead> Nmea<R> {
    pub(super) fn new(text: R) -> Self {
        Self { text, pending: None, last_dated: None }
    }

    /// Reads one sentence. A moment is complete when the next one starts, or the text ends.
    pub(super) fn step(&mut self, skipped: &mut Skipped) -> StepResult {
        let Some(sentence) = self.next_sentence()? else {
            return Ok(self.pending.take().map(|last| self.complete(last, skipped)));
        };
        let next = parse(&sentence, self.pending.as_ref(), skipped);
        if let (Some(pending), Some(next)) = (&mut self.pending, next)
            && pending.merge(next)
        {
            return Ok(Some(None));
        }
        let finished = next.and_then(|next| self.pending.replace(next));
        Ok(Some(finished.and_then(|moment| self.complete(moment, skipped))))
    }

    /// The next sentence of a kind that is read, from any talker. Anything before its `$` is ignored.
    fn next_sentence(&mut self) -> io::Result<Option<Vec<u8>>> {
        let wanted = |sentence: &[u8]| {
            // The talker is two characters, which take more than two bytes if noise has replaced one with U+FFFD.
            let kind: String = String::from_utf8_lossy(sentence).chars().skip(3).take(3).collect();
            // A talker that starts with P is a proprietary sentence, such as $PGRMC.
            sentence.starts_with(b"$") && !sentence.starts_with(b"$P") && KINDS.contains(&kind.as_str())
        };
        let mut sentence = Vec::new();
        for byte in self.text.by_ref().bytes() {
            match byte? {
                b'\r' | b'\n' if wanted(&sentence) => break,
                b'\r' | b'\n' => sentence.clear(),
                b'$' => sentence = vec![b'$'],
                // One byte over the parser's limit is enough for it to refuse.
                byte if sentence.len() <= nmea::SENTENCE_MAX_LEN => sentence.push(byte),
                _ => {}
            }
        }
        Ok(wanted(&sentence).then_some(sentence))
    }

    fn complete(&mut self, moment: Moment, skipped: &mut Skipped) -> Option<Fix> {
        // Without a date of its own, a moment takes the day nearest to the last one, which handles midnight.
        let nearest_day = |last: i64| (last - moment.time + DAY_MS / 2).div_euclid(DAY_MS);
        let time = moment.day.or(self.last_dated.map(nearest_day)).map(|day| day * DAY_MS + moment.time);
        // A receiver that has no fix yet reports a wrong date.
        if !moment.void {
            self.last_dated = time;
        }
        let position = moment.position.filter(|_| !moment.void || moment.simulated)?;
        let Some(time) = time.and_then(|time| u64::try_from(time).ok()) else {
            skipped.undated += 1;
            return None;
        };
        Some(Fix { speed: moment.speed, hdop: moment.hdop, simulated: moment.simulated, ..Fix::new(time, position) })
    }
}

impl Moment {
    /// Adds what `next` says, if it is of the same moment and the same place.
    fn merge(&mut self, next: Self) -> bool {
        let same = self.time == next.time
            && self.day.zip(next.day).is_none_or(|(one, other)| one == other)
            && self.position.zip(next.position).is_none_or(|(one, other)| one.distance_to(other) <= SAME_PLACE_METRES);
        if same {
            self.day = self.day.or(next.day);
            self.position = self.position.or(next.position);
            self.speed = self.speed.or(next.speed);
            self.hdop = self.hdop.or(next.hdop);
            self.void |= next.void;
            self.simulated |= next.simulated;
        }
        same
    }
}

/// Rewrites what receivers send and the parser refuses or misreads. `None` if its checksum is wrong.
fn standard(text: &str) -> Option<String> {
    let sentence = nmea::parse_nmea_sentence(text.trim_end()).ok().filter(|it| it.checksum == it.calc_checksum())?;
    let kind = sentence.message_id.as_str();
    let mut fields: Vec<String> = sentence.data.split(',').map(Into::into).collect();
    // The minutes have two digits before the point, and some receivers leave out the degrees' leading zeros.
    let latitude = [("GLL", 0), ("GGA", 1), ("GNS", 1), ("RMC", 2)].iter().filter(|(own, _)| *own == kind);
    for (at, digits) in latitude.flat_map(|(_, at)| [(*at, 4usize), (at + 2, 5)]) {
        let field = fields.get_mut(at)?;
        let whole = field.split('.').next()?.len();
        field.insert_str(0, &"0".repeat(if whole < 2 { 0 } else { digits.saturating_sub(whole) }));
    }
    if kind == "GNS" {
        // The mode has a letter for each constellation. Keep one: a simulated or manual one if there is any, or else
        // one that has a fix.
        let modes = fields.get_mut(5)?;
        *modes = "SMADFPR".chars().find(|&mode| modes.contains(mode)).or(modes.chars().next())?.into();
    } else if kind == "RMC" && (9..12).contains(&fields.len()) {
        // It lacks some of the magnetic variation, its direction and the mode.
        let mode = fields.split_off(9).pop().filter(|last| last.len() == 1 && "ADFMNPRS".contains(last));
        fields.extend([String::new(), String::new(), mode.unwrap_or_default()]);
    }
    let body = format!("{}{kind},{}", sentence.talker_id, fields.join(","));
    Some(format!("${body}*{:02X}", body.bytes().fold(0, |sum, byte| sum ^ byte)))
}

fn parse(sentence: &[u8], pending: Option<&Moment>, skipped: &mut Skipped) -> Option<Moment> {
    let known = |hdop: Option<f32>| hdop.map(f64::from).filter(|hdop| *hdop != 0.0);
    let unless = |valid: bool| (!valid).then_some(FixType::Invalid);
    let parsed = str::from_utf8(sentence).ok().and_then(standard).and_then(|text| nmea::parse_str(&text).ok());
    let (time, date, degrees, knots, hdop, kinds) = match parsed {
        Some(RMC(it)) => {
            let kinds = [it.faa_mode.map(Into::into), unless(it.status_of_fix != RmcStatusOfFix::Invalid)];
            (it.fix_time, it.fix_date, it.lat.zip(it.lon), it.speed_over_ground, None, kinds)
        }
        Some(GGA(it)) => (it.fix_time, None, it.latitude.zip(it.longitude), None, it.hdop, [it.fix_type, None]),
        Some(GLL(it)) => {
            let kinds = [it.faa_mode.map(Into::into), unless(it.valid)];
            (it.fix_time, None, it.latitude.zip(it.longitude), None, None, kinds)
        }
        Some(GNS(it)) => (it.fix_time, None, it.lat.zip(it.lon), None, it.hdop, [Some(it.faa_modes.into()), None]),
        // GSA has no time of its own, so it is taken to describe the moment before it.
        Some(GSA(it)) => {
            let is_idle = it.mode2 == GsaMode2::NoFix || (it.fix_sats_prn.is_empty() && it.hdop >= Some(99.0));
            return pending.map(|moment| Moment { hdop: known(it.hdop).filter(|_| !is_idle), ..*moment });
        }
        Some(ZDA(it)) => (it.utc_time, it.utc_date(), None, None, None, [None, None]),
        _ => {
            skipped.damaged += 1;
            return None;
        }
    };
    let Ok(position) = degrees.map(|(lat, lon)| Position::from_degrees(lat, lon)).transpose() else {
        skipped.damaged += 1;
        return None;
    };
    let void = kinds.iter().flatten().any(|kind| !kind.is_valid());
    let simulated = kinds.iter().flatten().any(|kind| matches!(kind, FixType::Manual | FixType::Simulation));
    skipped.no_fix += u64::from(void && !simulated);
    skipped.undated += u64::from(!void && time.is_none() && position.is_some());
    Some(Moment {
        // The defaults are midnight and the first day of 1970.
        time: time?.signed_duration_since(Default::default()).num_milliseconds(),
        day: date.map(|date| date.signed_duration_since(Default::default()).num_days()),
        position,
        speed: knots.map(|knots| f64::from(knots) * METRES_PER_SECOND_IN_A_KNOT),
        hdop: known(hdop),
        void,
        simulated,
    })
}
