//! `relay`.

use std::path::PathBuf;
use std::time::Duration;

use eyre::{Result, bail};
use geoclaim_client::Claim;
use geoclaim_prover::Keys;
use geoclaim_relayer::{Outcome, Relayed};
use serde_json::{Value, json};

use crate::args::WalletArgs;
use crate::args::relayer::{SendingArgs, StoreArgs};
use crate::args::values::span;
use crate::files;
use crate::output::{self, Output, grouped, printable};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Claim files, as `claim --out` writes them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The keys folder [default: the settings' keys; if that is not there, the node checks the proofs]
    #[arg(long, value_name = "DIR")]
    keys: Option<PathBuf>,
    /// Give up after this long without progress
    #[arg(long, value_name = "SPAN", value_parser = span, default_value = "2m")]
    timeout: Duration,
    #[command(flatten)]
    store: StoreArgs,
    #[command(flatten)]
    sending: SendingArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let (settings, mut config) = args.store.load()?;
    args.sending.apply(&mut config);
    let wallet = args.wallet.load()?;
    let folder = args.keys.as_ref().or(Some(&settings.keys).filter(|folder| folder.exists()));
    let keys = folder.map(|folder| Keys::load(folder)).transpose()?.unwrap_or_default();

    // A file that cannot be read is refused like any other, and holds up none of the rest.
    let (mut claims, mut sources, mut entries) = (Vec::new(), Vec::new(), Vec::new());
    for (place, path) in args.files.iter().enumerate() {
        match files::parse(path, Claim::MAX_JSON_BYTES, Claim::from_json) {
            Ok(claim) => {
                claims.push(claim);
                sources.push(place);
            }
            Err(error) => {
                let reason = format!("{error:#}");
                let json = json!({ "status": "refused", "code": "malformed", "reason": reason });
                entries.push(Entry { file: place, json, text: reason, refused: true });
            }
        }
    }
    if !claims.is_empty() {
        for relayed in geoclaim_relayer::relay(&config, &wallet, &keys, &claims, args.timeout).await? {
            let file = sources[relayed.index];
            let mut text = format!("{}: {}", args.files[file].display(), describe(&relayed));
            let mut refused = matches!(relayed.outcome, Outcome::Refused { .. });
            match relayed.call.as_ref().filter(|_| !refused).map(crate::claim::describe_call) {
                Some(Ok(sentence)) => text += &format!(". {sentence}"),
                Some(Err(error)) => (text, refused) = (format!("{text}; {error}"), true),
                None => {}
            }
            entries.push(Entry { file, json: serde_json::to_value(&relayed)?, text, refused });
        }
    }
    entries.sort_by_key(|entry| entry.file);
    report(entries, &args.files, out)
}

/// One drop of one file, or a whole file that could not be read.
struct Entry {
    file: usize,
    json: Value,
    text: String,
    refused: bool,
}

fn describe(Relayed { drop, claimant, outcome, .. }: &Relayed) -> String {
    match outcome {
        Outcome::Confirmed { tx, block, gas } => {
            let gas = gas.map(|gas| format!(", {} gas in all", grouped(gas))).unwrap_or_default();
            format!("drop {drop} claimed by {claimant} in transaction {tx} (block {block}{gas})")
        }
        Outcome::AlreadyOnChain { tx, block } => {
            format!("drop {drop} is already on chain for {claimant}, in transaction {tx} (block {block})")
        }
        Outcome::Refused { reason, .. } => format!("drop {drop} refused: {reason}"),
        other => format!("drop {drop}: {other:?}"),
    }
}

fn report(mut entries: Vec<Entry>, files: &[PathBuf], out: Output) -> Result<()> {
    if out.json {
        entries.iter_mut().for_each(|entry| entry.json["file"] = files[entry.file].to_string_lossy().into());
        out.result(&entries.iter().map(|entry| &entry.json).collect::<Vec<_>>(), "")?;
    } else {
        entries.iter().filter(|entry| !entry.refused).try_for_each(|entry| output::line(printable(&entry.text)))?;
    }
    match &entries.iter().filter(|entry| entry.refused).collect::<Vec<_>>()[..] {
        [] => Ok(()),
        [only] => bail!("{}", only.text),
        several => {
            several.iter().for_each(|entry| output::note(printable(&entry.text)));
            bail!("{} of {} claims were refused, for the reasons above", several.len(), entries.len())
        }
    }
}
