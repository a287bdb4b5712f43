//! Comparing a deployment's code with this source and a set of keys.

use alloy_primitives::Address;
use geoclaim_contracts::{
    Compiler, compiled_with, registry_creation_code, registry_runtime_code, registry_v2_creation_code,
    registry_v2_runtime_code,
};
use geoclaim_prover::{AnyCircuit, Circuit, VerifyingKey};
use serde::Serialize;

use crate::{Domain, Error, Registry, Result};

/// One contract's comparison.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// `registry`, `proximity verifier`, `attested verifier` or `area verifier`.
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
    pub async fn audit_all(
        &self,
        keys: &[(AnyCircuit, VerifyingKey)],
        compiler: &Compiler,
        block: u64,
    ) -> Result<Audit> {
        self.audit_circuits(AnyCircuit::ALL, keys, compiler, block).await
    }

    /// [`audit_all`](Self::audit_all) for drops on circles alone. The area verifier is not looked at, so a match says
    /// nothing of a claim on an area drop.
    pub async fn audit(&self, keys: &[(Circuit, VerifyingKey)], compiler: &Compiler, block: u64) -> Result<Audit> {
        let keys: Vec<_> = keys.iter().map(|(circuit, key)| ((*circuit).into(), key.clone())).collect();
        self.audit_circuits(&Circuit::ALL.map(AnyCircuit::from), &keys, compiler, block).await
    }

    async fn audit_circuits(
        &self,
        circuits: &[AnyCircuit],
        keys: &[(AnyCircuit, VerifyingKey)],
        compiler: &Compiler,
        block: u64,
    ) -> Result<Audit> {
        let Domain { chain_id, registry } = self.domain();
        // The verifiers' addresses come from the registry's own getters. They are also part of the expected code, so a
        // registry that names one verifier and calls another does not match.
        let mut verifiers = [None; 3];
        for (verifier, circuit) in verifiers.iter_mut().zip(AnyCircuit::ALL) {
            *verifier = self.verifier(*circuit).await?;
        }
        let all @ [proximity, attested, _] = verifiers.map(Option::unwrap_or_default);
        let (creation, runtime) = if self.offers().is_first_registry() {
            (
                registry_creation_code(proximity, attested),
                registry_runtime_code(chain_id, registry, proximity, attested),
            )
        } else {
            (registry_v2_creation_code(all), registry_v2_runtime_code(chain_id, registry, all))
        };
        let problem = if self.chain().node.code(registry).await? != runtime {
            Some("its code is not this version's registry".into())
        } else if !self.created_by(&creation, block).await? {
            Some(format!("no transaction in block {block} created it with this version's constructor"))
        } else {
            None
        };
        let mut contracts = vec![Finding { contract: "registry".into(), address: Some(registry), problem }];

        for (&circuit, address) in AnyCircuit::ALL.iter().zip(verifiers).filter(|(it, _)| circuits.contains(it)) {
            let key = keys.iter().find(|(of, _)| *of == circuit).map(|(_, key)| key);
            let problem = match (address, key) {
                (None, None) => continue,
                // A folder of keys can have gained this one after the registry was deployed.
                (None, Some(_)) if circuit == AnyCircuit::Area => continue,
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
        circuit: AnyCircuit,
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
            (Err(Error::KeyMismatch(_) | Error::AreaKeyMismatch), _) => "it was made from another key".into(),
            (_, Some(built)) => format!("it says that solc {built} built it; name that release in GEOCLAIM_SOLC"),
            (_, None) => "its code is not what this key compiles to".into(),
        }))
    }
}
