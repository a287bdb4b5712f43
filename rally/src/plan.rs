//! Comparing a rally's file with the chain. Nothing here writes or sends.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::content::ContentId;
use geoclaim_client::contracts::{IDropRegistry, IRallyBadge};
use geoclaim_client::{Address, DropId, DropInfo, Registry, Terms, Wallet};
use geoclaim_relayer::Vault;
use serde::Serialize;

use crate::record::Deployment;
use crate::{RallyFile, Record, Result, StopSpec};

/// Drops that are read in one call.
const PAGE: u64 = 128;

/// Where the relayer keeps sealed content.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "they are the `content_` settings of a relayer")]
pub struct ContentFolder {
    pub folder: PathBuf,
    pub secret: PathBuf,
    pub quota: u64,
}

impl ContentFolder {
    pub(crate) fn open(&self) -> Result<Vault> {
        Ok(Vault::open(self.folder.clone(), &self.secret, self.quota)?)
    }
}

/// One thing that `rally up` would do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "action", rename_all = "snake_case")]
#[allow(missing_docs, reason = "the fields are those of `rally plan --json`")]
pub enum Change {
    /// Make the keys of the issuer, the attestors and the minter.
    MakeKeys,
    /// Deploy the verifiers and the registry.
    DeployRegistry,
    /// Deploy the badge's contract.
    DeployBadge,
    /// Change the badge's name or picture.
    DescribeBadge,
    /// Have the badge take a new minter.
    SetMinter,
    /// Create a stop's drop.
    Place { name: String },
    /// Change the named `terms` of a drop. The term `content` means that a file is to be sealed or removed.
    Update { name: String, drop: DropId, terms: Vec<&'static str> },
    /// Seal the content of a stop that is yet to be placed.
    Seal { name: String },
    /// Close the drop of a stop that has left the file, if the organiser agrees to that too.
    Close { name: String, drop: DropId },
}

/// How the file differs from the chain.
#[derive(Clone, Debug)]
pub struct Plan {
    /// In the order in which they are made.
    pub changes: Vec<Change>,
    /// The record, corrected by what was found on chain.
    pub record: Record,
    /// For each of the file's stops, its drop as it is.
    pub(crate) drops: Vec<Option<DropInfo>>,
    /// How many drops the registry has.
    pub(crate) drop_count: u64,
}

impl Plan {
    /// Compares the file with the chain. Without a `registry`, the plan includes deploying one. With the `creator`'s
    /// key, it first waits for that key's pending transactions.
    pub async fn make(
        file: &RallyFile,
        mut record: Record,
        registry: Option<&Registry>,
        creator: Option<&Wallet>,
        content: &ContentFolder,
    ) -> Result<Self> {
        record.choose(registry.map(Registry::domain), creator.map(Wallet::address))?;
        let mut changes = Vec::from_iter(record.has_new_keys().then_some(Change::MakeKeys));
        changes.extend(registry.is_none().then_some(Change::DeployRegistry));
        let (mut known, mut drop_count) = (BTreeMap::new(), 0);
        let mut badge_changes = vec![Change::DeployBadge];
        if let Some(registry) = registry {
            let block;
            (drop_count, block) = match creator {
                Some(creator) => registry.settled(creator).await?,
                None => {
                    let block = registry.chain().node().header(Latest).await?.number;
                    (registry.read_at(&IDropRegistry::dropCountCall {}, block).await?, block)
                }
            };
            known = known_drops(&mut record, registry, drop_count, block).await?;
            if let Some(badge) = record.lock.deployment.as_ref().and_then(|it| it.badge) {
                badge_changes = compare_badge(file, &record, registry, badge, block).await?;
            }
        }
        changes.extend(badge_changes);

        let drops = pair(file, &mut known);
        let vault = content.folder.exists().then(|| content.open()).transpose()?;
        let mut updates = Vec::new();
        for (stop, drop) in file.stops.iter().zip(&drops) {
            let name = stop.terms.name.clone();
            let Some((drop, registry)) = drop.as_ref().zip(registry) else {
                changes.push(Change::Place { name: name.clone() });
                updates.extend(stop.content.is_some().then_some(Change::Seal { name }));
                continue;
            };
            let mut terms = differences(&drop.terms, &stop.terms_with(&record.keys));
            terms.extend((!has_content(stop, drop, registry, vault.as_ref())?).then_some("content"));
            updates.extend((!terms.is_empty()).then_some(Change::Update { name, drop: drop.id, terms }));
        }
        changes.extend(updates);
        changes.extend(known.iter().map(|(name, drop)| Change::Close { name: name.clone(), drop: drop.id }));

        if let Some(deployment) = &mut record.lock.deployment {
            let kept =
                file.stops.iter().zip(&drops).filter_map(|(it, drop)| Some((it.terms.name.clone(), drop.as_ref()?.id)));
            deployment.stops = kept.chain(known.into_iter().map(|(name, drop)| (name, drop.id))).collect();
            deployment.placing = None;
        }
        Ok(Self { changes, record, drops, drop_count })
    }
}

/// The rally's drops that are not closed, by the names in the lock. Includes drops that an interrupted run created but
/// did not record.
async fn known_drops(
    record: &mut Record,
    registry: &Registry,
    count: u64,
    block: u64,
) -> Result<BTreeMap<String, DropInfo>> {
    let Some(Deployment { creator, badge, placing, stops, .. }) = record.lock.deployment.clone() else {
        return Ok(BTreeMap::new());
    };
    let recent = placing.as_ref().map_or(0..0, |placing| placing.after + 1..count + 1);
    let mut wanted: Vec<u64> =
        stops.values().map(|drop| drop.0).filter(|id| *id <= count).chain(recent.clone()).collect();
    wanted.sort_unstable();
    let mut drops = BTreeMap::new();
    let mut next = 0;
    for first in wanted {
        if first >= next {
            next = (first + PAGE).min(count + 1);
            let page = registry.read_at(&IDropRegistry::getDropsCall { first, count: next - first }, block).await?;
            for (id, state) in (first..).zip(page).filter(|(_, state)| state.creator == creator) {
                drops.insert(id, DropInfo::from_abi(DropId(id), state)?);
            }
        }
    }
    let badge_is_there = match badge {
        Some(badge) => !registry.chain().node().code(badge).await?.is_empty(),
        None => true,
    };
    if !badge_is_there || stops.values().any(|drop| !drops.contains_key(&drop.0)) {
        record.forget_if_on_development_chain(
            "the node lacks its badge or some of its drops; name one that has caught up",
        )?;
        return Ok(BTreeMap::new());
    }
    let mut known: BTreeMap<_, _> =
        stops.into_iter().filter_map(|(name, id)| Some((name, drops.remove(&id.0)?))).collect();
    let names: HashSet<_> = placing.into_iter().flat_map(|placing| placing.names).collect();
    for drop in drops.into_values().filter(|drop| recent.contains(&drop.id.0) && names.contains(&drop.terms.name)) {
        known.entry(drop.terms.name.clone()).or_insert(drop);
    }
    known.retain(|_, drop| !drop.closed);
    Ok(known)
}

/// Takes each stop's drop out of `known`: the drop with the stop's name, or else a drop with the same centre, in which
/// case the stop was renamed.
fn pair(file: &RallyFile, known: &mut BTreeMap<String, DropInfo>) -> Vec<Option<DropInfo>> {
    let mut drops: Vec<_> = file.stops.iter().map(|stop| known.remove(&stop.terms.name)).collect();
    for (stop, drop) in file.stops.iter().zip(&mut drops).filter(|(_, drop)| drop.is_none()) {
        let here = known.iter().find(|(_, drop)| drop.terms.circle.centre() == stop.terms.circle.centre());
        *drop = here.map(|(name, _)| name.clone()).and_then(|name| known.remove(&name));
    }
    drops
}

fn differences(old: &Terms, new: &Terms) -> Vec<&'static str> {
    let moved = old.circle.centre() != new.circle.centre();
    // A circle is stored in microdegrees, so one radius rounds a little differently at each latitude.
    let resized = (old.circle.radius() - new.circle.radius()).abs() >= 0.05;
    let all = [
        ("name", old.name != new.name),
        ("position", moved),
        ("radius", if moved { resized } else { old.circle != new.circle }),
        ("presence", old.presence != new.presence),
        ("cap", old.cap != new.cap),
        ("times", (old.opens_at, old.closes_at, old.epochs) != (new.opens_at, new.closes_at, new.epochs)),
    ];
    all.into_iter().filter(|(_, differs)| *differs).map(|(term, _)| term).collect()
}

