//! `statement`, `prove`, `verify` and `verifier`.

use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, bail};
use geoclaim_client::Bytes;
use geoclaim_client::U256;
use geoclaim_client::contracts::{verifier_source, verifier_standard_json};
use geoclaim_prover::{
    Area, AreaCircuit, AreaStatement, Circle, Circuit, EarthModel, Keys, Proof, Statement, VerifyingKey,
    context_digest, nonce_digest, signals_from_json, signals_to_json,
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
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true, required_unless_present = "area")]
    target: Option<String>,
    /// The circle's radius in metres, from 1 to 10000
    #[arg(long, value_name = "M", allow_negative_numbers = true, required_unless_present = "area")]
    radius: Option<f64>,
    /// An area's file, as `geoclaim area` writes it, in place of a circle
    #[arg(long, value_name = "FILE", conflicts_with_all = ["target", "radius", "earth"])]
    area: Option<PathBuf>,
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
    /// The area's file, if the statement is about an area
    #[arg(long, value_name = "FILE")]
    area: Option<PathBuf>,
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
    let nonce_digest = nonce_digest(nonce.unwrap_or_default());
    let context_digest = context_digest(&args.drop_id, &args.policy, args.epoch)?;
    let signals = match (&args.area, &args.target, args.radius) {
        (Some(path), ..) => {
            AreaStatement::new(read_area(path)?.root(), context_digest, args.epoch, nonce_digest).signals()
        }
        (None, Some(target), Some(radius)) => {
            let circle = Circle::new(values::position("--target", target)?, radius, args.earth)?;
            Statement { circle, context_digest, epoch: args.epoch, nonce_digest }.signals()
        }
        _ => bail!("a statement is about a circle or an area; give --target and --radius, or --area"),
    };
    output::line(signals_to_json(&signals).trim_end())
}

pub(super) fn prove(args: &ProveArgs) -> Result<()> {
    let position = values::position("--at", &args.at)?;
    let signals = parse_json(&args.public, signals_from_json)?;
    let public = args.public.display();
    let wants_witness = args.witness_out.is_some();
    let (proof, verifying_key, witness) =
        match (&args.area, Statement::from_signals(&signals), AreaStatement::from_signals(&signals)) {
            (None, _, Ok(_)) => bail!("the statement in {public} is about an area; give its file with --area"),
            (Some(_), Ok(_), _) => bail!("the statement in {public} is about a circle; leave out --area"),
            (None, statement, _) => {
                let statement = statement.wrap_err_with(|| public.to_string())?;
                let key = Keys::load_circuit(&args.keys, Circuit::Proximity)?;
                let witness = wants_witness.then(|| Circuit::Proximity.witness_file(&statement, position, None));
                (key.prove(&statement, position)?, key.verifying_key().clone(), witness)
            }
            (Some(path), _, statement) => {
                let statement = statement.wrap_err_with(|| public.to_string())?;
                if statement.attested {
                    bail!(
                        "the statement in {public} is attested, and needs an attestor's blind; prove it with the SDK"
                    );
                }
                let area = read_area(path)?;
                let key = Keys::load_area(&args.keys)?;
                let witness = wants_witness.then(|| AreaCircuit::witness_file(&statement, &area, position, None));
                (key.prove(&statement, &area, position)?, key.verifying_key().clone(), witness)
            }
        };
    // The proof is verified before it is printed: with a malicious key, a proof that does not verify could leak the
    // position.
    verifying_key.verify(&signals, &proof)?;
    if let Some((path, witness)) = args.witness_out.as_ref().zip(witness) {
        files::write(path, &witness?, Access::Private)?;
        output::note(format_args!("warning: {} holds your position; do not share it", path.display()));
    }
    output::line(proof.to_json().trim_end())
}

pub(crate) fn read_area(path: &Path) -> Result<Area> {
    Area::from_bytes(&files::read(path, Area::MAX_BYTES)?).wrap_err_with(|| files::source_name(path))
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
