//! The flags that `relay`, `claims`, `serve`, `doctor` and `rally login` share.

use std::time::Duration;

use eyre::{Result, ensure};
use geoclaim_relayer::{Config, Database};

use super::values::span;
use super::{ChainArgs, Sourced, WithSource};
use crate::settings::Settings;

#[derive(Debug, clap::Args)]
pub(crate) struct StoreArgs {
    #[command(flatten)]
    pub(crate) chain: ChainArgs,
    /// A SQLite file, or a postgres:// URL [default: the settings' database]
    #[arg(long, value_name = "FILE|URL", env = "GEOCLAIM_DATABASE", hide_env_values = true)]
    database: Option<Database>,
    /// The confirmations that a claim needs, its own block included [default: the chain's, or 3]
    #[arg(long, value_name = "BLOCKS", value_parser = clap::value_parser!(u64).range(1..=100_000))]
    confirmations: Option<u64>,
}

impl StoreArgs {
    pub(crate) fn load(&self) -> Result<(Settings, Config)> {
        let settings = Settings::load(&self.chain.config)?;
        // `[serve]` is read before the flags are parsed, but not from a pipe, which can be read only once.
        ensure!(
            self.chain.config.is_file() || settings.serve.entries.is_empty(),
            "[serve] cannot be read from a pipe; save the settings in a file, and name that with --config"
        );
        let database = self.database.clone().map_or_else(|| settings.database.parse(), Ok)?;
        let mut config = Config::new(settings.domain(), settings.block, self.chain.urls(Some(&settings)), database);
        config.forwarder = settings.forwarder;
        config.confirmations = self.confirmations;
        Ok((settings, config))
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Sending")]
pub(crate) struct SendingArgs {
    /// The most to offer for one gas, in gwei [default: the chain's, or 500]
    #[arg(long, value_name = "GWEI", value_parser = WithSource(gwei), default_value = "500", hide_default_value = true)]
    max_fee: Sourced<u128>,
    /// The most claims in a transaction; gas and size may allow fewer
    #[arg(long, value_name = "N", value_parser = count(10_000), default_value_t = Config::DEFAULT_MAX_BATCH)]
    max_batch: usize,
    /// The most bytes of claims in a transaction; a node's lower limit is learnt [default: the chain's, or 128000]
    #[arg(long, value_name = "BYTES", value_parser = count(1 << 20))]
    max_bytes: Option<usize>,
    /// The most transactions that wait for a block at one time
    #[arg(long, value_name = "N", value_parser = count(1000), default_value_t = Config::DEFAULT_MAX_IN_FLIGHT)]
    max_in_flight: usize,
    /// How long a transaction waits before it is sent again, with higher fees if blocks passed it over
    /// [default: the chain's, or 15s]
    #[arg(long, value_name = "SPAN", value_parser = WithSource(span), default_value = "15s", hide_default_value = true)]
    resend_after: Sourced<Duration>,
    /// How often to ask the node for a new block, unless the relayer is idle
    #[arg(long, value_name = "SPAN", value_parser = span, default_value = "500ms")]
    poll: Duration,
}

impl SendingArgs {
    pub(crate) fn apply(&self, config: &mut Config) {
        config.max_fee = self.max_fee.given().unwrap_or(config.max_fee);
        config.max_bytes = self.max_bytes.unwrap_or(config.max_bytes);
        config.max_batch = self.max_batch;
        config.max_in_flight = self.max_in_flight;
        config.resend_after = self.resend_after.given().unwrap_or(config.resend_after);
        config.poll = self.poll;
    }
}

/// A number from 1 to `most`.
pub(crate) fn count(most: usize) -> clap::builder::RangedU64ValueParser<usize> {
    clap::builder::RangedU64ValueParser::new().range(1..=most as u64)
}

fn gwei(text: &str) -> Result<u128, String> {
    let gwei = text.trim_end_matches("gwei").trim().parse::<f64>().ok().filter(|gwei| (1e-9..=1e9).contains(gwei));
    gwei.map(|gwei| (gwei * 1e9).round() as u128).ok_or_else(|| "give a number of gwei, such as 50 or 0.02".into())
}
