//! The commands that need no chain: keys, statements and proofs.

mod keys;
mod proofs;

use eyre::Result;

pub(crate) use self::proofs::{read_area, read_verifying_key};
use crate::output::Output;

#[derive(Debug, clap::Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Make development keys for all three circuits
    Setup(keys::SetupArgs),
    /// Go to and from a snarkjs ceremony, for keys that others can trust
    #[command(subcommand)]
    Keys(keys::Command),
    /// Print a statement's public signals, as snarkjs's public.json
    Statement(proofs::StatementArgs),
    /// Prove a statement, and print snarkjs's proof.json
    Prove(proofs::ProveArgs),
    /// Check a Groth16 proof; exit with 0 if it holds, and 1 if not
    Verify(proofs::VerifyArgs),
    /// Print the Solidity verifier for a verification key
    Verifier(proofs::VerifierArgs),
}

pub(crate) fn run(command: Command, out: Output) -> Result<()> {
    match command {
        Command::Setup(args) => keys::setup(&args, out),
        Command::Keys(command) => keys::run(command, out),
        Command::Statement(args) => proofs::statement(&args),
        Command::Prove(args) => proofs::prove(&args),
        Command::Verify(args) => proofs::verify(&args, out),
        Command::Verifier(args) => proofs::verifier(&args, out),
    }
}
