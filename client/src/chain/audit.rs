//! Comparing a deployment's code with this source and a set of keys.

use alloy::eips::BlockNumberOrTag::Latest;
use alloy_primitives::Address;
use geoclaim_contracts::{
    Bytecode, Compiler, IRallyBadge, badge_runtime_code, compiled_with, forwarder_runtime_code, registry_creation_code,
    registry_runtime_code, registry_v2_creation_code, registry_v2_runtime_code,
};
use geoclaim_prover::{AnyCircuit, Circuit, VerifyingKey};
use serde::Serialize;

use crate::node::{MinedTransaction, NodeError};
use crate::{Chain, Domain, Error, Registry, Result};

/// One contract's comparison.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// `registry`, `proximity verifier`, `attested verifier`, `area verifier`, `forwarder` or `badge`.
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

impl Audit {
    /// Adds another contract's comparison.
    pub fn add(&mut self, finding: Finding) {
        self.matches &= finding.problem.is_none();
        self.contracts.push(finding);
    }
}

/// Who controls a rally's badge.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct BadgeRoles {
    /// Who deployed it, and may change its minter, name and picture.
    pub organiser: Address,
    /// Whose signature mints a badge now.
    pub minter: Address,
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
        let registry = self.domain().registry;
        // The verifiers' addresses come from the registry's own getters. They are also part of the expected code, so a
        // registry that names one verifier and calls another does not match.
        let verifiers = self.verifiers().await?;
        let Bytecode { creation, runtime } = self.expected_code(verifiers);
        let problem = if self.chain().node.code(registry).await? != runtime {
            Some("its code is not this version's registry".into())
        } else if self.chain().creation_of(registry, block).await?.is_none_or(|tx| tx.input != creation) {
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

    /// Compares the code at `badge` with that of a rally's badge on this registry. If `organiser` or `minter` is given,
    /// the badge's must be the same. The roles are `None` if the code is not a badge's.
    ///
    /// The constructor is not compared. Another could only have minted badges, which the organiser can do anyway.
    pub async fn audit_badge(
        &self,
        badge: Address,
        organiser: Option<Address>,
        minter: Option<Address>,
    ) -> Result<(Finding, Option<BadgeRoles>)> {
        let finding = |problem| Finding { contract: "badge".into(), address: Some(badge), problem };
        let Some((registry, roles)) = self.chain().read_badge(badge).await? else {
            return Ok((finding(Some("its code is not this version's badge".into())), None));
        };
        let comparisons = [
            ("registry", registry, Some(self.domain().registry)),
            ("organiser", roles.organiser, organiser),
            ("minter", roles.minter, minter),
        ];
        let problem = comparisons.into_iter().find_map(|(role, found, expected)| {
            expected.filter(|it| *it != found).map(|expected| format!("its {role} is {found}, not {expected}"))
        });
        Ok((finding(problem), Some(roles)))
    }

    /// The verifiers' addresses, in the order of [`AnyCircuit::ALL`].
    pub(super) async fn verifiers(&self) -> Result<[Option<Address>; 3]> {
        let mut verifiers = [None; 3];
        for (verifier, circuit) in verifiers.iter_mut().zip(AnyCircuit::ALL) {
            *verifier = self.verifier(*circuit).await?;
        }
        Ok(verifiers)
    }

    /// This version's registry, at this address and with these verifiers.
    pub(super) fn expected_code(&self, verifiers: [Option<Address>; 3]) -> Bytecode {
        let Domain { chain_id, registry } = self.domain();
        let all @ [proximity, attested, _] = verifiers.map(Option::unwrap_or_default);
        if self.offers().is_first_registry() {
            let runtime = registry_runtime_code(chain_id, registry, proximity, attested);
            Bytecode { creation: registry_creation_code(proximity, attested), runtime }
        } else {
            let runtime = registry_v2_runtime_code(chain_id, registry, all);
            Bytecode { creation: registry_v2_creation_code(all), runtime }
        }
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

impl Chain {
    /// Compares the code at `forwarder` with OpenZeppelin's `ERC2771Forwarder`, under geoclaim's name, for this chain
    /// and that address.
    pub async fn audit_forwarder(&self, forwarder: Address) -> Result<Finding> {
        let matches = self.node.code(forwarder).await? == forwarder_runtime_code(self.id(), forwarder);
        let problem = (!matches).then(|| "its code is not this version's forwarder".into());
        Ok(Finding { contract: "forwarder".into(), address: Some(forwarder), problem })
    }

    /// A badge's registry and roles. `None` unless the code at `badge` is this version's badge, byte for byte.
    pub(super) async fn read_badge(&self, badge: Address) -> Result<Option<(Address, BadgeRoles)>> {
        let getters = tokio::try_join!(
            self.node.read(badge, &IRallyBadge::registryCall {}, Latest),
            self.node.read(badge, &IRallyBadge::organiserCall {}, Latest),
            self.node.read(badge, &IRallyBadge::minterCall {}, Latest),
        );
        let (registry, organiser, minter) = match getters {
            Err(NodeError::NoContract(_) | NodeError::Refused { revert: Some(_), .. }) => return Ok(None),
            getters => getters?,
        };
        let matches = self.node.code(badge).await? == badge_runtime_code(self.id(), badge, registry, organiser);
        Ok(matches.then_some((registry, BadgeRoles { organiser, minter })))
    }

    /// The transaction in `block` that created `contract` directly, if there is one.
    pub(super) async fn creation_of(&self, contract: Address, block: u64) -> Result<Option<MinedTransaction>> {
        let transactions = self.node.transactions_in(block).await?.unwrap_or_default();
        let mut creations = transactions.into_iter().filter(|tx| tx.to.is_none());
        Ok(creations.find(|tx| tx.nonce.is_some_and(|nonce| tx.from.create(nonce.to()) == contract)))
    }
}
