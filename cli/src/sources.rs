//! `sources`.

use std::fs;
use std::path::PathBuf;

use eyre::{Result, ensure, eyre};
use geoclaim_client::contracts::OPENZEPPELIN_LICENSE;
use geoclaim_client::sources::DeployedSource;
use geoclaim_client::{Address, B256, Bytes};
use geoclaim_prover::AnyCircuit;
use serde::Serialize;
use serde_json::json;

use crate::args::{Deployed, DeploymentArgs};
use crate::files::{self, Access};
use crate::output::{self, Output, table};
use crate::proving::read_verifying_key;

const INDEX_NAME: &str = "contracts.json";
const INDEX_VERSION: u8 = 1;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The folder to write; it is made if need be, and files of the same names are replaced
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    deployment: DeploymentArgs,
}

/// One contract in the index.
#[derive(Serialize)]
struct Entry<'a> {
    contract: &'a str,
    address: Address,
    /// The name of the file that holds the compiler's input.
    input: String,
    compiler_version: &'a str,
    contract_identifier: &'a str,
    constructor_arguments: Option<&'a Bytes>,
    creation_tx: Option<B256>,
}

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let deployed = args.deployment.connect().await?;
    let contracts = collect(&deployed).await?;
    let folder = &args.out;
    fs::create_dir_all(folder)
        .map_err(|cause| eyre!("cannot make the folder {} ({}); name another", folder.display(), cause.kind()))?;
    let write = |name: &str, text: &str| files::write(&folder.join(name), text.as_bytes(), Access::Shared);
    let mut entries = Vec::new();
    for DeployedSource { contract, address, source, constructor_arguments, creation_tx, .. } in &contracts {
        let input = format!("{}.input.json", contract.replace(' ', "-"));
        write(&input, &source.input)?;
        if constructor_arguments.is_none() {
            output::note(format_args!(
                "warning: the node did not show the transaction that created the {contract}, so its constructor's \
                 arguments are left out; for them, name a node with the chain's whole history with --rpc-url"
            ));
        }
        entries.push(Entry {
            contract,
            address: *address,
            input,
            compiler_version: &source.compiler,
            contract_identifier: &source.identifier,
            constructor_arguments: constructor_arguments.as_ref(),
            creation_tx: *creation_tx,
        });
    }
    write("LICENSE-OpenZeppelin", OPENZEPPELIN_LICENSE)?;
    let index = json!({ "version": INDEX_VERSION, "chain_id": deployed.registry.chain().id(), "contracts": entries });
    write(INDEX_NAME, &format!("{index:#}\n"))?;
    let row = |entry: &Entry<'_>| [entry.input.clone(), entry.address.to_string(), entry.compiler_version.into()];
    let rows = table(["FILE", "ADDRESS", "COMPILER"], entries.iter().map(row));
    let index_path = folder.join(INDEX_NAME);
    out.result(&index, format_args!("{rows}\nTheir names and constructor arguments are in {}.", index_path.display()))
}

/// The registry, its verifiers, and the forwarder and the badge if there are any.
pub(crate) async fn collect(deployed: &Deployed) -> Result<Vec<DeployedSource>> {
    let registry = &deployed.registry;
    let mut contracts = vec![DeployedSource::registry(registry, deployed.block).await?];
    for &circuit in AnyCircuit::ALL {
        if registry.verifier(circuit).await?.is_some() {
            let path = deployed.key_file(circuit);
            ensure!(
                path.exists(),
                "there is no {}, from which the {circuit} verifier's source is made; name its folder with --keys",
                path.display()
            );
            contracts.push(DeployedSource::verifier(registry, circuit, &read_verifying_key(&path)?).await?);
        }
    }
    if let Some(forwarder) = deployed.forwarder {
        contracts.push(DeployedSource::forwarder(registry.chain(), forwarder).await?);
    }
    if let Some(badge) = deployed.badge {
        contracts.push(DeployedSource::badge(registry.chain(), badge, deployed.block).await?);
    }
    Ok(contracts)
}
