//! Which drop on chain each stop of a rally's file is. Nothing here writes or sends.

use std::collections::{BTreeMap, HashMap, HashSet};

use geoclaim_client::prover::{Circle, EarthModel};
use geoclaim_client::{DropId, DropInfo, Presence, Registry};

use crate::record::Deployment;
use crate::{RallyFile, RallyKeys, Record, Result, terms};

/// Drops that are read in one call.
const PAGE: u64 = 128;
const NUDGE_METRES: f64 = 10.0;

/// The registry at one block.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a> {
    pub(crate) registry: &'a Registry,
    pub(crate) block: u64,
    pub(crate) drop_count: u64,
}

/// The file's stops, matched with drops.
#[derive(Clone, Debug)]
pub(crate) struct Pairing {
    /// For each of the file's stops, its drop as it is.
    pub(crate) drops: Vec<Option<DropInfo>>,
    /// The rally's open drops that no stop of the file stands for, by their names in the lock.
    pub(crate) left_over: BTreeMap<String, DropInfo>,
}

impl Pairing {
    /// For a rally that has no drop yet.
    pub(crate) fn none(file: &RallyFile) -> Self {
        Self { drops: vec![None; file.stops.len()], left_over: BTreeMap::new() }
    }

    /// Matches the stops with the lock's drops, and with any that the lock should name and does not. Corrects the lock
    /// in `record` by what it finds.
    pub(crate) async fn find(file: &RallyFile, record: &mut Record, chain: Snapshot<'_>) -> Result<Self> {
        let Some(mut lock) = record.lock.deployment.clone() else { return Ok(Self::none(file)) };
        let recent = lock.placing.as_ref().map_or(0..0, |placing| placing.after + 1..chain.drop_count + 1);
        let wanted = lock.stops.values().map(|drop| drop.0).chain(recent.clone());
        let mut drops = chain.drops_of(&lock, wanted.collect()).await?;
        let badge_is_there = match lock.badge {
            Some(badge) => !chain.registry.chain().node().code(badge).await?.is_empty(),
            None => true,
        };
        if !badge_is_there || lock.stops.values().any(|drop| !drops.contains_key(drop)) {
            let otherwise = "the node lacks its badge or some of its drops; name one that has caught up";
            return record.forget_if_on_development_chain(otherwise).map(|()| Self::none(file));
        }
        let mut known: BTreeMap<_, _> =
            lock.stops.iter().filter_map(|(name, id)| Some((name.clone(), drops.remove(id)?))).collect();
        // An interrupted run may have created drops and not recorded them.
        let names: HashSet<_> = lock.placing.take().into_iter().flat_map(|placing| placing.names).collect();
        for drop in drops.into_values().filter(|drop| recent.contains(&drop.id.0) && names.contains(&drop.terms.name)) {
            known.entry(drop.terms.name.clone()).or_insert(drop);
        }
        // Every drop counts as removed until it is paired with a stop.
        lock.removed.extend(known.values().map(|drop| drop.id));
        known.retain(|_, drop| !drop.closed);

        let mut pairing = Self { left_over: known, ..Self::none(file) };
        pairing.pair_by_name(file);
        if let Some(newest) = lock.removed.last().filter(|_| pairing.drops.contains(&None)) {
            let newer = chain.drops_of(&lock, (newest.0 + 1..=chain.drop_count).collect()).await?;
            pairing.adopt(file, &record.keys, newer.into_values());
        }
        pairing.pair_by_place(file);

        let kept = file.stops.iter().zip(&pairing.drops);
        lock.stops = kept.filter_map(|(stop, drop)| Some((stop.terms.name.clone(), drop.as_ref()?.id))).collect();
        lock.stops.values().for_each(|drop| _ = lock.removed.remove(drop));
        lock.stops.extend(pairing.left_over.iter().map(|(name, drop)| (name.clone(), drop.id)));
        record.lock.deployment = Some(lock);
        Ok(pairing)
    }

    /// Gives each stop the drop that has its name, or the name that the file says it had.
    fn pair_by_name(&mut self, file: &RallyFile) {
        for (stop, drop) in file.stops.iter().zip(&mut self.drops) {
            *drop = file.names_of(stop).find_map(|name| self.left_over.remove(name));
        }
    }

    /// Gives each remaining stop a drop that the lock has never heard of, as after a restore of an older lock. The drop
    /// must have the stop's name, and its centre, its area or its key.
    fn adopt(&mut self, file: &RallyFile, keys: &RallyKeys, newer: impl Iterator<Item = DropInfo>) {
        let stops = newer.filter(|drop| !drop.closed && terms::is_stop(&drop.terms));
        let mut by_name: HashMap<_, _> = stops.map(|drop| (drop.terms.name.clone(), drop)).collect();
        for (stop, drop) in file.stops.iter().zip(&mut self.drops).filter(|(_, drop)| drop.is_none()) {
            *drop = file.names_of(stop).find_map(|name| by_name.remove(name)).filter(|found| {
                let differences = terms::differences(&found.terms, &stop.terms_with(keys));
                let has_key = found.terms.presence != Presence::Open && !differences.contains(&"presence");
                has_key || !differences.iter().any(|term| ["position", "area"].contains(term))
            });
        }
    }

    /// Takes each remaining stop for a renamed one if a remaining drop has its centre or its area. Failing that, the
    /// drop's centre may be up to `NUDGE_METRES` away.
    fn pair_by_place(&mut self, file: &RallyFile) {
        for may_have_moved in [false, true] {
            for (stop, drop) in file.stops.iter().zip(&mut self.drops).filter(|(_, drop)| drop.is_none()) {
                let centre = stop.terms.circle.centre();
                let near = Circle::new(centre, NUDGE_METRES, EarthModel::Wgs84).ok().filter(|_| may_have_moved);
                let is_here = |drop: &DropInfo| {
                    if stop.terms.area.is_some() || drop.terms.area.is_some() {
                        return stop.terms.area == drop.terms.area;
                    }
                    let other = drop.terms.circle.centre();
                    other == centre || near.is_some_and(|near| near.contains(other))
                };
                let here = self.left_over.iter().find(|(_, drop)| is_here(drop)).map(|(name, _)| name.clone());
                *drop = here.and_then(|name| self.left_over.remove(&name));
            }
        }
    }
}

impl Snapshot<'_> {
    /// The drops of the lock's creator among `wanted`, and among those that are read in the same calls.
    async fn drops_of(self, lock: &Deployment, mut wanted: Vec<u64>) -> Result<BTreeMap<DropId, DropInfo>> {
        wanted.sort_unstable();
        let (mut drops, mut next) = (BTreeMap::new(), 0);
        for first in wanted.into_iter().filter(|id| *id <= self.drop_count) {
            if first >= next {
                next = (first + PAGE).min(self.drop_count + 1);
                let page = self.registry.read_drops(DropId(first), next - first, self.block.into()).await?;
                drops.extend(page.into_iter().filter(|drop| drop.creator == lock.creator).map(|drop| (drop.id, drop)));
            }
        }
        Ok(drops)
    }
}
