//! Measures claims as whole transactions, from receipts on Anvil at Osaka. Exits with 1 if one is over its target.
//!
//! Every claim is relayed, on timed drops, by a claimant who has never claimed.

use std::process::ExitCode;

use geoclaim_client::{Attestation, Claim, DropId, Presence, Result, Ticket, TicketTerms, Wallet};
use geoclaim_testbed::{Testbed, terms};

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Open,
    SingleUseTicket,
    ReusableTicket,
    Attested,
}

/// A label, the mode, the claimants, the drops that each claims, whether they share them, and the target.
type Case = (&'static str, Mode, usize, usize, bool, Option<u64>);

const CASES: [Case; 12] = [
    ("open, one claim", Mode::Open, 1, 1, true, Some(280_000)),
    ("open, 32 claimants on one drop", Mode::Open, 32, 1, true, Some(100_000)),
    ("open, 32 claimants on 32 drops", Mode::Open, 32, 1, false, None),
    ("open, 128 claimants on one drop", Mode::Open, 128, 1, true, None),
    ("open, one claimant on 16 drops", Mode::Open, 1, 16, true, Some(85_000)),
    ("single-use ticket, one claim", Mode::SingleUseTicket, 1, 1, true, None),
    ("single-use ticket, 32 claimants", Mode::SingleUseTicket, 32, 1, true, None),
    ("reusable ticket, one claim", Mode::ReusableTicket, 1, 1, true, None),
    ("reusable ticket, 32 claimants", Mode::ReusableTicket, 32, 1, true, None),
    ("attested, one claim", Mode::Attested, 1, 1, true, None),
    ("attested, 32 claimants", Mode::Attested, 32, 1, true, None),
    ("attested, one claimant on 16 drops", Mode::Attested, 1, 16, true, None),
];

#[tokio::main]
async fn main() -> Result<ExitCode> {
    let bed = Testbed::start().await;
    println!("{:<38}{:>12}{:>10}", "case", "gas a claim", "target");
    let mut missed = false;
    for (label, mode, claimants, drops_each, shared, target) in CASES {
        let (mut drops, mut claims) = (Vec::new(), Vec::new());
        for _ in 0..claimants {
            if drops.is_empty() || !shared {
                drops = place(&bed, mode, drops_each).await?;
            }
            claims.push(claim(&bed, mode, &drops).await?);
        }
        let (skipped, receipt) = bed.registry.claim_batch(&bed.operator, &claims).await?;
        assert_eq!(skipped, [], "a skipped claim would flatter the figure");
        let gas = receipt.gas.div_ceil((claimants * drops_each) as u64);
        missed |= target.is_some_and(|target| gas > target);
        println!("{label:<38}{gas:>12}{:>10}", target.map(|target| target.to_string()).unwrap_or_default());
    }
    let (_, one) = bed.registry.create_drop(&bed.operator, &terms()).await?;
    let (_, many) = bed.registry.create_drops(&bed.operator, &vec![terms(); 50]).await?;
    println!("\nplacing a drop: {} gas alone, {} each among 50", one.gas, many.gas / 50);
    println!("deploying both verifiers and the registry: {} gas", bed.deployment.gas);
    Ok(if missed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

async fn place(bed: &Testbed, mode: Mode, count: usize) -> Result<Vec<DropId>> {
    let mut terms = terms();
    terms.presence = match mode {
        Mode::Open => Presence::Open,
        Mode::SingleUseTicket | Mode::ReusableTicket => Presence::Ticket { issuer: bed.operator.address() },
        Mode::Attested => Presence::Attested { attestor: bed.operator.address(), max_fix_age: 600 },
    };
    Ok(bed.registry.create_drops(&bed.operator, &vec![terms; count]).await?.0)
}

async fn claim(bed: &Testbed, mode: Mode, drops: &[DropId]) -> Result<Claim> {
    let (claimant, domain, now) = (Wallet::random(), bed.registry.domain(), bed.now().await);
    let reusable = mode == Mode::ReusableTicket;
    let scope = TicketTerms { drops: drops.to_vec(), valid_from: now, valid_until: now + 600, reusable };
    let ticket = Ticket::issue(domain, &bed.operator, scope)?;
    let attestation = Attestation::new(domain, claimant.address(), terms().circle.centre(), now)?.signed(&bed.operator);
    // A request uses only the evidence that its drops ask for.
    Ok(bed.claim_with(&claimant, drops, |request| request.ticket(ticket).attestation(attestation)).await)
}
