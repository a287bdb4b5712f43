//! The demo's chain, registry and relayer.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use eyre::{Result, eyre};
use geoclaim_client::api::{self, RelayerClient, StopPresence};
use geoclaim_client::contracts::tools;
use geoclaim_client::{
    Address, Anvil, Claim, ClaimRequest, DropId, Presence, Registry, SinglePartyKeys, Terms, Wallet,
};
use geoclaim_prover::{Circle, EarthModel, Keys, Position};
use geoclaim_rally::{ContentFolder, OperatorLinks};
use geoclaim_relayer::{Config, Database, Service, ServiceConfig, claim_page};
use tempfile::TempDir;

use super::report::Report;
use crate::{output, page};

pub(super) const RADIUS: f64 = 50.0;
const CONFIRMATION_TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Debug)]
pub(super) struct Devnet {
    pub(super) relayer: Service,
    pub(super) client: RelayerClient,
    pub(super) anvil: Anvil,
    pub(super) registry: Registry,
    pub(super) operator: Wallet,
    pub(super) keys: Keys,
    pub(super) centre: Position,
    /// With a rally, the links to its console and to a kiosk, relative to the relayer's URL.
    pub(super) staff_links: Vec<String>,
    /// Holds the database and the sealed content.
    _folder: TempDir,
}

impl Devnet {
    pub(super) async fn start(centre: Position, listen: SocketAddr, serve: bool, report: &mut Report) -> Result<Self> {
        Circle::new(centre, RADIUS, EarthModel::Wgs84)?;
        let note = |notice: &str| output::note(notice);
        let (anvil, compiler) = (tools::anvil(&note)?, tools::solc(&note)?);
        report.heading("Setting up a local chain")?;

        let start = Instant::now();
        let keys = Keys::generate()?;
        report.step("Made development keys", None, Some(start.elapsed()))?;

        let start = Instant::now();
        let anvil = Anvil::start(&anvil, &[]).await?;
        let operator = anvil.funded_wallet().await?;
        let deployment = anvil.chain().deploy(&operator, &keys, &compiler, SinglePartyKeys::DevelopmentOnly).await?;
        let registry = Registry::connect(anvil.chain().clone(), deployment.domain).await?;
        report.step(
            "Deployed three verifiers and the registry on Anvil",
            Some(deployment.gas),
            Some(start.elapsed()),
        )?;

        let folder = tempfile::Builder::new().prefix("geoclaim-demo-").tempdir()?;
        let database = Database::Sqlite(folder.path().join("geoclaim.db"));
        let mut config = Config::new(deployment.domain, deployment.block, vec![anvil.url().into()], database);
        config.poll = Duration::from_millis(100);
        let mut service = ServiceConfig::default();
        (service.listen, service.batch_wait) = (listen, Duration::from_millis(50));
        let [content, secret] = ["content", "geoclaim.secret"].map(|name| folder.path().join(name));
        let content = ContentFolder { folder: content, secret, quota: service.content_quota };
        let mut staff_links = Vec::new();
        let mut served = None;
        if serve {
            // The plain drops are created before the rally's, so that they are drops 1 to 4.
            registry.create_drops(&operator, &plain_drops(centre, operator.address())?).await?;
            let rally = super::rally::put_up(&registry, &operator, centre, folder.path(), &content).await?;
            let kiosk = rally.stops.iter().find(|stop| stop.presence == StopPresence::Kiosk).map(|stop| stop.drop);
            for kiosk in [None, kiosk] {
                staff_links.push(OperatorLinks::new(&config, &rally).add(kiosk).await?);
            }
            served = Some(rally);
        }
        (service.content_dir, service.content_secret) = (Some(content.folder), content.secret);
        let relayer =
            geoclaim_rally::serve(served, &config, &service, &operator, &keys, claim_page(page::MISSING)).await?;
        report.step(format!("Started a relayer at {}", relayer.url()), None, None)?;
        let client = RelayerClient::new(&relayer.url())?;
        Ok(Self { relayer, client, anvil, registry, operator, keys, centre, staff_links, _folder: folder })
    }

    /// The position about `metres` north of the centre.
    pub(super) fn north(&self, metres: f64) -> Result<Position> {
        Ok(Position::from_degrees(self.centre.lat() + metres / 111_000.0, self.centre.lon())?)
    }

    /// The terms of a drop at the centre.
    pub(super) fn terms(&self, name: &str, presence: Presence) -> Result<Terms> {
        let mut terms = Terms::new(Circle::new(self.centre, RADIUS, EarthModel::Wgs84)?);
        (terms.name, terms.presence) = (name.into(), presence);
        Ok(terms)
    }

    pub(super) fn request(&self, claimant: &Wallet, position: Position) -> ClaimRequest {
        ClaimRequest::new(self.registry.domain(), claimant.address(), position)
    }

    /// A signed claim on `drop`, and the time that proving took.
    pub(super) async fn prove(
        &self,
        request: ClaimRequest,
        claimant: &Wallet,
        drop: DropId,
    ) -> geoclaim_client::Result<(Claim, Duration)> {
        let (drop, now) = (self.registry.get_drop(drop).await?, self.anvil.chain().now().await?);
        let start = Instant::now();
        let claim = request.prove(&self.keys, &[drop], now)?;
        let took = start.elapsed();
        Ok((claim.signed(claimant), took))
    }

    /// Hands `claim` to the relayer over HTTP, waits until it is confirmed, and reports it as `step`.
    pub(super) async fn relay(&self, claim: &Claim, step: &str, report: &mut Report) -> Result<()> {
        let (client, start) = (&self.client, Instant::now());
        let end = client.follow(client.submit(claim).await?.id, CONFIRMATION_TIMEOUT, |_| {}).await?;
        let took = start.elapsed();
        let tx = end.tx.filter(|_| end.status == api::Stage::Confirmed);
        let tx = tx.ok_or_else(|| eyre!("the relayer did not land the claim: {}", end.reason.unwrap_or_default()))?;
        let receipt = self.anvil.chain().receipt(tx).await?;
        report.step(step, receipt.map(|receipt| receipt.gas), Some(took))
    }
}

/// The drops of `demo --serve` that are not the rally's.
fn plain_drops(centre: Position, authority: Address) -> Result<Vec<Terms>> {
    // The drops are offset towards the equator, so that none lies past a pole.
    let away = if centre.lat() > 0.0 { -1.0 } else { 1.0 };
    let terms = |(name, presence, metres): (&str, Presence, f64)| {
        let centre = Position::from_degrees(centre.lat() + metres * away / 111_000.0, centre.lon())?;
        // A desktop browser's position is often off by a street or two.
        let mut terms = Terms::new(Circle::new(centre, 250.0, EarthModel::Wgs84)?);
        (terms.name, terms.presence) = (name.into(), presence);
        Ok(terms)
    };
    let drops = [
        ("Welcome", Presence::Open, 0.0),
        ("The café", Presence::Ticket { issuer: authority }, 60.0),
        ("The vault", Presence::Attested { attestor: authority, max_fix_age: Presence::DEFAULT_MAX_FIX_AGE }, 120.0),
        ("Down the road", Presence::Open, 900.0),
    ];
    drops.into_iter().map(terms).collect()
}
