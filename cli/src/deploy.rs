//! `deploy`.

use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, bail, ensure, eyre};
use geoclaim_client::contracts::{Compiler, forwarder_creation_code, tools};
use geoclaim_client::node::is_development_chain;
use geoclaim_client::{Address, Chain, Deployment, Error, Registry, SinglePartyKeys};
use geoclaim_prover::{AnyCircuit, KeyOrigin, Keys};
use serde::Serialize;

use crate::args::{ChainArgs, Deployed, WalletArgs};
use crate::files::{Access, Draft};
use crate::output::{self, Output, Usage, grouped};
use crate::sending;
use crate::settings::{self, Settings};
use crate::sourcify::{self, SourcifyArgs};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The keys folder; a verifier is deployed for each of its keys
    #[arg(long, value_name = "DIR", required_unless_present_any = ["forwarder", "verify"])]
    keys: Option<PathBuf>,
    /// Also deploy an ERC-2771 forwarder, for the calls that claims carry; if the settings name a live registry, deploy
    /// only that
    #[arg(long)]
    forwarder: bool,
    /// Accept the risk of keys from `geoclaim setup` on a public chain: whoever made them can forge claims
    #[arg(long)]
    accept_single_party_keys: bool,
    /// Deploy even if the settings name a live registry; its drops and claims stay there
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    sourcify: SourcifyArgs,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

#[derive(Serialize)]
struct Outcome {
    #[serde(flatten)]
    deployment: Deployment,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sourcify: Vec<sourcify::Outcome>,
}

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let path = &args.chain.config;
    // These flags also work on the deployment in the settings, and so at the settings' node.
    let may_extend = (args.forwarder || args.sourcify.verify) && !args.replace;
    let settings = if may_extend { earlier_settings(path)? } else { None };
    let mut live = None;
    if let Some(settings) = &settings {
        let (chain, _) = args.chain.node(Some(settings)).await?;
        live = unless_gone(Registry::connect(chain, settings.domain()).await)?.map(|registry| (registry, settings));
    }
    let (deployment, mut text, chain) = match live {
        Some((registry, settings)) => extend(&args, &registry, settings).await?,
        None => deploy_anew(&args, settings.as_ref()).await?,
    };

    let mut outcome = Outcome { deployment, sourcify: Vec::new() };
    let mut published = Ok(());
    if let Some(server) = args.sourcify.server(&chain)? {
        let publishing = async {
            let settings = Settings::load(path)?;
            let registry = Registry::connect(chain, settings.domain()).await?;
            let deployed = Deployed::in_settings(path, settings, registry, args.keys.clone())?;
            sourcify::publish(&server, &deployed, &mut outcome.sourcify).await
        };
        published = publishing.await;
    }
    if !outcome.sourcify.is_empty() {
        text += &format!("\n{}", sourcify::describe(&outcome.sourcify));
    }
    out.result(&outcome, text)?;
    published.map_err(|error| {
        eyre!(
            "{}; the deployment is safe in {}, and `geoclaim deploy --verify`{} tries again without deploying",
            output::sentence(&error),
            path.display(),
            if args.replace { ", with no --replace," } else { "" }
        )
    })
}

/// Deploys all the contracts, and writes the settings. Returns what to print, and the connection that it used.
async fn deploy_anew(args: &Args, earlier: Option<&Settings>) -> Result<(Deployment, String, Chain)> {
    let path = &args.chain.config;
    let Some(folder) = &args.keys else {
        let reason =
            if args.replace { "--replace is given".into() } else { format!("{} names no live one", path.display()) };
        bail!(Usage(format!("this would deploy a new registry, since {reason}; name its keys folder with --keys")));
    };
    let keys = Keys::load(folder)?;
    let wallet = args.wallet.load()?;
    let (mut chain, url) = args.chain.node(earlier).await?;
    let rule = if args.accept_single_party_keys { SinglePartyKeys::Accept } else { SinglePartyKeys::DevelopmentOnly };
    rule.check(&chain, &keys).map_err(|error| blame_area_key(error, &keys, folder))?;
    args.sourcify.server(&chain)?;
    require_no_live_registry(args, &chain).await?;
    // Checks that the settings can be written before any gas is spent, or the registry's address could be lost.
    settings::require_rewritable(path)?;

    let compiler = compiler(&chain)?;
    let ids: Vec<_> = keys.verifying_keys().map(|(_, key, _)| key.id()).collect();
    let command = format!("deploy {ids:?} {}", path.file_name().unwrap_or_default().display());
    let run = sending::start_run(&mut chain, &args.chain, &wallet, Some(&command)).await?;
    // Another `deploy` may have finished while this one waited for the journal.
    require_no_live_registry(args, &chain).await?;
    let deployment = if args.forwarder {
        chain.deploy_with_forwarder(&wallet, &keys, &compiler, rule).await?
    } else {
        chain.deploy(&wallet, &keys, &compiler, rule).await?
    };
    settings::write_deployment(path, &deployment, folder, &url)
        .wrap_err_with(|| format!("{} is deployed, in block {}", deployment.domain, deployment.block))?;
    run.finish();
    let (domain, gas) = (deployment.domain, grouped(deployment.gas));
    let mut text = format!("Deployed {domain} for {gas} gas, and wrote {}.", path.display());
    match deployment.area_verifier {
        Some(address) => text += &format!("\nIts verifier for area drops is {address}."),
        None => output::note(format_args!(
            "warning: {} holds no area key, so this registry can never take an area drop. For one that can, add the \
             key with `geoclaim setup` or `geoclaim keys import`, and deploy again with --replace.",
            folder.display()
        )),
    }
    if let Some(forwarder) = deployment.forwarder {
        text += &format!("\nIts forwarder is {forwarder}.");
    }
    Ok((deployment, text, chain))
}

