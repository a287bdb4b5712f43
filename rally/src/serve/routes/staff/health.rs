//! A rally's health, in sentences for its organiser.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use geoclaim_client::api::StopPresence;
use geoclaim_client::text::{counted, grouped};
use geoclaim_client::{DropId, DropInfo, utc};
use geoclaim_relayer::application::FEW_CLAIMS;
use geoclaim_relayer::application::store::{Incident, Restore};
use serde::Serialize;

use super::advice::{self, Level};
use crate::Stop;
use crate::file::area_folder;
use crate::serve::served::ServedRally;
use crate::serve::store::devices::Device;
use crate::terms::differences;

/// A claim counts as late once it has waited this much longer than the rally's `stamp_wait`.
const LATE_SECONDS: u64 = 120;
/// A kiosk asks the relayer every two seconds, so one that is silent for this long is off or offline.
pub(super) const KIOSK_SILENCE: Duration = Duration::from_secs(120);
/// A restore is a warning for this long, and then a note.
const RESTORE_WARNING_SECONDS: u64 = 3600;
const MAX_NAMES: usize = 3;

/// Whether a stop takes stamps now, by its times.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Hours {
    NotOpenYet,
    Open,
    Closed,
}

impl Hours {
    pub(super) fn of(stop: &Stop, now: u64) -> Self {
        if stop.terms.closes_at.is_some_and(|closes| now >= closes) {
            Self::Closed
        } else if stop.terms.opens_at.is_some_and(|opens| now < opens) {
            Self::NotOpenYet
        } else {
            Self::Open
        }
    }
}

#[derive(Serialize)]
pub(super) struct Sentence {
    level: Level,
    text: String,
}

/// What the console has read.
pub(super) struct Figures {
    pub(super) drops: HashMap<DropId, DropInfo>,
    pub(super) spent_on: HashMap<DropId, u64>,
    pub(super) paused: HashSet<DropId>,
    pub(super) spent_today: u64,
    pub(super) longest_wait_ms: u64,
    /// How many more stamps the wallet can pay for, if its balance is known.
    pub(super) stamps_left: Option<u64>,
    /// How many more stamps the forecast expects.
    pub(super) stamps_due: u64,
    pub(super) incidents: Vec<Incident>,
    /// The last restore of the database, with the seconds since it was noticed.
    pub(super) restore: Option<(Restore, u64)>,
    /// The hosts of the webhooks that fail.
    pub(super) failing_webhooks: Vec<String>,
    /// The label and the stop of each kiosk that has been silent for `KIOSK_SILENCE`.
    pub(super) silent_kiosks: Vec<(String, DropId)>,
}

