//! Which node and which registry.

use std::path::{Path, PathBuf};

use eyre::Result;
use geoclaim_client::{AreaFolder, Chain, Registry, parse_rpc_url};

use crate::settings::{self, Settings};

const LOCAL_NODE: &str = "http://127.0.0.1:8545";

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Chain")]
pub(crate) struct ChainArgs {
    /// The node's http(s) or ws(s) URL; repeat it to name fallbacks [default: the settings' rpc_url, or http://127.0.0.1:8545]
    #[arg(long, short, value_name = "URL", env = "ETH_RPC_URL", hide_env_values = true, value_delimiter = ',')]
    rpc_url: Vec<String>,
    /// The settings file that `deploy` writes
    #[arg(long, value_name = "FILE", env = "GEOCLAIM_CONFIG", default_value = settings::FILE_NAME)]
    pub(crate) config: PathBuf,
}

impl ChainArgs {
    /// The folder of area files, beside the settings.
    pub(crate) fn areas(&self) -> AreaFolder {
        AreaFolder::inside(self.config.parent().unwrap_or(Path::new("")))
    }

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

    /// Connects to the nodes, and returns the URL of the first that answers, as it was typed. A URL that cannot be
    /// parsed is skipped, unless none can be.
    pub(crate) async fn node(&self, settings: Option<&Settings>) -> Result<(Chain, String)> {
        let named = self.urls(settings);
        let usable: Vec<_> = named.iter().filter_map(|url| parse_rpc_url(url).ok()).collect();
        if usable.is_empty() {
            parse_rpc_url(&named[0])?;
        }
        let (chain, url) = Chain::connect_any(&usable).await?;
        let as_typed = named.into_iter().find(|typed| parse_rpc_url(typed).is_ok_and(|parsed| parsed == url));
        Ok((chain, as_typed.unwrap_or_default()))
    }

    /// The settings, and the registry that they name.
    pub(crate) async fn connect(&self) -> Result<(Settings, Registry)> {
        let settings = Settings::load(&self.config)?;
        let (chain, _) = self.node(Some(&settings)).await?;
        let registry = Registry::connect(chain, settings.domain()).await?;
        Ok((settings, registry))
    }
}
