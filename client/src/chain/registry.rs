//! Typed calls to a deployed registry.

use alloy::eips::BlockNumberOrTag::{self, Latest, Pending};
use alloy_primitives::{Address, B256};
use alloy_sol_types::{SolCall, SolEvent};
use geoclaim_contracts::{IDropRegistry as abi, IDropRegistryV2 as v2, IGroth16Verifier};
use geoclaim_prover::{AnyCircuit, Circuit, VerifyingKey};

use crate::node::{Call, NodeError, Notice, Sending};
use crate::refusal::refusal;
use crate::{Chain, Claim, Domain, DropId, DropInfo, Error, Offers, Receipt, Refusal, Result, Signer, Terms, Visit};

/// Drops read in one call: about 5 million gas with the longest names, which every node allows.
const PAGE: u64 = 128;

/// A deployed registry, the first or the second: see [`offers`](Self::offers). Cheap to clone.
///
/// Calls that send wait for one block, and fail with [`Error::Refused`] before any gas is spent if they would revert.
///
/// ```no_run
/// use geoclaim_client::prover::{Circle, EarthModel, Position};
/// use geoclaim_client::{Address, Chain, Domain, Registry, Terms, Wallet};
///
/// # async fn example(address: Address, creator: Wallet) -> geoclaim_client::Result<()> {
/// let chain = Chain::connect("http://127.0.0.1:8545").await?;
/// let domain = Domain { chain_id: chain.id(), registry: address };
/// let registry = Registry::connect(chain, domain).await?;
///
/// let circle = Circle::new(Position::from_degrees(35.6595, 139.7005)?, 50.0, EarthModel::Wgs84)?;
/// let (drop, _receipt) = registry.create_drop(&creator, &Terms::new(circle)).await?;
/// assert!(!registry.has_claimed(drop, creator.address()).await?);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Registry {
    chain: Chain,
    domain: Domain,
    offers: Offers,
}

impl Registry {
    /// Fails if `chain` is not the domain's, or has no registry at its address.
    pub async fn connect(chain: Chain, domain: Domain) -> Result<Self> {
        if chain.id() != domain.chain_id {
            return Err(Error::WrongChain { found: chain.id(), expected: domain.chain_id });
        }
        // Only a geoclaim registry at this address, on this chain, derives this digest.
        let probe = abi::nonceDigestCall { claimant: Address::ZERO, epoch: 0, challenge: B256::ZERO };
        let expected = domain.nonce_digest(Address::ZERO, 0, B256::ZERO).to_be_bytes();
        match chain.node.read(domain.registry, &probe, Latest).await {
            Ok(digest) if digest.to_be_bytes() == expected => {}
            Ok(_) | Err(NodeError::Refused { revert: Some(_), .. }) => return Err(Error::NoRegistry(domain.registry)),
            Err(error) => return Err(error.into()),
        }
        // The first registry has no such function.
        let offers = match chain.node.read(domain.registry, &v2::areaVerifierCall {}, Latest).await {
            Ok(verifier) => Offers::second_registry(!verifier.is_zero()),
            Err(NodeError::Refused { revert: Some(_), .. }) => Offers::default(),
            Err(error) => return Err(error.into()),
        };
        Ok(Self { chain, domain, offers })
    }

    /// What it can do beyond the first registry. Asked for anything else, its methods fail with an error that says so.
    pub fn offers(&self) -> Offers {
        self.offers
    }

    /// The node.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The chain's id and the registry's address.
    pub fn domain(&self) -> Domain {
        self.domain
    }

    /// The number of drops, and so the newest drop's number.
    pub async fn drop_count(&self) -> Result<u64> {
        self.read(&abi::dropCountCall {}).await
    }

    /// One drop.
    pub async fn get_drop(&self, id: DropId) -> Result<DropInfo> {
        only(id, self.read_drops(id, 1, Latest).await?)
    }

    /// One drop as it was after `block`. Pass a receipt's block to see that transaction's effect, even if one of the
    /// nodes behind the URL lags.
    pub async fn get_drop_at(&self, id: DropId, block: u64) -> Result<DropInfo> {
        only(id, self.read_drops(id, 1, block.into()).await?)
    }

    /// One drop, once `creator`'s pending transactions are mined. Read this before an update, which replaces all terms.
    pub async fn get_drop_settled(&self, creator: &Signer, id: DropId) -> Result<DropInfo> {
        let (account, run, registry) = (self.chain.account(creator), &self.chain.run, self.domain.registry);
        if self.offers.is_first_registry() {
            let call = abi::getDropCall { drop: id.0 };
            return DropInfo::from_abi(id, account.read_settled(run, 0, registry, &call).await?.2);
        }
        let page = account.read_settled(run, 0, registry, &v2::getDropsWithCall { first: id.0, count: 1 }).await?.2;
        only(id, from_page(id, page.states, &page.extras)?)
    }

