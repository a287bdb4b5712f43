//! Carrying a plan out. After an interruption at any point, a new plan holds exactly what is left.

use std::collections::HashMap;

use alloy::sol_types::SolCall;
use geoclaim_client::contracts::{IRallyBadge, badge_creation_code};
use geoclaim_client::import::{Import, Progress};
use geoclaim_client::node::Call;
use geoclaim_client::{Address, DropId, Receipt, Registry, Terms, Wallet};

use crate::plan::{Change, ContentFolder, Plan};
use crate::record::{Deployment, Placing};
use crate::{Error, RallyFile, Record, Result, StopSpec};

/// One run of `rally up`, on a registry that exists.
#[derive(Debug)]
#[allow(missing_docs, reason = "the undocumented fields are the plan's inputs")]
pub struct Up<'a> {
    pub file: &'a RallyFile,
    pub registry: &'a Registry,
    /// The block in which the registry was deployed.
    pub first_block: u64,
    pub creator: &'a Wallet,
    pub content: &'a ContentFolder,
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
        Plan { changes, mut record, drops, drop_count }: Plan,
    ) -> Result<(Vec<DropId>, Address)> {
        let mut deployment = match record.lock.deployment.clone() {
            Some(deployment) => deployment,
            None => Deployment {
                domain: self.registry.domain(),
                creator: self.creator.address(),
                since: self.registry.chain().now().await?,
                badge: None,
                placing: None,
                stops: Default::default(),
            },
        };
        save(&mut record, &deployment)?;
        let badge = self.badge(&changes, &record, deployment.badge).await?;
        deployment.badge = Some(badge);

        let missing: Vec<_> = self.file.stops.iter().zip(&drops).filter(|(_, drop)| drop.is_none()).collect();
        let missing: Vec<Terms> = missing.iter().map(|(stop, _)| stop.terms_with(&record.keys)).collect();
        if !missing.is_empty() {
            let names: Vec<_> = missing.iter().map(|terms| terms.name.clone()).collect();
            deployment.placing = Some(Placing { after: drop_count, names: names.clone() });
            save(&mut record, &deployment)?;
            deployment.stops.extend(names.into_iter().zip(self.place(&missing, drop_count).await?));
            deployment.placing = None;
        }
        save(&mut record, &deployment)?;

        let by_name: HashMap<_, _> = self.file.stops.iter().zip(&drops).map(|it| (&it.0.terms.name, it)).collect();
        for change in &changes {
            let (name, seal) = match change {
                Change::Seal { name } => (name, true),
                Change::Update { name, terms, .. } => (name, terms.contains(&"content")),
                Change::Close { name, drop } if self.close => {
                    self.count(self.registry.close_drop(self.creator, *drop).await.map_err(on_stop(name))?);
                    deployment.stops.remove(name);
                    save(&mut record, &deployment)?;
                    continue;
                }
                _ => continue,
            };
            let ((stop, before), drop) = (by_name[name], deployment.stops[name]);
            let mut terms = stop.terms_with(&record.keys);
            terms.content_digest = match before {
                Some(before) if !seal => before.terms.content_digest,
                _ => self.seal(stop, drop)?,
            };
            self.count(self.registry.update_drop(self.creator, drop, &terms).await.map_err(on_stop(name))?);
        }
        record.lock.rotating = false;
        record.save()?;
        Ok((self.file.stops.iter().map(|stop| deployment.stops[&stop.terms.name]).collect(), badge))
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
        let mut import = Import::new(self.registry, self.first_block, self.creator, places, true).after(after);
        let plan = import.plan().await?;
        let mut count = |mined: Progress| (self.transactions, self.gas) = (self.transactions + 1, self.gas + mined.gas);
        Ok(import.apply(plan, &mut count).await?.into_iter().flatten().map(|(drop, _)| drop).collect())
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