/// Keeps the live deployment, and adds a forwarder if one is asked for and it has none.
async fn extend(args: &Args, registry: &Registry, settings: &Settings) -> Result<(Deployment, String, Chain)> {
    let path = &args.chain.config;
    let mut chain = registry.chain().clone();
    args.sourcify.server(&chain)?;
    let mut deployment = registry.deployment(settings.block, settings.forwarder).await?;
    let domain = deployment.domain;
    if args.forwarder && deployment.forwarder.is_none() {
        let wallet = args.wallet.load()?;
        drop(Draft::new(path, Access::Shared)?);
        let command = format!("{} deploy forwarder", domain.registry);
        let run = sending::start_run(&mut chain, &args.chain, &wallet, Some(&command)).await?;
        // Another `deploy` may have added one while this one waited for the journal.
        deployment.forwarder = Settings::load(path)?.forwarder;
        if deployment.forwarder.is_none() {
            let (forwarder, receipt) = chain.deploy_code(&wallet, forwarder_creation_code()).await?;
            settings::set_forwarder(path, forwarder)
                .wrap_err_with(|| format!("the forwarder {forwarder} is deployed"))?;
            run.finish();
            deployment.forwarder = Some(forwarder);
            deployment.gas = receipt.gas;
            let gas = grouped(receipt.gas);
            let text = format!("Deployed the forwarder {forwarder} for {gas} gas, and added it to {}.", path.display());
            return Ok((deployment, text, chain));
        }
    }
    let mut text = format!("{} already names {domain}", path.display());
    if let Some(forwarder) = deployment.forwarder {
        require_forwarder(&chain, forwarder).await?;
        text += &format!(" and the forwarder {forwarder}");
    }
    Ok((deployment, text + ", so nothing was deployed.", chain))
}

/// Fails unless the settings' `forwarder` has exactly the forwarder's code, for this chain and that address.
pub(crate) async fn require_forwarder(chain: &Chain, forwarder: Address) -> Result<()> {
    ensure!(
        chain.audit_forwarder(forwarder).await?.problem.is_none(),
        "the settings' forwarder {forwarder} does not have the forwarder's code; correct it, or remove that line and \
         run `geoclaim deploy --forwarder`"
    );
    Ok(())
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

/// The settings of an earlier deployment, if the file has any.
fn earlier_settings(path: &Path) -> Result<Option<Settings>> {
    if !path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
        return Ok(None);
    }
    Settings::load_if_deployed(path)
}

/// `None` if the registry is gone. One on another chain cannot be checked, so it counts as gone only if that is a
/// development chain.
fn unless_gone(connected: Result<Registry, Error>) -> Result<Option<Registry>, Error> {
    match connected {
        Err(Error::NoRegistry(_)) => Ok(None),
        Err(Error::WrongChain { expected, .. }) if is_development_chain(expected) => Ok(None),
        connected => connected.map(Some),
    }
}

/// Fails if the settings name a registry that is not gone, unless `--replace` is given.
async fn require_no_live_registry(args: &Args, chain: &Chain) -> Result<()> {
    let path = &args.chain.config;
    if args.replace {
        return Ok(());
    }
    let settings = earlier_settings(path).wrap_err("without --replace, the settings must name no live registry")?;
    let Some(domain) = settings.as_ref().map(Settings::domain) else { return Ok(()) };
    match unless_gone(Registry::connect(chain.clone(), domain).await) {
        Ok(None) => Ok(()),
        Ok(Some(_)) | Err(Error::WrongChain { .. }) => bail!(
            "{} already names {domain}, and a new registry would have none of its drops; keep it, deploy in another \
             folder, or give --replace",
            path.display()
        ),
        Err(other) => Err(other.into()),
    }
}
