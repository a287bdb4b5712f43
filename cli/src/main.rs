//! The `geoclaim` command: it parses, calls the libraries and prints.

mod area;
mod args;
mod audit;
mod backup;
mod claim;
mod demo;
mod deploy;
mod drops;
mod files;
#[cfg(test)]
mod flag_tests;
mod hints;
mod import;
mod ipfs;
mod keystore;
mod manual;
mod output;
mod overview;
mod page;
mod place_file;
mod presence;
mod progress;
mod proving;
mod rally;
mod relaying;
mod safe;
mod sending;
mod settings;
mod signals;
mod sources;
mod sourcify;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use eyre::Result;

/// Prove in zero knowledge that a position is inside a drop's circle or area, and record the claim on an EVM chain.
#[derive(Debug, Parser)]
#[command(version, after_help = "New here? `geoclaim demo` does the whole job on a local chain.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    output: args::JsonArg,
}

// `defer` builds only the chosen command's flags. Building all of them would add a tenth to the time of a one-off
// proof.
#[derive(Debug, Subcommand)]
#[command(defer = true)]
enum Command {
    /// Do the whole job on a local chain, which it starts and stops
    Demo(demo::Args),
    /// Run a stamp rally from one file
    #[command(subcommand)]
    Rally(rally::Command),
    /// Make an area from a file of polygons, or of points or lines with a radius
    Area(area::Args),
    #[command(flatten)]
    Proving(proving::Command),
    /// Deploy the verifiers, the registry and a forwarder if wanted, and write geoclaim.toml
    Deploy(deploy::Args),
    /// Check that a deployment's contracts match this source and a set of keys
    Audit(audit::Args),
    /// Write each deployed contract's compiler input and constructor arguments, for a block explorer
    Sources(sources::Args),
    /// Place and manage drops
    #[command(subcommand)]
    Drop(drops::Command),
    /// Prove and sign a claim; then send it, hand it to a relayer, or write it to a file
    Claim(claim::Args),
    #[command(flatten)]
    Relaying(relaying::Command),
    #[command(flatten)]
    Backups(backup::Command),
    #[command(flatten)]
    Presence(presence::Command),
    /// Keep sealed content and a rally's pictures on IPFS, and restore them
    #[command(subcommand)]
    Ipfs(ipfs::Command),
    /// Print a shell's completions
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the man pages to a folder
    #[command(hide = true)]
    ManPages { folder: PathBuf },
}

fn main() -> ExitCode {
    let arguments = match relaying::serve_table::with_flags(Cli::command, std::env::args_os().collect()) {
        Ok(arguments) => arguments,
        Err(error) => return output::report(&error),
    };
    let mut matches = manual::with_grouped_help(Cli::command()).get_matches_from(arguments);
    let cli = Cli::from_arg_matches_mut(&mut matches).unwrap_or_else(|error| error.exit());
    progress::begin();
    let outcome = run(cli.command, output::Output { json: cli.output.json });
    progress::end();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => output::report(&error),
    }
}

fn run(command: Command, out: output::Output) -> Result<()> {
    match command {
        // These commands start no async runtime, since a one-off proof takes only milliseconds.
        Command::Proving(command) => proving::run(command, out),
        Command::Area(args) => area::run(&args, out),
        Command::Completions { shell } => manual::completions(Cli::command(), shell),
        Command::ManPages { folder } => manual::man_pages(Cli::command(), &folder),
        Command::Ipfs(command) => block_on(ipfs::run(command, out)),
        Command::Demo(args) => block_on(demo::run(args, out)),
        Command::Rally(command) => block_on(rally::run(command, out)),
        Command::Deploy(args) => block_on(deploy::run(args, out)),
        Command::Audit(args) => block_on(audit::run(args, out)),
        Command::Sources(args) => block_on(sources::run(args, out)),
        Command::Drop(command) => block_on(drops::run(command, out)),
        Command::Claim(args) => block_on(claim::run(args, out)),
        Command::Presence(command) => block_on(presence::run(command, out)),
        Command::Backups(command) => block_on(backup::run(command, out)),
        Command::Relaying(command) => block_on(relaying::run(command, out)),
    }
}

fn block_on(command: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(command);
    // A read of a pipe or a device may still be blocked, and must not keep the process alive.
    runtime.shutdown_background();
    result
}
