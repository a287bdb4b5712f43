//! A rally as a relayer serves it. This module is public for geoclaim's other crates, and is not part of the stable API.

mod forecast;
mod keys;
mod picture;

use std::collections::HashMap;
use std::fmt::Display;
use std::net::IpAddr;
use std::time::Duration;

pub(crate) use forecast::BADGE_GAS;
pub use forecast::{Attendance, Forecast};
use geoclaim_client::api::StopPresence;
use geoclaim_client::{Address, B256, Badge, DropId, DropInfo, Presence, Terms};
use ipnet::IpNet;
pub use keys::RallyKeys;
pub use picture::Picture;
use url::Url;

/// The most stops in a rally.
pub const MAX_STOPS: usize = 2000;
/// The longest that an accepted stamp waits for others.
pub const MAX_STAMP_WAIT: Duration = Duration::from_secs(120);

/// What the organiser's file says, with what `rally up` put on chain.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the undocumented fields are those of the file")]
pub struct Rally {
    pub title: String,
    pub language: Option<String>,
    pub logo: Option<Picture>,
    pub url: Option<Url>,
    pub finish: usize,
    pub attendance: Attendance,
    pub venue_networks: Vec<IpNet>,
    pub stops: Vec<Stop>,
    /// The drops of stops that have left the file and are not closed. The relayer pays for none of them.
    pub retired: Vec<DropId>,
    pub badge: Badge,
    pub creator: Address,
    pub keys: RallyKeys,
    /// The Unix second of its first `rally up`, from whose day on the console counts spending.
    pub since: u64,
    /// How long a stamp or a badge waits for others.
    pub stamp_wait: Duration,
    /// Whether its budget comes on top of the relayer's daily one, or must fit within it.
    pub adds_to_total_budget: bool,
    /// Whether `/` leads to the card, and not to the page for plain drops.
    pub front_page: bool,
}

/// A stop that is on chain.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the undocumented fields are those of the file")]
pub struct Stop {
    pub drop: DropId,
    /// As the file gives them. The chain's are the ones that count.
    pub terms: Terms,
    pub presence: StopPresence,
    pub description: String,
    pub picture: Option<Picture>,
}

/// A rally with what a running relayer works out from it.
#[derive(Debug, derive_more::Deref)]
pub(crate) struct ServedRally {
    #[deref]
    rally: Rally,
    pub(crate) forecast: Forecast,
    indices: HashMap<DropId, usize>,
}

impl ServedRally {
    pub(crate) fn new(rally: Rally, slot_gas: u64) -> Self {
        let terms: Vec<_> = rally.stops.iter().map(|stop| &stop.terms).collect();
        let forecast = Forecast::new(&terms, rally.attendance, slot_gas);
        let indices = rally.stops.iter().enumerate().map(|(index, stop)| (stop.drop, index)).collect();
        Self { rally, forecast, indices }
    }

    pub(crate) fn stop(&self, drop: DropId) -> Option<&Stop> {
        self.indices.get(&drop).map(|&index| &self.stops[index])
    }

    pub(crate) fn drops(&self) -> Vec<DropId> {
        self.stops.iter().map(|stop| stop.drop).collect()
    }

    /// The most gas for a stop, over the whole rally.
    pub(crate) fn budget(&self, drop: DropId) -> Option<u64> {
        self.indices.get(&drop).map(|&index| self.forecast.budgets[index])
    }

    /// Names what `client`'s network has had of an open stop. `None` if that is not limited.
    pub(crate) fn share_id(&self, drop: &DropInfo, client: IpAddr) -> Option<B256> {
        let is_open = self.stop(drop.id).is_some() && drop.terms.presence == Presence::Open;
        self.share_of(drop.id, client).filter(|_| is_open)
    }

    /// The same, for anything that networks share.
    pub(crate) fn share_of(&self, what: impl Display, client: IpAddr) -> Option<B256> {
        // A client is a network of 64 bits or more, which a venue's narrower one lies inside.
        let own = IpNet::new(client, if client.is_ipv4() { 32 } else { 64 }).ok()?;
        let at_venue = self.venue_networks.iter().any(|venue| venue.contains(&client) || own.contains(venue));
        // Providers give one subscriber up to 256 such networks.
        let network = IpNet::new(client, if client.is_ipv4() { 32 } else { 56 }).ok()?.trunc();
        (!at_venue).then(|| self.keys.hash(&format!("{what} {network}")))
    }
}
