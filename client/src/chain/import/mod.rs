//! Creating a drop for each of a list of terms that has none yet.
//!
//! Each transaction uses the nonce that was next when the creator's drops were last read. If a transaction of a killed
//! or a parallel run takes that nonce first, this run's can never be mined, and the drops are read again. So no drop is
//! created twice.
//!
//! This module is public for geoclaim's other crates. It is not part of the stable API.

mod existing;
mod gas;

use std::collections::HashSet;
use std::time::Duration;

use alloy_primitives::{Address, B256};
use geoclaim_contracts::IDropRegistry::dropCountCall;

use self::existing::Existing;
use self::gas::GasModel;
pub use self::gas::Quote;
use crate::node::Call;
use crate::{DropId, Error, Registry, Result, Signer, Terms};

const POLL: Duration = Duration::from_millis(250);
/// An import gives up after this many rounds in a row in which no place got a drop.
const MAX_IDLE_ROUNDS: usize = 30;

/// One run: first [`plan`](Self::plan), then [`apply`](Self::apply).
#[derive(Debug)]
pub struct Import<'a> {
    registry: &'a Registry,
    first_block: u64,
    creator: Address,
    places: Vec<&'a Terms>,
    add_differing: bool,
    existing: Existing,
    gas: GasModel,
    /// The nonce of the next transaction.
    nonce: u64,
    created: HashSet<DropId>,
}

/// A place's drop, if it has one. The terms are the drop's current ones, or `None` if this run created it.
pub type Found = Option<(DropId, Option<Terms>)>;

/// How the places compare with the chain.
#[derive(Debug)]
pub struct Plan {
    /// One entry for each place.
    pub drops: Vec<Found>,
    /// The indices of the places that have no drop.
    pub missing: Vec<usize>,
    /// How many places have a drop with their name and their centre or area, but other terms.
    pub differing: usize,
    /// How many missing areas have the name of an area drop with another root.
    pub reshaped: usize,
    /// How many changed drops might belong to a missing place, but cannot be compared because the node did not give
    /// their first terms.
    pub without_history: usize,
}

/// A transaction of an import that is mined.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Its hash.
    pub tx: B256,
    /// The gas that it used.
    pub gas: u64,
    /// How many drops it created.
    pub drops: usize,
    /// How many places still have none.
    pub left: usize,
}

impl<'a> Import<'a> {
    /// `first_block` is the block in which the registry was deployed. With `add_differing`, a place counts as having a
    /// drop only if all the terms match.
    pub fn new(
        registry: &'a Registry,
        first_block: u64,
        creator: Address,
        places: Vec<&'a Terms>,
        add_differing: bool,
    ) -> Self {
        let (existing, gas, nonce, created) = Default::default();
        Self { registry, first_block, creator, places, add_differing, existing, gas, nonce, created }
    }

    /// Ignores the registry's first `count` drops: no place is paired with one of them.
    #[must_use]
    pub fn after(mut self, count: u64) -> Self {
        self.existing.read = count;
        self
    }

    /// Waits for the pending transactions of the creator's `key`, and then does as [`compare`](Self::compare).
    pub async fn plan(&mut self, key: &Signer) -> Result<Plan> {
        let (chain, registry) = (self.registry.chain(), self.registry.domain().registry);
        let account = chain.account(key);
        let (nonce, _, drop_count) = account.read_settled(&chain.run, self.nonce, registry, &dropCountCall {}).await?;
        self.nonce = nonce;
        self.compare(drop_count).await
    }

    /// Reads the creator's drops, among at least the registry's first `drop_count`, and pairs them with the places.
    /// Fails if the registry would refuse a missing one.
    pub async fn compare(&mut self, drop_count: u64) -> Result<Plan> {
        let existing = &mut self.existing;
        existing.catch_up(self.registry, self.creator).await?;
        if existing.read < drop_count {
            return Err(Error::Stalled("the node does not show the newest drops; wait until it has caught up".into()));
        }
        let changed = existing.without_history(&existing.pair(&self.places, true));
        if !changed.is_empty() {
            existing.read_history(self.registry, self.first_block, &changed).await;
        }
        let pairs = existing.pair(&self.places, self.add_differing);
        let found = |index: usize| {
            let drop = &existing.drops[index];
            (drop.id, (!self.created.contains(&drop.id)).then(|| drop.terms.clone()))
        };
        let drops: Vec<_> = pairs.drop_of.iter().map(|index| index.map(found)).collect();
        let missing = (0..drops.len()).filter(|&place| drops[place].is_none()).collect();
        let without_history = existing.without_history(&pairs).len();
        let reshaped = existing.reshaped(&self.places, &pairs);
        let plan = Plan { drops, missing, differing: pairs.differing, reshaped, without_history };
        self.gas.learn(self.registry, self.creator, &self.missing(&plan)).await?;
        Ok(plan)
    }

