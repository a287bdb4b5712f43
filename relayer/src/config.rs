//! Settings, with their defaults.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use geoclaim_client::node::Profile;
use geoclaim_client::{Address, AreaFolder, Claim, Domain, ForwardedCall, parse_rpc_url};
use ipnet::IpNet;
use url::Url;

use crate::error::{Error, Result};
use crate::login::Login;
use crate::store::Database;
use crate::webhook::Webhook;

/// The chain, the database, and how to send. Start from [`Config::new`] and set the fields that you need.
#[derive(Clone, derive_more::Debug)]
#[non_exhaustive]
pub struct Config {
    /// The registry.
    pub domain: Domain,
    /// The block in which it was deployed, or any earlier one.
    pub first_block: u64,
    /// The forwarder through which claims' calls go. Without one, a claim with a call is refused.
    pub forwarder: Option<Address>,
    /// The nodes' HTTP or WebSocket URLs, in order of preference. `Debug` leaves them out, since they may hold API
    /// keys.
    #[debug(skip)]
    pub rpc_urls: Vec<String>,
    /// Where claims are kept.
    pub database: Database,
    /// How deep a claim must lie to be confirmed, its own block included. By default the chain's depth.
    pub confirmations: Option<u64>,
    /// The most wei to offer for one gas.
    pub max_fee: u128,
    /// The most claims in a transaction. Gas and size may allow fewer.
    pub max_batch: usize,
    /// The most bytes of claims in a transaction. If a node refuses that size, the relayer finds a smaller one that
    /// works.
    pub max_bytes: usize,
    /// The most transactions that wait for a block at one time.
    pub max_in_flight: usize,
    /// How long a transaction may wait before it is sent again, with higher fees if blocks have passed it over.
    pub resend_after: Duration,
    /// How often the node is asked for a new block.
    pub poll: Duration,
    /// How long after the last request or queued claim the relayer is idle.
    pub idle_after: Duration,
    /// How often the node is asked for a new block while the relayer is idle. A request makes the relayer ask at once.
    pub idle_poll: Duration,
}

impl Config {
    /// 500 gwei, on a chain that has no ceiling of its own.
    pub const DEFAULT_MAX_FEE: u128 = 500_000_000_000;
    /// More claims than fit in a transaction, so by default only gas and size limit a batch.
    pub const DEFAULT_MAX_BATCH: usize = 256;
    /// Enough transactions to fill two blocks.
    pub const DEFAULT_MAX_IN_FLIGHT: usize = 4;

    /// The default settings for a deployment. Some depend on its chain.
    pub fn new(domain: Domain, first_block: u64, rpc_urls: Vec<String>, database: Database) -> Self {
        let Profile { max_fee, max_bytes, resend_after, .. } = Profile::of(domain.chain_id);
        Self {
            domain,
            first_block,
            forwarder: None,
            rpc_urls,
            database,
            confirmations: None,
            max_fee,
            max_batch: Self::DEFAULT_MAX_BATCH,
            max_bytes,
            max_in_flight: Self::DEFAULT_MAX_IN_FLIGHT,
            resend_after,
            poll: Duration::from_millis(500),
            idle_after: Duration::from_secs(45),
            idle_poll: Duration::from_secs(30),
        }
    }

    /// Checks the settings, and parses the URLs.
    pub(crate) fn checked_urls(&self) -> Result<Vec<Url>> {
        if self.max_batch == 0 || self.max_in_flight == 0 || self.confirmations == Some(0) {
            return Err(Error::Setting("max_batch, max_in_flight and confirmations are at least 1; raise them"));
        }
        if self.rpc_urls.is_empty() {
            return Err(Error::Setting("no node is named; give its URL"));
        }
        let invalid = |_| Error::Setting("the node's URL is not an http or https URL, or a ws or wss one; correct it");
        self.rpc_urls.iter().map(|url| parse_rpc_url(url).map_err(invalid)).collect()
    }
}

/// Whom a [`Service`](crate::Service) serves, and within which limits. Start from the default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServiceConfig {
    /// Where to listen. Port 0 picks a free one.
    pub listen: SocketAddr,
    /// The creators whose drops are paid for. If empty, the relayer's own address.
    pub sponsor: Vec<Address>,
    /// The most gas for one drop in a UTC day.
    pub drop_budget: u64,
    /// The most gas for all drops in a UTC day.
    pub total_budget: u64,
    /// The contracts to which a claim may carry a call. It needs [`Config::forwarder`].
    pub allow_call: Vec<Address>,
    /// The most gas that such a call may state.
    pub call_gas: u64,
    /// How long a claim waits for others to share its transaction.
    pub batch_wait: Duration,
    /// The requests a second from one address. Ten seconds' worth may come at once.
    pub rate_limit: NonZeroU32,
    /// The proxies whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    /// The largest claim, in bytes.
    pub max_body: usize,
    /// The most drops in a claim.
    pub max_drops: usize,
    /// The most claims that are accepted and not yet mined.
    pub max_queue: u64,
    /// The most open connections. Half of them may be streams of events.
    pub max_connections: usize,
    /// How long a client may take to send a request's head or a claim, or stall in any other transfer.
    pub client_timeout: Duration,
    /// The folder for sealed content, or `None` to keep none.
    pub content_dir: Option<PathBuf>,
    /// The file with the key to that content. It is made on first use.
    pub content_secret: PathBuf,
    /// The most bytes of sealed content to keep.
    pub content_quota: u64,
    /// The folder of area files to serve, or `None` to serve none. An area drop is listed only if its file is there.
    pub areas: Option<AreaFolder>,
    /// Where to post the feed.
    pub webhooks: Vec<Webhook>,
    /// A small file, outside the database, by which the relayer notices that the database was restored while it was
    /// stopped. Without one, only the chain can show that.
    pub mark_file: Option<PathBuf>,
    /// The login whose users are paid for, or `None` to pay for anyone.
    pub login: Option<Login>,
}

impl Default for ServiceConfig {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 8080).into(),
            sponsor: Vec::new(),
            drop_budget: 1_000_000_000,
            total_budget: 2_000_000_000,
            allow_call: Vec::new(),
            call_gas: ForwardedCall::DEFAULT_GAS,
            batch_wait: Duration::from_secs(1),
            rate_limit: const { NonZeroU32::new(500).expect("500 is not zero") },
            trusted_proxies: Vec::new(),
            max_body: 128 * 1024,
            max_drops: Claim::MAX_DROPS,
            max_queue: 20_000,
            max_connections: 4096,
            client_timeout: Duration::from_secs(20),
            content_dir: None,
            content_secret: "geoclaim.secret".into(),
            content_quota: 10 << 30,
            areas: None,
            webhooks: Vec::new(),
            mark_file: None,
            login: None,
        }
    }
}
