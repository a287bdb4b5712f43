//! `deploy`.

use std::fs;
use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, bail};
use geoclaim_client::contracts::{Compiler, tools};
use geoclaim_client::node::is_development_chain;
use geoclaim_client::{Chain, Deployment, Error, Registry, SinglePartyKeys};
use geoclaim_prover::{AnyCircuit, KeyOrigin, Keys};
use url::Host;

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
    write_settings(path, &deployment, &args.keys, &url)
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
    let domain = Settings::load(path).wrap_err("without --replace, the settings must name no live registry")?.domain();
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

/// Writes the settings for a new deployment. Earlier settings are copied to a numbered file, and an earlier database is
/// left alone.
pub(crate) fn write_settings(path: &Path, deployment: &Deployment, keys: &Path, url: &str) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let database = unused(|n| folder.join(if n == 1 { "geoclaim.db".into() } else { format!("geoclaim-{n}.db") }));
    let settings = Settings {
        version: settings::VERSION,
        chain_id: deployment.domain.chain_id,
        registry: deployment.domain.registry,
        block: deployment.block,
        forwarder: None,
        rpc_url: is_plain_loopback(url).then(|| url.to_owned()),
        keys: if folder.as_os_str().is_empty() { keys.to_owned() } else { std::path::absolute(keys)? },
        database: database.file_name().unwrap_or_default().to_string_lossy().into_owned(),
    };
    let text = toml::to_string(&settings)?;
    let draft = Draft::new(path, Access::Shared)?;
    if path.exists() {
        let backup = unused(|n| path.with_added_extension(n.to_string()));
        fs::copy(path, &backup)?;
        output::note(format_args!("The earlier deployment's settings are now in {}.", backup.display()));
        output::note(format_args!("The new registry needs a database of its own, so it gets {}.", settings.database));
    }
    draft.finish(text.as_bytes())
}

fn unused(name: impl Fn(u64) -> PathBuf) -> PathBuf {
    (1..).map(name).find(|path| !path.exists()).unwrap_or_default()
}

fn is_plain_loopback(url: &str) -> bool {
    geoclaim_client::parse_rpc_url(url).is_ok_and(|url| {
        let local = match url.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            host => host == Some(Host::Domain("localhost")),
        };
        local && url.as_str().trim_end_matches('/') == url.origin().ascii_serialization()
    })
}
