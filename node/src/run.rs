//! One run of an operator's command: what it tells its user, and what it keeps for a later run.

use std::sync::{Mutex, MutexGuard, PoisonError};

use alloy_primitives::{B256, Bytes};

use crate::error::{Result, RunError};
use crate::journal::Journal;
use crate::{Call, Receipt, SignerError};

/// What a command tells its user while it sends.
#[derive(Clone, Copy, Debug)]
pub enum Notice<'a> {
    /// A transaction is about to be broadcast.
    Sending(B256),
    /// The node accepted this transaction, with other fees, in place of the last one.
    Replaced(B256),
    /// A transaction needs higher fees, and the remote signer did not sign its replacement.
    NotReplaced(&'a SignerError),
    /// The command is waiting for this transaction, which an earlier run sent.
    Resuming(B256),
    /// An earlier run of the same command sent this transaction, which is mined and is not sent again.
    AlreadyMined(B256),
    /// An earlier run got this transaction mined, but its effect has since been changed, so the command runs again.
    Undone(B256),
    /// The command is waiting for this many earlier transactions of the same key.
    Waiting(u64),
    /// No journal can be kept, for this reason.
    NoJournal(&'a std::io::Error),
}

/// One run of a command. The default run keeps no journal and reports no notices.
#[derive(Debug, Default)]
pub struct Run {
    pub(crate) journal: Mutex<Option<Journal>>,
    /// What earlier runs of the same command got mined, in order.
    pub(crate) earlier: Vec<(Call, Receipt)>,
    pub(crate) listener: Option<fn(Notice<'_>)>,
}

impl Run {
    /// Deletes the journal, so that the same command next runs afresh. Call it once the command's result is saved or
    /// shown.
    pub fn finish(&self) {
        if let Some(mut journal) = self.journal().take() {
            journal.signed.clear();
        }
    }

    /// Whether an earlier run of the same command got something mined.
    pub fn is_resumed(&self) -> bool {
        !self.earlier.is_empty()
    }

    /// The receipt of `call` from an earlier run. With `None`, the last receipt from an earlier run.
    pub fn earlier(&self, call: Option<&Call>) -> Option<&Receipt> {
        let same = |sent: &Call| call.is_none_or(|call| (call.to, &call.input) == (sent.to, &sent.input));
        self.earlier.iter().rfind(|(sent, _)| same(sent)).map(|(_, receipt)| receipt)
    }

    /// Tells the command's user.
    pub fn notify(&self, notice: Notice<'_>) {
        self.listener.inspect(|listener| listener(notice));
    }

    pub(crate) fn write_to_journal(&self, raw: &Bytes) -> Result<(), RunError> {
        let mut journal = self.journal();
        let Some(journal) = journal.as_mut() else { return Ok(()) };
        journal.push(raw).map_err(|cause| RunError::Journal { path: journal.path.clone(), cause })
    }

    pub(crate) fn forget_last(&self, count: usize) {
        // If this fails, a later run of the same command offers the transaction again.
        let _ = self.journal().as_mut().map(|journal| (0..count).try_for_each(|_| journal.pop()));
    }

    fn journal(&self) -> MutexGuard<'_, Option<Journal>> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
