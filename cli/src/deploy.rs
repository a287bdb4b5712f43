//! `deploy`.

use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, bail};
use geoclaim_client::contracts::{Compiler, tools};
use geoclaim_client::node::is_development_chain;
use geoclaim_client::{Chain, Error, Registry, SinglePartyKeys};
use geoclaim_prover::{AnyCircuit, KeyOrigin, Keys};

use crate::args::{ChainArgs, WalletArgs};
use crate::files::{Access, Draft};
use crate::output::{self, Output, grouped};
use crate::sending;
use crate::settings::{self, Settings};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The keys folder; a verifier is deployed for each of its keys
    #[arg(long, value_name = "DIR")]
    keys: PathBuf,
    /// Accept the risk of keys from `geoclaim setup` on a public chain: whoever made them can forge claims
    #[arg(long)]
    accept_single_party_keys: bool,
    /// Deploy even if the settings name a live registry; its drops and claims stay there
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let keys = Keys::load(&args.keys)?;
    let wallet = args.wallet.load()?;
    let (mut chain, url) = args.chain.node(None).await?;
    let rule = if args.accept_single_party_keys { SinglePartyKeys::Accept } else { SinglePartyKeys::DevelopmentOnly };
    rule.check(&chain, &keys).map_err(|error| blame_area_key(error, &keys, &args.keys))?;
    let path = &args.chain.config;
    require_no_live_registry(&args, &chain).await?;
    // Checks that the settings can be written before any gas is spent, or the registry's address could be lost.
    drop(Draft::new(path, Access::Shared)?);

    let compiler = compiler(&chain)?;
    let ids: Vec<_> = keys.verifying_keys().map(|(_, key, _)| key.id()).collect();
    let command = format!("deploy {ids:?} {}", path.file_name().unwrap_or_default().display());
    let run = sending::start_run(&mut chain, &args.chain, &wallet, Some(&command)).await?;
    // Another `deploy` may have finished while this one waited for the journal.
    require_no_live_registry(&args, &chain).await?;
    let deployment = chain.deploy(&wallet, &keys, &compiler, rule).await?;
    settings::write_deployment(path, &deployment, &args.keys, &url)
        .wrap_err_with(|| format!("{} is deployed, in block {}", deployment.domain, deployment.block))?;
    run.finish();
    let (domain, gas) = (deployment.domain, grouped(deployment.gas));
    let mut text = format!("Deployed {domain} for {gas} gas, and wrote {}.", path.display());
    match deployment.area_verifier {
        Some(address) => text += &format!("\nIts verifier for area drops is {address}."),
        None => output::note(format_args!(
            "warning: {} holds no area key, so this registry can never take an area drop. For one that can, add the \
             key with `geoclaim setup` or `geoclaim keys import`, and deploy again with --replace.",
            args.keys.display()
        )),
    }
    out.result(&deployment, text)
}

/// `setup` adds a single-party area key to a folder whose other keys may come from a ceremony. If only that key was
/// refused, the error says so.
fn blame_area_key(error: Error, keys: &Keys, folder: &Path) -> eyre::Report {
    let mut single_party = keys.verifying_keys().filter(|(.., origin)| *origin == KeyOrigin::SingleParty);
    if !single_party.all(|(circuit, ..)| circuit == AnyCircuit::Area) {
        return error.into();
    }
    eyre::eyre!(
        "the area key comes from a single-party set-up, whose maker can forge claims on areas; import one from a \
         ceremony, move {} out of {} to deploy without area drops, or give --accept-single-party-keys",
        Keys::AREA_FILE_NAMES.join(" and "),
        folder.display()
    )
}

/// Finds solc, and says that it is about to be used.
pub(crate) fn compiler(chain: &Chain) -> Result<Compiler> {
    let compiler = tools::solc(&|notice| output::note(notice))?;
    output::note(format_args!("Compiling with solc {} and deploying to chain {}…", compiler.version(), chain.id()));
    Ok(compiler)
}

/// Fails if the settings name a live registry, unless `--replace` is given. A registry on another chain cannot be
/// checked, so it counts as live unless that is a development chain.
async fn require_no_live_registry(args: &Args, chain: &Chain) -> Result<()> {
    let path = &args.chain.config;
    if args.replace || !path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
        return Ok(());
    }
    let settings =
        Settings::load_if_deployed(path).wrap_err("without --replace, the settings must name no live registry")?;
    let Some(domain) = settings.as_ref().map(Settings::domain) else { return Ok(()) };
    match Registry::connect(chain.clone(), domain).await {
        Err(Error::NoRegistry(_)) => Ok(()),
        Err(Error::WrongChain { expected, .. }) if is_development_chain(expected) => Ok(()),
        Ok(_) | Err(Error::WrongChain { .. }) => bail!(
            "{} already names {domain}, and a new registry would have none of its drops; keep it, deploy in another \
             folder, or give --replace",
            path.display()
        ),
        Err(other) => Err(other.into()),
    }
}
