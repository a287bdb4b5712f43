//! `claims`.

use eyre::{Result, bail};
use geoclaim_client::api::RecordedClaim;
use geoclaim_client::text::cell;
use geoclaim_client::{Address, DropId, utc};
use geoclaim_relayer::{ClaimFilter, Include, Ledger};

use crate::args::relayer::StoreArgs;
use crate::args::values;
use crate::output::{self, Output, Usage};

/// Claims are printed a page at a time, so that millions need no more memory than thousands.
const PAGE: u32 = 5000;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Only the claims on this drop
    #[arg(long, value_name = "DROP")]
    drop: Option<DropId>,
    /// Only this claimant's
    #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
    claimant: Option<Address>,
    /// Print CSV, for a script
    #[arg(long)]
    csv: bool,
    /// Print CSV after a byte-order mark, without which Excel garbles names that are not in ASCII
    #[arg(long)]
    excel: bool,
    /// Have --json and --csv list repeat visits and the claims made on areas too; the table always does
    #[arg(long)]
    all: bool,
    /// First read all drops and claims again from the chain's events
    #[arg(long)]
    rebuild: bool,
    #[command(flatten)]
    store: StoreArgs,
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let as_csv = args.csv || args.excel;
    if as_csv && out.json {
        let flag = if args.csv { "--csv" } else { "--excel" };
        bail!(Usage(format!("{flag} and --json exclude each other; give one")));
    }
    let ledger = Ledger::open(&args.store.load()?.1).await?;
    if args.rebuild {
        ledger.rebuild().await?;
    }
    let mut filter = ClaimFilter::new(args.drop, args.claimant);
    // A program that knows only first claims on circles would miscount the others.
    if args.all || !(as_csv || out.json) {
        filter = filter.including(Include::All);
    } else if ledger.leaves_out_any(filter).await? {
        output::note("Left out repeat visits or claims made on areas; --all lists every claim.");
    }
    let mut after = None;
    loop {
        let page = ledger.claims(filter, after, PAGE).await?;
        let (first, last) = (after.is_none(), page.next.is_none());
        let text = match (as_csv, out.json) {
            (true, _) if first && args.excel => format!("\u{feff}{}", csv(&page.claims, first, args.all)?),
            (true, _) => csv(&page.claims, first, args.all)?,
            (_, true) => json(&page.claims, first, last)?,
            _ if first && page.claims.is_empty() => "There are no claims.".into(),
            _ => table(&page.claims),
        };
        output::line(text)?;
        if last {
            ledger.close().await;
            return Ok(());
        }
        after = page.next;
    }
}

fn table(claims: &[RecordedClaim]) -> String {
    let row = |claim: &RecordedClaim| {
        let block = format!("{}{}", claim.block, if claim.confirmed { "" } else { " (unconfirmed)" });
        let (time, name) = (claim.time.map(utc).unwrap_or_default(), claim.name.clone());
        let [visit, seen_at] = visit_cells(claim);
        [claim.drop.to_string(), claim.claimant.to_string(), visit, seen_at, time, block, claim.tx.to_string(), name]
    };
    let [visit, seen_at] =
        if claims.iter().any(|claim| claim.visit.is_some()) { ["VISIT", "SEEN AT"] } else { [""; 2] };
    output::table(["DROP", "CLAIMANT", visit, seen_at, "TIME", "BLOCK", "TRANSACTION", "NAME"], claims.iter().map(row))
}

/// On a drop that repeats, which of the claimant's visits this is, and when its evidence says that they were there.
fn visit_cells(claim: &RecordedClaim) -> [String; 2] {
    let cells = claim.visit.map(|visit| [visit.count.to_string(), visit.seen_at.map(utc).unwrap_or_default()]);
    cells.unwrap_or_default()
}

/// One page's part of an array, with a claim on each line.
fn json(claims: &[RecordedClaim], first: bool, last: bool) -> Result<String> {
    if first && claims.is_empty() {
        return Ok("[]".into());
    }
    let lines = claims.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>()?.join(",\n  ");
    let open = match (first, claims.is_empty()) {
        (true, _) => "[\n  ",
        (_, true) => "",
        _ => ", ",
    };
    Ok(format!("{open}{lines}{}", if last { "\n]" } else { "" }))
}

fn csv(claims: &[RecordedClaim], first: bool, with_visits: bool) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    if first {
        let header = "drop name claimant policy_version epoch context_digest tx block time confirmed";
        writer.write_record(header.split(' ').chain(["visit", "seen_at"].into_iter().filter(|_| with_visits)))?;
    }
    for claim in claims {
        let cells = [
            claim.drop.to_string(),
            cell(&claim.name),
            claim.claimant.to_string(),
            claim.policy_version.to_string(),
            claim.epoch.to_string(),
            claim.context_digest.clone(),
            claim.tx.to_string(),
            claim.block.to_string(),
            claim.time.map(utc).unwrap_or_default(),
            claim.confirmed.to_string(),
        ];
        writer.write_record(cells.into_iter().chain(visit_cells(claim).into_iter().filter(|_| with_visits)))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?.trim_end_matches('\n').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_join_into_one_json_array() {
        let claims = vec![RecordedClaim::new(DropId(1), Address::ZERO, Default::default(), 1); 2];
        let pages = [json(&claims, true, false), json(&claims, false, false), json(&[], false, true)];
        let text = pages.map(Result::unwrap).join("\n");
        assert_eq!(serde_json::from_str::<Vec<RecordedClaim>>(&text).unwrap().len(), 4);
    }
}