    /// The number of drops, once `creator`'s pending transactions are mined; and the block at which that was read.
    #[doc(hidden)]
    pub async fn settled(&self, creator: &Signer) -> Result<(u64, u64)> {
        let (account, call) = (self.chain.account(creator), abi::dropCountCall {});
        let (_, block, count) = account.read_settled(&self.chain.run, 0, self.domain.registry, &call).await?;
        Ok((count, block))
    }

    /// Up to `count` drops from `first`, in order.
    pub async fn get_drops(&self, first: DropId, count: u64) -> Result<Vec<DropInfo>> {
        let end = first.0.saturating_add(count).min(self.drop_count().await?.saturating_add(1));
        let mut drops = Vec::new();
        for first in (first.0.max(1)..end).step_by(PAGE as usize) {
            drops.extend(self.read_drops(DropId(first), PAGE.min(end - first), Latest).await?);
        }
        Ok(drops)
    }

    /// Up to `count` drops from `first`, in one call, so that their terms and their extras are of the same block.
    #[doc(hidden)]
    pub async fn read_drops(&self, first: DropId, count: u64, block: BlockNumberOrTag) -> Result<Vec<DropInfo>> {
        let (node, registry) = (&self.chain.node, self.domain.registry);
        if self.offers.is_first_registry() {
            let states = node.read(registry, &abi::getDropsCall { first: first.0, count }, block).await?;
            return from_page(first, states, &[]);
        }
        let page = node.read(registry, &v2::getDropsWithCall { first: first.0, count }, block).await?;
        from_page(first, page.states, &page.extras)
    }

    /// The latest visit of `claimant` to a drop that repeats, if they have one. Fails if the drop does not repeat.
    pub async fn last_visit(&self, drop: DropId, claimant: Address) -> Result<Option<Visit>> {
        if !self.offers.visits {
            return Err(Error::FirstRegistry("repeat visits"));
        }
        let visit = self.read(&v2::lastVisitCall { drop: drop.0, claimant }).await?;
        Ok((visit.count != 0).then(|| visit.into()))
    }

    /// Whether `claimant` holds a claim on `drop`.
    pub async fn has_claimed(&self, drop: DropId, claimant: Address) -> Result<bool> {
        self.read(&abi::hasClaimedCall { drop: drop.0, claimant }).await
    }

    /// The address of a circuit's verifier, if the registry has one.
    pub async fn verifier(&self, circuit: impl Into<AnyCircuit>) -> Result<Option<Address>> {
        let address = match circuit.into().for_circles() {
            Some(Circuit::Proximity) => self.read(&abi::proximityVerifierCall {}).await?,
            Some(Circuit::Attested) => self.read(&abi::attestedVerifierCall {}).await?,
            None if self.offers.areas => self.read(&v2::areaVerifierCall {}).await?,
            None => Address::ZERO,
        };
        Ok((!address.is_zero()).then_some(address))
    }

    /// Fails with [`Error::KeyMismatch`] or [`Error::AreaKeyMismatch`] unless the circuit's verifier says that it
    /// holds `key`.
    pub async fn require_key(&self, circuit: impl Into<AnyCircuit>, key: &VerifyingKey) -> Result<()> {
        let circuit = circuit.into();
        let mismatch = || circuit.for_circles().map_or(Error::AreaKeyMismatch, Error::KeyMismatch);
        let verifier = self.verifier(circuit).await?.ok_or_else(mismatch)?;
        let id = self.chain.node.read(verifier, &IGroth16Verifier::keyIdCall {}, Latest).await?;
        if id == key.id() { Ok(()) } else { Err(mismatch()) }
    }

    /// Places a drop that belongs to `creator`.
    pub async fn create_drop(&self, creator: &Signer, terms: &Terms) -> Result<(DropId, Receipt)> {
        let receipt = self.chain.send(creator, &self.create_drop_call(terms)?).await?;
        let drop = self.created(&receipt).next();
        Ok((drop.ok_or(Error::NoRegistry(self.domain.registry))?, receipt))
    }

    /// Places several drops in one transaction. About 50 with long names fit in one.
    pub async fn create_drops(&self, creator: &Signer, terms: &[Terms]) -> Result<(Vec<DropId>, Receipt)> {
        let receipt = self.chain.send(creator, &self.create_drops_call(terms)?).await?;
        Ok((self.created(&receipt).collect(), receipt))
    }

