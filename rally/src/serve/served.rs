//! What a rally's routes, policy and badges share while it is served.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::body::Bytes;
use geoclaim_client::{B256, DropId};
use geoclaim_relayer::IpNet;
use geoclaim_relayer::application::{Host, Slots};

use super::copies::Copies;
use crate::{Forecast, Rally, Stop};

/// A rally, with its relayer and the forecast for that relayer's chain.
#[derive(derive_more::Deref)]
pub(super) struct ServedRally {
    #[deref]
    rally: Rally,
    pub(super) host: Arc<Host>,
    pub(super) forecast: Forecast,
    /// Limits the pictures that are being sent at one time.
    pub(super) pictures: Arc<Slots>,
    pub(super) copies: Arc<Copies>,
    /// The chain's head when this relayer started.
    pub(super) first_block: u64,
    /// The last answer to `GET /v1/rally` for a client that knows no areas.
    pub(super) listing: tokio::sync::Mutex<Option<Listing>>,
    /// The same for a client that knows them.
    pub(super) listing_with_areas: tokio::sync::Mutex<Option<Listing>>,
    /// Each stop's place in `stops`, by its drop.
    indices: HashMap<DropId, usize>,
    minting_trouble: Arc<Mutex<Option<String>>>,
    edit_trouble: Arc<Mutex<Option<String>>>,
}

/// An answer to `GET /v1/rally`, and what it depends on: the chain's time, the index's head and the paused stops.
pub(super) struct Listing {
    pub(super) state: (u64, u64, HashSet<DropId>),
    pub(super) json: Bytes,
    pub(super) gzip: Bytes,
}

impl ServedRally {
    pub(super) fn new(rally: Rally, host: Arc<Host>) -> Self {
        Self::with_copies(rally, host, Copies::new())
    }

    fn with_copies(rally: Rally, host: Arc<Host>, copies: Arc<Copies>) -> Self {
        copies.prepare(rally.pictures().cloned().collect());
        let terms: Vec<_> = rally.stops.iter().map(|stop| &stop.terms).collect();
        let forecast = Forecast::new(&terms, rally.attendance, &host.engine.prices);
        let indices = rally.stops.iter().enumerate().map(|(index, stop)| (stop.drop, index)).collect();
        Self {
            rally,
            first_block: host.head(),
            host,
            forecast,
            pictures: Arc::new(Slots::new(96, 48)),
            copies,
            listing: Default::default(),
            listing_with_areas: Default::default(),
            indices,
            minting_trouble: Arc::default(),
            edit_trouble: Arc::default(),
        }
    }

    /// The same relayer, with an edited rally.
    pub(super) fn with(&self, edited: Rally) -> Self {
        Self {
            pictures: self.pictures.clone(),
            first_block: self.first_block,
            minting_trouble: self.minting_trouble.clone(),
            edit_trouble: self.edit_trouble.clone(),
            ..Self::with_copies(edited, self.host.clone(), self.copies.clone())
        }
    }

    pub(super) fn stop(&self, drop: DropId) -> Option<&Stop> {
        self.indices.get(&drop).map(|&index| &self.stops[index])
    }

    /// Whether the drop is one of the rally's stops, or was.
    pub(super) fn counts_stamps_at(&self, drop: DropId) -> bool {
        self.indices.contains_key(&drop) || self.retired.contains(&drop) || self.removed.contains(&drop)
    }

    /// The drops of its stops, and then of those that it had.
    pub(super) fn counted_drops(&self) -> Vec<DropId> {
        self.stops.iter().map(|stop| stop.drop).chain(self.retired.union(&self.removed).copied()).collect()
    }

    /// The most gas for a stop over the whole rally, with a rollup's fees.
    pub(super) fn budget(&self, drop: DropId) -> Option<u64> {
        self.indices.get(&drop).map(|&index| self.host.engine.with_fees(self.forecast.budgets[index]))
    }

    /// The gas beyond a stop's budget for visitors who have priority.
    pub(super) fn reserve(&self, drop: DropId) -> u64 {
        self.indices.get(&drop).map_or(0, |&index| self.host.engine.with_fees(self.forecast.reserves[index]))
    }

    /// The gas that the rally adds to the relayer's total budget for each day.
    pub(super) fn added_budget(&self) -> u64 {
        if self.adds_to_total_budget { self.host.engine.with_fees(self.forecast.budget()) } else { 0 }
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

    /// Whether the relayer cannot send, as when its node is down or its wallet is empty.
    pub(super) fn is_stalled(&self) -> bool {
        self.host.why_not_ready().is_some_and(|(code, _)| !matches!(code, "starting" | "stopping" | "key_in_use"))
    }

    /// Why badges cannot be minted, if they cannot.
    pub(super) fn minting_trouble(&self) -> MutexGuard<'_, Option<String>> {
        self.minting_trouble.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Why the rally's files, as they are now, are not wholly in use.
    pub(super) fn edit_trouble(&self) -> MutexGuard<'_, Option<String>> {
        self.edit_trouble.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps that reason for the console, and logs it if it is new.
    pub(super) fn note_edit_trouble(&self, trouble: Option<String>) {
        let mut noted = self.edit_trouble();
        if let Some(cause) = trouble.as_ref().filter(|_| *noted != trouble) {
            tracing::warn!(cause, "an edit of the rally's files is not in use");
        }
        *noted = trouble;
    }
}
