//! The rules by which a track is scored. Their limits come from physics and from how receivers work, and none was
//! fitted to a track.

use std::collections::VecDeque;
use std::mem::discriminant;

use super::{Fix, Reason, Score, Verdict, Withheld};

/// Metres a second: an airliner with a strong wind behind it.
const MAX_SPEED: f64 = 350.0;
/// Metres a second squared: about half of gravity, which a car reaches only when it brakes hard.
const MAX_ACCELERATION: f64 = 5.0;
/// The metres of error taken for each unit of HDOP.
const METRES_PER_HDOP: f64 = 5.0;
/// The metres of error taken for a fix that reports less, or none.
const MIN_ERROR: f64 = 15.0;
/// A fix that reports more metres of error is not signed, and widens the tolerance by only this much.
const MAX_ERROR: f64 = 50.0;
/// HDOP is at least 2/√n with n satellites, so this would take 100 of them.
const MIN_HDOP: f64 = 0.2;
/// Metres: finer than a surveyor's RTK receiver.
const MIN_ACCURACY: f64 = 0.005;
/// At a high rate of fixes any speed fits within the tolerance of a step, so speed is also checked over this span.
const SPEED_WINDOW_SECONDS: f64 = 5.0;
/// A position counts as frozen once it has stayed on the same microdegree for this long.
const FROZEN: Stretch = Stretch { fixes: 10, seconds: 30.0 };
/// It counts as frozen after only this long if the receiver reports a speed above [`MOVING_SPEED`].
const FROZEN_WHILE_MOVING: Stretch = Stretch { fixes: 5, seconds: 4.0 };
/// Metres a second.
const MOVING_SPEED: f64 = 2.0;
/// The fewest recent fixes needed for a verdict, and the seconds that they must span.
const MIN_TRACK: Stretch = Stretch { fixes: 5, seconds: 4.0 };
/// A track keeps at most this many fixes, and none that is more than this many seconds older than the newest.
const RECENT: Stretch = Stretch { fixes: 4096, seconds: 300.0 };
/// The registry takes a fix from this many seconds ahead of its clock.
const MAX_SECONDS_AHEAD: u64 = 60;
/// GPS counts weeks in ten bits, so an old receiver's date falls behind by this many seconds.
const ROLLOVER_SECONDS: u64 = 1024 * 7 * 86_400;

/// The length of a part of a track, as a number of fixes and as the time that they span.
struct Stretch {
    fixes: usize,
    seconds: f64,
}

/// Scores fixes in the order in which they came. It reads no clock and keeps no state.
pub fn score(fixes: &[Fix]) -> Score {
    fixes.iter().copied().collect::<Track>().score()
}

/// [`score`] for fixes that keep coming, in bounded memory. Once a fix has shown a lasting problem (see
/// [`Reason::trips`]), no later fix clears it.
#[derive(Clone, Debug, Default)]
pub struct Track {
    /// The newest first.
    recent: VecDeque<Fix>,
    /// The first problem of each kind that later fixes cannot clear.
    lasting_reasons: Vec<Reason>,
    /// Whether the receiver may repeat one position while it stands still.
    static_hold: bool,
    /// Whether at least two fixes have been pushed.
    past_first_step: bool,
}

impl Track {
    /// For a receiver that repeats its position while it stands still. A fixed mock location then passes too.
    pub fn with_static_hold() -> Self {
        Self { static_hold: true, ..Self::default() }
    }

    /// Adds the next fix.
    pub fn push(&mut self, fix: Fix) {
        let at = fix.second();
        let found = [
            fix.simulated.then_some(Reason::Simulated { at }),
            implausible_accuracy(&fix).then_some(Reason::ImplausibleAccuracy { at }),
            self.movement(&fix),
            self.frozen(&fix),
        ];
        for reason in found.into_iter().flatten() {
            if !self.lasting_reasons.iter().any(|earlier| discriminant(earlier) == discriminant(&reason)) {
                self.lasting_reasons.push(reason);
            }
        }
        self.past_first_step = !self.recent.is_empty();
        while self
            .recent
            .back()
            .is_some_and(|old| self.recent.len() >= RECENT.fixes || seconds_between(old, &fix) > RECENT.seconds)
        {
            self.recent.pop_back();
        }
        self.recent.push_front(fix);
    }

    /// The verdict on all the fixes so far.
    pub fn score(&self) -> Score {
        let mut reasons = self.lasting_reasons.clone();
        if reasons.is_empty() {
            // The last fix of a log that is still being written may not have its HDOP yet.
            let error = self.recent.iter().find_map(reported_error);
            reasons.extend(error.filter(|error| *error > MAX_ERROR).map(|metres| Reason::Coarse { metres }));
            reasons.extend((!self.has_enough()).then_some(Reason::TooFewFixes));
        }
        Score::new(reasons)
    }

    /// The latest fix, if at the Unix second `now` it is at most `max_age` seconds old and the verdict is to proceed.
    pub fn trusted_fix(&self, now: u64, max_age: u64) -> Result<Fix, Withheld> {
        let fix = *self.recent.front().ok_or(Withheld::NoFix)?;
        let age = now.saturating_sub(fix.second());
        let ahead = fix.second().saturating_sub(now);
        let score = self.score();
        if age > max_age && is_rollover(age) {
            Err(Withheld::WeekRollover)
        } else if age > max_age {
            Err(Withheld::Stale { age, limit: max_age })
        } else if ahead > MAX_SECONDS_AHEAD {
            Err(Withheld::InFuture { ahead })
        } else if score.verdict != Verdict::Proceed {
            Err(Withheld::Objection(score))
        } else {
            Ok(fix)
        }
    }