    /// Places several drops in a transaction with this nonce. Returns `None` if another transaction holds or takes the
    /// nonce.
    ///
    /// If two runs read the registry at the same nonce, only one of them can then create the drops that both found
    /// missing.
    pub async fn create_drops_with_nonce(
        &self,
        creator: &Signer,
        terms: &[Terms],
        nonce: u64,
    ) -> Result<Option<(Vec<DropId>, Receipt)>> {
        let call = self.create_drops_call(terms)?;
        let sending = Sending { nonce: Some(nonce), divisible: terms.len() > 1 };
        let receipt = self.chain.account(creator).send_at(&self.chain.run, &call, sending).await?;
        let receipt = receipt.map(Receipt::of).transpose()?;
        Ok(receipt.map(|receipt| (self.created(&receipt).collect(), receipt)))
    }

    /// The gas that [`create_drops`](Self::create_drops) would use.
    pub async fn estimate_create_drops(&self, creator: Address, terms: &[Terms]) -> Result<u64> {
        Ok(self.chain.node.estimate_gas(creator, &self.create_drops_call(terms)?, Pending).await?)
    }

    /// Replaces a drop's terms, which raises its policy version and voids earlier proofs. A drop that repeats goes on
    /// repeating, even if `terms` has no `repeat`.
    pub async fn update_drop(&self, creator: &Signer, drop: DropId, terms: &Terms) -> Result<Receipt> {
        self.chain.send(creator, &self.update_drop_call(drop, terms)?).await
    }

    /// Issues a drop's next epoch, which voids earlier proofs.
    pub async fn rotate_epoch(&self, creator: &Signer, drop: DropId) -> Result<Receipt> {
        self.send(creator, &abi::rotateEpochCall { drop: drop.0 }).await
    }

    /// Ends a drop for good.
    pub async fn close_drop(&self, creator: &Signer, drop: DropId) -> Result<Receipt> {
        self.send(creator, &abi::closeDropCall { drop: drop.0 }).await
    }

    /// Asks the contract, at no cost, why it would skip each drop of `claim` if `sender` sent it in the next block.
    pub async fn dry_run(&self, sender: Address, claim: &Claim) -> Result<Vec<Option<Refusal>>> {
        self.offers.require_claim(claim)?;
        let call = Call::to(self.domain.registry, &abi::checkClaimCall { request: claim.to_abi() });
        let answer = self.chain.node.call(Some(sender), &call, Pending).await?;
        let no_registry = || Error::NoRegistry(self.domain.registry);
        let reasons = abi::checkClaimCall::abi_decode_returns(&answer).map_err(|_| no_registry())?;
        let decode = |reason: &[u8]| Refusal::decode(reason).ok_or_else(no_registry);
        reasons.iter().map(|reason| (!reason.is_empty()).then(|| decode(reason)).transpose()).collect()
    }

    /// Records every drop of `claim` or none, at `sender`'s expense.
    pub async fn claim(&self, sender: &Signer, claim: &Claim) -> Result<Receipt> {
        self.offers.require_claim(claim)?;
        let call = abi::claimCall { request: claim.to_abi() };
        match self.send(sender, &call).await {
            Err(Error::Refused(refusal)) if refusal.is_early() && self.has_stale_head().await? => {
                // The node simulates at its last block's old timestamp, so the claim looks early. A no-op transaction
                // makes the chain mine a block with the present time.
                let no_op = Call { to: Some(sender.address()), input: Default::default(), gas: None };
                self.chain.send(sender, &no_op).await?;
                self.send(sender, &call).await
            }
            sent => sent,
        }
    }

    /// Sends `claims` as one batch, as they are. Returns the drops that the registry skipped, with the reasons.
    ///
    /// This is for claims that you trust. An untrusted one can waste your gas, and one that names `sender` as its
    /// claimant needs no signature; the relayer crate guards against both.
    pub async fn claim_batch(
        &self,
        sender: &Signer,
        claims: &[Claim],
    ) -> Result<(Vec<(DropId, Address, Refusal)>, Receipt)> {
        claims.iter().try_for_each(|claim| self.offers.require_claim(claim))?;
        let call = abi::claimBatchCall { requests: claims.iter().map(Claim::to_abi).collect() };
        let receipt = self.send(sender, &call).await?;
        let skipped = self.events::<abi::ClaimSkipped>(&receipt);
        let skipped =
            skipped.filter_map(|skip| Some((DropId(skip.drop), skip.claimant, Refusal::decode(&skip.reason)?)));
        Ok((skipped.collect(), receipt))
    }

    /// Makes any read-only call of [`IDropRegistry`](geoclaim_contracts::IDropRegistry), at the latest block.
    pub async fn read<C: SolCall>(&self, call: &C) -> Result<C::Return> {
        Ok(self.chain.node.read(self.domain.registry, call, Latest).await?)
    }

    /// Makes any read-only call at a numbered block. A node that has not reached it fails.
    pub async fn read_at<C: SolCall>(&self, call: &C, block: u64) -> Result<C::Return> {
        Ok(self.chain.node.read(self.domain.registry, call, block.into()).await?)
    }

