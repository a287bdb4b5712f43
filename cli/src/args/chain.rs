//! Which node and which registry.

use std::path::PathBuf;

use eyre::Result;
use geoclaim_client::{Chain, Registry};

use crate::settings::{self, Settings};

const LOCAL_NODE: &str = "http://127.0.0.1:8545";

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct ConfigArg {
    /// The settings file that `deploy` writes
    #[arg(long = "config", value_name = "FILE", env = "GEOCLAIM_CONFIG", default_value = settings::FILE_NAME)]
    pub(crate) path: PathBuf,
}

impl ConfigArg {
    pub(crate) fn load(&self) -> Result<Settings> {
        Settings::load(&self.path)
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Chain")]
pub(crate) struct ChainArgs {
    /// The node's URL; repeat it to name fallbacks [default: the settings' rpc_url, or http://127.0.0.1:8545]
    #[arg(long, short, value_name = "URL", env = "ETH_RPC_URL", hide_env_values = true, value_delimiter = ',')]
    rpc_url: Vec<String>,
    #[command(flatten)]
    pub(crate) config: ConfigArg,
}

impl ChainArgs {
    /// The nodes to try, in order: at least one.
    pub(crate) fn urls(&self, settings: Option<&Settings>) -> Vec<String> {
        if !self.rpc_url.is_empty() {
            return self.rpc_url.clone();
        }
        vec![settings.and_then(|settings| settings.rpc_url.clone()).unwrap_or_else(|| LOCAL_NODE.into())]
    }

    /// Whether a flag, the environment or the settings name a node. If not, [`urls`](Self::urls) is a guess.
    pub(crate) fn names_a_node(&self, settings: Option<&Settings>) -> bool {
        !self.rpc_url.is_empty() || settings.is_some_and(|settings| settings.rpc_url.is_some())
    }

    /// The first node that answers, and its URL.
    pub(crate) async fn node(&self, settings: Option<&Settings>) -> Result<(Chain, String)> {
        let mut failure = None;
        for url in self.urls(settings) {
            match Chain::connect(&url).await {
                Ok(chain) => return Ok((chain, url)),
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        Err(failure.map_or_else(|| eyre::eyre!("no node was named; give --rpc-url"), Into::into))
    }

    /// The settings, and the registry that they name.
    pub(crate) async fn connect(&self) -> Result<(Settings, Registry)> {
        let settings = self.config.load()?;
        let (chain, _) = self.node(Some(&settings)).await?;
        let registry = Registry::connect(chain, settings.domain()).await?;
        Ok((settings, registry))
    }
}
