//! What can go wrong, and whether waiting helps.

use std::net::SocketAddr;

use alloy::primitives::{Address, Bytes, U256};
use geoclaim_client::node::{NodeError, SignerError, SignerFault};
use geoclaim_client::units::{ether, ether_up};

/// A failure of the relayer itself, as opposed to the refusal of a claim. No message holds a key or a URL's secret.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields are")]
pub enum Error {
    #[error("no node answers at {url} ({cause}); start one, or name another")]
    NoNode { url: String, cause: String },
    #[error(
        "the node at {url} is on chain {actual}, but the registry is on chain {expected}; name a node of that chain"
    )]
    WrongChain { url: String, expected: u64, actual: u64 },
    #[error("there is no registry at {registry} on this chain; deploy one, or name another node")]
    NoRegistry { registry: Address },
    #[error("the node at {url} refused {method} ({message}); check the node, or name another")]
    NodeRefused { url: String, method: &'static str, message: String, revert: Option<Bytes> },
    #[error("the node has not reached block {block}; let it catch up, or name another")]
    NodeBehind { block: u64 },
    #[error("the node at {url} limits the rate of requests, and takes the next in {seconds} s; wait, or name another")]
    RateLimited { url: String, seconds: u64 },
    #[error("the node left out some of the registry's logs up to block {block}, without saying so; name another")]
    MissingLogs { block: u64 },
    #[error("the node's newest blocks were not read within {seconds} s; try again, or name another node")]
    SlowNode { seconds: u64 },
    #[error("the chain reorganised while it was being read; try again")]
    ChainMoved,
    #[error(
        "{relayer} has {} ether, and the next transaction needs up to {}; send it more",
        ether(*.balance), ether_up(*.needed)
    )]
    NoFunds { relayer: Address, balance: U256, needed: U256 },
    #[error("gas costs {} gwei, over the ceiling of {}; wait, or raise the fee ceiling", gwei(*.fee), gwei(*.ceiling))]
    FeeCeiling { fee: u128, ceiling: u128 },
    #[error(
        "blocks have passed over nonce {nonce} of {relayer} for {seconds} s; check the node, or raise the fee ceiling"
    )]
    Stuck { relayer: Address, nonce: u64, seconds: u64 },
    #[error("another relayer is sending from {relayer}; stop it, or give this one a key of its own")]
    KeyInUse { relayer: Address },
    #[error("the {circuit} key is not the one that the registry was deployed with; use the deployment's keys folder")]
    WrongKeys { circuit: geoclaim_prover::Circuit },
    #[error("cannot open the database {name} ({cause}); move a damaged file away, or name another")]
    OpenDatabase { name: String, cause: String },
    #[error("cannot open the database {name} ({cause}); check its server and its URL, or name another")]
    OpenPostgres { name: String, cause: String },
    #[error("cannot use the database {name}: {advice}")]
    DatabaseSetting { name: String, advice: &'static str },
    #[error("the database {name} belongs to the registry {registry} on chain {chain_id}; name another")]
    ForeignDatabase { name: String, chain_id: u64, registry: Address },
    #[error("the database {name} was written by a newer geoclaim; upgrade this one")]
    NewerDatabase { name: String },
    #[error("the database failed ({0}); check its disk or its server")]
    Database(String),
    #[error("the database holds a damaged {what}; restore a backup, or rebuild its index")]
    DamagedDatabase { what: &'static str },
    #[error("cannot listen on {address} ({cause}); choose another address")]
    Listen { address: SocketAddr, cause: String },
    #[error("{0}")]
    Setting(&'static str),
    #[error("cannot sign a transaction ({0}); check the key")]
    Signing(String),
    #[error("{waiting} of the claims were not mined within {seconds} s; they stay queued, so run this again")]
    TimedOut { waiting: usize, seconds: u64 },
    #[error("the relayer has stopped; start it again")]
    Stopped,
    #[error("the database {name} is corrupt ({cause}); restore a backup")]
    CorruptDatabase { name: String, cause: String },
    #[error("the database's file was deleted or replaced while in use; stop the relayer, and restore a backup")]
    DatabaseGone,
    #[error("the area key is not the one that the registry was deployed with; use the deployment's keys folder")]
    WrongAreaKey,
    #[error("{message}")]
    Signer { code: &'static str, message: String },
    #[error("{forwarder} is not a geoclaim forwarder on this chain; deploy one, or correct the settings")]
    NoForwarder { forwarder: Address },
}

impl Error {
    /// Whether the same call can succeed later with no change of settings.
    pub fn is_retryable(&self) -> bool {
        matches!(self, Self::NoNode { .. } | Self::NodeRefused { .. } | Self::NodeBehind { .. } | Self::ChainMoved)
            || matches!(self, Self::RateLimited { .. } | Self::MissingLogs { .. } | Self::SlowNode { .. })
            || matches!(self, Self::NoFunds { .. } | Self::FeeCeiling { .. } | Self::Stuck { .. })
            || matches!(self, Self::KeyInUse { .. } | Self::Database(_) | Self::TimedOut { .. })
            || matches!(self, Self::Signer { .. })
    }

    /// A stable code and a message for clients. The message has no host, no path and no text from the node.
    pub(crate) fn public(&self) -> (&'static str, String) {
        let (code, message) = match self {
            Self::NoFunds { .. } => return ("no_funds", self.to_string()),
            Self::FeeCeiling { .. } => return ("fee_ceiling", self.to_string()),
            Self::Stuck { .. } => return ("stuck", self.to_string()),
            Self::KeyInUse { .. } => return ("key_in_use", self.to_string()),
            Self::NoNode { .. } | Self::WrongChain { .. } => ("no_node", "the relayer cannot reach its node"),
            Self::NodeRefused { .. } => ("node_refused", "the relayer's node refuses its requests"),
            Self::RateLimited { .. } => ("node_refused", "the relayer's node limits the rate of its requests"),
            Self::MissingLogs { .. } => ("node_behind", "the relayer's node leaves out logs"),
            Self::SlowNode { .. } => ("node_behind", "the relayer's node is slow"),
            Self::NodeBehind { .. } | Self::ChainMoved => ("node_behind", "the relayer's node is behind the chain"),
            Self::DatabaseGone => return ("database", self.to_string()),
            Self::Database(_) | Self::DamagedDatabase { .. } => ("database", "the relayer's database failed"),
            Self::Signer { code: code @ "no_signer", .. } => (*code, "the relayer's signer does not answer"),
            Self::Signer { code: code @ "signer_refused", .. } => (*code, "the relayer's signer refuses to sign"),
            Self::Signer { code, .. } => (*code, "the relayer's signer signs something other than it is asked to"),
            Self::Stopped => ("stopping", "the relayer is stopping"),
            _ => ("internal", "the relayer failed"),
        };
        (code, format!("{message}; try again shortly"))
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Database(error.to_string())
    }
}

impl From<NodeError> for Error {
    fn from(error: NodeError) -> Self {
        match error {
            NodeError::Unreachable { url, cause } => Self::NoNode { url, cause },
            NodeError::WrongChain { url, expected, actual } => Self::WrongChain { url, expected, actual },
            NodeError::Refused { url, method, message, revert, .. } => {
                Self::NodeRefused { url, method, message, revert }
            }
            NodeError::RateLimited { url, wait, .. } => Self::RateLimited { url, seconds: wait.as_secs() + 1 },
            NodeError::Behind(Some(block)) => Self::NodeBehind { block },
            NodeError::Behind(None) => Self::ChainMoved,
            NodeError::NoContract(registry) => Self::NoRegistry { registry },
            NodeError::NoFunds { address, balance, needed } => Self::NoFunds { relayer: address, balance, needed },
            NodeError::FeeCeiling { fee, ceiling } => Self::FeeCeiling { fee, ceiling },
        }
    }
}

impl From<SignerError> for Error {
    fn from(error: SignerError) -> Self {
        let code = match error.fault {
            SignerFault::Unreachable(_) | SignerFault::Slow(_) => "no_signer",
            SignerFault::Refused(_) | SignerFault::Lacks(_) => "signer_refused",
            SignerFault::Wrong(_) => "signer_mismatch",
        };
        Self::Signer { code, message: error.to_string() }
    }
}

fn gwei(wei: u128) -> f64 {
    wei as f64 / 1e9
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;
