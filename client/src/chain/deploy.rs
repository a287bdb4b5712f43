//! Deploying the verifiers, the registry and the forwarder.

use std::collections::BTreeMap;

use alloy::eips::BlockNumberOrTag::Latest;
use alloy_primitives::{Address, Bytes, U256};
use geoclaim_contracts::{Compiler, forwarder_creation_code, registry_v2_creation_code};
use geoclaim_prover::{AnyCircuit, KeyOrigin, Keys};
use serde::Serialize;

use crate::node::{self, Call, Prices};
use crate::{Chain, Domain, Error, Receipt, Registry, Result, Signer};

/// The verifier gives the pairing precompile this many times Ethereum's price, and no more.
const PAIRING_ALLOWANCE: u64 = 4;

/// Where keys from a single-party set-up may be deployed. Whoever made such keys can forge claims.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SinglePartyKeys {
    /// Only on a [development chain](Chain::is_development).
    #[default]
    DevelopmentOnly,
    /// Anywhere: the caller accepts the risk.
    Accept,
}

/// What [`Chain::deploy`] put on chain.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Deployment {
    /// The chain's id and the registry's address.
    #[serde(flatten)]
    pub domain: Domain,
    /// The verifier for open and ticket drops.
    pub proximity_verifier: Option<Address>,
    /// The verifier for attested drops.
    pub attested_verifier: Option<Address>,
    /// The verifier for area drops.
    pub area_verifier: Option<Address>,
    /// The ERC-2771 forwarder, which takes the calls that claims carry.
    pub forwarder: Option<Address>,
    /// The registry's first block, before which it has no events.
    pub block: u64,
    /// The gas of all the transactions.
    pub gas: u64,
}

impl SinglePartyKeys {
    /// Fails if this rule forbids deploying `keys` on `chain`.
    pub fn check(self, chain: &Chain, keys: &Keys) -> Result<()> {
        let single_party = keys.verifying_keys().any(|(.., origin)| origin == KeyOrigin::SingleParty);
        if single_party && self == Self::DevelopmentOnly && !chain.is_development() {
            return Err(Error::SinglePartyKeys(chain.id()));
        }
        Ok(())
    }
}

impl Chain {
    /// Compiles and deploys a verifier for each of `keys`, and then a second registry that uses them.
    ///
    /// Sends nothing unless `deployer` can pay for all of it. The deployer gets no power over the registry.
    pub async fn deploy(
        &self,
        deployer: &Signer,
        keys: &Keys,
        compiler: &Compiler,
        single_party: SinglePartyKeys,
    ) -> Result<Deployment> {
        self.deploy_contracts(deployer, keys, compiler, single_party, None).await
    }

    /// [`deploy`](Self::deploy), and then OpenZeppelin's `ERC2771Forwarder`, which has no owner.
    pub async fn deploy_with_forwarder(
        &self,
        deployer: &Signer,
        keys: &Keys,
        compiler: &Compiler,
        single_party: SinglePartyKeys,
    ) -> Result<Deployment> {
        self.deploy_contracts(deployer, keys, compiler, single_party, Some(forwarder_creation_code())).await
    }

    async fn deploy_contracts(
        &self,
        deployer: &Signer,
        keys: &Keys,
        compiler: &Compiler,
        single_party: SinglePartyKeys,
        forwarder_code: Option<Bytes>,
    ) -> Result<Deployment> {
        single_party.check(self, keys)?;
        self.require_verifiable().await?;
        let mut verifiers = Vec::new();
        for (circuit, key, _) in keys.verifying_keys() {
            verifiers.push((circuit, compiler.verifier(key)?.creation));
        }
        if verifiers.is_empty() {
            return Err(Error::Invalid("there are no keys to deploy; generate or import some".into()));
        }
        let codes = verifiers.iter().map(|(_, code)| code).chain(&forwarder_code);
        self.require_funds(deployer, codes.cloned().collect()).await?;

        let (mut deployed, mut gas) = (BTreeMap::new(), 0);
        for (circuit, code) in verifiers {
            let (address, receipt) = self.deploy_code(deployer, code).await?;
            gas += receipt.gas;
            deployed.insert(circuit, address);
        }
        let verifiers = std::array::from_fn(|index| deployed.get(&AnyCircuit::ALL[index]).copied());
        let [proximity_verifier, attested_verifier, area_verifier] = verifiers;
        let code = registry_v2_creation_code(verifiers.map(Option::unwrap_or_default));
        let (registry, receipt) = self.deploy_code(deployer, code).await?;
        let mut forwarder = None;
        if let Some(code) = forwarder_code {
            let (address, receipt) = self.deploy_code(deployer, code).await?;
            gas += receipt.gas;
            forwarder = Some(address);
        }
        Ok(Deployment {
            domain: Domain { chain_id: self.id(), registry },
            proximity_verifier,
            attested_verifier,
            area_verifier,
            forwarder,
            block: receipt.block,
            gas: gas + receipt.gas,
        })
    }

