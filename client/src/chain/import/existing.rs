//! Which places already have a drop. The chain is the only record, so there is no journal to lose or to go stale.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use alloy::eips::BlockNumberOrTag::Latest;
use alloy::rpc::types::Filter;
use alloy_primitives::{Address, B256};
use alloy_sol_types::SolEvent;
use geoclaim_contracts::IDropRegistry::DropCreated;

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
    /// The places whose drop has their name and centre, but never had their other terms.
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
    /// remaining places by name and centre alone.
    pub(super) fn pair(&self, places: &[&Terms], strict: bool) -> Pairs {
        let mut pairs = Pairs { drop_of: vec![None; places.len()], differing: 0, taken: HashSet::new() };
        let now: Vec<_> = self.drops.iter().map(|drop| Some(&drop.terms)).collect();
        let first: Vec<_> = self.drops.iter().map(|drop| self.originals.get(&drop.id)).collect();
        for drops in [&first, &now] {
            // The content digest is left out of the key: sealing content changes it, and no file of places has one.
            pairs.extend(places, drops, |terms| {
                let modes = format!("{:?} {:?}", terms.presence, terms.epochs);
                (terms.circle, &terms.name, terms.cap, terms.opens_at, terms.closes_at, modes)
            });
        }
        // Name and centre are enough, because a relative time such as `+2h` differs on every run, and because a
        // forgotten option must not create every drop a second time.
        for drops in [&now, &first].into_iter().filter(|_| !strict) {
            pairs.differing += pairs.extend(places, drops, |terms| (terms.circle.centre(), &terms.name));
        }
        pairs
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
            let filter = Filter::new().address(registry.domain().registry).event_signature(DropCreated::SIGNATURE_HASH);
            let filter = filter.topic1(topics);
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
                let events = logs.iter().filter_map(|log| DropCreated::decode_log_data(log.data()).ok());
                self.originals
                    .extend(events.filter_map(|event| Some((DropId(event.drop), Terms::from_abi(event.terms).ok()?))));
                // `from` stays as it is, because the next chunk's drops were created in this range of blocks or later.
                if drops.iter().all(|drop| self.originals.contains_key(drop)) {
                    break;
                }
                from = to + 1;
            }
        }
    }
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
