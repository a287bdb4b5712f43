//! Comparing a deployment's code with this source and a set of keys.

use alloy_primitives::Address;
use geoclaim_contracts::{Compiler, compiled_with, registry_creation_code, registry_runtime_code};
use geoclaim_prover::{Circuit, VerifyingKey};
use serde::Serialize;

use crate::{Error, Registry, Result};

/// One contract's comparison.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// `registry`, `proximity verifier` or `attested verifier`.
    pub contract: String,
    /// Where it is; `None` if a key was given for a verifier that the registry lacks.
    pub address: Option<Address>,
    /// What is wrong, or `None` if its code is the expected code, byte for byte.
    pub problem: Option<String>,
}

/// The outcome of [`Registry::audit`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Audit {
    /// Whether no contract has a problem.
    pub matches: bool,
    /// One for the registry, and one for each verifier.
    pub contracts: Vec<Finding>,
}

impl Registry {
    /// Compares the deployed code with what this source and `keys` compile to. A verifier without a key fails.
    ///
    /// `block` is the one in which the registry was created. The creation code is compared too, since another
    /// constructor could write forged claims to storage and still deploy the same runtime code.
    pub async fn audit(&self, keys: &[(Circuit, VerifyingKey)], compiler: &Compiler, block: u64) -> Result<Audit> {
        let domain = self.domain();
        let proximity = self.verifier(Circuit::Proximity).await?;
        let attested = self.verifier(Circuit::Attested).await?;
        // The verifiers' addresses come from the registry's own getters. They are also part of the expected code, so a
        // registry that names one verifier and calls another does not match.
        let [first, second] = [proximity, attested].map(Option::unwrap_or_default);
        let expected = registry_runtime_code(domain.chain_id, domain.registry, first, second);
        let problem = if self.chain().node.code(domain.registry).await? != expected {
            Some("its code is not this version's registry".into())
        } else if !self.created_by(&registry_creation_code(first, second), block).await? {
            Some(format!("no transaction in block {block} created it with this version's constructor"))
        } else {
            None
        };
        let mut contracts = vec![Finding { contract: "registry".into(), address: Some(domain.registry), problem }];

        for (circuit, address) in [(Circuit::Proximity, proximity), (Circuit::Attested, attested)] {
            let key = keys.iter().find(|(of, _)| *of == circuit).map(|(_, key)| key);
            let problem = match (address, key) {
                (None, None) => continue,
                (None, Some(_)) => Some("the registry has no such verifier".into()),
                (Some(_), None) => Some("no key was given for it".into()),
                (Some(address), Some(key)) => self.audit_verifier(circuit, address, key, compiler).await?,
            };
            contracts.push(Finding { contract: format!("{circuit} verifier"), address, problem });
        }
        Ok(Audit { matches: contracts.iter().all(|finding| finding.problem.is_none()), contracts })
    }

    async fn created_by(&self, code: &[u8], block: u64) -> Result<bool> {
        let transactions = self.chain().node.transactions_in(block).await?.unwrap_or_default();
        let mut creations = transactions.iter().filter(|tx| tx.to.is_none() && tx.input[..] == *code);
        Ok(creations.any(|tx| tx.nonce.is_some_and(|nonce| tx.from.create(nonce.to()) == self.domain().registry)))
    }

    async fn audit_verifier(
        &self,
        circuit: Circuit,
        address: Address,
        key: &VerifyingKey,
        compiler: &Compiler,
    ) -> Result<Option<String>> {
        let code = self.chain().node.code(address).await?;
        if code == compiler.verifier_uncached(key)?.runtime {
            return Ok(None);
        }
        let other_solc = compiled_with(&code).filter(|built| built.patch != compiler.version().patch);
        Ok(Some(match (self.require_key(circuit, key).await, other_solc) {
            (Err(Error::KeyMismatch(_)), _) => "it was made from another key".into(),
            (_, Some(built)) => format!("it says that solc {built} built it; name that release in GEOCLAIM_SOLC"),
            (_, None) => "its code is not what this key compiles to".into(),
        }))
    }
}
