//! Connecting to a node, for the commands that also work without one.

use std::time::Duration;

use eyre::Result;
use geoclaim_client::node::local_time;
use geoclaim_client::{Domain, Error, Registry};

use crate::args::ChainArgs;
use crate::output;
use crate::settings::Settings;

const TIMEOUT: Duration = Duration::from_secs(10);
/// The timeout for a request that a command can do without.
pub(super) const BRIEF_TIMEOUT: Duration = Duration::from_secs(5);

/// The registry. `Ok(Err(..))` says why no node is available.
pub(super) async fn registry(
    chain: &ChainArgs,
    settings: Option<&Settings>,
    domain: Domain,
) -> Result<Result<Registry, &'static str>> {
    if !chain.names_a_node(settings) {
        return Ok(Err("no node was named with --rpc-url"));
    }
    let Ok(Ok((node, _))) = tokio::time::timeout(TIMEOUT, chain.node(settings)).await else {
        return Ok(Err("the node does not answer"));
    };
    match Registry::connect(node, domain).await {
        Err(Error::NoNode { .. }) => Ok(Err("the node does not answer")),
        registry => Ok(Ok(registry?)),
    }
}

/// The chain's clock, as an offset from this machine's that is read from a node once. Without a node, the offset is
/// zero.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    offset: i64,
}

impl Clock {
    /// It never fails, since these commands must work where there is no network.
    pub(super) async fn read(chain: &ChainArgs, settings: &Settings) -> Self {
        let ask =
            async { registry(chain, Some(settings), settings.domain()).await.ok()?.ok()?.chain().now().await.ok() };
        let now = tokio::time::timeout(BRIEF_TIMEOUT, ask).await.ok().flatten();
        let Some(now) = now else {
            if chain.names_a_node(Some(settings)) {
                output::note("warning: the node does not answer for this registry, so this machine's clock is used");
            }
            return Self { offset: 0 };
        };
        // A difference of up to 15 s may just be the time since the last block, and this machine's clock is then more
        // exact.
        let offset = now.cast_signed().saturating_sub(local_time().cast_signed());
        Self { offset: if offset.abs() > 15 { offset } else { 0 } }
    }

    pub(super) fn now(self) -> u64 {
        local_time().saturating_add_signed(self.offset)
    }
}
