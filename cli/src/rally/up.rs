//! `rally up`.

use std::io;
use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, bail, eyre};
use geoclaim_client::{Chain, Error, Registry, Signer, SinglePartyKeys};
use geoclaim_prover::Keys;
use geoclaim_rally::{Change, Queue, Up};
use geoclaim_relayer::{Config, Database};
use serde_json::json;

use super::folder;
use super::plan::{self, Proposal};
use crate::output::{self, Output, counted, grouped, printable};
use crate::settings::{self, Settings};
use crate::{deploy, progress, sending};

const OFF_CHAIN: &str = "Any stamp that waits at a changed stop stays off the chain. One that this release accepted \
    still counts, except at a stop with a cap.";

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Do not ask before carrying the plan out; this closes no stop
    #[arg(long, short)]
    yes: bool,
    /// Do not ask before closing the stops that have left the file, which is for good
    #[arg(long)]
    close: bool,
    /// The relayer's SQLite file or postgres:// URL, whose queued stamps are landed before their stops change
    /// [default: the settings' database]
    #[arg(long, value_name = "FILE|URL", env = "GEOCLAIM_DATABASE", hide_env_values = true)]
    database: Option<Database>,
    #[command(flatten)]
    plan: plan::Args,
}

pub(super) async fn run(Args { yes, close, database, plan: args }: Args, out: Output) -> Result<()> {
    let config = &args.chain.config;
    let file = folder::load_file(config)?;
    let creator = args.wallet.load()?;
    let (mut chain, url) = args.chain.node(folder::load_settings(config)?.as_ref()).await?;
    // This waits for any other `rally up` in the same folder, so the settings and the lock are read after it.
    let run = sending::start_run(&mut chain, &args.chain, &creator, Some("rally up")).await?;
    let settings = folder::load_settings(config)?;
    let registry = folder::registry(&chain, settings.as_ref()).await?;
    let proposal =
        Proposal::make(&args, &file, &chain, registry.as_ref().zip(settings.as_ref()), Some(&creator)).await?;
    output::note(proposal.text(&file) + "\n");

    let Proposal { mut plan, quote, keys, mut warnings, .. } = proposal;
    let closings = plan.changes.iter().filter(|change| matches!(change, Change::Close { .. })).count();
    let mut queue = None;
    if let Some(settings) = &settings
        && plan.changes.iter().any(|change| matches!(change, Change::Update { .. } | Change::Close { .. }))
    {
        match open_queue(settings, database, args.chain.urls(Some(settings))).await {
            Ok(opened) => queue = Some(opened),
            Err(cause) => warn(&mut warnings, format!("The relayer's queue cannot be read ({cause}). {OFF_CHAIN}")),
        }
    }
    if plan.changes.len() > closings {
        let (address, balance) = (creator.address(), chain.balance(creator.address()).await?);
        // A resumed run skips this check, since the quote counts the whole cost of a registry that may be half
        // deployed.
        if balance < quote.setup.wei && !run.is_resumed() {
            return Err(Error::NoFunds { address, balance, needed: quote.setup.wei + quote.setup.wei }.into());
        }
        if !yes && !ask("Go ahead?")? {
            bail!("nothing was sent; answer y, or give --yes");
        }
    }
    let question = format!("Close {} for good?", counted(closings, "stop"));
    let close = closings > 0 && (close || (!yes && ask(&question)?));
    let changed = plan.changes.len() > closings || close;

    // The lock is saved now, without any deployment on a chain that was reset. The new registry may get the same
    // address, and the old entries would then pass for its own.
    plan.record.save()?;
    let resumable = "`rally up` stopped, and will go on from there when it is run again";
    let (registry, first_block, deploying) = match registry.zip(settings) {
        Some((registry, settings)) => (registry, settings.block, None),
        None => {
            let (registry, block, cost) =
                deploy_registry(&chain, &creator, config, &keys, &url).await.wrap_err(resumable)?;
            (registry, block, Some(cost))
        }
    };
    let (transactions, gas) = deploying.unwrap_or_default();
    let content = args.content.beside(config);
    let mut backups: Vec<PathBuf> = plan.record.paths().map(Path::to_owned).into();
    let mut up = Up {
        file: &file,
        registry: &registry,
        first_block,
        creator: &creator,
        content: &content,
        queue: queue.as_mut(),
        close,
        transactions,
        gas,
    };
    let applied = up.apply(plan).await;
    let Up { transactions, gas, .. } = up;
    if let Some(queue) = &queue {
        queue.close().await;
    }
    let (drops, badge) = applied.wrap_err(resumable)?;
    run.finish();
    let (landed, left) = queue.map_or((0, 0), |queue| (queue.landed, queue.left));
    if landed > 0 {
        output::note(format_args!("Landed {} first.", counted(landed, "queued stamp")));
    }
    if left > 0 {
        warn(&mut warnings, format!("{} could not be landed first. {OFF_CHAIN}", counted(left, "queued stamp")));
    }

    let database = Some(Settings::load(config)?.database).filter(|database| !database.contains("://"));
    let areas = args.chain.areas().dir().to_owned();
    backups.extend([config.clone(), keys]);
    backups.extend([content.secret, content.folder, areas].into_iter().filter(|path| path.exists()));
    backups.extend(database.map(PathBuf::from));
    let backups: Vec<_> = backups.iter().map(|path| path.display().to_string()).collect();
    let left_open = if close { 0 } else { closings };
    if left_open > 0 {
        let stops = counted(left_open, "stop");
        output::note(format_args!("warning: left {stops} open on chain, but not sponsored; close with --close"));
    }
    let stops: Vec<_> =
        file.stops.iter().zip(drops).map(|(stop, drop)| json!({ "name": stop.terms.name, "drop": drop })).collect();
    let domain = registry.domain();
    let done = match changed {
        true => format!("Sent {} for {} gas", counted(transactions, "transaction"), grouped(gas)),
        false => "Sent nothing".into(),
    };
    out.result(
        &json!({
            "chain_id": domain.chain_id, "registry": domain.registry, "badge": badge, "stops": stops,
            "transactions": transactions, "gas": gas, "landed": landed, "back_up": backups, "warnings": warnings,
        }),
        format_args!(
            "{done}. {} is up, on {domain}.\nBack up your own key, and these with `geoclaim backup`: {}.\n\
             Next, start `geoclaim serve`. One that already serves this rally picks the change up.",
            printable(&file.title),
            printable(&backups.join(", "))
        ),
    )
}

