//! `serve`.

use std::io::{self, IsTerminal};
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use eyre::Result;
use geoclaim_client::{Address, Claim};
use geoclaim_prover::Keys;
use geoclaim_rally::MAX_STAMP_WAIT;
use geoclaim_relayer::{IpNet, ServiceConfig, claim_page, has_claim_page};
use serde_json::json;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

use crate::args::relayer::{SendingArgs, StoreArgs, count};
use crate::args::values::span;
use crate::args::{ContentArgs, Sourced, WalletArgs, WebhookArgs, WithSource, values};
use crate::output::Output;
use crate::signals::stop_signal;
use crate::{page, progress, rally};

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
    /// How long a rally's stamp or badge waits for others, up to 2m; smaller batches cost more and hide less
    #[arg(long, value_name = "SPAN", value_parser = stamp_wait, default_value = "2m")]
    stamp_wait: Duration,
    #[command(flatten)]
    content: ContentArgs,
    #[command(flatten)]
    webhooks: WebhookArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// A creator whose drops to pay for; repeat it for more [default: the relayer's own address]
    #[arg(long, value_name = "ADDRESS", value_parser = values::address, value_delimiter = ',')]
    sponsor: Vec<Address>,
    /// The most gas for one drop in a UTC day; a rally's stops have the budgets of its file instead
    #[arg(long, value_name = "GAS", default_value_t = defaults().drop_budget)]
    drop_budget: u64,
    /// The most gas for all drops in a UTC day; a rally's budget is added to the default
    #[arg(long, value_name = "GAS", value_parser = WithSource(clap::value_parser!(u64)), default_value = "2000000000")]
    total_budget: Sourced<u64>,
    /// A contract to which a claim may carry a call; repeat it for more. It needs `deploy --forwarder`
    #[arg(long, value_name = "ADDRESS", value_parser = values::address, value_delimiter = ',')]
    allow_call: Vec<Address>,
    /// The most gas that such a call may state; a waiting call holds as much of its drop's budget
    #[arg(long, value_name = "GAS", value_parser = values::call_gas(), default_value_t = defaults().call_gas)]
    call_gas: u64,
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
    /// The most open connections; half of them may be streams of events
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
    service.total_budget = limits.total_budget.value;
    if !limits.allow_call.is_empty() && settings.forwarder.is_none() {
        eyre::bail!("calls need a forwarder, and the settings name none; run `geoclaim deploy --forwarder`");
    }
    service.allow_call = limits.allow_call;
    service.call_gas = limits.call_gas;
    service.rate_limit = limits.rate_limit;
    service.max_body = limits.max_body;
    service.max_drops = limits.max_drops;
    service.max_queue = limits.max_queue;
    service.max_connections = limits.max_connections;
    service.client_timeout = limits.client_timeout;
    let content = args.content.beside(&args.store.chain.config);
    service.content_dir = Some(content.folder);
    service.content_secret = content.secret;
    service.content_quota = content.quota;
    service.areas = Some(args.store.chain.areas());
    service.webhooks = args.webhooks.load()?;
    service.login = super::login::read(&args.store.chain.config)?;
    service.mark_file = Some(args.store.chain.config.with_file_name("geoclaim.mark"));
    let mut rally = rally::folder::served(&args.store.chain.config, &settings)?;
    if let Some(rally) = &mut rally {
        rally.stamp_wait = args.stamp_wait;
        rally.adds_to_total_budget = limits.total_budget.given().is_none();
    }

    start_log(args.log, out);
    if !has_claim_page() {
        tracing::warn!("{}", page::MISSING);
    }
    let mut stop = std::pin::pin!(stop_signal()?);
    let starting = geoclaim_rally::serve(rally.clone(), &config, &service, &wallet, &keys, claim_page(page::MISSING));
    let service = tokio::select! {
        service = starting => service?,
        () = &mut stop => return Ok(()),
    };
    let (url, relayer) = (service.url(), wallet.address());
    let mut started = json!({ "url": url, "listen": service.address(), "relayer": relayer });
    let mut text = format!("Listening on {url}");
    if let Some(rally) = &rally {
        let link = rally::login::link(&config, rally, &url).await?;
        let (sentence, file) = rally::login::hand_over(&link, &args.store.chain.config, out);
        text += &format!("\nThe card: {}card\n{sentence}", rally::login::base(rally, &url));
        started["console_file"] = json!(file.map(|file| file.display().to_string()));
    }
    progress::end();
    // The JSON is one line, so that a script can read it while the relayer runs. A closed stdout does not stop the
    // relayer.
    let _ = crate::output::line(if out.json { started.to_string() } else { text });
    stop.await;
    service.stop().await;
    Ok(())
}

/// Only this project's own events are logged: a library's may quote a URL.
fn start_log(level: Level, out: Output) {
    let log = tracing_subscriber::registry().with(Targets::new().with_target("geoclaim", level));
    let format =
        tracing_subscriber::fmt::layer().with_writer(|| progress::Stderr).with_target(false).log_internal_errors(false);
    // It fails only if a log is already set up.
    let _ = if out.json || !io::stderr().is_terminal() {
        log.with(format.json().flatten_event(true).with_span_list(false)).try_init()
    } else {
        log.with(format).try_init()
    };
}

fn stamp_wait(text: &str) -> Result<Duration, String> {
    Some(span(text)?).filter(|wait| *wait <= MAX_STAMP_WAIT).ok_or_else(|| "give a span of at most 2m".into())
}

fn socket(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().ok().and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "give an address and a port, such as 127.0.0.1:8080".into())
}

fn network(text: &str) -> Result<IpNet, String> {
    let network = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
    network.ok_or_else(|| "give an address such as 127.0.0.1, or a network such as 10.0.0.0/8".into())
}