/// Whether the drop's content is the stop's file. A digest is salted and cannot be recomputed from the file, so the
/// sealed file is opened and compared.
fn has_content(stop: &StopSpec, drop: &DropInfo, registry: &Registry, vault: Option<&Vault>) -> Result<bool> {
    Ok(match (stop.read_content()?, ContentId::of(registry.domain(), drop).ok()) {
        (Some((name, bytes)), Some(id)) => vault.is_some_and(|vault| vault.holds(id, &name, &bytes)),
        (wanted, sealed) => wanted.is_none() && sealed.is_none(),
    })
}

async fn compare_badge(
    file: &RallyFile,
    record: &Record,
    registry: &Registry,
    badge: Address,
    block: u64,
) -> Result<Vec<Change>> {
    let (node, block) = (registry.chain().node(), block.into());
    let name = node.read(badge, &IRallyBadge::nameCall {}, block).await?;
    let image = node.read(badge, &IRallyBadge::imageCall {}, block).await?;
    let minter = node.read(badge, &IRallyBadge::minterCall {}, block).await?;
    let describe = (name != file.title || image != file.badge_image()).then_some(Change::DescribeBadge);
    Ok(describe.into_iter().chain((minter != record.keys.minter.address()).then_some(Change::SetMinter)).collect())
}
