//! Which deployment to look at: the one in the settings, or anyone's.

use std::path::{Path, PathBuf};

use eyre::Result;
use geoclaim_client::{Address, Domain, Registry};
use geoclaim_prover::{AnyCircuit, Keys};
use geoclaim_rally::RecordedBadge;

use super::{ChainArgs, values};
use crate::settings::Settings;

#[derive(Debug, clap::Args)]
pub(crate) struct DeploymentArgs {
    /// The folder with the verification keys that you trust [default: the settings' keys]
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,
    /// Anyone's registry; with it, no settings file is needed
    #[arg(long, value_name = "ADDRESS", value_parser = values::address, requires_all = ["keys", "block"])]
    registry: Option<Address>,
    /// The block in which that registry was deployed
    #[arg(long, value_name = "N", requires = "registry")]
    block: Option<u64>,
    /// The forwarder [default: the settings' forwarder]
    #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
    forwarder: Option<Address>,
    /// A rally's badge [default: the one in rally.lock, beside the settings]
    #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
    badge: Option<Address>,
    #[command(flatten)]
    chain: ChainArgs,
}

/// A deployment's contracts, and the keys of its verifiers.
pub(crate) struct Deployed {
    pub(crate) registry: Registry,
    /// The block in which the registry was created.
    pub(crate) block: u64,
    pub(crate) keys: PathBuf,
    pub(crate) forwarder: Option<Address>,
    pub(crate) badge: Option<Address>,
    /// What the rally's own files say of `badge`, if they name it.
    pub(crate) recorded_badge: Option<RecordedBadge>,
}

impl DeploymentArgs {
    pub(crate) async fn connect(self) -> Result<Deployed> {
        let mut deployed = match (self.registry, self.block, self.keys) {
            (Some(registry), Some(block), Some(keys)) => {
                let (chain, _) = self.chain.node(None).await?;
                let domain = Domain { chain_id: chain.id(), registry };
                let registry = Registry::connect(chain, domain).await?;
                Deployed { registry, block, keys, forwarder: None, badge: None, recorded_badge: None }
            }
            (.., keys) => {
                let (settings, registry) = self.chain.connect().await?;
                Deployed::in_settings(&self.chain.config, settings, registry, keys)?
            }
        };
        deployed.forwarder = self.forwarder.or(deployed.forwarder);
        deployed.badge = self.badge.or(deployed.badge);
        deployed.recorded_badge = deployed.recorded_badge.filter(|recorded| Some(recorded.address) == deployed.badge);
        Ok(deployed)
    }
}

impl Deployed {
    /// What the settings at `config` name, and the badge of a rally beside them. `keys` replaces their keys folder.
    pub(crate) fn in_settings(
        config: &Path,
        settings: Settings,
        registry: Registry,
        keys: Option<PathBuf>,
    ) -> Result<Self> {
        let recorded_badge = RecordedBadge::load(config, settings.domain())?;
        Ok(Self {
            registry,
            block: settings.block,
            keys: keys.unwrap_or(settings.keys),
            forwarder: settings.forwarder,
            badge: recorded_badge.map(|recorded| recorded.address),
            recorded_badge,
        })
    }

    /// Where `circuit`'s verification key would be.
    pub(crate) fn key_file(&self, circuit: AnyCircuit) -> PathBuf {
        let [_, name] = circuit.for_circles().map_or(Keys::AREA_FILE_NAMES, Keys::file_names);
        self.keys.join(name)
    }
}
