//! The scenarios against the product's registry, and the attacks that only a public chain allows.

mod stage;

use geoclaim_client::{Claim, EpochRule, Wallet, contracts::tools, prover::Keys};
use stage::{Kit, Stage, TWINS};

use super::Findings;
use crate::{
    Error, Result,
    backend::{letter, shibuya},
    circuits::{Circuit, product_key},
    error::premise,
    report::Table,
};

const COLUMNS: [&str; 2] = ["verdict", "reason"];
const EPOCH_SECONDS: u64 = EpochRule::DEFAULT_LENGTH as u64;

pub(super) fn run() -> Result<Findings> {
    let notice = |notice: &str| eprintln!("{notice}");
    let (anvil, compiler) = (tools::anvil(&notice)?, tools::solc(&notice)?);
    let mut keys = Keys::default();
    keys.insert(product_key()?.clone());
    let kit = Kit { anvil: &anvil, compiler: &compiler, keys: &keys, operator: Wallet::random() };

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|cause| Error::Premise(format!("there is no async runtime: {cause}")))?.block_on(async {
        let mut stage = kit.start(31_337).await?;
        let mut beyond = Table::new("beyond", "What the paper does not try.", COLUMNS);
        copy_from_the_pool(&stage, &mut beyond).await?;
        rerandomise(&stage, &mut beyond).await?;
        move_elsewhere(&kit, &mut stage, &mut beyond).await?;

        let (claimant, claim) = stage.claim_from(shibuya()?.0.centre()).await?;
        beyond.row("a proof for the public centre", stage.attempt(claimant.address(), &claim).await?);
        let (claimant, claim) = stage.honest_claim().await?;
        stage.anvil.advance_time(EPOCH_SECONDS).await?;
        beyond.row("one epoch late, within the grace", stage.attempt(claimant.address(), &claim).await?);

        Ok(vec![scenarios(&stage).await?, beyond].into())
    })
}

async fn scenarios(stage: &Stage<'_>) -> Result<Table> {
    let caption = "Two open drops with one circle, on a registry on Anvil. Every attempt is a mined transaction, \
        judged by its receipt and by hasClaimed; the reason is the registry's own. A session is an address.";
    let mut table = Table::new("scenarios", caption, COLUMNS);
    let (relayer, other) = (Wallet::random().address(), Wallet::random());

    let (_, claim) = stage.honest_claim().await?;
    table.row("A honest, through a relayer", stage.attempt(relayer, &claim).await?);

    let (claimant, claim) = stage.honest_claim().await?;
    let mut moved = claim.clone();
    moved.proofs[0].drop = TWINS[1];
    table.row("B the signed claim, on the twin", stage.attempt(relayer, &moved).await?);

    // C takes the clock past this claim's grace, so the later rows start from another.
    stage.anvil.advance_time((u64::from(EpochRule::DEFAULT_GRACE) + 1) * EPOCH_SECONDS).await?;
    table.row("C past the grace epochs", stage.attempt(claimant.address(), &claim).await?);

    let (claimant, claim) = stage.honest_claim().await?;
    let mut moved = claim.clone();
    moved.proofs[0].drop = TWINS[1];
    table.row("D B, signed anew by a modified app", stage.attempt(relayer, &moved.clone().signed(&claimant)).await?);

    // The epoch is the one signal that a caller names. The registry builds the rest.
    let mut redated = claim.clone();
    redated.proofs[0].epoch -= 1;
    table.row("E the epoch rewritten", stage.attempt(claimant.address(), &redated).await?);

    table.row("F the twin, by another claimant", stage.attempt(other.address(), &taken_by(&other, &moved)).await?);
    table.row("G the twin, by the same claimant", stage.attempt(claimant.address(), &moved).await?);
    let [verdict, _] = stage.attempt(claimant.address(), &claim).await?;
    premise(verdict == "A", "the proof that D to G reuse was not good for its own drop")?;
    Ok(table)
}

fn taken_by(thief: &Wallet, claim: &Claim) -> Claim {
    let mut taken = claim.clone();
    taken.claimant = thief.address();
    taken.signed(thief)
}

async fn copy_from_the_pool(stage: &Stage<'_>, table: &mut Table) -> Result<()> {
    let ((owner, claim), thief) = (stage.honest_claim().await?, Wallet::random().address());
    let original = stage.broadcast(owner.address(), claim.to_abi(), 1).await?;
    let mut copy = stage.overhear().await?;
    copy.claimant = thief;
    let front_run = stage.broadcast(thief, copy.clone(), 100).await?;
    table.row("a pending proof, copied and mined first", stage.settle(&front_run, copy).await?);

    let ((first, _), (second, landed)) = (stage.outcome(&front_run).await?, stage.outcome(&original).await?);
    premise(first == "0x0" && second == "0x1", "the copy was not mined ahead of the original")?;
    let recorded = landed && stage.registry.has_claimed(TWINS[0], owner.address()).await?;
    table.row("its owner's, mined behind it", [letter(recorded), '-']);
    Ok(())
}

async fn rerandomise(stage: &Stage<'_>, table: &mut Table) -> Result<()> {
    let ((owner, claim), thief) = (stage.honest_claim().await?, Wallet::random());
    let mut copy = claim.clone();
    copy.proofs[0].proof = claim.proofs[0].proof.rerandomized(Circuit::Product.verifying_key()?)?;
    premise(copy != claim, "re-randomising changed nothing")?;
    table.row("re-randomised, for another claimant", stage.attempt(thief.address(), &taken_by(&thief, &copy)).await?);
    table.row("re-randomised, for its owner", stage.attempt(thief.address(), &copy).await?);
    table.row("the original after that", stage.attempt(owner.address(), &claim).await?);
    Ok(())
}

/// The claimant sends each claim, so that no signature is read and only the proof can bind it.
async fn move_elsewhere(kit: &Kit<'_>, stage: &mut Stage<'_>, table: &mut Table) -> Result<()> {
    let abroad = kit.start(1337).await?;
    let same_address = abroad.registry.domain().registry == stage.registry.domain().registry;
    premise(same_address, "the two chains' registries differ in more than the chain")?;
    let (claimant, claim) = stage.honest_claim().await?;
    stage.registry = kit.deploy(&stage.anvil).await?;

    for (place, elsewhere) in [("another chain", &abroad), ("another registry", &*stage)] {
        // Its last block may be from before the proof's epoch began.
        elsewhere.anvil.advance_time(EPOCH_SECONDS).await?;
        table.row(place, elsewhere.attempt(claimant.address(), &claim).await?);
        let (local, claim) = elsewhere.honest_claim().await?;
        table.row(format!("{place}'s own claim"), elsewhere.attempt(local.address(), &claim).await?);
    }
    Ok(())
}
