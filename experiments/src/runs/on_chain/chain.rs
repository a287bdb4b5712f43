//! A registry on an Anvil of our own, to which claims go as raw transactions, without the SDK's checks.

use std::path::Path;

use alloy_sol_types::SolCall;
use geoclaim_client::contracts::{Compiler, IDropRegistry};
use geoclaim_client::prover::{Keys, Position};
use geoclaim_client::{
    Address, Anvil, Bytes, Claim, ClaimRequest, DropId, Refusal, Registry, SinglePartyKeys, Terms, U256, Wallet,
};
use serde_json::{Value, json};

use crate::backend::{letter, shibuya};
use crate::error::premise;
use crate::{Error, Result};

/// Two drops with the same terms.
pub(super) const TWINS: [DropId; 2] = [DropId(1), DropId(2)];
/// Far more than a claim needs, so that no rejection is caused by a lack of gas.
const GAS: u64 = 2_000_000;
const GWEI: u64 = 1_000_000_000;

pub(super) struct TestChain<'a> {
    pub(super) anvil: Anvil,
    pub(super) registry: Registry,
    keys: &'a Keys,
}

/// What all the chains have in common. One operator gives the first registry the same address on each.
pub(super) struct Deployer<'a> {
    pub(super) anvil: &'a Path,
    pub(super) compiler: &'a Compiler,
    pub(super) keys: &'a Keys,
    pub(super) operator: Wallet,
}

/// A transaction that has been sent.
pub(super) struct Pending {
    hash: Value,
    sender: Address,
}

impl<'a> Deployer<'a> {
    pub(super) async fn start(&self, chain_id: u64) -> Result<TestChain<'a>> {
        let anvil = Anvil::start(self.anvil, &["--chain-id", &chain_id.to_string(), "--auto-impersonate"]).await?;
        fund(&anvil, self.operator.address()).await?;
        let registry = self.deploy(&anvil).await?;
        Ok(TestChain { anvil, registry, keys: self.keys })
    }

    /// A further registry, with the twin drops on it. Afterwards a block is mined only on request.
    pub(super) async fn deploy(&self, anvil: &Anvil) -> Result<Registry> {
        anvil.request("evm_setAutomine", json!([true])).await?;
        let deployment =
            anvil.chain().deploy(&self.operator, self.keys, self.compiler, SinglePartyKeys::Accept).await?;
        let registry = Registry::connect(anvil.chain().clone(), deployment.domain).await?;
        let terms = Terms::new(shibuya()?.0);
        let (drops, _) = registry.create_drops(&self.operator, &[terms.clone(), terms]).await?;
        premise(drops == TWINS, "a new registry did not number its drops from 1")?;
        anvil.request("evm_setAutomine", json!([false])).await?;
        Ok(registry)
    }
}

impl TestChain<'_> {
    /// A new claimant's signed claim on the first twin, from `position`.
    pub(super) async fn claim_from(&self, position: Position) -> Result<(Wallet, Claim)> {
        let (claimant, drop) = (Wallet::random(), self.registry.get_drop(TWINS[0]).await?);
        let request = ClaimRequest::new(self.registry.domain(), claimant.address(), position);
        let claim = request.prove(self.keys, &[drop], self.anvil.chain().now().await?)?.signed(&claimant);
        Ok((claimant, claim))
    }

    pub(super) async fn honest_claim(&self) -> Result<(Wallet, Claim)> {
        self.claim_from(shibuya()?.1).await
    }

    /// Sends `claim` from `sender` and mines it. Returns the verdict and the registry's reason.
    pub(super) async fn attempt(&self, sender: Address, claim: &Claim) -> Result<[String; 2]> {
        let pending = self.broadcast(sender, claim.to_abi(), 1).await?;
        self.mine(&pending, claim.to_abi()).await
    }

    pub(super) async fn broadcast(
        &self,
        sender: Address,
        request: IDropRegistry::Claim,
        priority_fee: u64,
    ) -> Result<Pending> {
        fund(&self.anvil, sender).await?;
        let transaction = json!({
            "from": sender,
            "to": self.registry.domain().registry,
            "input": Bytes::from(IDropRegistry::claimCall { request }.abi_encode()),
            "gas": U256::from(GAS),
            // Anvil orders its pool by this cap, not by the priority fee.
            "maxFeePerGas": U256::from((100 + priority_fee) * GWEI),
            "maxPriorityFeePerGas": U256::from(priority_fee * GWEI),
        });
        Ok(Pending { hash: self.anvil.request("eth_sendTransaction", json!([transaction])).await?, sender })
    }

    /// Reads the claim from the one pending transaction, as anyone who watches the pool can. Its nonce must be 0.
    pub(super) async fn read_mempool(&self) -> Result<IDropRegistry::Claim> {
        let pool = self.anvil.request("txpool_content", json!([])).await?;
        let input = pool["pending"].as_object().and_then(|by_sender| by_sender.values().next()?["0"]["input"].as_str());
        let call = input.and_then(|hex| IDropRegistry::claimCall::abi_decode(&hex.parse::<Bytes>().ok()?).ok());
        Ok(call.ok_or_else(|| Error::Premise("the pool holds no claim".to_owned()))?.request)
    }

    /// Mines `pending`, whose claim is `request`. The receipt and the registry's record must agree.
    pub(super) async fn mine(&self, pending: &Pending, request: IDropRegistry::Claim) -> Result<[String; 2]> {
        let (drop, claimant) = (DropId(request.proofs[0].drop), request.claimant);
        let held = self.registry.has_claimed(drop, claimant).await?;
        self.anvil.request("evm_mine", json!([])).await?;

        let (_, accepted) = self.outcome(pending).await?;
        let holds = self.registry.has_claimed(drop, claimant).await?;
        premise(accepted == (holds && !held), "a receipt and the registry's record disagree")?;
        let reason = if accepted { "-".to_owned() } else { self.reason(pending.sender, request).await? };
        Ok([letter(accepted).to_string(), reason])
    }

    /// A mined transaction's index in its block, and whether it succeeded.
    pub(super) async fn outcome(&self, sent: &Pending) -> Result<(String, bool)> {
        let receipt = self.anvil.request("eth_getTransactionReceipt", json!([sent.hash])).await?;
        let index = receipt["transactionIndex"].as_str();
        let index = index.ok_or_else(|| Error::Premise("a transaction was not mined".to_owned()))?;
        Ok((index.to_owned(), receipt["status"] == "0x1"))
    }

    /// Why the registry, as of its last block, refuses `request`.
    async fn reason(&self, sender: Address, request: IDropRegistry::Claim) -> Result<String> {
        let input = Bytes::from(IDropRegistry::checkClaimCall { request }.abi_encode());
        let call = json!({ "from": sender, "to": self.registry.domain().registry, "input": input });
        let output = self.anvil.request("eth_call", json!([call, "latest"])).await?;
        let output = output.as_str().and_then(|hex| hex.parse::<Bytes>().ok());
        let reasons = output.and_then(|bytes| IDropRegistry::checkClaimCall::abi_decode_returns(&bytes).ok());
        let refusal = reasons.and_then(|reasons| Refusal::decode(reasons.first()?));
        Ok(refusal
            .ok_or_else(|| Error::Premise("a claim reverted, and the registry names no reason".to_owned()))?
            .code())
    }
}

async fn fund(anvil: &Anvil, address: Address) -> Result<()> {
    Ok(anvil.set_balance(address, U256::from(10u128.pow(21))).await?)
}
