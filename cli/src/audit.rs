//! `audit`.

use std::path::PathBuf;

use eyre::{Result, bail, ensure};
use geoclaim_client::contracts::tools;
use geoclaim_client::{Address, Audit, Domain, Finding, Offers, Registry};
use geoclaim_prover::{AnyCircuit, Circuit, Keys};
use serde::Serialize;

use crate::args::{ChainArgs, values};
use crate::output::{self, Output, table};
use crate::proving::read_verifying_key;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The folder with the verification keys that you trust [default: the settings' keys]
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,
    /// The registry to check; with it, no settings file is needed
    #[arg(long, value_name = "ADDRESS", value_parser = values::address, requires_all = ["keys", "block"])]
    registry: Option<Address>,
    /// The block in which that registry was deployed
    #[arg(long, value_name = "N", requires = "registry")]
    block: Option<u64>,
    #[command(flatten)]
    chain: ChainArgs,
}

#[derive(Serialize)]
struct Outcome<'a> {
    #[serde(flatten)]
    audit: &'a Audit,
    /// 1 for a first registry, and 2 for a second.
    registry_version: u8,
    /// The contracts that were not compared, and of which `matches` says nothing.
    unchecked: &'a [&'a str],
}

/// Which registry it is, and what it takes.
pub(crate) fn describe(offers: Offers) -> &'static str {
    match (offers.is_first_registry(), offers.areas) {
        (true, _) => "a first registry, which has no area drops, passes or repeat visits",
        (_, true) => "a second registry, with area drops, passes and repeat visits",
        (_, false) => "a second registry, with passes and repeat visits, and no verifier for area drops",
    }
}

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let (registry, block, folder) = match (args.registry, args.block, args.keys) {
        (Some(registry), Some(block), Some(folder)) => {
            let (chain, _) = args.chain.node(None).await?;
            let domain = Domain { chain_id: chain.id(), registry };
            (Registry::connect(chain, domain).await?, block, folder)
        }
        (.., folder) => {
            let (settings, registry) = args.chain.connect().await?;
            (registry, settings.block, folder.unwrap_or(settings.keys))
        }
    };
    let mut keys = Vec::new();
    for circuit in Circuit::ALL {
        let [_, name] = Keys::file_names(circuit);
        if folder.join(name).exists() {
            keys.push((circuit, read_verifying_key(&folder.join(name))?));
        }
    }
    if keys.is_empty() {
        let [_, name] = Keys::file_names(Circuit::Proximity);
        bail!("{} holds no {name}; name a keys folder with --keys", folder.display());
    }

    let compiler = tools::solc(&|notice| output::note(notice))?;
    let [_, area_name] = Keys::AREA_FILE_NAMES;
    let offers = registry.offers();
    let has_area_key = folder.join(area_name).exists();
    let audit = if offers.areas && has_area_key {
        let mut keys: Vec<_> = keys.into_iter().map(|(circuit, key)| (circuit.into(), key)).collect();
        keys.push((AnyCircuit::Area, read_verifying_key(&folder.join(area_name))?));
        registry.audit_all(&keys, &compiler, block).await?
    } else {
        registry.audit(&keys, &compiler, block).await?
    };
    let unchecked: &[&str] = if offers.areas && !has_area_key { &["area verifier"] } else { &[] };
    let row = |finding: &Finding| {
        let address = finding.address.map_or("none".into(), |address| address.to_string());
        [finding.contract.clone(), address, finding.problem.clone().unwrap_or_else(|| "matches".into())]
    };
    let contracts = table(["CONTRACT", "ADDRESS", "RESULT"], audit.contracts.iter().map(row));
    let outcome =
        Outcome { audit: &audit, registry_version: if offers.is_first_registry() { 1 } else { 2 }, unchecked };
    out.result(&outcome, format_args!("{contracts}\nIt was checked as {}.", describe(offers)))?;
    if !unchecked.is_empty() {
        output::note(format_args!(
            "warning: the area verifier was not checked, since {} holds no {area_name}. So this audit says nothing of \
             a claim on a drop that is or once was an area.",
            folder.display()
        ));
    }
    ensure!(audit.matches, "the deployment does not match this source and these keys; do not rely on its claims");
    Ok(())
}