    async fn send(&self, wallet: &Signer, call: &impl SolCall) -> Result<Receipt> {
        self.chain.send(wallet, &Call::to(self.domain.registry, call)).await
    }

    /// A drop without extras is placed and changed by the first registry's calls, which both registries take.
    fn terms_to_abi(&self, terms: &Terms) -> Result<(abi::Terms, Option<v2::Extras>)> {
        self.offers.require_terms(terms)?;
        Ok((terms.to_abi()?, terms.extras_to_abi()?))
    }

    /// The call that [`create_drop`](Self::create_drop) sends.
    #[doc(hidden)]
    pub fn create_drop_call(&self, terms: &Terms) -> Result<Call> {
        Ok(match self.terms_to_abi(terms)? {
            (terms, None) => Call::to(self.domain.registry, &abi::createDropCall { terms }),
            (terms, Some(extras)) => Call::to(self.domain.registry, &v2::createDropWithCall { terms, extras }),
        })
    }

    /// The call that [`update_drop`](Self::update_drop) sends.
    #[doc(hidden)]
    pub fn update_drop_call(&self, DropId(drop): DropId, terms: &Terms) -> Result<Call> {
        Ok(match self.terms_to_abi(terms)? {
            (terms, None) => Call::to(self.domain.registry, &abi::updateDropCall { drop, terms }),
            (terms, Some(extras)) => Call::to(self.domain.registry, &v2::updateDropWithCall { drop, terms, extras }),
        })
    }

    pub(super) fn create_drops_call(&self, terms: &[Terms]) -> Result<Call> {
        let (terms, extras): (Vec<_>, Vec<_>) = terms.iter().map(|it| self.terms_to_abi(it)).collect::<Result<_>>()?;
        if extras.iter().all(Option::is_none) {
            return Ok(Call::to(self.domain.registry, &abi::createDropsCall { terms }));
        }
        let none = v2::Extras { area: Default::default(), period: 0, offset: 0 };
        let extras = extras.into_iter().map(|extras| extras.unwrap_or(none.clone())).collect();
        Ok(Call::to(self.domain.registry, &v2::createDropsWithCall { terms, extras }))
    }

    async fn has_stale_head(&self) -> Result<bool> {
        let node = &self.chain.node;
        let head = node.header(Latest).await?;
        Ok(head.is_stale(node.wall_clock()) && node.pending_time(&head).await?.is_none())
    }

    /// The receipt of the last transaction that an earlier run of this command got mined. `None` if there is none, or
    /// if the drop has since been updated or rotated again.
    #[doc(hidden)]
    pub async fn earlier_receipt(&self) -> Result<Option<Receipt>> {
        let Some(receipt) = self.chain.run.earlier(None).cloned().map(Receipt::of).transpose()? else {
            return Ok(None);
        };
        let (updated, rotated) =
            (self.events::<abi::DropUpdated>(&receipt).next(), self.events::<abi::EpochIssued>(&receipt).next());
        let undone = match (updated, rotated) {
            (Some(it), _) => self.read(&abi::getDropCall { drop: it.drop }).await?.policyVersion > it.policyVersion,
            (_, Some(it)) => self.read(&abi::getDropCall { drop: it.drop }).await?.issuedEpoch > it.epoch,
            _ => false,
        };
        self.chain.run.notify(if undone { Notice::Undone(receipt.tx) } else { Notice::AlreadyMined(receipt.tx) });
        Ok((!undone).then_some(receipt))
    }

    /// The drops that a transaction created.
    #[doc(hidden)]
    pub fn created(&self, receipt: &Receipt) -> impl Iterator<Item = DropId> {
        self.events::<abi::DropCreated>(receipt).map(|event| DropId(event.drop))
    }

    fn events<E: SolEvent>(&self, receipt: &Receipt) -> impl Iterator<Item = E> {
        let own = receipt.logs.iter().filter(|log| log.address() == self.domain.registry);
        own.filter_map(|log| E::decode_log_data(log.data()).ok())
    }
}

fn from_page(first: DropId, states: Vec<abi::DropState>, extras: &[v2::Extras]) -> Result<Vec<DropInfo>> {
    let drops = (first.0..=u64::MAX).zip(states).map(|(id, state)| DropInfo::from_abi(DropId(id), state));
    let mut drops = drops.collect::<Result<Vec<_>>>()?;
    drops.iter_mut().zip(extras).try_for_each(|(drop, extras)| drop.terms.set_extras(extras))?;
    Ok(drops)
}

/// The drop in a page of one. The registry gives an empty page for a drop that it does not have.
fn only(id: DropId, mut page: Vec<DropInfo>) -> Result<DropInfo> {
    page.pop().ok_or_else(|| refusal!(UnknownDrop { drop: id.0 }).into())
}
