//! Logs each accepted claim once it is confirmed.

use super::context::Context;
use crate::error::Result;
use crate::index::View;
use crate::store::Landed;

#[derive(Default)]
pub(super) struct ConfirmationLog {
    /// The last confirmed block whose claims are logged. What was confirmed before the first round is not logged.
    logged_to: Option<u64>,
}

impl ConfirmationLog {
    pub(super) async fn catch_up(&mut self, cx: &Context, view: &View) -> Result<()> {
        let confirmed = (view.head.number + 1).saturating_sub(cx.engine.depth);
        if let Some(after) = self.logged_to.filter(|after| *after < confirmed)
            && tracing::enabled!(tracing::Level::INFO)
        {
            let landed = cx.engine.store.read().await?.landed_between(after, confirmed).await?;
            for Landed { id, tx, block, nonce } in landed {
                let _entered = tracing::info_span!("batch", nonce).entered();
                tracing::info!(claim = %id, nonce, %tx, block, "confirmed");
            }
        }
        self.logged_to = Some(confirmed);
        Ok(())
    }
}
