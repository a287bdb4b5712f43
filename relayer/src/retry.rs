//! Retries while the relayer waits for its node at the start.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};

use crate::error::{Error, Result};

/// A command gives up after this many failures in a row.
const MAX_FAILURES: u32 = 5;
/// A command also gives up if the node's rate limit lasts longer than this.
const LONGEST_RATE_LIMIT: Duration = Duration::from_secs(120);

/// Counts failures in a row, and pauses longer after each.
#[derive(Debug)]
pub(crate) struct Retry {
    pauses: ExponentialBackoff,
    failures: u32,
    endless: bool,
}

impl Retry {
    /// For a command, which gives up.
    pub(crate) fn briefly() -> Self {
        Self::new(false)
    }

    /// For the service, which waits as long as it takes for a node that has answered for the right chain.
    pub(crate) fn endlessly() -> Self {
        Self::new(true)
    }

    pub(crate) fn is_endless(&self) -> bool {
        self.endless
    }

    fn new(endless: bool) -> Self {
        let longest = if endless { Duration::from_secs(30) } else { Duration::from_millis(800) };
        let pauses = ExponentialBuilder::new().with_min_delay(Duration::from_millis(400)).with_max_delay(longest);
        Self { pauses: pauses.without_max_times().build(), failures: 0, endless }
    }

    /// Waits until the next try, or fails with `error` if there is to be none.
    pub(crate) async fn after(&mut self, error: Error) -> Result<()> {
        self.failures += 1;
        let pause = match error {
            Error::RateLimited { seconds, .. } => Duration::from_secs(seconds),
            _ => self.pauses.next().unwrap_or_default(),
        };
        // A wrong API key is refused from the first request on, and waiting will not mend it.
        let endless = self.endless && !matches!(error, Error::NodeRefused { method: "eth_chainId", .. });
        if !(error.is_retryable() && (endless || (self.failures <= MAX_FAILURES && pause <= LONGEST_RATE_LIMIT))) {
            return Err(error);
        }
        tracing::warn!(%error, "waiting to start");
        tokio::time::sleep(pause).await;
        Ok(())
    }

    /// Starts the count again, after some progress.
    pub(crate) fn reset(&mut self) {
        *self = Self::new(self.endless);
    }
}
