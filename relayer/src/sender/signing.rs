//! Signs the relayer's transactions, and remembers whether a remote signer works.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use geoclaim_client::node::{Account, SignedTransaction, Transaction};

use crate::error::{Error, Result};

/// A signer that failed is left alone for this long. So a slow one holds up a round only once, however many
/// transactions wait for it.
const RETRY_AFTER: Duration = Duration::from_secs(2);
/// A remote signer that has signed nothing for this long is tested, so that `/health` fails before a claim is held up.
const TEST_AFTER: Duration = Duration::from_secs(60);

/// The outcome of the last signature that was asked for, and when it came.
#[derive(Default)]
pub(super) struct Signing(Mutex<Option<(Instant, Result<()>)>>);

impl Signing {
    pub(super) async fn sign(&self, account: &Account, tx: &Transaction) -> Result<SignedTransaction> {
        self.require_no_recent_failure()?;
        let signed = account.sign(tx).await.map_err(Error::from);
        *self.last() = Some((Instant::now(), signed.as_ref().map(drop).map_err(Error::clone)));
        signed
    }

    /// Fails with the signer's error until it is time to ask it again.
    pub(super) fn require_no_recent_failure(&self) -> Result<()> {
        self.last().clone().filter(|(at, _)| at.elapsed() < RETRY_AFTER).map_or(Ok(()), |(_, outcome)| outcome)
    }

    /// Fails unless the signer has signed lately, or signs a test transaction now.
    pub(super) async fn check(&self, account: &Account) -> Result<()> {
        let works = self.last().as_ref().is_some_and(|(at, outcome)| outcome.is_ok() && at.elapsed() < TEST_AFTER);
        if works { Ok(()) } else { self.sign(account, &Transaction::unminable(account.address())).await.map(drop) }
    }

    /// Whether `error` is the signer's refusal of one transaction, as by a cap on gas, while it signs a test.
    pub(super) async fn refuses_only_that(&self, account: &Account, error: &Error) -> bool {
        if !matches!(error, Error::Signer { code: "signer_refused", .. }) {
            return false;
        }
        *self.last() = None;
        self.check(account).await.is_ok()
    }

    pub(super) fn failed_last_time(&self) -> bool {
        self.last().as_ref().is_some_and(|(_, outcome)| outcome.is_err())
    }

    fn last(&self) -> MutexGuard<'_, Option<(Instant, Result<()>)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
