//! A drop on an area, which a visitor claims today and again tomorrow.

use eyre::{Result, bail};
use geoclaim_client::contracts::IDropRegistry as abi;
use geoclaim_client::{DropId, Pass, Presence, Repeat, Terms, Wallet};
use geoclaim_places::area::{self, Options};
use geoclaim_prover::Area;

use super::devnet::Devnet;
use super::report::Report;

const DAY: u32 = 86_400;
const PATH_METRES: f64 = 400.0;

pub(super) async fn run(devnet: &Devnet, report: &mut Report) -> Result<()> {
    let Devnet { registry, operator, .. } = devnet;
    report.heading("An area, and coming back the next day")?;
    let path = path(devnet)?;
    let mut terms = Terms::for_area(path.root());
    terms.name = "The river path".into();
    terms.presence = Presence::Ticket { issuer: operator.address() };
    terms.repeat = Some(Repeat::every(DAY, 0)?);
    let (drop, receipt) = registry.create_drop(operator, &terms).await?;
    report.step(
        format!("Placed drop {drop} along {PATH_METRES} m of a path, to claim once a day"),
        Some(receipt.gas),
        None,
    )?;

    let visitor = Wallet::random();
    let prove = async |metres: f64, pass: &Pass| {
        let request = devnet.request(&visitor, devnet.north(metres)?).area(path.clone()).pass(pass.clone());
        Ok::<_, eyre::Report>(devnet.prove(request, &visitor, drop).await?)
    };
    let today = pass(devnet, &visitor, drop).await?;
    let (claim, took) = prove(300.0, &today).await?;
    report.step("A visitor proved a position on the path, without saying where", None, Some(took))?;
    devnet.relay(&claim, "Claimed it with a pass that names the visitor", report).await?;
    let sent = registry.claim(operator, &prove(200.0, &today).await?.0).await;
    report.reverted::<abi::AlreadyClaimed>("The contract refuses a second visit on the same day", sent)?;

    devnet.anvil.advance_time(DAY.into()).await?;
    let (claim, _) = prove(100.0, &pass(devnet, &visitor, drop).await?).await?;
    devnet.relay(&claim, "A day later, claimed it again with a new pass", report).await?;
    match registry.last_visit(drop, visitor.address()).await? {
        Some(visit) if visit.count == 2 => report.step(format!("lastVisit counts {} visits", visit.count), None, None),
        _ => bail!("the registry does not show both visits; report this"),
    }
}

/// All that lies within 30 m of a line that goes north from the centre.
fn path(devnet: &Devnet) -> Result<Area> {
    let [start, end] = [devnet.centre, devnet.north(PATH_METRES)?].map(|at| format!("{} {}", at.lon(), at.lat()));
    let mut options = Options::default();
    options.reading.radius = Some(30.0);
    Ok(area::read(format!("LINESTRING ({start}, {end})").as_bytes(), &options)?.area)
}

/// A pass from the operator, good for ten minutes from now.
async fn pass(devnet: &Devnet, visitor: &Wallet, drop: DropId) -> Result<Pass> {
    let now = devnet.anvil.chain().now().await?;
    Ok(Pass::new(devnet.registry.domain(), visitor.address(), drop, now, now + 600)?.signed(&devnet.operator))
}
