//! 5,000 claims, from the first POST to the last block, with the default settings.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use alloy::primitives::{Bytes, U64};
use alloy::sol_types::SolCall;
use futures::{StreamExt, stream};
use geoclaim_client::api::{RelayerClient, Stage};
use geoclaim_client::contracts::IDropRegistry::claimCall;
use geoclaim_client::{Claim, DropId, EpochRule, Wallet};
use geoclaim_testbed::{Testbed, terms};
use serde_json::json;

use crate::{Server, report};

const CLAIMS: usize = 5000;
pub(crate) const CONNECTIONS: usize = 64;
/// More than a block can hold in transactions of their own.
const UNBATCHED: usize = 160;

pub(crate) async fn run() -> bool {
    let bed = Testbed::start_with(&["--gas-limit", "30000000"]).await;
    let mut terms = terms();
    // Long enough to make all the proofs first.
    terms.epochs = EpochRule::Timed { length: 60, grace: 60 };
    let drop = bed.place(&terms).await;
    eprintln!("making {} proofs", CLAIMS + UNBATCHED);
    let claims = prove(&bed, drop, CLAIMS + UNBATCHED).await;
    let (claims, unbatched) = claims.split_at(CLAIMS);
    let baseline = one_block_unbatched(&bed, unbatched).await;

    let folder = tempfile::tempdir().unwrap();
    let server = Server::start(&bed, folder.path(), &[]);
    let client = RelayerClient::new(&server.url).unwrap();
    bed.anvil.request("evm_setIntervalMining", json!([2])).await.unwrap();
    let start = Instant::now();
    let posts = stream::iter(claims).map(async |claim| client.submit(claim).await.unwrap().id);
    let ids: Vec<_> = posts.buffer_unordered(CONNECTIONS).collect().await;
    let admitted = CLAIMS as f64 / start.elapsed().as_secs_f64();
    for id in ids {
        while client.status(id).await.unwrap().status != Stage::Confirmed {
            assert!(start.elapsed() < Duration::from_secs(600), "the queue does not drain");
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
    }
    let drained = start.elapsed().as_secs_f64();

    let landed = &bed.claims_on_chain().await[baseline..];
    assert_eq!((landed.len(), bed.skips_on_chain().await), (CLAIMS, 0));
    let (mut blocks, mut transactions) = (BTreeMap::<u64, usize>::new(), BTreeMap::new());
    for (.., tx, block) in landed {
        *blocks.entry(*block).or_default() += 1;
        transactions.insert(*tx, ());
    }
    let mut gas = 0;
    for tx in transactions.keys() {
        let receipt = bed.anvil.request("eth_getTransactionReceipt", json!([tx])).await.unwrap();
        gas += serde_json::from_value::<U64>(receipt["gasUsed"].clone()).unwrap().to::<usize>();
    }
    // From the first block to the last, with any empty ones between.
    let span = landed[CLAIMS - 1].3 - landed[0].3 + 1;
    let per_block = CLAIMS as f64 / span as f64;
    let ratio = per_block / baseline as f64;
    println!("{CLAIMS} claims in {} transactions, {span} blocks and {drained:.1} s", transactions.len());
    println!("{} gas a claim; claims in each block: {:?}", gas / CLAIMS, Vec::from_iter(blocks.values()));
    let memory = server.peak_megabytes();
    let blocks = format!("{per_block:.0} claims a block, {ratio:.2} times the {baseline} of one transaction each");
    report(blocks, "2.5 times", ratio >= 2.5)
        & report(format!("{admitted:.0} claims a second admitted"), "300", admitted >= 300.0)
        & memory.is_none_or(|peak| report(format!("{peak:.0} MB resident at most"), "under 200", peak < 200.0))
}

pub(crate) async fn prove(bed: &Testbed, drop: DropId, count: usize) -> Vec<Claim> {
    let (drop, domain, now) = (bed.registry.get_drop(drop).await.unwrap(), bed.registry.domain(), bed.now().await);
    let prove = |_| {
        let drop = drop.clone();
        tokio::task::spawn_blocking(move || {
            let claimant = Wallet::random();
            let request = geoclaim_client::ClaimRequest::new(domain, claimant.address(), drop.terms.circle.centre());
            request.prove(geoclaim_testbed::keys(), &[drop], now).unwrap().signed(&claimant)
        })
    };
    let threads = std::thread::available_parallelism().unwrap().get();
    stream::iter(0..count).map(prove).buffered(threads).map(Result::unwrap).collect().await
}

/// The peer: how many claims one block takes from a pool full of `claim` transactions, each with its estimated gas.
async fn one_block_unbatched(bed: &Testbed, claims: &[Claim]) -> usize {
    let (from, to) = (bed.anvil.funded_wallet().await.unwrap().address(), bed.registry.domain().registry);
    bed.anvil.request("anvil_impersonateAccount", json!([from])).await.unwrap();
    bed.mine(1).await;
    bed.automine(false).await;
    for (nonce, claim) in claims.iter().enumerate() {
        let data = Bytes::from(claimCall { request: claim.to_abi() }.abi_encode());
        let mut tx = json!({ "from": from, "to": to, "data": data });
        tx["gas"] = bed.anvil.request("eth_estimateGas", json!([tx, "latest"])).await.unwrap();
        tx["nonce"] = json!(U64::from(nonce));
        bed.anvil.request("eth_sendTransaction", json!([tx])).await.unwrap();
    }
    bed.mine(1).await;
    assert!(bed.pooled().await > 0, "the block was not full");
    bed.anvil.request("anvil_dropAllTransactions", json!([])).await.unwrap();
    bed.claims_on_chain().await.len()
}
