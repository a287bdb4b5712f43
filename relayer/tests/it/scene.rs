//! A chain with a drop, a proxy in front of it, and relayers to start behind the proxy.

use std::ops::Deref;
use std::time::Duration;

use geoclaim_client::api::{ClaimStatus, RelayerClient, Stage};
use geoclaim_client::prover::Keys;
use geoclaim_client::{B256, Claim, DropId, Wallet};
use geoclaim_relayer::{ClaimFilter, Config, Database, Include, Ledger, Service, ServiceConfig};
use geoclaim_testbed::faults::{Proxy, eventually};
use geoclaim_testbed::{Testbed, keys, terms};
use serde_json::Value;
use tempfile::TempDir;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

pub(crate) struct Scene {
    pub(crate) bed: Testbed,
    pub(crate) proxy: Proxy,
    pub(crate) drop: DropId,
    /// The relayer's key, which has sent nothing yet. It sponsors the operator's drops.
    pub(crate) wallet: Wallet,
    pub(crate) config: Config,
    pub(crate) service: ServiceConfig,
    pub(crate) folder: TempDir,
}

impl Scene {
    pub(crate) async fn new() -> Self {
        Self::on(Testbed::start().await).await
    }

    pub(crate) async fn on(bed: Testbed) -> Self {
        if std::env::var_os("GEOCLAIM_LOG").is_some() {
            let log = tracing_subscriber::registry().with(Targets::new().with_target("geoclaim", Level::DEBUG));
            let _ = log.with(tracing_subscriber::fmt::layer().with_test_writer()).try_init();
        }
        let (proxy, folder) = (Proxy::start(bed.anvil.url()).await, tempfile::tempdir().unwrap());
        let database = Database::Sqlite(folder.path().join("claims?#1 %.db"));
        let mut config = Config::new(bed.registry.domain(), bed.deployment.block, vec![proxy.url().into()], database);
        (config.poll, config.resend_after) = (Duration::from_millis(100), Duration::from_secs(1));
        let mut service = ServiceConfig::default();
        service.listen.set_port(0);
        (service.batch_wait, service.sponsor) = (Duration::ZERO, vec![bed.operator.address()]);
        let (drop, wallet) = (bed.place(&terms()).await, bed.anvil.funded_wallet().await.unwrap());
        Self { bed, proxy, drop, wallet, config, service, folder }
    }

    /// For tests that count on what each batch holds. As a timed epoch turns, a claim may be put off for a moment.
    pub(crate) async fn use_issued_epochs(&mut self) {
        let mut terms = terms();
        terms.epochs = geoclaim_client::EpochRule::Issued;
        self.drop = self.place(&terms).await;
    }

    pub(crate) async fn start(&self) -> Relayer {
        self.start_as(&self.wallet).await
    }

    pub(crate) async fn start_as(&self, wallet: &Wallet) -> Relayer {
        self.start_with(wallet, keys()).await
    }

    pub(crate) async fn start_with(&self, wallet: &Wallet, keys: &Keys) -> Relayer {
        let service = Service::start(&self.config, &self.service, wallet, keys, axum::Router::new()).await.unwrap();
        Relayer { client: RelayerClient::new(&service.url()).unwrap(), service }
    }

    /// A fresh claimant's claim on the scene's drop.
    pub(crate) async fn fresh_claim(&self) -> Claim {
        self.claim(&Wallet::random(), &[self.drop]).await
    }

    pub(crate) async fn fresh_claims(&self, count: usize) -> Vec<Claim> {
        let mut claims = Vec::new();
        for _ in 0..count {
            claims.push(self.fresh_claim().await);
        }
        claims
    }

    /// The transactions that the relayer has had mined.
    pub(crate) async fn paid(&self) -> u64 {
        self.nonce(self.wallet.address()).await
    }

    pub(crate) async fn until_pooled(&self, count: u64) {
        eventually("the transactions are in the pool", async || (self.pooled().await == count).then_some(())).await;
    }

