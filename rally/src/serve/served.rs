//! What a rally's routes, policy and badges share while it is served.

use std::collections::HashMap;
use std::fmt::Display;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use geoclaim_client::{B256, DropId};
use geoclaim_relayer::IpNet;
use geoclaim_relayer::application::{Host, Slots};

use crate::{Forecast, Rally, Stop};

/// A rally, with its relayer and the forecast for that relayer's chain.
#[derive(derive_more::Deref)]
pub(super) struct ServedRally {
    #[deref]
    rally: Rally,
    pub(super) host: Arc<Host>,
    pub(super) forecast: Forecast,
    /// Limits the pictures that are being sent at one time.
    pub(super) pictures: Slots,
    /// The chain's head when this relayer started.
    pub(super) first_block: u64,
    /// Each stop's place in `stops`, by its drop.
    indices: HashMap<DropId, usize>,
    minting_trouble: Mutex<Option<String>>,
}

impl ServedRally {
    pub(super) fn new(rally: Rally, host: Arc<Host>) -> Self {
        let terms: Vec<_> = rally.stops.iter().map(|stop| &stop.terms).collect();
        let forecast = Forecast::new(&terms, rally.attendance, host.engine.slot_gas);
        let indices = rally.stops.iter().enumerate().map(|(index, stop)| (stop.drop, index)).collect();
        Self {
            rally,
            first_block: host.head(),
            host,
            forecast,
            pictures: Slots::new(96, 48),
            indices,
            minting_trouble: Mutex::default(),
        }
    }

    pub(super) fn stop(&self, drop: DropId) -> Option<&Stop> {
        self.indices.get(&drop).map(|&index| &self.stops[index])
    }

    pub(super) fn drops(&self) -> Vec<DropId> {
        self.stops.iter().map(|stop| stop.drop).collect()
    }

    /// The most gas for a stop, over the whole rally.
    pub(super) fn budget(&self, drop: DropId) -> Option<u64> {
        self.indices.get(&drop).map(|&index| self.forecast.budgets[index])
    }

    /// The gas that the rally adds to the relayer's total budget for each day.
    pub(super) fn added_budget(&self) -> u64 {
        if self.adds_to_total_budget { self.forecast.budget() } else { 0 }
    }

    /// The id under which the database counts how much of `what` the network of `client` has used. `None` for a network
    /// in `venue_networks`, which many visitors share.
    pub(super) fn share_id(&self, what: impl Display, client: IpAddr) -> Option<B256> {
        // An IPv6 client stands for a whole /64, so it also matches a narrower venue network inside that.
        let own = IpNet::new(client, if client.is_ipv4() { 32 } else { 64 }).ok()?;
        let at_venue = self.venue_networks.iter().any(|venue| venue.contains(&client) || own.contains(venue));
        // A provider gives one subscriber up to a /56, which is 256 networks of /64, so these are counted together.
        let network = IpNet::new(client, if client.is_ipv4() { 32 } else { 56 }).ok()?.trunc();
        (!at_venue).then(|| self.keys.hash(&format!("{what} {network}")))
    }

    /// Why badges cannot be minted, if they cannot.
    pub(super) fn minting_trouble(&self) -> MutexGuard<'_, Option<String>> {
        self.minting_trouble.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