/// The relayer's queue. The error completes the sentence "The relayer's queue cannot be read".
async fn open_queue(settings: &Settings, database: Option<Database>, urls: Vec<String>) -> Result<Queue> {
    let database = database.map_or_else(|| settings.database.parse(), Ok)?;
    let unused =
        eyre!("no relayer of this release has used {database}; start one, or name its database with --database");
    Queue::open(Config::new(settings.domain(), settings.block, urls, database)).await?.ok_or(unused)
}

fn warn(warnings: &mut Vec<String>, text: String) {
    output::note(format_args!("warning: {}", printable(&text)));
    warnings.push(text);
}

/// Deploys the verifiers and the registry. Returns the registry, its block, and the number of transactions with their
/// gas.
async fn deploy_registry(
    chain: &Chain,
    creator: &Signer,
    config: &Path,
    folder: &Path,
    url: &str,
) -> Result<(Registry, u64, (usize, u64))> {
    settings::require_rewritable(config)?;
    if !folder.exists() {
        Keys::generate()?.save(folder)?;
    }
    let keys = Keys::load(folder)?;
    // The plan has already warned of single-party keys, if they matter for this rally.
    let deployment = chain.deploy(creator, &keys, &deploy::compiler(chain)?, SinglePartyKeys::Accept).await?;
    settings::write_deployment(config, &deployment, folder, url)?;
    let registry = Registry::connect(chain.clone(), deployment.domain).await?;
    Ok((registry, deployment.block, (keys.verifying_keys().count() + 1, deployment.gas)))
}

/// Asks a yes-or-no question. Any answer but yes counts as no, and so does the end of the input.
fn ask(question: &str) -> Result<bool> {
    output::note(format_args!("{question} [y/N]"));
    let mut answer = String::new();
    progress::suspend(|| io::stdin().read_line(&mut answer))?;
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}