    /// Checks that the chain has `count` claims, that none was paid for twice, and that the database has the same.
    pub(crate) async fn assert_landed_once(&self, count: usize) {
        let chain = self.claims_on_chain().await;
        assert_eq!((chain.len(), self.skips_on_chain().await), (count, 0));
        self.assert_database_equals_chain().await;
    }

    pub(crate) async fn assert_database_equals_chain(&self) {
        let all = ClaimFilter::default().including(Include::All);
        let page = Ledger::open(&self.config).await.unwrap().claims(all, None, 1000).await.unwrap();
        let stored: Vec<_> =
            page.claims.iter().map(|claim| (claim.drop, claim.claimant, claim.tx, claim.block)).collect();
        assert_eq!(stored, self.claims_on_chain().await);
    }
}

impl Deref for Scene {
    type Target = Testbed;

    fn deref(&self) -> &Testbed {
        &self.bed
    }
}

pub(crate) struct Relayer {
    pub(crate) service: Service,
    pub(crate) client: RelayerClient,
}

impl Relayer {
    pub(crate) async fn accept(&self, claim: &Claim) -> B256 {
        self.client.submit(claim).await.unwrap().id
    }

    pub(crate) async fn accept_all(&self, claims: &[Claim]) -> Vec<B256> {
        futures::future::join_all(claims.iter().map(|claim| self.accept(claim))).await
    }

    /// The HTTP status and the code with which it turns `claim` away.
    pub(crate) async fn refusal(&self, claim: &Claim) -> (u16, String) {
        match self.client.submit(claim).await {
            Err(geoclaim_client::api::RelayerError::Refused { status, problem }) => (status, problem.code),
            other => panic!("not a refusal: {other:?}"),
        }
    }

    pub(crate) async fn stage(&self, id: B256) -> Stage {
        self.client.status(id).await.unwrap().status
    }

    /// Waits for `stage`, and fails at once on a failure that was not asked for.
    pub(crate) async fn until(&self, id: B256, stage: Stage) -> ClaimStatus {
        eventually(&format!("the claim is {stage}"), async || {
            let status = self.client.status(id).await.unwrap();
            assert!(status.status == stage || !status.status.is_failure(), "{status:?}");
            (status.status == stage).then_some(status)
        })
        .await
    }

    pub(crate) async fn until_all(&self, ids: &[B256], stage: Stage) {
        for id in ids {
            self.until(*id, stage).await;
        }
    }

    pub(crate) async fn land(&self, claim: &Claim) -> ClaimStatus {
        self.until(self.accept(claim).await, Stage::Confirmed).await
    }

    pub(crate) async fn get(&self, path: &str) -> (u16, Value) {
        let response = reqwest::get(format!("{}{path}", self.service.url())).await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap())
    }

    /// Waits until `/health` gives this code, or with `None` until it is 200.
    pub(crate) async fn until_health(&self, code: Option<&str>) -> Value {
        eventually(&format!("health says {code:?}"), async || {
            let (status, body) = self.get("/health").await;
            assert_eq!(status, if body["ready"] == true { 200 } else { 503 });
            (body["code"].as_str() == code).then_some(body)
        })
        .await
    }

    /// One series of `/metrics`, without the prefix; 0 if it is not there yet.
    pub(crate) async fn metric(&self, series: &str) -> f64 {
        let text = reqwest::get(format!("{}/metrics", self.service.url())).await.unwrap().text().await.unwrap();
        let value = text.lines().find_map(|line| line.strip_prefix(&format!("geoclaim_{series} ")));
        value.map_or(0.0, |value| value.parse().unwrap())
    }

    pub(crate) async fn until_metric(&self, series: &str, least: f64) {
        eventually(&format!("{series} reaches {least}"), async || (self.metric(series).await >= least).then_some(()))
            .await;
    }
}

/// Bytecode that answers every call with ERC-1271's magic value.
pub(crate) const AGREEABLE_WALLET: &str = "0x631626ba7e60e01b5f5260205ff3";