    /// Whether there are enough recent fixes for a verdict. Without static hold they must not all have one position, or
    /// a frozen position would be signed before it had lasted long enough to be detected.
    fn has_enough(&self) -> bool {
        let (Some(newest), Some(oldest)) = (self.recent.front(), self.recent.back()) else { return false };
        self.recent.len() >= MIN_TRACK.fixes
            && seconds_between(oldest, newest) >= MIN_TRACK.seconds
            && (self.static_hold || self.recent.iter().any(|fix| fix.position != newest.position))
    }

    fn movement(&self, fix: &Fix) -> Option<Reason> {
        let last = self.recent.front()?;
        let back_ms = last.time_ms.saturating_sub(fix.time_ms);
        // A receiver sets its clock by its first fix, so the second fix may be up to a second earlier than the first.
        let forgiven_ms = if self.past_first_step { 0 } else { 999 };
        if is_rollover(back_ms / 1000) {
            return Some(Reason::WeekRollover { at: fix.second() });
        } else if back_ms > forgiven_ms {
            return Some(Reason::TimeBackwards { at: fix.second(), seconds: seconds_between(fix, last) });
        }
        let step = Step::between(last, fix);
        let window_start = self.recent.iter().find(|earlier| seconds_between(earlier, fix) >= SPEED_WINDOW_SECONDS);
        let too_fast = step.too_fast().or_else(|| Step::between(window_start?, fix).too_fast());
        too_fast.or_else(|| match step.reported_speed {
            Some(speed) => step.jump_from(speed),
            // With no speed from the receiver, each of two steps in a row is checked against the other's speed.
            None => {
                let before = Step::between(self.recent.get(1)?, last);
                step.jump_from(before.speed()).or_else(|| before.jump_from(step.speed()))
            }
        })
    }

    fn frozen(&self, fix: &Fix) -> Option<Reason> {
        let lasted = |Stretch { fixes, seconds }, also: fn(&Fix) -> bool| {
            let run = self.recent.iter().take_while(|earlier| earlier.position == fix.position && also(earlier));
            let (earlier, first) = run.enumerate().last()?;
            let lasted = seconds_between(first, fix);
            (also(fix) && earlier + 2 >= fixes && lasted >= seconds).then_some(lasted)
        };
        let moving = |fix: &Fix| fix.speed.is_some_and(|speed| speed > MOVING_SPEED);
        let seconds =
            lasted(FROZEN, |_| true).filter(|_| !self.static_hold).or_else(|| lasted(FROZEN_WHILE_MOVING, moving))?;
        Some(Reason::Frozen { at: fix.second(), seconds })
    }
}

impl FromIterator<Fix> for Track {
    fn from_iter<I: IntoIterator<Item = Fix>>(fixes: I) -> Self {
        let mut track = Self::default();
        fixes.into_iter().for_each(|fix| track.push(fix));
        track
    }
}

/// Whether a date that is this many seconds behind is within a day of one or two roll-overs.
fn is_rollover(seconds: u64) -> bool {
    [1, 2].iter().any(|times| seconds.abs_diff(times * ROLLOVER_SECONDS) <= 86_400)
}

/// In metres.
fn reported_error(fix: &Fix) -> Option<f64> {
    fix.accuracy.or(fix.hdop.map(|hdop| hdop * METRES_PER_HDOP))
}

fn seconds_between(from: &Fix, to: &Fix) -> f64 {
    (to.time_ms as f64 - from.time_ms as f64) / 1000.0
}

fn implausible_accuracy(fix: &Fix) -> bool {
    let below = |value: Option<f64>, least: f64| value.is_some_and(|value| !value.is_finite() || value < least);
    below(fix.hdop, MIN_HDOP) || below(fix.accuracy, MIN_ACCURACY)
}

/// The movement from one fix to a later one.
struct Step {
    at: u64,
    metres: f64,
    /// At least 1: many loggers round their times to a second.
    seconds: f64,
    /// The metres that the two fixes' errors can account for.
    tolerance: f64,
    /// The greater of the speeds that the two fixes report, if both report one.
    reported_speed: Option<f64>,
}

impl Step {
    fn between(from: &Fix, to: &Fix) -> Self {
        // A comparison with NaN is false, so a NaN would pass every check.
        let known = |value: Option<f64>| value.filter(|value| value.is_finite());
        let error = |fix: &Fix| known(reported_error(fix)).unwrap_or(0.0).clamp(MIN_ERROR, MAX_ERROR);
        Self {
            at: to.second(),
            metres: from.position.distance_to(to.position),
            seconds: seconds_between(from, to).max(1.0),
            tolerance: error(from) + error(to),
            reported_speed: known(from.speed).zip(known(to.speed)).map(|(from, to)| from.max(to)),
        }
    }

    fn speed(&self) -> f64 {
        self.metres / self.seconds
    }

    fn too_fast(&self) -> Option<Reason> {
        (self.metres > self.tolerance + MAX_SPEED * self.seconds)
            .then(|| Reason::ImpossibleSpeed { at: self.at, metres_per_second: self.speed() })
    }

    /// A jump, if the step is longer than a receiver could travel from `speed` at the greatest acceleration.
    fn jump_from(&self, speed: f64) -> Option<Reason> {
        let &Self { at, metres, seconds, tolerance, .. } = self;
        let reach = tolerance + speed * seconds + MAX_ACCELERATION * seconds * seconds / 2.0;
        (metres > reach).then_some(Reason::Jump { at, metres, seconds })
    }
}