    /// What the plan's missing drops cost.
    pub async fn quote(&self, plan: &Plan) -> Result<Quote> {
        self.gas.quote(self.registry, self.creator, &self.missing(plan)).await
    }

    /// The calls that create the plan's missing drops, for a creator that is a contract wallet, each with its number of
    /// drops. Each leaves room in its transaction for the wallet's own gas and signatures.
    pub fn calls(&self, plan: &Plan) -> Result<Vec<(Call, usize)>> {
        let (gas, missing) = (self.gas.for_contract_wallet(), self.missing(plan));
        let (mut rest, mut calls) = (&missing[..], Vec::new());
        while !rest.is_empty() {
            let (count, _) = gas.fill(rest);
            let batch: Vec<Terms> = rest[..count].iter().copied().cloned().collect();
            calls.push((self.registry.create_drops_call(&batch)?, count));
            rest = &rest[count..];
        }
        Ok(calls)
    }

    /// Creates the missing drops with the creator's `key`, and returns each place's drop.
    pub async fn apply(
        &mut self,
        key: &Signer,
        mut plan: Plan,
        report: &mut impl FnMut(Progress),
    ) -> Result<Vec<Found>> {
        let (mut fewest, mut idle) = (plan.missing.len(), 0);
        while idle < MAX_IDLE_ROUNDS {
            let created = self.create(key, &self.missing(&plan), report).await?;
            if created.len() == plan.missing.len() {
                plan.missing.iter().zip(created).for_each(|(&place, id)| plan.drops[place] = Some((id, None)));
                return Ok(plan.drops);
            }
            plan = self.plan(key).await?;
            idle = if plan.missing.len() < fewest { 0 } else { idle + 1 };
            fewest = fewest.min(plan.missing.len());
        }
        let creator = self.creator;
        Err(Error::Stalled(format!("other transactions from {creator} kept taking the import's nonce; stop them")))
    }

    fn missing(&self, plan: &Plan) -> Vec<&'a Terms> {
        plan.missing.iter().map(|&place| self.places[place]).collect()
    }

    /// Creates `drops` in order. It stops short if the chain must be read again.
    async fn create(
        &mut self,
        key: &Signer,
        drops: &[&Terms],
        report: &mut impl FnMut(Progress),
    ) -> Result<Vec<DropId>> {
        let mut created = Vec::new();
        while created.len() < drops.len() {
            let rest = &drops[created.len()..];
            let (count, gas) = self.gas.fill(rest);
            let batch: Vec<Terms> = rest[..count].iter().copied().cloned().collect();
            let (ids, receipt) = match self.registry.create_drops_with_nonce(key, &batch, self.nonce).await {
                Ok(Some(mined)) => mined,
                Ok(None) => {
                    tokio::time::sleep(POLL).await;
                    break;
                }
                // Nodes limit an estimate's gas and a transaction's size and fee, and word those refusals in many ways.
                // So any refusal is answered with smaller transactions.
                Err(Error::Node(_) | Error::CostCap { .. }) if count > 1 => {
                    self.gas.shrink(gas);
                    break;
                }
                Err(other) => return Err(other),
            };
            if ids.len() != count {
                return Err(Error::Stalled(format!(
                    "the node's receipt of {} lacks some drops; use another node",
                    receipt.tx
                )));
            }
            self.nonce += 1;
            self.created.extend(&ids);
            created.extend(ids);
            report(Progress { tx: receipt.tx, gas: receipt.gas, drops: count, left: rest.len() - count });
        }
        Ok(created)
    }
}
