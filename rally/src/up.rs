//! Carrying a plan out. After an interruption at any point, a new plan holds exactly what is left.

use std::collections::HashMap;

use alloy::sol_types::SolCall;
use geoclaim_client::contracts::{IDropRegistry, IDropRegistryV2, IRallyBadge, badge_creation_code};
use geoclaim_client::import::{Import, Progress};
use geoclaim_client::node::Call;
use geoclaim_client::{Address, DropId, DropInfo, Receipt, Registry, Signer, Terms};

use crate::pairing::Pairing;
use crate::plan::{Change, ContentFolder, Plan};
use crate::record::{Deployment, Placing};
use crate::terms::lasting;
use crate::{Error, Queue, RallyFile, Record, Result, StopSpec};

/// How many drops are changed together. Each takes a transaction, and nodes pool only so many of one key's.
const EDITS_AT_ONCE: usize = 64;

/// A change to one stop's drop.
struct Edit<'a> {
    name: &'a String,
    drop: DropId,
    /// `None` for a drop that this run has placed.
    before: Option<&'a DropInfo>,
    /// `None` to close it.
    terms: Option<Terms>,
}

impl Edit<'_> {
    fn call(&self, registry: Address) -> geoclaim_client::Result<Call> {
        let drop = self.drop.0;
        let Some(terms) = &self.terms else { return Ok(Call::to(registry, &IDropRegistry::closeDropCall { drop })) };
        // Both registries take `updateDrop`, which leaves the drop a circle.
        Ok(match (terms.to_abi()?, terms.extras_to_abi()?) {
            (terms, None) => Call::to(registry, &IDropRegistry::updateDropCall { drop, terms }),
            (terms, Some(extras)) => Call::to(registry, &IDropRegistryV2::updateDropWithCall { drop, terms, extras }),
        })
    }
}

/// One run of `rally up`, on a registry that exists.
#[derive(Debug)]
#[allow(missing_docs, reason = "the undocumented fields are the plan's inputs")]
pub struct Up<'a> {
    pub file: &'a RallyFile,
    pub registry: &'a Registry,
    /// The block in which the registry was deployed.
    pub first_block: u64,
    pub creator: &'a Signer,
    pub content: &'a ContentFolder,
    /// The relayer's queue, if there is one.
    pub queue: Option<&'a mut Queue>,
    /// Whether the organiser agreed to close the drops that the plan would close. If not, they stay as they are.
    pub close: bool,
    /// How many transactions it has had mined.
    pub transactions: usize,
    /// The gas that those transactions used.
    pub gas: u64,
}

