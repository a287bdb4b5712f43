//! The relayer as a service.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures::future::BoxFuture;
use geoclaim_client::Signer;
use geoclaim_prover::Keys;
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::admission::CallRules;
use crate::application::{Application, NoApplication};
use crate::config::{Config, ServiceConfig};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::feed::Feed;
use crate::gas::most_proofs;
use crate::host::{Host, SenderHealth};
use crate::http::{self, Router, State};
use crate::login::TokenChecker;
use crate::metrics::log_change;
use crate::outbox::Outbox;
use crate::restores::RestoreWatch;
use crate::retry::Retry;
use crate::sender::{JobSender, Sender};

/// How often the database is asked for work that another process has queued.
const CHECK_QUEUE_EVERY: Duration = Duration::from_secs(1);
const STORE_REFUSALS_EVERY: Duration = Duration::from_secs(5);

/// A running relayer with its HTTP API. Dropping it stops it too, but does not wait.
#[derive(derive_more::Debug)]
#[debug("Service({address})")]
pub struct Service {
    address: SocketAddr,
    engine: Engine,
    stop: DropGuard,
    tasks: Vec<JoinHandle<()>>,
}

impl Service {
    /// Checks the node, the keys and the database, catches up with the chain, and starts to listen and to send.
    /// It waits for a node that limits its rate, refuses requests or lags. If it has run before with this database and
    /// these keys, it starts although the node is down, and queues claims until the node is back.
    ///
    /// `keys` check proofs, and are served to claimants. The routes of `extra` (not its fallback) are served beside
    /// the API, under the same limits on clients; pass [`claim_page`](crate::claim_page)'s, or `Router::new()` for
    /// none. It raises the process's soft limit on open files as far as it needs.
    pub fn start<'a>(
        config: &'a Config,
        service: &'a ServiceConfig,
        wallet: &'a Signer,
        keys: &'a Keys,
        extra: Router,
    ) -> BoxFuture<'a, Result<Self>> {
        Box::pin(Self::start_with(config, service, wallet, keys, extra, |_| Arc::new(NoApplication)))
    }

    /// Like `start`, with the application that `join` makes once the index has caught up.
    #[doc(hidden)]
    pub async fn start_with(
        config: &Config,
        service: &ServiceConfig,
        key: &Signer,
        keys: &Keys,
        extra: Router,
        join: impl FnOnce(Arc<Host>) -> Arc<dyn Application>,
    ) -> Result<Self> {
        let engine = Engine::start(config, keys, Retry::endlessly()).await?;
        let calls = CallRules::of_service(&engine, config, service).await?;
        let stop = CancellationToken::new();
        let (health, mut health_rx) = watch::channel(None);
        let max_drops = service.max_drops.min(most_proofs(config.domain.chain_id, engine.offers));
        let service = &ServiceConfig { max_drops, ..service.clone() };
        let host = Arc::new(Host::new(engine.clone(), service.clone(), key.address(), health_rx.clone(), stop.clone()));
        let application = join(host.clone());
        if let Some(migrations) = application.migrations() {
            migrations.run(&config.database).await?;
        }
        let feed = Feed::follow(&engine).await?;
        application.start().await?;
        let restores = RestoreWatch::start(host.clone(), application.clone(), &config.database).await?;
        let outboxes = service.webhooks.iter().map(|webhook| Outbox::new(&feed, webhook, application.clone()));
        let outboxes = outboxes.collect::<Result<Vec<_>>>()?;
        let login = service.login.as_ref().map(TokenChecker::start).transpose()?;
        let listen_error =
            |cause: std::io::Error| Error::Listen { address: service.listen, cause: cause.kind().to_string() };
        let listener = http::bind(service.listen).map_err(listen_error)?;
        let address = listener.local_addr().map_err(listen_error)?;

        let (changed, changes) = watch::channel(());
        let state = Arc::new(State::new(host.clone(), application.clone(), feed, keys, login, calls, changes));
        state.warn_if_nothing_is_sponsored().await?;
        let jobs =
            state.settings.jobs.clone().map(|queue| JobSender::new(application.clone(), queue, service.total_budget));
        let router = http::router(state.clone(), extra);
        let sender = Sender::start(engine.clone(), config, key, service.batch_wait, None, jobs).await?;
        let mut tasks = vec![
            tokio::spawn(run_sender(engine.clone(), sender, health, changed, stop.clone())),
            tokio::spawn(store_refusal_counts(host, stop.clone())),
            tokio::spawn(restores.run(stop.clone())),
            tokio::spawn(run_application(application, stop.clone())),
            tokio::spawn(http::watch_areas(state)),
            tokio::spawn(http::listen(listener, router, service.clone(), stop.clone())),
        ];
        tasks.extend(outboxes.into_iter().map(|outbox| tokio::spawn(outbox.run(stop.clone()))));
        let service = Self { address, engine, stop: stop.drop_guard(), tasks };
        // Waits for the sender's first round, so that the relayer is ready when this returns.
        if service.engine.index.is_current() {
            let _ = tokio::time::timeout(Duration::from_secs(5), health_rx.wait_for(Option::is_some)).await;
        }
        tracing::info!(%address, relayer = %key.address(), confirmations = service.engine.depth, "started");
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

    /// Answers the requests that it has begun, releases the key's lease and closes the database, within ten seconds.
    /// Claims that have not landed wait in the database for the next relayer.
    pub async fn stop(self) {
        drop(self.stop);
        let _ = tokio::time::timeout(Duration::from_secs(7), futures::future::join_all(self.tasks)).await;
        self.engine.store.close().await;
        tracing::info!("stopped");
    }
}

async fn run_application(application: Arc<dyn Application>, stop: CancellationToken) {
    stop.run_until_cancelled(application.run()).await;
}

/// Stores the counts of refused claims every few seconds, and once more when the relayer stops.
async fn store_refusal_counts(host: Arc<Host>, stop: CancellationToken) {
    while !stop.is_cancelled() {
        stop.run_until_cancelled(tokio::time::sleep(STORE_REFUSALS_EVERY)).await;
        // The sender reports a database that fails.
        let _ = host.refusal_counts.store(&host.engine.store).await;
    }
}

/// Runs a round of the sender after each round of the indexer. No error ends it: each is reported and tried again.
async fn run_sender(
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
                // A reorg during a round does not make the relayer unhealthy.
                if !matches!(outcome, Err(Error::ChainMoved)) {
                    let before = health.send_replace(Some(outcome.clone().map(drop)));
                    log_change("sender", before.and_then(Result::err).as_ref(), outcome.as_ref().err());
                }
                if outcome.is_err() {
                    tokio::time::sleep(Duration::from_millis(300)).await;
                }
            }
            while tokio::time::timeout(CHECK_QUEUE_EVERY, rounds.changed()).await.is_err() {
                let healthy = round.error.is_none() && health.borrow().as_ref().is_some_and(Result::is_ok);
                // The next round gets the same error from the database, and reports it.
                let _ = sender.between_rounds(healthy).await;
            }
            if rounds.has_changed().is_err() {
                return;
            }
        }
    };
    stop.run_until_cancelled(work).await;
    sender.stop().await;
}