/// The sentences about the rally's health, the worst first. There is always at least one.
pub(super) fn sentences(rally: &ServedRally, figures: &Figures, devices: &[Device]) -> Vec<Sentence> {
    use Level::{Good, Note, Trouble, Warning};
    let (now, mut all) = (rally.host.engine.now(), incidents(rally, &figures.incidents));
    let mut say = |level, text: Option<String>| all.extend(text.map(|text| Sentence { level, text }));
    let stops_that = |holds: &dyn Fn(&Stop) -> bool| stop_names(rally.stops.iter().filter(|stop| holds(stop)));

    say(Trouble, rally.host.why_not_ready().map(|(_, why)| format!("Stamps cannot be sent to the chain: {why}.")));
    say(Trouble, rally.minting_trouble().as_ref().map(|why| format!("Badges wait: {why}.")));
    let waited = figures.longest_wait_ms / 1000;
    let late = waited > rally.stamp_wait.as_secs() + LATE_SECONDS;
    say(
        Warning,
        late.then(|| format!("A stamp has waited {} minutes to land. It is kept, and is retried.", waited / 60)),
    );
    if let Some(left) = figures.stamps_left.filter(|left| *left < figures.stamps_due.max(FEW_CLAIMS)) {
        let (level, due) = (if left < FEW_CLAIMS { Trouble } else { Warning }, grouped(figures.stamps_due));
        let left = counted(left as usize, "more stamp");
        say(level, Some(format!("The wallet pays for about {left}, and the plan expects {due}. Send it more.")));
    }
    let proxy = "Requests come through a proxy that the relayer does not trust, so all visitors count as one, and most \
                 will be refused. If the proxy is yours, restart the relayer and name it as trusted.";
    say(Warning, rally.host.engine.alarms.has_untrusted_proxy().then(|| proxy.into()));

    let percent = |used: u64, budget: u64| used.saturating_mul(100) / budget.max(1);
    let today = percent(figures.spent_today, rally.host.config.total_budget.saturating_add(rally.added_budget()));
    say(Warning, (today >= 80).then(|| format!("{today}% of the relayer's budget for today is spent.")));
    let spent = stops_that(&|stop| {
        percent(*figures.spent_on.get(&stop.drop).unwrap_or(&0), rally.budget(stop.drop).unwrap_or(0)) >= 80
    });
    let fix = "Raise `visitors` in the rally's file, or stamps there will be refused.";
    say(Warning, spent.map(|stops| format!("Over 80% of the budget is spent at {stops}. {fix}")));
    let differing = stops_that(&|stop| {
        figures
            .drops
            .get(&stop.drop)
            .is_none_or(|drop| drop.closed || !differences(&drop.terms, &stop.terms).is_empty())
    });
    say(Trouble, differing.map(|stops| format!("The chain differs from the file at {stops}. Run `rally up`.")));
    let areas = area_folder(&rally.path);
    let area_on_chain = |stop: &Stop| figures.drops.get(&stop.drop).and_then(|drop| drop.terms.area);
    let lost = stops_that(&|stop| area_on_chain(stop).is_some_and(|root| !areas.path(root).exists()));
    let fix = "Run `rally up`, or restore the folder `areas`.";
    say(Trouble, lost.map(|stops| format!("The area's file is missing for {stops}, and cards need it. {fix}")));
    say(
        Warning,
        rally.edit_trouble().as_ref().map(|why| format!("An edit of the rally's files is not in use: {why}.")),
    );
    say(Warning, rally.overlooked.as_ref().map(|mistake| format!("The rally's files need correcting: {mistake}.")));
    say(Warning, stops_that(&|stop| figures.paused.contains(&stop.drop)).map(|stops| format!("Paused: {stops}.")));
    let full = stops_that(&|stop| figures.drops.get(&stop.drop).is_some_and(DropInfo::sold_out));
    say(Warning, full.map(|stops| format!("No stamps are left at {stops}.")));
    let staffed: HashSet<_> = devices.iter().filter(|it| it.paired).map(|it| (it.stop, it.role.to_string())).collect();
    for presence in [StopPresence::Kiosk, StopPresence::Guide] {
        let unstaffed =
            |it: &Stop| it.presence == presence && !staffed.contains(&(Some(it.drop), presence.to_string()));
        say(Warning, stops_that(&unstaffed).map(|stops| format!("No {presence} is paired for {stops}.")));
    }

    let is_open = |drop| rally.stop(drop).is_some_and(|stop| Hours::of(stop, now) == Hours::Open);
    let silent = figures.silent_kiosks.iter().filter(|(_, stop)| is_open(*stop)).map(|(label, _)| &**label);
    let fix = "Check its power and its network, or revoke it if it is not in use.";
    say(Trouble, names(silent, "other kiosk").map(|it| format!("Nothing has come from {it} for two minutes. {fix}")));
    let failing = names(figures.failing_webhooks.iter().map(|host| &**host), "other");
    let fix = "Check the receiver. The events are kept, and are posted again.";
    say(Warning, failing.map(|hosts| format!("Webhooks to {hosts} fail. {fix}")));
    if let Some((Restore { back_to, noticed_at, .. }, age)) = figures.restore {
        let since = if back_to > 0 { format!("from {} ", utc(back_to)) } else { String::new() };
        let text = format!(
            "The database was restored, and has no records {since}until {}. Pair each device again, and check which \
             stops are paused. Cards send their stamps and finishes again by themselves. The desk warns of each card \
             that may have had its prize already.",
            utc(noticed_at)
        );
        say(if age < RESTORE_WARNING_SECONDS { Warning } else { Note }, Some(text));
    }
    for (hours, words) in [(Hours::NotOpenYet, "Not open yet"), (Hours::Closed, "Closed")] {
        say(Note, stops_that(&|stop| Hours::of(stop, now) == hours).map(|stops| format!("{words}: {stops}.")));
    }

    if all.iter().all(|sentence| sentence.level == Note) {
        all.push(Sentence { level: Good, text: "The relayer reaches the chain, and no stamp is late.".into() });
    }
    all.sort_by_key(|sentence| sentence.level);
    all
}

/// One sentence for each way in which stamps were refused or lost. `all` is sorted by those ways.
fn incidents(rally: &ServedRally, all: &[Incident]) -> Vec<Sentence> {
    let is_rallys = |drop| rally.counts_stamps_at(drop);
    let sentence = |alike: &[Incident]| {
        let Incident { lost, code, .. } = alike.first()?;
        let (level, advice) = if *lost { advice::on_loss(code) } else { advice::on_refusal(code)? };
        let ours = || alike.iter().filter(|incident| incident.drop.is_none_or(is_rallys));
        let stamps = counted(ours().map(|incident| incident.claims as usize).reduce(|a, b| a + b)?, "stamp");
        let stops = stop_names(ours().filter_map(|incident| rally.stop(incident.drop?)));
        let place = stops.map(|stops| format!(" at {stops}")).unwrap_or_default();
        let what = if *lost { "Kept off the chain" } else { "Refused" };
        Some(Sentence { level, text: format!("{what} in the last hour: {stamps}{place} ({code}). {advice}") })
    };
    all.chunk_by(|a, b| (a.lost, &a.code) == (b.lost, &b.code)).filter_map(sentence).collect()
}

fn stop_names<'a>(stops: impl Iterator<Item = &'a Stop>) -> Option<String> {
    names(stops.map(|stop| &*stop.terms.name), "other stop")
}

/// The first few names in quotes, and how many `other`s there are. `None` if there is no name.
fn names<'a>(mut all: impl Iterator<Item = &'a str>, other: &str) -> Option<String> {
    let named: Vec<_> = all.by_ref().take(MAX_NAMES).map(|name| format!("“{name}”")).collect();
    match all.count() {
        _ if named.is_empty() => None,
        0 => Some(named.join(", ")),
        more => Some(format!("{} and {}", named.join(", "), counted(more, other))),
    }
}
