//! `statement`, `prove`, `verify` and `verifier`.

use std::path::{Path, PathBuf};

use eyre::Result;
use geoclaim_client::Bytes;
use geoclaim_client::U256;
use geoclaim_client::contracts::{verifier_source, verifier_standard_json};
use geoclaim_prover::{
    Circle, Circuit, EarthModel, Keys, Proof, Statement, VerifyingKey, context_digest, nonce_digest, signals_from_json,
    signals_to_json,
};
use serde_json::json;

use crate::args::values;
use crate::files::{self, Access};
use crate::output::{self, Output};

/// The limit for snarkjs's JSON files: a key with 256 inputs has about 60 KB.
const MAX_JSON_BYTES: usize = 1 << 20;

#[derive(Debug, clap::Args)]
pub(crate) struct StatementArgs {
    /// The circle's centre
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    target: String,
    /// The circle's radius in metres, from 1 to 10000
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    radius: f64,
    /// The drop's id, such as drop-42
    #[arg(long, value_name = "S")]
    drop_id: String,
    /// The policy version
    #[arg(long, value_name = "S")]
    policy: String,
    /// The epoch
    #[arg(long, value_name = "N")]
    epoch: u64,
    /// The nonce, as text
    #[arg(long, value_name = "S", required_unless_present = "nonce_hex")]
    nonce: Option<String>,
    /// The nonce, as bytes in hexadecimal; a registry's nonces are not text
    #[arg(long, value_name = "HEX", conflicts_with = "nonce")]
    nonce_hex: Option<Bytes>,
    /// The earth model: wgs84 or paper
    #[arg(long, value_name = "MODEL", default_value_t)]
    earth: EarthModel,
}

#[derive(Debug, clap::Args)]
pub(crate) struct ProveArgs {
    /// The keys folder
    #[arg(long, value_name = "DIR")]
    keys: PathBuf,
    /// The statement, as `geoclaim statement` prints it
    #[arg(long, value_name = "FILE")]
    public: PathBuf,
    /// Your position, which stays on this machine
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    at: String,
    /// Also write the witness, for snarkjs or rapidsnark; the file holds your position
    #[arg(long, value_name = "FILE")]
    witness_out: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub(crate) struct VerifyArgs {
    /// Any snarkjs Groth16 verification key on BN254
    #[arg(long, value_name = "FILE")]
    vkey: PathBuf,
    /// The public signals
    #[arg(long, value_name = "FILE")]
    public: PathBuf,
    /// The proof
    #[arg(long, value_name = "FILE")]
    proof: PathBuf,
}

#[derive(Debug, clap::Args)]
pub(crate) struct VerifierArgs {
    /// Any snarkjs Groth16 verification key on BN254
    #[arg(long, value_name = "FILE")]
    vkey: PathBuf,
    /// Print solc's standard JSON input instead, as a block explorer takes it
    #[arg(long)]
    standard_json: bool,
}

pub(super) fn statement(args: &StatementArgs) -> Result<()> {
    let nonce = args.nonce_hex.as_ref().map(|bytes| &bytes[..]).or(args.nonce.as_deref().map(str::as_bytes));
    let statement = Statement {
        circle: Circle::new(values::position("--target", &args.target)?, args.radius, args.earth)?,
        context_digest: context_digest(&args.drop_id, &args.policy, args.epoch)?,
        epoch: args.epoch,
        nonce_digest: nonce_digest(nonce.unwrap_or_default()),
    };
    output::line(signals_to_json(&statement.signals()).trim_end())
}

pub(super) fn prove(args: &ProveArgs) -> Result<()> {
    let position = values::position("--at", &args.at)?;
    let read = |text: &str| Statement::from_signals(&signals_from_json(text)?);
    let statement = parse_json(&args.public, read)?;
    let key = Keys::load_circuit(&args.keys, Circuit::Proximity)?;
    let proof = key.prove(&statement, position)?;
    // The proof is verified before it is printed: with a malicious key, a proof that does not verify could leak the
    // position.
    key.verifying_key().verify(&statement.signals(), &proof)?;
    if let Some(path) = &args.witness_out {
        files::write(path, &Circuit::Proximity.witness_file(&statement, position, None)?, Access::Private)?;
        output::note(format_args!("warning: {} holds your position; do not share it", path.display()));
    }
    output::line(proof.to_json().trim_end())
}

pub(super) fn verify(args: &VerifyArgs, out: Output) -> Result<()> {
    let check = || -> Result<()> {
        let key = read_verifying_key(&args.vkey)?;
        let signals = parse_json(&args.public, signals_from_json)?;
        Ok(key.verify(&signals, &parse_json(&args.proof, Proof::from_json)?)?)
    };
    let verdict = check();
    match &verdict {
        Ok(()) => out.result(&json!({ "valid": true }), "The proof is valid.")?,
        Err(reason) if out.json => out.result(&json!({ "valid": false, "reason": format!("{reason:#}") }), "")?,
        Err(_) => {}
    }
    verdict
}

pub(super) fn verifier(args: &VerifierArgs, out: Output) -> Result<()> {
    let key = read_verifying_key(&args.vkey)?;
    if args.standard_json {
        return output::line(verifier_standard_json(&key));
    }
    let source = verifier_source(&key);
    out.result(&json!({ "source": source }), source.trim_end())
}

pub(crate) fn read_verifying_key(path: &Path) -> Result<VerifyingKey> {
    parse_json(path, VerifyingKey::from_json)
}

/// Reads one of snarkjs's files. Its numbers may be in hexadecimal, as snarkjs allows and other provers write them. The
/// prover's own parsers take only decimals, so that a number has one spelling in a claim.
fn parse_json<T>(path: &Path, parser: impl FnOnce(&str) -> geoclaim_prover::Result<T>) -> Result<T> {
    let decimal = |part: &str| {
        let is_hex = |digits: &&str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        let digits = part.strip_prefix("0x").or(part.strip_prefix("0X")).filter(is_hex);
        digits.and_then(|it| U256::from_str_radix(it, 16).ok()).map_or_else(|| part.to_owned(), |it| it.to_string())
    };
    files::parse(path, MAX_JSON_BYTES, |text| parser(&text.split('"').map(decimal).collect::<Vec<_>>().join("\"")))
}
