//! `serve`.

use std::io::{self, IsTerminal};
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use eyre::Result;
use geoclaim_client::{Address, Claim};
use geoclaim_prover::Keys;
use geoclaim_relayer::{IpNet, Service, ServiceConfig, claim_page};
use serde_json::json;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

use super::flags::{SendingArgs, StoreArgs, count, span};
use crate::args::{WalletArgs, values};
use crate::output::Output;
use crate::page;
use crate::signals::stop_signal;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Where to listen; port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = socket, default_value_t = defaults().listen)]
    listen: SocketAddr,
    /// The keys folder [default: the settings' keys]
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,
    /// How much to log: error, warn, info or debug. The log is JSON lines, unless stderr is a terminal
    #[arg(long, value_name = "LEVEL", env = "GEOCLAIM_LOG", default_value = "info")]
    log: Level,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    store: StoreArgs,
    #[command(flatten)]
    sending: SendingArgs,
    /// How long a claim waits for others to share its transaction
    #[arg(long, value_name = "SPAN", value_parser = span, default_value = "1s")]
    batch_wait: Duration,
    #[command(flatten)]
    content: ContentArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Sealed content")]
struct ContentArgs {
    /// The folder for it [default: `content`, beside the settings]
    #[arg(long, value_name = "DIR")]
    content_dir: Option<PathBuf>,
    /// The file with the key to it, which is made on first use [default: `geoclaim.secret`, beside the settings]
    #[arg(long, value_name = "FILE", env = "GEOCLAIM_CONTENT_SECRET")]
    content_secret: Option<PathBuf>,
    /// The most of it to keep
    #[arg(long, value_name = "MIB", default_value_t = defaults().content_quota >> 20)]
    content_quota: u64,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// A creator whose drops to pay for; repeat it for more [default: the relayer's own address]
    #[arg(long, value_name = "ADDRESS", value_parser = values::address, value_delimiter = ',')]
    sponsor: Vec<Address>,
    /// The most gas for one drop in a UTC day
    #[arg(long, value_name = "GAS", default_value_t = defaults().drop_budget)]
    drop_budget: u64,
    /// The most gas for all drops in a UTC day
    #[arg(long, value_name = "GAS", default_value_t = defaults().total_budget)]
    total_budget: u64,
    /// The requests a second from one address; ten seconds' worth may come at once
    #[arg(long, value_name = "N", default_value_t = defaults().rate_limit)]
    rate_limit: NonZeroU32,
    /// A proxy whose X-Forwarded-For to believe, as an address or a network; repeat it for more
    #[arg(long, value_name = "IP[/BITS]", value_parser = network, value_delimiter = ',')]
    trusted_proxy: Vec<IpNet>,
    /// The largest claim
    #[arg(long, value_name = "BYTES", value_parser = count(Claim::MAX_JSON_BYTES), default_value_t = defaults().max_body)]
    max_body: usize,
    /// The most drops in a claim
    #[arg(long, value_name = "N", value_parser = count(Claim::MAX_DROPS), default_value_t = defaults().max_drops)]
    max_drops: usize,
    /// The most claims that are accepted and not yet mined
    #[arg(long, value_name = "N", default_value_t = defaults().max_queue)]
    max_queue: u64,
    /// The most open connections; half of them may be status streams
    #[arg(long, value_name = "N", value_parser = count(1 << 20), default_value_t = defaults().max_connections)]
    max_connections: usize,
    /// How long a client may take to send a request, or stall in any other transfer
    #[arg(long, value_name = "SPAN", value_parser = span, default_value = "20s")]
    client_timeout: Duration,
}

fn defaults() -> ServiceConfig {
    ServiceConfig::default()
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let (settings, mut config) = args.store.load()?;
    args.sending.apply(&mut config);
    let wallet = args.wallet.load()?;
    let keys = Keys::load(args.keys.as_ref().unwrap_or(&settings.keys))?;

    let limits = args.limits;
    let mut service = defaults();
    service.listen = args.listen;
    service.batch_wait = args.batch_wait;
    service.sponsor = limits.sponsor;
    service.trusted_proxies = limits.trusted_proxy;
    service.drop_budget = limits.drop_budget;
    service.total_budget = limits.total_budget;
    service.rate_limit = limits.rate_limit;
    service.max_body = limits.max_body;
    service.max_drops = limits.max_drops;
    service.max_queue = limits.max_queue;
    service.max_connections = limits.max_connections;
    service.client_timeout = limits.client_timeout;
    let ContentArgs { content_dir, content_secret, content_quota } = args.content;
    let beside_settings = |name| args.store.chain.config.with_file_name(name);
    service.content_dir = Some(content_dir.unwrap_or_else(|| beside_settings("content")));
    service.content_secret = content_secret.unwrap_or_else(|| beside_settings("geoclaim.secret"));
    service.content_quota = content_quota.saturating_mul(1 << 20);

    start_log(args.log, out);
    let mut stop = std::pin::pin!(stop_signal()?);
    let service = tokio::select! {
        service = Service::start(&config, &service, &wallet, &keys, claim_page(page::MISSING)) => service?,
        () = &mut stop => return Ok(()),
    };
    let (url, relayer) = (service.url(), wallet.address());
    let started = json!({ "url": url, "listen": service.address(), "relayer": relayer });
    // One line, since the process goes on; and it goes on even if nobody reads it.
    let _ = crate::output::line(if out.json { started.to_string() } else { format!("Listening on {url}") });
    stop.await;
    service.stop().await;
    Ok(())
}

/// Only this project's own events are logged: a library's may quote a URL.
fn start_log(level: Level, out: Output) {
    let log = tracing_subscriber::registry().with(Targets::new().with_target("geoclaim", level));
    let format = tracing_subscriber::fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
    // It fails only if a log is already set up.
    let _ = if out.json || !io::stderr().is_terminal() {
        log.with(format.json().flatten_event(true)).try_init()
    } else {
        log.with(format).try_init()
    };
}

fn socket(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().ok().and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "give an address and a port, such as 127.0.0.1:8080".into())
}

fn network(text: &str) -> Result<IpNet, String> {
    let network = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
    network.ok_or_else(|| "give an address such as 127.0.0.1, or a network such as 10.0.0.0/8".into())
}
