//! Which places already have a drop. The chain is the only record, so there is no journal to lose or to go stale.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use alloy::eips::BlockNumberOrTag::Latest;
use alloy::rpc::types::{Filter, Log};
use alloy_primitives::{Address, B256};
use alloy_sol_types::SolEvent;
use geoclaim_contracts::IDropRegistry::DropCreated;
use geoclaim_contracts::IDropRegistryV2::ExtrasSet;

use crate::{DropId, DropInfo, Registry, Result, Terms};

/// How many drops are read at a time, before those of other creators are discarded.
const PAGE: u64 = 4096;
/// The most drops named in one query for logs. geth allows 1,000.
const DROPS_PER_QUERY: usize = 500;
/// The most queries for the drops' history. If the node's limits require more, the rest of the history is not read.
const MAX_QUERIES: usize = 400;

/// One creator's drops, oldest first.
#[derive(Debug, Default)]
pub(super) struct Existing {
    pub(super) drops: Vec<DropInfo>,
    /// The terms with which drops that have since changed were created.
    originals: HashMap<DropId, Terms>,
    /// How many of the registry's drops have been read, those of other creators included.
    pub(super) read: u64,
}

/// Places paired with drops. Each drop stands for one place at most, so identical rows get one each.
#[derive(Debug)]
pub(super) struct Pairs {
    /// For each place, an index into [`Existing::drops`].
    pub(super) drop_of: Vec<Option<usize>>,
    /// The places whose drop has their name and their centre or area, but never had their other terms.
    pub(super) differing: usize,
    taken: HashSet<usize>,
}

impl Existing {
    /// Reads the drops that are new since the last call.
    pub(super) async fn catch_up(&mut self, registry: &Registry, creator: Address) -> Result<()> {
        loop {
            let page = registry.get_drops(DropId(self.read + 1), PAGE).await?;
            let length = page.len() as u64;
            self.read += length;
            self.drops.extend(page.into_iter().filter(|drop| drop.creator == creator));
            if length < PAGE {
                return Ok(());
            }
        }
    }

    /// Pairs each place with a drop that has the same terms, now or as first created. Then, unless `strict`, pairs the
    /// remaining places by name and by centre or area alone.
    pub(super) fn pair(&self, places: &[&Terms], strict: bool) -> Pairs {
        let mut pairs = Pairs { drop_of: vec![None; places.len()], differing: 0, taken: HashSet::new() };
        let now: Vec<_> = self.drops.iter().map(|drop| Some(&drop.terms)).collect();
        let first: Vec<_> = self.drops.iter().map(|drop| self.originals.get(&drop.id)).collect();
        for drops in [&first, &now] {
            // The content digest is left out of the key: sealing content changes it, and no file of places has one.
            pairs.extend(places, drops, |terms| {
                let modes = format!("{:?} {:?}", terms.presence, terms.epochs);
                (terms.circle, terms.area, terms.repeat, &terms.name, terms.cap, terms.opens_at, terms.closes_at, modes)
            });
        }
        // Name and centre are enough, because a relative time such as `+2h` differs on every run, and because a
        // forgotten option must not create every drop a second time.
        for drops in [&now, &first].into_iter().filter(|_| !strict) {
            pairs.differing += pairs.extend(places, drops, |terms| (terms.circle.centre(), terms.area, &terms.name));
        }
        pairs
    }

    /// How many unpaired areas have the name of an unpaired area drop. The same outline gives another root if it is
    /// simplified or widened differently, so these may be meant for that drop.
    pub(super) fn reshaped(&self, places: &[&Terms], pairs: &Pairs) -> usize {
        let free = self.drops.iter().enumerate().filter(|(index, drop)| !pairs.taken.contains(index) && !drop.closed);
        let areas = free.map(|(_, drop)| &drop.terms).filter(|terms| terms.area.is_some() && !terms.name.is_empty());
        let roots: HashMap<_, _> = areas.map(|terms| (&terms.name, terms.area)).collect();
        let unpaired = places.iter().zip(&pairs.drop_of).filter(|(place, drop)| drop.is_none() && place.area.is_some());
        unpaired.filter(|(place, _)| roots.get(&place.name).is_some_and(|root| *root != place.area)).count()
    }

