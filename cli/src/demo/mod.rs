//! `demo`: the whole job on a local chain that it starts and stops.

mod binding;
mod presence;
mod report;
mod stage;
mod venue;

use std::net::{Ipv4Addr, SocketAddr};

use eyre::{Result, bail};

use self::{report::Report, stage::Stage};
use crate::{args::values, output::Output, signals::stop_signal};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Leave a relayer and the claim page running, with some drops to try, until Ctrl-C
    #[arg(long)]
    serve: bool,
    /// Where the relayer listens [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR", requires = "serve")]
    listen: Option<SocketAddr>,
    /// Where to place the drops; give your own position to claim them from your browser
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true, default_value = "35.6595,139.7005")]
    target: String,
}

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let centre = values::position("--target", &args.target)?;
    let listen = args.listen.unwrap_or((Ipv4Addr::LOCALHOST, if args.serve { 8080 } else { 0 }).into());
    let mut report = Report::new(out);
    // A signal only cancels the work: dropping it stops Anvil and removes the folder.
    let mut stop = std::pin::pin!(stop_signal()?);
    let stage = tokio::select! {
        stage = Stage::set(centre, listen, &mut report) => stage?,
        () = &mut stop => bail!("the demo was stopped"),
    };
    let shown = tokio::select! {
        shown = show(&stage, args.serve, report) => shown,
        () = stop => if args.serve { Ok(()) } else { Err(eyre::eyre!("the demo was stopped")) },
    };
    stage.strike().await;
    shown
}

async fn show(stage: &Stage, serve: bool, mut report: Report) -> Result<()> {
    if serve {
        venue::open(stage, &mut report).await?;
        return std::future::pending().await;
    }
    binding::show(stage, &mut report).await?;
    presence::show(stage, &mut report).await?;
    report.finish()
}