    /// Fails if the verifier would refuse valid proofs on this chain: it lacks a precompile, or its pairing costs more
    /// than the verifier allows. False if the node does not let its prices be measured.
    #[doc(hidden)]
    pub async fn require_verifiable(&self) -> Result<bool> {
        let Some(prices) = self.node.prices().await? else { return Ok(false) };
        if [prices.add, prices.multiply, prices.first_pair].contains(&0) {
            let cause = "this chain lacks the precompiles for BN254, so no proof could verify; use another chain";
            return Err(Error::Invalid(cause.into()));
        }
        // One proof takes four pairs, and a full batch about 170.
        for pairs in [4, 170] {
            let (here, allowed) = (prices.pairing(pairs), PAIRING_ALLOWANCE * Prices::ETHEREUM.pairing(pairs));
            if here > allowed {
                return Err(Error::Invalid(format!(
                    "a pairing of {pairs} pairs costs {here} gas on this chain, and the verifier allows {allowed}, so \
                     it would refuse valid proofs; use another chain"
                )));
            }
        }
        Ok(true)
    }

    /// Fails unless `deployer` can pay for the registry, and for those of the `others` that no earlier run deployed.
    /// It checks nothing once an earlier run has deployed the registry.
    async fn require_funds(&self, deployer: &Signer, others: Vec<Bytes>) -> Result<()> {
        let market = self.account(deployer).market(&self.node.header(Latest).await?).await?;
        let mut calls: Vec<_> = others.into_iter().map(creation).collect();
        let earlier: Vec<_> = calls.iter().filter_map(|call| self.run.earlier(Some(call))).collect();
        let is_registry = |last: &node::Receipt| earlier.iter().all(|it| it.transaction_hash != last.transaction_hash);
        let forwarder_is_deployed = self.run.earlier(Some(&creation(forwarder_creation_code()))).is_some();
        if forwarder_is_deployed || self.run.earlier(None).is_some_and(is_registry) {
            return Ok(());
        }
        calls.retain(|call| self.run.earlier(Some(call)).is_none());
        calls.push(creation(registry_v2_creation_code([Address::ZERO; 3])));
        let (mut needed, mut largest) = (U256::ZERO, 0);
        for call in &calls {
            let gas = self.node.estimate_gas(deployer.address(), call, Latest).await?;
            needed += U256::from(gas) * U256::from(market.price()) + self.node.l1_fee(call).await?;
            needed += self.node.operator_fee(gas).await?;
            largest = largest.max(gas);
        }
        // The margin is there because a node requires the balance to cover a transaction's whole gas limit at its fee
        // cap, and fees may rise during the deployment.
        Ok(market.require(needed + U256::from(largest) * U256::from(market.price()) / U256::from(2))?)
    }

    /// Deploys any contract from its creation code.
    pub async fn deploy_code(&self, deployer: &Signer, code: Bytes) -> Result<(Address, Receipt)> {
        let receipt = self.send(deployer, &creation(code)).await?;
        let address = receipt.contract.ok_or_else(|| Error::Node("its receipt names no new contract".into()))?;
        Ok((address, receipt))
    }
}

impl Registry {
    /// This registry and its verifiers, as a deployment in `block` on which no gas was spent.
    #[doc(hidden)]
    pub async fn deployment(&self, block: u64, forwarder: Option<Address>) -> Result<Deployment> {
        let [proximity_verifier, attested_verifier, area_verifier] = self.verifiers().await?;
        let domain = self.domain();
        Ok(Deployment { domain, proximity_verifier, attested_verifier, area_verifier, forwarder, block, gas: 0 })
    }
}

fn creation(code: Bytes) -> Call {
    Call { to: None, input: code, gas: None }
}