    /// The unpaired drops that have changed since they were created, and whose first terms are not known. One of them
    /// may belong to a place that is still unpaired.
    pub(super) fn without_history(&self, pairs: &Pairs) -> Vec<DropId> {
        if pairs.drop_of.iter().all(Option::is_some) {
            return Vec::new();
        }
        // Closing raises the version too, but keeps the terms.
        let changed = |drop: &DropInfo| drop.policy_version > 1 + u32::from(drop.closed);
        let free = self.drops.iter().enumerate().filter(|(index, _)| !pairs.taken.contains(index));
        free.filter(|(_, drop)| changed(drop) && !self.originals.contains_key(&drop.id))
            .map(|(_, drop)| drop.id)
            .collect()
    }

    /// Finds the first terms of `drops` in the registry's events, as far as the node gives them.
    pub(super) async fn read_history(&mut self, registry: &Registry, first_block: u64, drops: &[DropId]) {
        let node = &registry.chain().node;
        let Ok(head) = node.header(Latest).await.map(|head| head.number) else { return };
        let (mut from, mut span, mut queries) = (first_block, head.saturating_sub(first_block), 0);
        for drops in drops.chunks(DROPS_PER_QUERY) {
            let topics: Vec<B256> = drops.iter().map(|drop| B256::left_padding_from(&drop.0.to_be_bytes())).collect();
            let filter = Filter::new().address(registry.domain().registry);
            let filter =
                filter.event_signature(vec![DropCreated::SIGNATURE_HASH, ExtrasSet::SIGNATURE_HASH]).topic1(topics);
            while from <= head && queries < MAX_QUERIES {
                queries += 1;
                let to = from.saturating_add(span).min(head);
                let Ok(logs) = node.logs(&filter.clone().from_block(from).to_block(to)).await else {
                    if span == 0 {
                        return;
                    }
                    span /= 2;
                    continue;
                };
                self.originals.extend((0..logs.len()).filter_map(|index| created(&logs[index], logs.get(index + 1))));
                // `from` stays as it is, because the next chunk's drops were created in this range of blocks or later.
                if drops.iter().all(|drop| self.originals.contains_key(drop)) {
                    break;
                }
                from = to + 1;
            }
        }
    }
}

/// The drop and its first terms, if `log` is a `DropCreated`. `next` is the log after it in the node's answer.
fn created(log: &Log, next: Option<&Log>) -> Option<(DropId, Terms)> {
    let event = DropCreated::decode_log_data(log.data()).ok()?;
    let mut terms = Terms::from_abi(event.terms).ok()?;
    // Any other `ExtrasSet` follows an update, whose own event was not asked for.
    let follows = |next: &&Log| {
        next.transaction_hash == log.transaction_hash && next.log_index == log.log_index.map(|it| it.saturating_add(1))
    };
    if let Some(set) = next.filter(follows).and_then(|next| ExtrasSet::decode_log_data(next.data()).ok()) {
        terms.set_extras(&set.extras).ok()?;
    }
    Some((DropId(event.drop), terms))
}

impl Pairs {
    /// Pairs free places with free drops of the same key, both in order. Gives the number of new pairs.
    fn extend<'a, K: Eq + Hash>(
        &mut self,
        places: &[&'a Terms],
        drops: &[Option<&'a Terms>],
        key: impl Fn(&'a Terms) -> K,
    ) -> usize {
        let mut free: HashMap<K, Vec<usize>> = HashMap::new();
        for (index, terms) in drops.iter().enumerate().rev().filter(|(index, _)| !self.taken.contains(index)) {
            if let Some(terms) = terms {
                free.entry(key(terms)).or_default().push(index);
            }
        }
        let before = self.taken.len();
        for (place, drop) in places.iter().zip(&mut self.drop_of).filter(|(_, drop)| drop.is_none()) {
            *drop = free.get_mut(&key(place)).and_then(Vec::pop);
            self.taken.extend(*drop);
        }
        self.taken.len() - before
    }
}
