//! Reading what lies beside the settings: a rally's file, and the registry that it is on.

use std::path::Path;

use eyre::{Result, bail};
use geoclaim_client::node::is_development_chain;
use geoclaim_client::{Chain, Error, Registry};
use geoclaim_rally::{FILE_NAME, Rally, RallyFile};

use crate::settings::Settings;

/// The rally whose file lies beside the settings, if there is one. Stops that are not on chain yet are left out.
pub(crate) fn served(config: &Path, settings: &Settings) -> Result<Option<Rally>> {
    let path = config.with_file_name(FILE_NAME);
    Ok(path.exists().then(|| Rally::load(&path, settings.domain())).transpose()?)
}

/// The same, but such a stop is an error.
pub(crate) fn wholly_up(config: &Path, settings: &Settings) -> Result<Option<Rally>> {
    let rally = served(config, settings)?;
    rally.as_ref().map(Rally::require_up).transpose()?;
    Ok(rally)
}

pub(super) fn load_file(config: &Path) -> Result<RallyFile> {
    let path = config.with_file_name(FILE_NAME);
    if !path.exists() {
        bail!("there is no {}; write one with `geoclaim rally init`", path.display());
    }
    let file = RallyFile::load(&path)?;
    file.check_pictures()?;
    Ok(file)
}

pub(super) fn load_settings(config: &Path) -> Result<Option<Settings>> {
    Settings::load_if_deployed(config)
}

/// The registry that the settings name. `None` without settings, or if theirs was on a development chain and is gone.
pub(super) async fn registry(chain: &Chain, settings: Option<&Settings>) -> Result<Option<Registry>> {
    let Some(settings) = settings else { return Ok(None) };
    match Registry::connect(chain.clone(), settings.domain()).await {
        Err(Error::NoRegistry(_) | Error::WrongChain { .. }) if is_development_chain(settings.chain_id) => Ok(None),
        registry => Ok(Some(registry?)),
    }
}
