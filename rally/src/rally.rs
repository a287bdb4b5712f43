//! A rally that is up, and can be served.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use geoclaim_client::api::StopPresence;
use geoclaim_client::{Address, Badge, Domain, DropId, Terms};
use geoclaim_relayer::IpNet;
use url::Url;

use crate::disk::Versions;
use crate::{Attendance, Picture, RallyKeys, StopArea};

/// The most stops in a rally.
pub const MAX_STOPS: usize = 2000;

/// What the organiser's file says, with what `rally up` put on chain.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the undocumented fields are those of the file")]
pub struct Rally {
    /// Its file.
    pub(crate) path: PathBuf,
    /// The files that it was read from, as they were then.
    pub(crate) versions: Versions,
    pub(crate) domain: Domain,
    pub title: String,
    pub language: Option<String>,
    pub logo: Option<Picture>,
    pub url: Option<Url>,
    pub finish: usize,
    pub attendance: Attendance,
    pub venue_networks: Vec<IpNet>,
    pub stops: Vec<Stop>,
    /// The names of the file's stops that have no drop yet.
    pub(crate) not_up: Vec<String>,
    /// A mistake in the files that `rally up` would refuse, and in spite of which the rally is served.
    pub(crate) overlooked: Option<String>,
    /// The drops of stops that have left the file and are not closed. The relayer takes no stamp for them.
    pub retired: BTreeSet<DropId>,
    /// The drops of stops that `rally up` has taken out of the rally, closed or not.
    pub(crate) removed: BTreeSet<DropId>,
    pub badge: Badge,
    pub creator: Address,
    pub keys: RallyKeys,
    /// The Unix time of its first `rally up`. The console counts spending from that day on.
    pub since: u64,
    /// How long a stamp or a badge waits for others.
    pub stamp_wait: Duration,
    /// Whether its budget comes on top of the relayer's daily one, or must fit within it.
    pub adds_to_total_budget: bool,
    /// Whether `/` leads to the card, and not to the page for plain drops.
    pub front_page: bool,
}

impl Rally {
    /// Its logo, and then its stops' pictures. Several may be the same.
    pub fn pictures(&self) -> impl Iterator<Item = &Picture> {
        self.logo.iter().chain(self.stops.iter().filter_map(|stop| stop.picture.as_ref()))
    }
}

/// A stop that is on chain.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the undocumented fields are those of the file")]
pub struct Stop {
    pub drop: DropId,
    /// The terms that the file gives. A stamp must meet the chain's terms, and this closing time.
    pub terms: Terms,
    pub area: Option<StopArea>,
    pub presence: StopPresence,
    pub description: String,
    pub picture: Option<Picture>,
}
