//! `setup` and `keys`.

use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr};
use geoclaim_client::B256;
use geoclaim_prover::{AnyCircuit, AreaCircuit, AreaKey, Circuit, KeyOrigin, Keys, ProvingKey};
use serde_json::{Value, json};

use crate::files::{self, Access};
use crate::output::{self, Output};

/// A `.zkey` for the largest circuit has about 5 MB, and each contribution adds under 1 KB.
const MAX_ZKEY_BYTES: usize = 32 << 20;

fn constraints(circuit: AnyCircuit) -> usize {
    circuit.for_circles().map_or_else(AreaCircuit::constraints, |circuit| circuit.constraints())
}

fn report(circuit: AnyCircuit) -> Value {
    let fingerprint = circuit.for_circles().map_or_else(AreaCircuit::fingerprint, |circuit| circuit.fingerprint());
    json!({ "circuit": circuit.to_string(), "constraints": constraints(circuit), "fingerprint": B256::from(fingerprint) })
}

#[derive(Debug, clap::Args)]
pub(crate) struct SetupArgs {
    /// The folder for the keys; one that lacks only the area circuit's key is given that
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Make only this circuit's key: proximity, attested or area
    #[arg(long)]
    circuit: Option<AnyCircuit>,
}

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Export a circuit in iden3's format, for `snarkjs groth16 setup`
    R1cs {
        /// proximity, attested or area
        #[arg(long)]
        circuit: AnyCircuit,
        /// The .r1cs file to write
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Import a ceremony's final key
    Import {
        /// proximity, attested or area
        #[arg(long)]
        circuit: AnyCircuit,
        /// The .zkey file
        zkey: PathBuf,
        /// The keys folder; it may already hold other circuits' keys
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
}

pub(super) fn setup(args: &SetupArgs, out: Output) -> Result<()> {
    let has_key = |[proving_key, _]: [&str; 2]| args.out.join(proving_key).exists();
    let lacks_only_area =
        Circuit::ALL.map(Keys::file_names).into_iter().all(has_key) && !has_key(Keys::AREA_FILE_NAMES);
    let mut keys = Keys::default();
    match args.circuit.or(lacks_only_area.then_some(AnyCircuit::Area)).map(AnyCircuit::for_circles) {
        None => keys = Keys::generate()?,
        Some(Some(circuit)) => keys.insert(ProvingKey::generate(circuit)?),
        Some(None) => keys.insert_area(AreaKey::generate()?),
    }
    save(&keys, &args.out, out)?;
    output::note("Whoever ran this set-up can forge proofs. For a public chain, use `geoclaim keys` and a ceremony.");
    Ok(())
}

pub(super) fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::R1cs { circuit, out: path } => {
            let r1cs = circuit.for_circles().map_or_else(AreaCircuit::to_r1cs, |circuit| circuit.to_r1cs());
            files::write(&path, &r1cs, Access::Shared)?;
            let constraints = constraints(circuit);
            out.result(
                &report(circuit),
                format_args!("Wrote the {circuit} circuit ({constraints} constraints) to {}.", path.display()),
            )
        }
        Command::Import { circuit, zkey, out: folder } => {
            let bytes = files::read(&zkey, MAX_ZKEY_BYTES)?;
            let mut keys = Keys::default();
            let imported = match circuit.for_circles() {
                Some(circuit) => ProvingKey::from_zkey(circuit, &bytes).map(|key| keys.insert(key)),
                None => AreaKey::from_zkey(&bytes).map(|key| keys.insert_area(key)),
            };
            imported.wrap_err_with(|| zkey.display().to_string())?;
            save(&keys, &folder, out)?;
            output::note("The import does not check the contributions themselves: `snarkjs zkey verify` does.");
            Ok(())
        }
    }
}

fn save(keys: &Keys, folder: &Path, out: Output) -> Result<()> {
    keys.save(folder)?;
    let (mut reports, mut lines) = (Vec::new(), Vec::new());
    for (circuit, verifying_key, origin) in keys.verifying_keys() {
        let id = B256::from(verifying_key.id());
        let contributions = match origin {
            KeyOrigin::Ceremony { contributions } => Some(contributions),
            _ => None,
        };
        let mut report = report(circuit);
        report["key_id"] = json!(id);
        report["contributions"] = json!(contributions);
        reports.push(report);
        let origin = contributions.map_or("single-party".into(), |count| format!("contributions: {count}"));
        lines.push(format!("Wrote the {circuit} key ({origin}) to {}. Its id is {id}.", folder.display()));
    }
    out.result(&json!({ "folder": folder.to_string_lossy(), "keys": reports }), lines.join("\n"))
}
