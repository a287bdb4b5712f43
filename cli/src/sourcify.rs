//! `deploy --verify`: sending a deployment's sources to Sourcify.

use std::time::Duration;

use eyre::{Result, bail, eyre};
use geoclaim_client::contracts::tools;
use geoclaim_client::sources::DeployedSource;
use geoclaim_client::sourcify::{Failure, Sourcify, Verified};
use geoclaim_client::{Address, Chain};
use serde::Serialize;

use crate::args::{Deployed, values};
use crate::output::{self, table};
use crate::sources;

#[derive(Clone, clap::Args, derive_more::Debug)]
#[command(next_help_heading = "Sourcify")]
pub(crate) struct SourcifyArgs {
    /// Publish each contract's source on Sourcify; if the settings name a live registry, it is not deployed again
    #[arg(long)]
    pub(crate) verify: bool,
    /// The Sourcify server [default: `https://sourcify.dev/server`]
    #[arg(long, value_name = "URL", env = "GEOCLAIM_SOURCIFY_URL", hide_env_values = true)]
    #[debug(skip)]
    sourcify_url: Option<String>,
    /// How long to wait for Sourcify, for each contract
    #[arg(long, value_name = "SPAN", default_value = "5m", value_parser = values::span)]
    sourcify_timeout: Duration,
}

/// What became of one contract.
#[derive(Serialize)]
pub(crate) struct Outcome {
    contract: String,
    address: Address,
    /// `None` if it was not verified.
    status: Option<Verified>,
    problem: Option<String>,
}

impl SourcifyArgs {
    /// The server, if `--verify` was given. Call this before deploying, so that a mistake in the URL costs no gas.
    pub(crate) fn server(&self, chain: &Chain) -> Result<Option<Sourcify>> {
        let server =
            self.verify.then(|| Sourcify::new(self.sourcify_url.as_deref(), chain.id(), self.sourcify_timeout));
        server.transpose().map_err(|error| eyre!("{error} with --sourcify-url"))
    }
}

/// Sends each contract, and adds to `outcomes` what became of it. If the server refuses one, the others are still sent.
/// If it does not answer, they are not.
pub(crate) async fn publish(server: &Sourcify, deployed: &Deployed, outcomes: &mut Vec<Outcome>) -> Result<()> {
    let origin = server.origin();
    let mut contracts = sources::collect(deployed).await?;
    contracts.iter_mut().try_for_each(add_solc_commit)?;
    let mut first_error = None;
    for source in contracts {
        output::note(format_args!("Sending the {}'s source to {origin}…", source.contract));
        let verified = server.verify(&source).await;
        let DeployedSource { contract, address, .. } = source;
        if let Err(failure) = &verified {
            first_error.get_or_insert_with(|| eyre!("Sourcify at {origin} did not verify the {contract}: {failure}"));
        }
        let problem = verified.as_ref().err().map(Failure::to_string);
        outcomes.push(Outcome { contract, address, status: verified.as_ref().ok().copied(), problem });
        if verified.is_err_and(|failure| !matches!(failure, Failure::Refused { .. })) {
            break;
        }
    }
    first_error.map_or(Ok(()), Err)
}

/// Sourcify finds a compiler by its commit. For a verifier that an unpinned solc compiled, that solc is asked for it.
fn add_solc_commit(deployed: &mut DeployedSource) -> Result<()> {
    let release = &mut deployed.source.compiler;
    if release.contains("+commit.") {
        return Ok(());
    }
    let local = tools::solc(&|notice| output::note(notice))?;
    match local.version_with_commit().filter(|_| local.version().to_string() == *release) {
        Some(version) => *release = version,
        None => bail!("solc {release} built the {}, so name that release in GEOCLAIM_SOLC", deployed.contract),
    }
    Ok(())
}

pub(crate) fn describe(outcomes: &[Outcome]) -> String {
    let row = |outcome: &Outcome| {
        let result = match outcome.status {
            Some(Verified::Now) => "verified".into(),
            Some(Verified::Already) => "already verified".into(),
            None => outcome.problem.clone().unwrap_or_default(),
        };
        [outcome.contract.clone(), outcome.address.to_string(), result]
    };
    table(["CONTRACT", "ADDRESS", "SOURCIFY"], outcomes.iter().map(row))
}
