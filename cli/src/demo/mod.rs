//! `demo`: the whole job on a local chain that it starts and stops.

mod binding;
mod devnet;
mod presence;
mod rally;
mod report;
mod venue;
mod visits;

use std::net::{Ipv4Addr, SocketAddr};

use eyre::{Result, bail};

use self::devnet::Devnet;
use self::report::Report;
use crate::args::values;
use crate::output::Output;
use crate::signals::stop_signal;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Leave a relayer running, with a small rally and some plain drops to try, until Ctrl-C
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
    // A signal cancels the work and does not exit the process, so that dropping the `Devnet` stops Anvil and removes
    // the folder.
    let mut stop = std::pin::pin!(stop_signal()?);
    let devnet = tokio::select! {
        devnet = Devnet::start(centre, listen, args.serve, &mut report) => devnet?,
        () = &mut stop => bail!("the demo was stopped"),
    };
    let result = tokio::select! {
        result = run_steps(&devnet, args.serve, report) => result,
        () = stop => if args.serve { Ok(()) } else { Err(eyre::eyre!("the demo was stopped")) },
    };
    devnet.relayer.stop().await;
    result
}

async fn run_steps(devnet: &Devnet, serve: bool, mut report: Report) -> Result<()> {
    if serve {
        venue::open(devnet, &mut report).await?;
        return std::future::pending().await;
    }
    binding::run(devnet, &mut report).await?;
    presence::run(devnet, &mut report).await?;
    visits::run(devnet, &mut report).await?;
    report.finish()
}
