//! `setup` and `keys`.

use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr};
use geoclaim_client::B256;
use geoclaim_prover::{Circuit, KeyOrigin, Keys, ProvingKey};
use serde_json::json;

use crate::files::{self, Access};
use crate::output::{self, Output};

/// A `.zkey` for the larger circuit has about 480 KB, and each contribution adds under 1 KB.
const MAX_ZKEY_BYTES: usize = 32 << 20;

#[derive(Debug, clap::Args)]
pub(crate) struct SetupArgs {
    /// The folder for the keys
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Export a circuit in iden3's format, for `snarkjs groth16 setup`
    R1cs {
        /// proximity or attested
        #[arg(long)]
        circuit: Circuit,
        /// The .r1cs file to write
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Import a ceremony's final key
    Import {
        /// proximity or attested
        #[arg(long)]
        circuit: Circuit,
        /// The .zkey file
        zkey: PathBuf,
        /// The keys folder; it may already hold the other circuit's key
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
}

pub(super) fn setup(args: &SetupArgs, out: Output) -> Result<()> {
    save(&Keys::generate()?, &args.out, out)?;
    output::note("Whoever ran this set-up can forge proofs. For a public chain, use `geoclaim keys` and a ceremony.");
    Ok(())
}

pub(super) fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::R1cs { circuit, out: path } => {
            files::write(&path, &circuit.to_r1cs(), Access::Shared)?;
            let (constraints, fingerprint) = (circuit.constraints(), B256::from(circuit.fingerprint()));
            out.result(
                &json!({ "circuit": circuit, "constraints": constraints, "fingerprint": fingerprint }),
                format_args!("Wrote the {circuit} circuit ({constraints} constraints) to {}.", path.display()),
            )
        }
        Command::Import { circuit, zkey, out: folder } => {
            let key = ProvingKey::from_zkey(circuit, &files::read(&zkey, MAX_ZKEY_BYTES)?);
            let mut keys = Keys::default();
            keys.insert(key.wrap_err_with(|| zkey.display().to_string())?);
            save(&keys, &folder, out)?;
            output::note("The import does not check the contributions themselves: `snarkjs zkey verify` does.");
            Ok(())
        }
    }
}

fn save(keys: &Keys, folder: &Path, out: Output) -> Result<()> {
    keys.save(folder)?;
    let (mut reports, mut lines) = (Vec::new(), Vec::new());
    for key in keys.iter() {
        let (circuit, id) = (key.circuit(), B256::from(key.verifying_key().id()));
        let contributions = match key.origin() {
            KeyOrigin::Ceremony { contributions } => Some(contributions),
            _ => None,
        };
        reports.push(json!({
            "circuit": circuit,
            "constraints": circuit.constraints(),
            "fingerprint": B256::from(circuit.fingerprint()),
            "key_id": id,
            "contributions": contributions,
        }));
        let origin = contributions.map_or("single-party".into(), |count| format!("contributions: {count}"));
        lines.push(format!("Wrote the {circuit} key ({origin}) to {}. Its id is {id}.", folder.display()));
    }
    out.result(&json!({ "folder": folder.to_string_lossy(), "keys": reports }), lines.join("\n"))
}
