//! `pass`.

use std::path::{Path, PathBuf};

use eyre::{Result, ensure};
use geoclaim_client::node::local_time;
use geoclaim_client::{Address, DropId, DropInfo, Pass, Registry, utc};
use serde_json::json;

use super::issuing::{self, Kind, Validity};
use super::node;
use crate::args::values::Time;
use crate::args::{ChainArgs, WalletArgs, values};
use crate::files::{self, Access};
use crate::output::{self, Output};
use crate::settings::Settings;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The drop; your key must be its issuer
    drop: DropId,
    /// The only address that can use the pass
    #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
    claimant: Address,
    /// Where to write the pass; - prints it
    #[arg(long, value_name = "FILE", default_value = "pass.json")]
    out: PathBuf,
    /// When it starts to count, which also dates a visit: 2027-05-01T18:00+09:00, Unix seconds, or +2h [default: now]
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    valid_from: Option<Time>,
    /// When it expires
    #[arg(long, value_name = "TIME", value_parser = values::time, conflicts_with = "valid_for")]
    valid_until: Option<Time>,
    /// How long it counts
    #[arg(long, value_name = "SPAN", value_parser = values::seconds, default_value = "15m")]
    valid_for: u32,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let Args { drop, claimant, .. } = args;
    ensure!(!claimant.is_zero(), "nobody can claim as the zero address; give the claimant's own with --claimant");
    let settings = Settings::load(&args.chain.config)?;
    let issuer = args.wallet.load()?;
    let registry = node::registry(&args.chain, Some(&settings), settings.domain()).await?;
    let (now, drops) = match &registry {
        Ok(registry) => {
            registry.offers().require_passes()?;
            let drops = issuing::drops(registry, &[drop], issuer.address(), Kind::Pass).await?;
            (registry.chain().now().await?, drops)
        }
        Err(why) => {
            output::note(format_args!("warning: {why}, so nothing checked that this drop takes your passes"));
            (local_time(), Vec::new())
        }
    };
    // A pass is not backdated as a ticket is: one made just after midnight would count for the day before.
    let validity = Validity { from: args.valid_from, until: args.valid_until, lifetime: args.valid_for, backdate: 0 };
    let (valid_from, valid_until) = validity.seconds(now, &drops, Kind::Pass)?;
    let pass = issuer.sign_pass(Pass::new(settings.domain(), claimant, drop, valid_from, valid_until)?).await?;
    if let (Ok(registry), [drop]) = (&registry, &drops[..])
        && let Some(why) = why_useless(registry, drop, &pass).await?
    {
        output::note(format_args!("warning: {why}, so the registry will refuse this pass"));
    }

    if args.out == Path::new("-") {
        return output::line(pass.to_json());
    }
    files::write(&args.out, (pass.to_json() + "\n").as_bytes(), Access::Shared)?;
    let (file, issuer) = (args.out.to_string_lossy(), issuer.address());
    out.result(
        &json!({
            "drop": drop, "claimant": claimant, "issuer": issuer, "valid_from": valid_from, "valid_until": valid_until,
            "file": file,
        }),
        format_args!(
            "Wrote a pass for drop {drop} to {file}, good from {} until {}.\nOnly {claimant} can use it.",
            utc(valid_from),
            utc(valid_until)
        ),
    )
}

/// Why the claimant cannot claim with `pass`, as the drop is now.
async fn why_useless(registry: &Registry, drop: &DropInfo, pass: &Pass) -> Result<Option<String>> {
    let (id, claimant) = (drop.id, pass.claimant);
    if !registry.has_claimed(id, claimant).await? {
        return Ok(drop.sold_out().then(|| format!("drop {id} is sold out")));
    } else if drop.terms.repeat.is_none() {
        return Ok(Some(format!("{claimant} has already claimed drop {id}")));
    }
    let next = registry.last_visit(id, claimant).await?.and_then(|last| drop.period_of(&last));
    let next = next.filter(|next| pass.valid_from < *next);
    Ok(next.map(|next| format!("{claimant} has already visited drop {id} in the period that ends at {}", utc(next))))
}
