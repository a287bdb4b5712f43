//! Comparing a rally's file with the chain. Nothing here writes or sends.

use std::path::PathBuf;

use alloy::eips::BlockNumberOrTag::Latest;
use geoclaim_client::content::ContentId;
use geoclaim_client::contracts::{IDropRegistry, IRallyBadge};
use geoclaim_client::{Address, DropId, DropInfo, Registry, Signer, Terms};
use geoclaim_relayer::Vault;
use serde::Serialize;

use crate::pairing::{Pairing, Snapshot};
use crate::terms::{EPOCHS, closing_in_file, differences};
use crate::{Error, RallyFile, Record, Result, StopSpec};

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
    /// The stops whose accepted stamps can still expire in an outage. Each has a cap, so its stamps count only on
    /// chain, and was put up by a release that gave them no grace there. Its next change gives it that.
    pub without_grace: Vec<String>,
    pub(crate) pairing: Pairing,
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
        creator: Option<&Signer>,
        content: &ContentFolder,
    ) -> Result<Self> {
        registry.map(|registry| require_areas(file, registry)).transpose()?;
        record.choose(registry.map(Registry::domain), creator.map(Signer::address))?;
        let mut changes = Vec::from_iter(record.has_new_keys().then_some(Change::MakeKeys));
        changes.extend(registry.is_none().then_some(Change::DeployRegistry));
        let (mut pairing, mut drop_count) = (Pairing::none(file), 0);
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
            pairing = Pairing::find(file, &mut record, Snapshot { registry, block, drop_count }).await?;
            if let Some(badge) = record.lock.deployment.as_ref().and_then(|it| it.badge) {
                badge_changes = compare_badge(file, &record, registry, badge, block).await?;
            }
        }
        changes.extend(badge_changes);

        let vault = content.folder.exists().then(|| content.open()).transpose()?;
        let (mut updates, mut without_grace) = (Vec::new(), Vec::new());
        for (stop, drop) in file.stops.iter().zip(&pairing.drops) {
            let name = stop.terms.name.clone();
            let Some((drop, registry)) = drop.as_ref().zip(registry) else {
                changes.push(Change::Place { name: name.clone() });
                updates.extend(stop.content.is_some().then_some(Change::Seal { name }));
                continue;
            };
            let mut terms = differences(&drop.terms, &stop.terms_with(&record.keys));
            terms.extend((!has_content(stop, drop, registry, vault.as_ref())?).then_some("content"));
            if terms.is_empty() && drop.terms.cap.is_some() && drop.terms.epochs == EPOCHS {
                without_grace.push(name.clone());
            }
            updates.extend((!terms.is_empty()).then_some(Change::Update { name, drop: drop.id, terms }));
        }
        changes.extend(updates);
        changes
            .extend(pairing.left_over.iter().map(|(name, drop)| Change::Close { name: name.clone(), drop: drop.id }));

        Ok(Self { changes, record, without_grace, pairing, drop_count })
    }

    /// The terms that the file's stop at `index` has now, with the closing time that visitors are told. `None` if it is
    /// yet to be placed.
    pub fn present_terms(&self, index: usize) -> Option<Terms> {
        let mut terms = self.pairing.drops.get(index)?.as_ref()?.terms.clone();
        terms.closes_at = closing_in_file(&terms);
        Some(terms)
    }
}

/// Fails if one of the file's stops is an area, and the registry can have none.
fn require_areas(file: &RallyFile, registry: &Registry) -> Result<()> {
    let offers = registry.offers();
    let Some(stop) = file.stops.iter().find(|stop| stop.area.is_some() && !offers.areas) else { return Ok(()) };
    let cause = if offers.is_first_registry() {
        "is a first registry, which has only circles"
    } else {
        "was deployed with no verifier for areas"
    };
    let fix = "give the stop `at` and `radius`, or put a new rally up in a new folder";
    let message = format!("the stop {:?} is an area, and {} {cause}; {fix}", stop.terms.name, registry.domain());
    Err(Error::mistake(file.path.display(), message))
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
