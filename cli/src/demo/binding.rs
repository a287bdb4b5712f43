//! One honest claim, and then each way to misuse its proof.

use eyre::{Result, bail, ensure};
use geoclaim_client::contracts::IDropRegistry as abi;
use geoclaim_client::{EpochRule, Error, Presence, Wallet};

use super::devnet::{Devnet, RADIUS};
use super::report::Report;

pub(super) async fn run(devnet: &Devnet, report: &mut Report) -> Result<()> {
    let Devnet { registry, operator, .. } = devnet;
    report.heading("Claiming with no ether")?;
    let terms = [devnet.terms("Coffee", Presence::Open)?, devnet.terms("Cake", Presence::Open)?];
    let (drops, receipt) = registry.create_drops(operator, &terms).await?;
    let [first, twin] = drops[..] else { bail!("the registry placed {} drops, not 2; report this", drops.len()) };
    report.step(format!("Placed drops {first} and {twin} on one spot, each of {RADIUS} m"), Some(receipt.gas), None)?;

    let claimant = Wallet::random();
    let (claim, took) = devnet.prove(devnet.request(&claimant, devnet.north(20.0)?), &claimant, first).await?;
    report.step(format!("A claimant 20 m from the centre proved for drop {first}"), None, Some(took))?;
    devnet.relay(&claim, "The relayer paid for the claim, and the registry recorded it", report).await?;
    let claimed = registry.has_claimed(first, claimant.address()).await?;
    let balance = devnet.anvil.chain().balance(claimant.address()).await?;
    ensure!(claimed, "the registry does not show the claim; report this");
    report.step(format!("hasClaimed is {claimed}, and the claimant holds {balance} ETH"), None, None)?;

    // Each altered claim is signed again, so that the contract refuses its proof and not its signature.
    report.heading("The contract refuses that same proof")?;
    let mut moved = claim.clone();
    moved.proofs[0].drop = twin;
    let sent = registry.claim(operator, &moved.signed(&claimant)).await;
    report.reverted::<abi::InvalidProof>("For the other drop on the same spot", sent)?;

    let (attacker, mut stolen) = (Wallet::random(), claim.clone());
    stolen.claimant = attacker.address();
    let sent = registry.claim(operator, &stolen.signed(&attacker)).await;
    report.reverted::<abi::InvalidProof>("For another claimant", sent)?;

    devnet.anvil.advance_time(u64::from(EpochRule::DEFAULT_LENGTH) * (u64::from(EpochRule::DEFAULT_GRACE) + 1)).await?;
    report.reverted::<abi::EpochExpired>("After its epoch", registry.claim(operator, &claim).await)?;

    report.heading("The prover refuses")?;
    match devnet.prove(devnet.request(&claimant, devnet.north(120.0)?), &claimant, twin).await {
        Err(Error::OnDrop { cause, .. }) if matches!(*cause, Error::Prover(geoclaim_prover::Error::Outside { .. })) => {
            report.refused("A position outside the circle", "outside", cause)
        }
        Err(other) => Err(other.into()),
        Ok(_) => bail!("the prover took a position outside the circle; report this"),
    }
}
