//! The scenarios against the product's registry, and the attacks that only a public chain allows.

mod chain;

use chain::{Deployer, TWINS, TestChain};
use geoclaim_client::contracts::tools;
use geoclaim_client::prover::Keys;
use geoclaim_client::{Claim, EpochRule, Wallet};

use crate::backend::{letter, shibuya};
use crate::circuits::{Circuit, product_key};
use crate::error::premise;
use crate::report::{Findings, Table};
use crate::{Error, Result};

const COLUMNS: [&str; 2] = ["verdict", "reason"];
const EPOCH_SECONDS: u64 = EpochRule::DEFAULT_LENGTH as u64;

pub(super) fn run() -> Result<Findings> {
    let notice = |notice: &str| eprintln!("{notice}");
    let (anvil, compiler) = (tools::anvil(&notice)?, tools::solc(&notice)?);
    let mut keys = Keys::default();
    keys.insert(product_key()?.clone());
    let deployer = Deployer { anvil: &anvil, compiler: &compiler, keys: &keys, operator: Wallet::random() };

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|cause| Error::Premise(format!("there is no async runtime: {cause}")))?.block_on(async {
        let mut chain = deployer.start(31_337).await?;
        let mut beyond = Table::new("beyond", "What the paper does not try.", COLUMNS);
        front_run(&chain, &mut beyond).await?;
        rerandomise(&chain, &mut beyond).await?;
        replay_elsewhere(&deployer, &mut chain, &mut beyond).await?;

        let (claimant, claim) = chain.claim_from(shibuya()?.0.centre()).await?;
        beyond.row("a proof for the public centre", chain.attempt(claimant.address(), &claim).await?);
        let (claimant, claim) = chain.honest_claim().await?;
        chain.anvil.advance_time(EPOCH_SECONDS).await?;
        beyond.row("one epoch late, within the grace", chain.attempt(claimant.address(), &claim).await?);

        Ok(vec![scenarios(&chain).await?, beyond].into())
    })
}

async fn scenarios(chain: &TestChain<'_>) -> Result<Table> {
    let caption = "Two open drops with one circle, on a registry on Anvil. Every attempt is a mined transaction, \
        judged by its receipt and by hasClaimed; the reason is the registry's own. A session is an address.";
    let mut table = Table::new("scenarios", caption, COLUMNS);
    let (relayer, other) = (Wallet::random().address(), Wallet::random());

    let (_, claim) = chain.honest_claim().await?;
    table.row("A honest, through a relayer", chain.attempt(relayer, &claim).await?);

    let (claimant, claim) = chain.honest_claim().await?;
    let mut moved = claim.clone();
    moved.proofs[0].drop = TWINS[1];
    table.row("B the signed claim, on the twin", chain.attempt(relayer, &moved).await?);

    // Scenario C moves the clock past this claim's grace epochs, so the later scenarios need a new claim.
    chain.anvil.advance_time((u64::from(EpochRule::DEFAULT_GRACE) + 1) * EPOCH_SECONDS).await?;
    table.row("C past the grace epochs", chain.attempt(claimant.address(), &claim).await?);

    let (claimant, claim) = chain.honest_claim().await?;
    let mut moved = claim.clone();
    moved.proofs[0].drop = TWINS[1];
    table.row("D B, signed anew by a modified app", chain.attempt(relayer, &moved.clone().signed(&claimant)).await?);

    // The epoch is the one signal that a caller names. The registry builds the rest.
    let mut redated = claim.clone();
    redated.proofs[0].epoch -= 1;
    table.row("E the epoch rewritten", chain.attempt(claimant.address(), &redated).await?);

    table.row("F the twin, by another claimant", chain.attempt(other.address(), &signed_as(&other, &moved)).await?);
    table.row("G the twin, by the same claimant", chain.attempt(claimant.address(), &moved).await?);
    let [verdict, _] = chain.attempt(claimant.address(), &claim).await?;
    premise(verdict == "A", "the proof that D to G reuse was not good for its own drop")?;
    Ok(table)
}

fn signed_as(attacker: &Wallet, claim: &Claim) -> Claim {
    let mut copy = claim.clone();
    copy.claimant = attacker.address();
    copy.signed(attacker)
}

async fn front_run(chain: &TestChain<'_>, table: &mut Table) -> Result<()> {
    let ((owner, claim), attacker) = (chain.honest_claim().await?, Wallet::random().address());
    let original = chain.broadcast(owner.address(), claim.to_abi(), 1).await?;
    let mut copy = chain.read_mempool().await?;
    copy.claimant = attacker;
    let copied = chain.broadcast(attacker, copy.clone(), 100).await?;
    table.row("a pending proof, copied and mined first", chain.mine(&copied, copy).await?);

    let ((first, _), (second, landed)) = (chain.outcome(&copied).await?, chain.outcome(&original).await?);
    premise(first == "0x0" && second == "0x1", "the copy was not mined ahead of the original")?;
    let recorded = landed && chain.registry.has_claimed(TWINS[0], owner.address()).await?;
    table.row("its owner's, mined behind it", [letter(recorded), '-']);
    Ok(())
}

async fn rerandomise(chain: &TestChain<'_>, table: &mut Table) -> Result<()> {
    let ((owner, claim), attacker) = (chain.honest_claim().await?, Wallet::random());
    let mut copy = claim.clone();
    copy.proofs[0].proof = claim.proofs[0].proof.rerandomized(Circuit::Product.verifying_key()?)?;
    premise(copy != claim, "re-randomising changed nothing")?;
    table.row(
        "re-randomised, for another claimant",
        chain.attempt(attacker.address(), &signed_as(&attacker, &copy)).await?,
    );
    table.row("re-randomised, for its owner", chain.attempt(attacker.address(), &copy).await?);
    table.row("the original after that", chain.attempt(owner.address(), &claim).await?);
    Ok(())
}

/// The claimant sends each claim, so that no signature is read and only the proof can bind it.
async fn replay_elsewhere(deployer: &Deployer<'_>, chain: &mut TestChain<'_>, table: &mut Table) -> Result<()> {
    let other_chain = deployer.start(1337).await?;
    let same_address = other_chain.registry.domain().registry == chain.registry.domain().registry;
    premise(same_address, "the two chains' registries differ in more than the chain")?;
    let (claimant, claim) = chain.honest_claim().await?;
    chain.registry = deployer.deploy(&chain.anvil).await?;

    for (place, elsewhere) in [("another chain", &other_chain), ("another registry", &*chain)] {
        // Its last block may be from before the proof's epoch began.
        elsewhere.anvil.advance_time(EPOCH_SECONDS).await?;
        table.row(place, elsewhere.attempt(claimant.address(), &claim).await?);
        let (local, claim) = elsewhere.honest_claim().await?;
        table.row(format!("{place}'s own claim"), elsewhere.attempt(local.address(), &claim).await?);
    }
    Ok(())
}
