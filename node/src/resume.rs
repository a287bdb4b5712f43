//! Starting a run: finishing what earlier runs left pending.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use alloy::eips::BlockNumberOrTag::Latest;
use alloy_primitives::{B256, Bytes, keccak256};
use alloy_sol_types::SolValue;

use crate::error::{Result, RunError};
use crate::follow::{LAG_BLOCKS, PendingCall, RECEIPT_TIMEOUT};
use crate::journal::{Heading, Journal};
use crate::{Account, Holder, NodeError, Notice, Receipt, Run, Transaction, is_development_chain, local_time};

/// If two runs of the same command start within this many seconds, they count as a script's parallel jobs, and the
/// second waits for the first. A run that starts later counts as a repeat, and fails while the first is running.
const PARALLEL_SECONDS: u64 = 3;
/// Another command's journal is deleted at this age, if nothing in it is pending.
const KEEP_SECONDS: u64 = 7 * 86_400;
/// If a journal is older than this and no node has its transaction, the transaction is not sent again: its fees are out
/// of date, and so is any time in it that was counted from when the command started.
const RESEND_SECONDS: u64 = 3600;
const LOCK_POLL: Duration = Duration::from_millis(100);

impl Account {
    /// Starts a run, with its journal in `folder`. If an interrupted run had the same `command`, this run waits for
    /// that run's transactions and reuses their receipts. It follows another command's transaction only if the node
    /// still has it.
    pub async fn start_run(
        &self,
        folder: &Path,
        command: Option<&str>,
        listener: fn(Notice<'_>),
    ) -> Result<Run, RunError> {
        let key = |command: &str| keccak256((self.node.chain_id(), self.address(), command).abi_encode());
        let path = Journal::path(folder, command.map_or_else(|| B256::from(rand::random::<[u8; 32]>()), key));
        let mut run = Run { listener: Some(listener), ..Run::default() };
        let mut own = match lock(&path).await? {
            Ok(journal) => journal,
            Err(cause) if !path.exists() => {
                run.notify(Notice::NoJournal(&cause));
                return Ok(run);
            }
            Err(cause) => return Err(RunError::Journal { path, cause }),
        };
        let head = self.node.header(Latest).await?;
        if own.signed.is_empty() || !self.is_current(&own).await? {
            // A run without a `command` cannot be resumed. A start time of 0 makes its journal count as old, so the
            // next run deletes the journal once nothing in it is pending.
            let started = if command.is_some() { local_time() } else { 0 };
            let heading = Heading::new(self.node.chain_id(), self.address(), (head.number, head.hash), started);
            own.restart(heading).map_err(|cause| RunError::Journal { path: path.clone(), cause })?;
        }
        for other in Journal::all(folder).into_iter().filter(|other| *other != path) {
            if let Ok(Ok(journal)) = Journal::lock(&other) {
                self.unblock(journal, head.number, listener).await?;
            }
        }
        let calls = pending_calls(&own.signed, head.number);
        let fresh =
            own.heading.as_ref().is_some_and(|heading| local_time().saturating_sub(heading.started) < RESEND_SECONDS);
        run.journal = Some(own).into();
        for mut pending in calls {
            if let Some(receipt) =
                self.resume(&run, &mut pending, head.number, fresh).await?.filter(|it| !it.status.is_zero())
            {
                run.earlier.push((pending.tx.call, receipt));
            }
        }
        Ok(run)
    }

    /// Whether the journal belongs to this key and this chain. A development chain must not have been reset since.
    async fn is_current(&self, journal: &Journal) -> Result<bool, RunError> {
        let ours = |heading: &&Heading| (heading.chain_id, heading.sender) == (self.node.chain_id(), self.address());
        let Some(&Heading { head: (number, hash), .. }) = journal.heading.as_ref().filter(ours) else {
            return Ok(false);
        };
        if !is_development_chain(self.node.chain_id()) {
            return Ok(true);
        }
        match self.node.header(number.into()).await {
            Err(NodeError::Behind(_)) => Ok(false),
            header => Ok(header?.hash == hash),
        }
    }

    /// Follows those of another command's transactions that are in the pool, where they hold up all later ones.
    async fn unblock(&self, journal: Journal, head: u64, listener: fn(Notice<'_>)) -> Result<(), RunError> {
        if !self.is_current(&journal).await? {
            return Ok(());
        }
        let old =
            journal.heading.as_ref().is_some_and(|heading| heading.started.saturating_add(KEEP_SECONDS) < local_time());
        let calls = pending_calls(&journal.signed, head);
        let run = Run { journal: Some(journal).into(), listener: Some(listener), ..Run::default() };
        let mined = if calls.is_empty() { 0 } else { self.node.nonce(self.address(), Latest).await? };
        for mut pending in calls.into_iter().filter(|pending| pending.tx.nonce >= mined) {
            if let Some(index) = self.node.first_known(&pending.hashes).await? {
                run.notify(Notice::Resuming(pending.hashes[index]));
                self.follow(&run, &mut pending).await?;
            }
        }
        if old {
            run.finish();
        }
        Ok(())
    }

    /// The receipt of an earlier run's call. `None` if another transaction used the call's nonce, or if no node has the
    /// call and it cannot be sent again.
    async fn resume(
        &self,
        run: &Run,
        pending: &mut PendingCall,
        head: u64,
        fresh: bool,
    ) -> Result<Option<Receipt>, RunError> {
        let mut mined = false;
        for hash in &pending.hashes {
            mined = mined || self.node.receipt(*hash).await?.is_some();
        }
        if !mined {
            // If the nonce was used `LAG_BLOCKS` ago, even a lagging node would have the call's receipt by now. There
            // is none, so another transaction used the nonce.
            let long_ago = self.node.nonce(self.address(), head.saturating_sub(LAG_BLOCKS).into()).await;
            if long_ago.is_ok_and(|count| count > pending.tx.nonce) {
                return Ok(None);
            }
            if self.holder(pending.tx.nonce, &pending.hashes).await? == Holder::Nobody
                && (!fresh || self.refusal_of(&pending.raw, pending.tx.nonce).await.is_some())
            {
                return Ok(None);
            }
            run.notify(Notice::Resuming(pending.hashes[0]));
        }
        self.follow(run, pending).await
    }
}

/// Locks the journal at `path`, and waits if a parallel run holds the lock. Fails if that run started more than
/// `PARALLEL_SECONDS` earlier, or keeps the lock for too long.
async fn lock(path: &Path) -> Result<io::Result<Journal>, RunError> {
    let (waiting, started) = (Instant::now(), local_time());
    loop {
        let holder = match Journal::lock(path) {
            Ok(Ok(journal)) => return Ok(Ok(journal)),
            Ok(Err(holder)) => holder,
            Err(cause) => return Ok(Err(cause)),
        };
        if holder.is_some_and(|it| it.started.saturating_add(PARALLEL_SECONDS) < started)
            || waiting.elapsed() > RECEIPT_TIMEOUT
        {
            return Err(RunError::StillRunning);
        }
        tokio::time::sleep(LOCK_POLL).await;
    }
}

/// Groups a journal's transactions by nonce.
fn pending_calls(signed: &[Bytes], head: u64) -> Vec<PendingCall> {
    let mut calls: Vec<PendingCall> = Vec::new();
    for (tx, raw) in signed.iter().filter_map(|raw| Some((Transaction::decode(raw)?, raw))) {
        match calls.iter_mut().find(|call| call.tx.nonce == tx.nonce && call.tx.call.input == tx.call.input) {
            Some(call) => call.replace(tx, raw.clone(), head),
            None => calls.push(PendingCall::new(tx, raw.clone(), head)),
        }
    }
    calls
}
