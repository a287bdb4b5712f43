//! What a transaction carries. The sender decides by this, and never reads the calldata.

use std::collections::BTreeMap;

use alloy::primitives::B256;
use geoclaim_client::DropId;

use super::QueuedCall;
use super::sql::Column;

#[derive(Debug)]
pub(crate) enum Payload {
    /// A batch. `shares` are the weights by which drops share its cost.
    Claims { ids: Vec<B256>, shares: BTreeMap<DropId, u64> },
    /// Some of an application's jobs.
    Jobs { queue: String, numbers: Vec<u64> },
    /// One claim's call.
    Call(Box<QueuedCall>),
    /// Nothing from a queue, as in a no-op.
    Other,
}

/// A `Payload`'s variant, without its contents. `Display` gives the text that is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::Display)]
#[display(rename_all = "lowercase")]
pub(crate) enum PayloadKind {
    Claims,
    Jobs,
    Call,
    Other,
}

impl Payload {
    pub(crate) fn kind(&self) -> PayloadKind {
        match self {
            Self::Claims { .. } => PayloadKind::Claims,
            Self::Jobs { .. } => PayloadKind::Jobs,
            Self::Call(_) => PayloadKind::Call,
            Self::Other => PayloadKind::Other,
        }
    }

    pub(crate) fn claims(&self) -> &[B256] {
        if let Self::Claims { ids, .. } = self { ids } else { &[] }
    }

    /// How many claims, jobs or calls it has.
    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Jobs { numbers, .. } => numbers.len(),
            Self::Call(_) => 1,
            _ => self.claims().len(),
        }
    }
}

impl Column for PayloadKind {
    type Raw = String;

    fn to_raw(&self) -> String {
        self.to_string()
    }

    fn from_raw(raw: String) -> Option<Self> {
        [Self::Claims, Self::Jobs, Self::Call, Self::Other].into_iter().find(|kind| kind.to_string() == raw)
    }
}
