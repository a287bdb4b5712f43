//! Measures claims as whole transactions, from receipts on Anvil at Osaka. Exits with 1 if one is over its target.
//!
//! Every claim is relayed, on timed drops, by a claimant who has claimed no other drop.

use std::process::ExitCode;

use geoclaim_client::{Attestation, Claim, DropId, Pass, Presence, Repeat, Result, Ticket, TicketTerms, Wallet};
use geoclaim_testbed::{Testbed, area, terms};

const DAY: u32 = 86_400;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Open,
    Pass,
    SingleUseTicket,
    ReusableTicket,
    Attested,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// One circle, or one set of them, for all claimants.
    Circle,
    /// Each claimant has a circle of their own.
    OwnCircle,
    Area,
    FirstVisit,
    RepeatVisit,
}

#[derive(Clone, Copy)]
enum Target {
    None,
    AtMost(u64),
    /// At most this much more than the case before.
    Over(u64),
}

/// A label, the mode, the kind of drop, the claimants, the drops that each claims, and the target.
type Case = (&'static str, Mode, Kind, usize, usize, Target);

const CASES: [Case; 21] = [
    ("open, one claim", Mode::Open, Kind::Circle, 1, 1, Target::AtMost(284_200)),
    ("open, 32 claimants on one drop", Mode::Open, Kind::Circle, 32, 1, Target::AtMost(101_500)),
    ("open, 32 claimants on an area", Mode::Open, Kind::Area, 32, 1, Target::Over(2_000)),
    ("open, one claim on an area", Mode::Open, Kind::Area, 1, 1, Target::None),
    ("open, 32 claimants on 32 drops", Mode::Open, Kind::OwnCircle, 32, 1, Target::None),
    ("open, 128 claimants on one drop", Mode::Open, Kind::Circle, 128, 1, Target::None),
    ("open, one claimant on 16 drops", Mode::Open, Kind::Circle, 1, 16, Target::AtMost(85_000)),
    ("open, 32 first visits", Mode::Open, Kind::FirstVisit, 32, 1, Target::None),
    ("open, 32 repeat visits", Mode::Open, Kind::RepeatVisit, 32, 1, Target::AtMost(92_000)),
    ("pass, one claim", Mode::Pass, Kind::Circle, 1, 1, Target::None),
    ("pass, 32 claimants", Mode::Pass, Kind::Circle, 32, 1, Target::AtMost(110_000)),
    ("pass, 32 first visits", Mode::Pass, Kind::FirstVisit, 32, 1, Target::None),
    ("pass, 32 repeat visits", Mode::Pass, Kind::RepeatVisit, 32, 1, Target::None),
    ("single-use ticket, one claim", Mode::SingleUseTicket, Kind::Circle, 1, 1, Target::None),
    ("single-use ticket, 32 claimants", Mode::SingleUseTicket, Kind::Circle, 32, 1, Target::None),
    ("reusable ticket, one claim", Mode::ReusableTicket, Kind::Circle, 1, 1, Target::None),
    ("reusable ticket, 32 claimants", Mode::ReusableTicket, Kind::Circle, 32, 1, Target::None),
    ("attested, one claim", Mode::Attested, Kind::Circle, 1, 1, Target::None),
    ("attested, 32 claimants", Mode::Attested, Kind::Circle, 32, 1, Target::None),
    ("attested, one claimant on 16 drops", Mode::Attested, Kind::Circle, 1, 16, Target::None),
    ("attested, 32 repeat visits", Mode::Attested, Kind::RepeatVisit, 32, 1, Target::None),
];

#[tokio::main]
async fn main() -> Result<ExitCode> {
    let bed = Testbed::start().await;
    println!("{:<38}{:>12}{:>10}", "case", "gas a claim", "target");
    let (mut missed, mut gas_before) = (false, 0);
    for (label, mode, kind, claimants, drops_each, target) in CASES {
        let (mut drops, mut crowd) = (Vec::new(), Vec::new());
        for _ in 0..claimants {
            if drops.is_empty() || kind == Kind::OwnCircle {
                drops = place(&bed, mode, kind, drops_each).await?;
            }
            crowd.push((Wallet::random(), drops.clone()));
        }
        if kind == Kind::RepeatVisit {
            land(&bed, mode, &crowd).await?;
            bed.anvil.advance_time(DAY.into()).await?;
        }
        let gas = land(&bed, mode, &crowd).await?.div_ceil((claimants * drops_each) as u64);
        let target = match target {
            Target::None => None,
            Target::AtMost(limit) => Some(limit),
            Target::Over(extra) => Some(gas_before + extra),
        };
        missed |= target.is_some_and(|target| gas > target);
        gas_before = gas;
        println!("{label:<38}{gas:>12}{:>10}", target.map(|target| target.to_string()).unwrap_or_default());
    }
    let (_, one) = bed.registry.create_drop(&bed.operator, &terms()).await?;
    let (_, many) = bed.registry.create_drops(&bed.operator, &vec![terms(); 50]).await?;
    println!("\nplacing a drop: {} gas alone, {} each among 50", one.gas, many.gas / 50);
    println!("deploying the three verifiers and the registry: {} gas", bed.deployment.gas);
    Ok(if missed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

async fn place(bed: &Testbed, mode: Mode, kind: Kind, count: usize) -> Result<Vec<DropId>> {
    let mut terms = terms();
    terms.presence = match mode {
        Mode::Open => Presence::Open,
        Mode::Pass | Mode::SingleUseTicket | Mode::ReusableTicket => {
            Presence::Ticket { issuer: bed.operator.address() }
        }
        Mode::Attested => Presence::Attested { attestor: bed.operator.address(), max_fix_age: 600 },
    };
    match kind {
        Kind::Circle | Kind::OwnCircle => {}
        Kind::Area => terms.set_area(area().root()),
        Kind::FirstVisit | Kind::RepeatVisit => terms.repeat = Some(Repeat::every(DAY, 0)?),
    }
    Ok(bed.registry.create_drops(&bed.operator, &vec![terms; count]).await?.0)
}

/// The gas of one batch, in which each claimant claims their drops.
async fn land(bed: &Testbed, mode: Mode, crowd: &[(Wallet, Vec<DropId>)]) -> Result<u64> {
    let mut claims = Vec::new();
    for (claimant, drops) in crowd {
        claims.push(claim(bed, mode, claimant, drops).await?);
    }
    let (skipped, receipt) = bed.registry.claim_batch(&bed.operator, &claims).await?;
    assert_eq!(skipped, [], "a skipped claim would flatter the figure");
    Ok(receipt.gas)
}

async fn claim(bed: &Testbed, mode: Mode, claimant: &Wallet, drops: &[DropId]) -> Result<Claim> {
    let (domain, now) = (bed.registry.domain(), bed.now().await);
    if mode == Mode::Pass {
        let pass = Pass::new(domain, claimant.address(), drops[0], now, now + 600)?.signed(&bed.operator);
        return Ok(bed.claim_with(claimant, drops, |request| request.pass(pass)).await);
    }
    let reusable = mode == Mode::ReusableTicket;
    let scope = TicketTerms { drops: drops.to_vec(), valid_from: now, valid_until: now + 600, reusable };
    let ticket = Ticket::issue(domain, &bed.operator, scope)?;
    let attestation = Attestation::new(domain, claimant.address(), terms().circle.centre(), now)?.signed(&bed.operator);
    // A request uses only the evidence that its drops ask for.
    Ok(bed.claim_with(claimant, drops, |request| request.ticket(ticket).attestation(attestation)).await)
}