impl Up<'_> {
    /// Carries out the plan. Returns each stop's drop, and the badge's address.
    pub async fn apply(
        &mut self,
        Plan { changes, mut record, pairing: Pairing { drops, left_over }, drop_count, .. }: Plan,
    ) -> Result<(Vec<DropId>, Address)> {
        let mut deployment = match record.lock.deployment.clone() {
            Some(deployment) => deployment,
            None => Deployment {
                domain: self.registry.domain(),
                creator: self.creator.address(),
                since: self.registry.chain().now().await?,
                badge: None,
                removed: Default::default(),
                placing: None,
                stops: Default::default(),
            },
        };
        save(&mut record, &deployment)?;
        let badge = self.badge(&changes, &record, deployment.badge).await?;
        deployment.badge = Some(badge);

        let missing: Vec<_> = self.file.stops.iter().zip(&drops).filter(|(_, drop)| drop.is_none()).collect();
        let missing: Vec<Terms> = missing.iter().map(|(stop, _)| lasting(stop.terms_with(&record.keys))).collect();
        if !missing.is_empty() {
            let names: Vec<_> = missing.iter().map(|terms| terms.name.clone()).collect();
            deployment.placing = Some(Placing { after: drop_count, names: names.clone() });
            save(&mut record, &deployment)?;
            deployment.stops.extend(names.into_iter().zip(self.place(&missing, drop_count).await?));
            deployment.placing = None;
        }
        save(&mut record, &deployment)?;

        let by_name: HashMap<_, _> = self.file.stops.iter().zip(&drops).map(|it| (&it.0.terms.name, it)).collect();
        let mut edits = Vec::new();
        for change in &changes {
            let (name, seal) = match change {
                Change::Seal { name } => (name, true),
                Change::Update { name, terms, .. } => (name, terms.contains(&"content")),
                Change::Close { name, drop } if self.close => {
                    edits.push(Edit { name, drop: *drop, before: left_over.get(name), terms: None });
                    continue;
                }
                _ => continue,
            };
            let ((stop, before), drop) = (by_name[name], deployment.stops[name]);
            let mut terms = lasting(stop.terms_with(&record.keys));
            terms.content_digest = match before {
                Some(before) if !seal => before.terms.content_digest,
                _ => self.seal(stop, drop)?,
            };
            edits.push(Edit { name, drop, before: before.as_ref(), terms: Some(terms) });
        }
        for edits in edits.chunks(EDITS_AT_ONCE) {
            self.edit(edits).await?;
            edits.iter().filter(|edit| edit.terms.is_none()).for_each(|edit| _ = deployment.stops.remove(edit.name));
            save(&mut record, &deployment)?;
        }
        record.lock.rotating = false;
        record.save()?;
        Ok((self.file.stops.iter().map(|stop| deployment.stops[&stop.terms.name]).collect(), badge))
    }

    /// Lands the stamps that wait for these drops, and then changes the drops, in as few blocks as it can.
    async fn edit(&mut self, edits: &[Edit<'_>]) -> Result<()> {
        if let Some(queue) = &mut self.queue {
            queue.empty(&edits.iter().filter_map(|edit| edit.before).collect::<Vec<_>>(), self.creator).await?;
        }
        let (chain, registry) = (self.registry.chain(), self.registry.domain().registry);
        let calls = edits.iter().map(|edit| edit.call(registry).map_err(on_stop(edit.name)));
        let calls = calls.collect::<Result<Vec<_>>>()?;
        let receipts = if calls.len() > 1 { chain.send_together(self.creator, &calls).await? } else { vec![None] };
        for ((edit, call), receipt) in edits.iter().zip(&calls).zip(receipts) {
            match receipt {
                Some(receipt) => self.count(receipt),
                None => self.count(chain.send(self.creator, call).await.map_err(on_stop(edit.name))?),
            }
        }
        Ok(())
    }

    /// Deploys or updates the badge, and returns its address. If an interrupted run deployed it already, the command's
    /// journal prevents a second deployment.
    async fn badge(&mut self, changes: &[Change], record: &Record, badge: Option<Address>) -> Result<Address> {
        let (minter, name, image) = (record.keys.minter.address(), self.file.title.clone(), self.file.badge_image());
        let Some(badge) = badge else {
            let code = badge_creation_code(self.registry.domain().registry, minter, &name, &image);
            let (address, receipt) = self.registry.chain().deploy_code(self.creator, code).await?;
            self.count(receipt);
            return Ok(address);
        };
        if changes.contains(&Change::SetMinter) {
            self.send(badge, IRallyBadge::setMinterCall { newMinter: minter }).await?;
        }
        if changes.contains(&Change::DescribeBadge) {
            self.send(badge, IRallyBadge::describeCall { newName: name, newImage: image }).await?;
        }
        Ok(badge)
    }

    async fn place(&mut self, missing: &[Terms], after: u64) -> Result<Vec<DropId>> {
        let places = missing.iter().collect();
        let mut import =
            Import::new(self.registry, self.first_block, self.creator.address(), places, true).after(after);
        let plan = import.plan(self.creator).await?;
        let mut count = |mined: Progress| (self.transactions, self.gas) = (self.transactions + 1, self.gas + mined.gas);
        Ok(import.apply(self.creator, plan, &mut count).await?.into_iter().flatten().map(|(drop, _)| drop).collect())
    }

    /// Seals the stop's content into the relayer's folder, and returns its digest. `None` if the stop has no content.
    fn seal(&self, stop: &StopSpec, drop: DropId) -> Result<Option<geoclaim_client::B256>> {
        let Some((name, bytes)) = stop.read_content()? else { return Ok(None) };
        Ok(Some(self.content.open()?.seal(self.registry.domain(), drop, &name, &bytes)?))
    }

    async fn send(&mut self, to: Address, call: impl SolCall) -> Result<()> {
        self.count(self.registry.chain().send(self.creator, &Call::to(to, &call)).await?);
        Ok(())
    }

    fn count(&mut self, receipt: Receipt) {
        self.transactions += 1;
        self.gas += receipt.gas;
    }
}

fn save(record: &mut Record, deployment: &Deployment) -> Result<()> {
    record.lock.deployment = Some(deployment.clone());
    record.save()
}

fn on_stop(name: &str) -> impl FnOnce(geoclaim_client::Error) -> Error {
    |cause| Error::OnStop { name: name.into(), cause }
}
