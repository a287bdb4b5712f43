//! Why a call of the SDK failed.

use alloy_primitives::{Address, B256, U256};

use crate::units::{ether, ether_up};
use crate::{Domain, DropId, Refusal};

/// The result of a call of the SDK.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Each message is one sentence for the user, and holds no key, position or URL secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum Error {
    #[error(transparent)]
    Prover(#[from] geoclaim_prover::Error),
    #[cfg(feature = "chain")]
    #[error(transparent)]
    Contracts(#[from] geoclaim_contracts::Error),
    #[error("{0}")]
    Invalid(String),
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("drop {drop}: {cause}")]
    OnDrop { drop: DropId, cause: Box<Error> },
    #[error("the {what} is for {found}, not for {expected}; get one that was made for this registry")]
    OtherRegistry { what: &'static str, found: Domain, expected: Domain },
    #[error("no node answers at {url} ({cause}); start one, or name another")]
    NoNode { url: String, cause: String },
    #[error("the node refused a request ({0}); try again, or use another node")]
    Node(String),
    #[error("the node is on chain {found}, but the registry is on chain {expected}; name a node of that chain")]
    WrongChain { found: u64, expected: u64 },
    #[error("there is no geoclaim registry at {0}; if the chain was reset, deploy again")]
    NoRegistry(Address),
    #[error(
        "{address} has too few funds for gas: it holds {} ETH and needs about {} ETH; send it more",
        ether(*balance), ether_up(*needed)
    )]
    NoFunds { address: Address, balance: U256, needed: U256 },
    #[error("transaction {0} was sent but is not in a block yet; look it up before you repeat the command")]
    Unconfirmed(B256),
    #[error("transaction {0} reverted, because the chain changed while it waited; try again to see why")]
    Reverted(B256),
    #[error(
        "these keys come from a single-party set-up, whose maker can forge claims, and chain {0} is no development \
         chain; import keys from a ceremony, or accept that risk"
    )]
    SinglePartyKeys(u64),
    #[error("the {0} key does not match the registry's verifier; use the keys with which the registry was deployed")]
    KeyMismatch(geoclaim_prover::Circuit),
    #[error("Anvil did not start ({0}); check the program that GEOCLAIM_ANVIL or PATH names")]
    Anvil(String),
    #[error("{0}")]
    Stalled(String),
    #[error("the node at {url} limits the rate of requests, and takes the next in {seconds} s; wait, or name another")]
    RateLimited { url: String, seconds: u64 },
    #[error(
        "the node refused a transaction that could cost {} ETH ({message}), and most nodes cap that at 1; run this \
         again when gas is cheaper, or name a node with a higher cap",
        ether(*cost)
    )]
    CostCap { cost: U256, message: String },
    #[error(
        "cannot use the journal {} ({cause}); if no transaction of an earlier run is pending, delete it",
        path.display()
    )]
    Journal { path: std::path::PathBuf, cause: std::io::Error },
    #[error("this is a first registry, which has no {0} and cannot be upgraded; deploy a new one to use them")]
    FirstRegistry(&'static str),
    #[error("this registry has no verifier for areas; deploy one with the area circuit's key")]
    NoAreaVerifier,
    #[error("the area key does not match the registry's verifier; use the keys with which the registry was deployed")]
    AreaKeyMismatch,
    #[error("the area with the root {0} is not at hand; get its file from the drop's creator or a relayer")]
    MissingArea(geoclaim_prover::Scalar),
    #[error("cannot use the area file {} ({cause}); put a good copy there", path.display())]
    AreaFile { path: std::path::PathBuf, cause: String },
    #[error("{0}")]
    Signer(String),
}

impl Domain {
    /// Fails with [`Error::OtherRegistry`] unless `found` is this domain. `what` names the thing that was made for
    /// `found`.
    pub fn require(&self, what: &'static str, found: Domain) -> Result<()> {
        if *self == found { Ok(()) } else { Err(Error::OtherRegistry { what, found, expected: *self }) }
    }
}

impl Error {
    /// The registry's reason, if this error is one.
    pub fn refusal(&self) -> Option<&Refusal> {
        match self {
            Self::Refused(refusal) => Some(refusal),
            Self::OnDrop { cause, .. } => cause.refusal(),
            _ => None,
        }
    }
}
