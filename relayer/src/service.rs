//! The relayer as a service.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use geoclaim_client::Wallet;
use geoclaim_prover::Keys;
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::config::{Config, ServiceConfig};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::http::{self, State};
use crate::metrics::log_change;
use crate::sender::Sender;

/// How the sender's last round went, or `None` before the first.
pub(crate) type SenderHealth = Option<Result<()>>;

/// A running relayer with its HTTP API. Dropping it stops it too, but does not wait.
pub struct Service {
    address: SocketAddr,
    engine: Engine,
    stop: DropGuard,
    tasks: [JoinHandle<()>; 2],
}

impl Service {
    /// Checks the node, the keys and the database, catches up with the chain, and starts to listen and to send.
    ///
    /// `keys` check proofs, and are served to claimants. The routes of `extra` (not its fallback) are served beside
    /// the API, under the same limits on clients; pass `Router::new()` for none. It raises the process's soft limit
    /// on open files as far as it needs.
    pub async fn start(
        config: &Config,
        service: &ServiceConfig,
        wallet: &Wallet,
        keys: &Keys,
        extra: Router,
    ) -> Result<Self> {
        let engine = Engine::start(config, keys).await?;
        let unbound =
            |cause: std::io::Error| Error::Listen { address: service.listen, cause: cause.kind().to_string() };
        let listener: TcpListener = http::bind(service.listen).map_err(unbound)?;
        let address = listener.local_addr().map_err(unbound)?;

        let stop = CancellationToken::new();
        let (health, mut healths) = watch::channel(None);
        let (changed, changes) = watch::channel(());
        let state = State::new(&engine, service, wallet.address(), keys, healths.clone(), changes, stop.clone());
        let router = http::router(Arc::new(state), extra);
        let sender = Sender::start(engine.clone(), config, wallet, service.batch_wait, None).await?;
        let tasks = [
            tokio::spawn(keep_sending(engine.clone(), sender, health, changed, stop.clone())),
            tokio::spawn(http::listen(listener, router, service.clone(), stop.clone())),
        ];
        let service = Self { address, engine, stop: stop.drop_guard(), tasks };
        // So that `/health` has something to say when this returns.
        let _ = tokio::time::timeout(Duration::from_secs(5), healths.wait_for(Option::is_some)).await;
        tracing::info!(%address, relayer = %wallet.address(), confirmations = service.engine.depth, "started");
        Ok(service)
    }

    /// The address on which it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// `http://` and the address.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// Answers the requests that it has begun, frees the key and closes the database, within ten seconds.
    /// Claims that have not landed wait in the database for the next relayer.
    pub async fn stop(self) {
        drop(self.stop);
        let _ = tokio::time::timeout(Duration::from_secs(7), futures::future::join_all(self.tasks)).await;
        self.engine.store.close().await;
        tracing::info!("stopped");
    }
}

impl fmt::Debug for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Service").field("address", &self.address).finish_non_exhaustive()
    }
}

/// Runs a round of the sender after each round of the indexer. No error ends it: each is reported and tried again.
async fn keep_sending(
    engine: Engine,
    mut sender: Sender,
    health: watch::Sender<SenderHealth>,
    changed: watch::Sender<()>,
    stop: CancellationToken,
) {
    let mut rounds = engine.index.rounds();
    let work = async {
        let mut head = None;
        loop {
            let round = rounds.borrow_and_update().clone();
            if head.replace(round.view.head.hash) != Some(round.view.head.hash) {
                changed.send_replace(());
            }
            if round.error.is_none() {
                let outcome = sender.round(&round.view).await;
                if !matches!(outcome, Ok(false)) {
                    changed.send_replace(());
                }
                // A reorg in the middle of a round is no sickness.
                if !matches!(outcome, Err(Error::ChainMoved)) {
                    let before = health.send_replace(Some(outcome.clone().map(drop)));
                    log_change("sender", before.and_then(Result::err).as_ref(), outcome.as_ref().err());
                }
                if outcome.is_err() {
                    tokio::time::sleep(Duration::from_millis(300)).await;
                }
            }
            if rounds.changed().await.is_err() {
                return;
            }
        }
    };
    stop.run_until_cancelled(work).await;
    sender.stop().await;
}
