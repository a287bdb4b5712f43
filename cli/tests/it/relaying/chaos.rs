//! Kills, reorgs, evictions, outages, rate limits, refusals and switchovers, in a seeded order, while claims arrive.
//! Some of the claims carry a call.
//!
//! `GEOCLAIM_CHAOS=CLAIMS,FAULTS,SEED` sets the size of the run.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;
use std::time::Duration;

use alloy::consensus::Transaction;
use alloy::sol_types::SolCall;
use geoclaim_client::api::{ClaimStatus, RecordedClaim, RelayerClient, Stage};
use geoclaim_client::{Address, Claim, ClaimRequest, DropId, DropInfo, EpochRule, Pass, Presence, Repeat, Wallet};
use geoclaim_relayer::{ClaimFilter, Config, Include, Ledger};
use geoclaim_testbed::application::{Application, Tally};
use geoclaim_testbed::faults::nodes::{pool, rate_limit};
use geoclaim_testbed::faults::{Fault, Proxy, Switchover, eventually};
use geoclaim_testbed::{Testbed, area, area_terms, keys, terms};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};
use tokio::sync::watch;
use tokio::time::sleep;

use super::server::{Server, operator_of};
use crate::user::User;

const BLOCK_TIME: Duration = Duration::from_millis(700);
/// The seconds in a period, and in an epoch, of the drops that repeat.
const PERIOD: u32 = 1;
/// The visits that a regular makes in one wave.
const VISITS_A_WAVE: u64 = 2;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn chaos_on_sqlite() {
    run(1, None).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn chaos_with_two_relayers_on_postgres() {
    run(2, Some(Switchover::start().await)).await;
}

struct World {
    bed: Testbed,
    application: Application,
    user: User,
    postgres: Option<Switchover>,
    /// Each relayer's key, its way to the node, and its flags.
    relayers: Vec<(Wallet, Proxy, String)>,
    /// Each relayer's address now: it changes with a restart.
    clients: Mutex<Vec<RelayerClient>>,
    /// Anvil cannot mine and reorganise at once.
    miner: tokio::sync::Mutex<()>,
}

async fn run(relayers: usize, postgres: Option<Switchover>) {
    let database = &postgres.as_ref().map_or("geoclaim.db", Switchover::url).to_owned();
    let size = std::env::var("GEOCLAIM_CHAOS").unwrap_or("96,8,1".into());
    let [claims, faults, seed] = size.split(',').map(|it| it.parse().unwrap()).collect::<Vec<u64>>()[..] else {
        panic!("GEOCLAIM_CHAOS is CLAIMS,FAULTS,SEED")
    };
    let bed = Testbed::start().await;
    let mut capped = terms();
    capped.cap = Some(claims as u32 / 16 + 1);
    let mut with_passes = terms();
    with_passes.presence = Presence::Ticket { issuer: bed.operator.address() };
    let mut repeating = [terms(), area_terms()];
    repeating[1].presence = with_passes.presence;
    for terms in &mut repeating {
        terms.repeat = Repeat::every(PERIOD, 0).ok();
        terms.epochs = EpochRule::Timed { length: PERIOD, grace: u16::MAX };
    }
    let all = [&[terms(), terms(), capped, with_passes, area_terms()][..], &repeating].concat();
    let first = bed.registry.create_drops(&bed.operator, &all).await.unwrap().0[0];
    // As they are at the start: a claimant may not know yet that a drop has sold out.
    let drops = bed.registry.get_drops(first, all.len() as u64).await.unwrap();
    let application = bed.application().await;
    bed.mine(10).await;
    bed.automine(false).await;
    let (user, miner, clients) = (operator_of(&bed), Default::default(), Default::default());
    user.write("geoclaim.toml", user.read("geoclaim.toml") + &format!("forwarder = '{}'\n", application.forwarder));
    let mut world = World { bed, application, user, postgres, relayers: Vec::new(), clients, miner };
    // The default budgets end at about 10,000 claims.
    let (mut servers, budget) = (Vec::new(), (claims * 500_000).max(2_000_000_000));
    for _ in 0..relayers {
        let (wallet, proxy) =
            (world.bed.anvil.funded_wallet().await.unwrap(), Proxy::start(world.bed.anvil.url()).await);
        let flags = format!(
            "--rpc-url {} --database {database} --sponsor {} --confirmations 2 --max-batch 16 --batch-wait 300ms \
             --resend-after 2s --poll 200ms --drop-budget {budget} --total-budget {budget} --allow-call {}",
            proxy.url(),
            world.bed.operator.address(),
            application.contract,
        );
        servers.push(Server::start(&world.user, &wallet, &flags).await);
        world.relayers.push((wallet, proxy, flags));
    }
    // Balances set by hand are part of a block's state, so no reorg may reach back to before them.
    world.bed.mine(10).await;
    *world.clients.lock().unwrap() = servers.iter().map(|server| server.client.clone()).collect();

    let scenario = async {
        let (begun, progress) = watch::channel(0);
        let (accepted, injected) = tokio::join!(
            post(&world, &drops, claims, faults, progress, StdRng::seed_from_u64(seed)),
            inject_faults(&world, &mut servers, faults, begun, StdRng::seed_from_u64(seed + 1)),
        );
        let ends = settle(&world, &servers[0], &accepted).await;
        (accepted, injected, ends)
    };
    let (accepted, injected, ends) = tokio::select! {
        outcome = scenario => outcome,
        () = mine(&world) => unreachable!(),
    };
    let tally = verify(&world, database, &accepted, &ends, &drops).await;
    assert!(accepted.len() as u64 >= claims * 3 / 4 && tally["confirmed"] as u64 >= claims / 2, "{tally:?}");
    assert!(tally["call confirmed"] as u64 >= claims / 16, "{tally:?}");
    assert!(tally["repeat visits"] as u64 >= faults, "{tally:?}");
    let (accepted, repeats) = (accepted.len(), world.bed.repeats_on_chain().await);
    println!("{relayers} relayer(s), {injected:?}: {accepted} accepted; {tally:?}; {repeats} paid for twice");
    // Only a takeover can race with a transaction that is already out. And only if a reorg takes back the batches of
    // two relayers can a visit that is already out be overtaken.
    let overtaken = if relayers > 1 { tally.get("already_claimed").copied().unwrap_or(0) } else { 0 };
    assert!(repeats <= overtaken || world.user.read("serve.log").contains("taking claims over"));
}

async fn mine(world: &World) {
    loop {
        sleep(BLOCK_TIME).await;
        let _turn = world.miner.lock().await;
        world.bed.mine(1).await;
    }
}

/// Posts claims in step with the faults, and returns those that a relayer said yes to.
async fn post(
    world: &World,
    drops: &[DropInfo],
    claims: u64,
    faults: u64,
    mut progress: watch::Receiver<u64>,
    mut rng: StdRng,
) -> Vec<Claim> {
    let (domain, issuer) = (world.bed.registry.domain(), &world.bed.operator);
    let prove = |claimant: &Wallet, targets: &[DropInfo], time, valid_for| {
        let for_pass = targets.iter().find(|drop| drop.terms.presence != Presence::Open).unwrap_or(&targets[0]);
        let pass = Pass::new(domain, claimant.address(), for_pass.id, time, time + valid_for).unwrap();
        let request = ClaimRequest::new(domain, claimant.address(), terms().circle.centre()).area(area());
        request.pass(pass.signed(issuer)).valid_for(valid_for).prove(keys(), targets, time).unwrap().signed(claimant)
    };
    // One regular visits the circle, one the area, and one both.
    let regulars = [&drops[5..6], &drops[6..], &drops[5..]].map(|targets| (Wallet::random(), targets));
    let first_visit = world.bed.now().await - faults * VISITS_A_WAVE * u64::from(PERIOD);
    let mut accepted = Vec::new();
    for wave in 0..faults {
        // Each list is one claimant's claims, which they post one after another.
        let mut lists = Vec::new();
        for _ in claims * wave / faults..claims * (wave + 1) / faults {
            // Most are plain. Some race for the capped drop, some cover two drops, some expire within a fault, some
            // have a pass, and some are on an area.
            let (targets, valid_for) = match rng.gen_range(0..16) {
                0 | 1 => (&drops[2..3], 3600),
                2 => (&drops[1..3], 3600),
                3 => (&drops[..1], 6),
                4 | 5 => (&drops[3..4], 3600),
                6 => (&drops[4..5], 3600),
                7 => (&drops[3..5], 3600),
                _ => (&drops[..1], 3600),
            };
            let (claimant, now) = (Wallet::random(), world.bed.now().await);
            let claim = prove(&claimant, targets, now, valid_for);
            // A quarter carry a call. Some of those revert in the simulation, and some only on chain.
            let mut call = match rng.gen_range(0..32) {
                0 => Some(world.application.call(&Tally::refuseCall {}, 0, now)),
                1 => Some(world.application.call(&Tally::burnCall {}, 0, now)),
                2..8 => Some(world.application.count(targets[0].id, 0, now)),
                _ => None,
            };
            call.iter_mut().for_each(|call| call.gas = 100_000);
            lists.push(vec![call.into_iter().fold(claim, |claim, call| claim.with_call(call, &claimant))]);
        }
        for (regular, targets) in &regulars {
            let time = |visit| first_visit + (wave * VISITS_A_WAVE + visit) * u64::from(PERIOD);
            lists.push((0..VISITS_A_WAVE).map(|visit| prove(regular, targets, time(visit), 60_000)).collect());
        }
        let mut route = || (rng.gen_range(0..world.relayers.len()), Duration::from_millis(rng.gen_range(0..1500)));
        let fresh: Vec<_> = lists.into_iter().map(|list| (list, route())).collect();
        progress.wait_for(|begun| *begun > wave).await.unwrap();
        let offer = async |claim: Claim, mut relayer: usize| {
            let answer = eventually("a relayer answers", async || {
                relayer = (relayer + 1) % world.relayers.len();
                let client = world.clients.lock().unwrap()[relayer].clone();
                Some(client.submit(&claim).await).filter(|answer| !answer.as_ref().is_err_and(|it| it.is_retryable()))
            });
            match answer.await {
                Ok(_) => Some(claim),
                Err(error) => {
                    let code = &error.problem().unwrap().code;
                    // Anvil's reorg sets its clock back, which can put a fresh claim in the future.
                    let early = ["epoch_in_future", "ticket_not_valid_yet"];
                    let fair = ["sold_out", "signature_expired", "skip_budget", "visits_queued"];
                    assert!(early.contains(&code.as_str()) || fair.contains(&code.as_str()), "{error}");
                    None
                }
            }
        };
        let offer_all = async |(list, (relayer, delay)): (Vec<Claim>, (usize, Duration))| {
            sleep(delay).await;
            let mut taken = Vec::new();
            for (turn, claim) in list.into_iter().enumerate() {
                taken.extend(offer(claim, relayer + turn).await);
            }
            taken
        };
        accepted.extend(futures::future::join_all(fresh.into_iter().map(offer_all)).await.into_iter().flatten());
    }
    accepted
}

async fn inject_faults(
    world: &World,
    servers: &mut Vec<Server>,
    faults: u64,
    begun: watch::Sender<u64>,
    mut rng: StdRng,
) -> BTreeMap<&'static str, u64> {
    let (mut injected, mut kinds) =
        (BTreeMap::new(), vec!["kill", "reorg", "eviction", "outage", "rate limit", "refusal"]);
    kinds.extend(world.postgres.is_some().then_some("switchover"));
    for fault in 0..faults {
        begun.send_replace(fault + 1);
        sleep(Duration::from_millis(rng.gen_range(500..2000))).await;
        // Each kind comes once before any comes again.
        let turn = fault as usize % kinds.len();
        if turn == 0 {
            rand::seq::SliceRandom::shuffle(&mut kinds[..], &mut rng);
        }
        let (kind, victim) = (kinds[turn], rng.gen_range(0..servers.len()));
        let (wallet, proxy, flags) = &world.relayers[victim];
        let (pause, depth) = (Duration::from_millis(rng.gen_range(0..5000)), rng.gen_range(1..=6));
        match kind {
            "kill" => {
                drop(servers.remove(victim));
                sleep(pause).await;
                servers.insert(victim, Server::start(&world.user, wallet, flags).await);
                world.clients.lock().unwrap()[victim] = servers[victim].client.clone();
            }
            "reorg" => {
                let _turn = world.miner.lock().await;
                world.bed.reorg(depth).await;
            }
            "eviction" => {
                // With mining held, something is likely to come into the pool.
                let _turn = world.miner.lock().await;
                sleep(BLOCK_TIME * 2).await;
                *injected.entry("transactions evicted").or_default() += world.bed.pooled().await;
                world.bed.anvil.request("anvil_dropAllTransactions", json!([])).await.unwrap();
            }
            "switchover" => world.postgres.as_ref().unwrap().switch().await,
            _ => {
                match (kind, depth % 2 == 0) {
                    ("outage", true) => proxy.set(|_, _| Fault::Http(503)),
                    ("outage", false) => proxy.set(|_, _| Fault::LoseReply),
                    ("rate limit", true) => proxy.set(rate_limit(3, Fault::Http(429))),
                    ("rate limit", false) => proxy.set(rate_limit(3, Fault::RetryAfter(1))),
                    (_, true) => proxy.set(pool("policy 7", |_| true)),
                    (_, false) => proxy.set(pool("policy 8", |tx| tx.input().len() > 2000)),
                }
                sleep(pause).await;
                proxy.heal();
            }
        }
        *injected.entry(kind).or_default() += 1;
    }
    injected
}

/// Waits until every claim has ended, in a reading that no reorg still to be noticed can change.
async fn settle(world: &World, server: &Server, accepted: &[Claim]) -> Vec<ClaimStatus> {
    let (client, head) = (&server.client, world.bed.head().await);
    eventually("the index is past the last fault", async || {
        let health: Value = reqwest::get(format!("{}/health", server.url)).await.unwrap().json().await.unwrap();
        health["block"].as_u64().filter(|block| *block > head)
    })
    .await;
    let mut ends = Vec::new();
    for claim in accepted {
        let end = client.follow(claim.id(), Duration::from_secs(180), |_| {}).await;
        ends.push(end.unwrap_or_else(|error| panic!("{error}\n{}", world.user.read("serve.log"))));
    }
    ends
}

/// The claims in the relayers' database, of every kind.
async fn listed(world: &World, database: &str) -> Vec<RecordedClaim> {
    let file = world.user.path(database).display().to_string();
    let database = if world.postgres.is_some() { database } else { &file }.parse().unwrap();
    let bed = &world.bed;
    let config = Config::new(bed.registry.domain(), bed.deployment.block, vec![bed.anvil.url().into()], database);
    let all = ClaimFilter::default().including(Include::All);
    Ledger::open(&config).await.unwrap().claims(all, None, u32::MAX).await.unwrap().claims
}

/// Every accepted claim is on chain once or has a true reason, each claimant's visits are in order, and the database
/// equals the chain.
async fn verify(
    world: &World,
    database: &str,
    accepted: &[Claim],
    ends: &[ClaimStatus],
    drops: &[DropInfo],
) -> BTreeMap<String, usize> {
    let (chain, now) = (world.bed.claims_on_chain().await, world.bed.now().await);
    let listed = listed(world, database).await;
    assert_eq!(listed.iter().map(|it| (it.drop, it.claimant, it.tx, it.block)).collect::<Vec<_>>(), chain);
    let repeats = |id: DropId| drops.iter().any(|drop| drop.id == id && drop.terms.repeat.is_some());
    let mut held: HashMap<(DropId, Address), Vec<&RecordedClaim>> = HashMap::new();
    listed.iter().for_each(|claim| held.entry((claim.drop, claim.claimant)).or_default().push(claim));
    for (&(drop, claimant), claims) in &held {
        if repeats(drop) {
            assert!(claims.iter().map(|claim| claim.visit.unwrap().count).eq(1..=claims.len() as u32));
            assert!(claims.is_sorted_by(|a, b| a.epoch < b.epoch));
            assert_eq!(claims.last().unwrap().visit, world.bed.registry.last_visit(drop, claimant).await.unwrap());
        } else {
            assert_eq!(claims.len(), 1);
        }
    }

    let capped = drops[2].id;
    let sold_out = world.bed.registry.get_drop(capped).await.unwrap().sold_out();
    let mut tally = BTreeMap::from([("repeat visits".to_owned(), listed.len() - held.len())]);
    let skips = world.bed.skips_on_chain().await;
    for (claim, end) in accepted.iter().zip(ends) {
        assert_eq!(end.drops.len(), claim.proofs.len());
        if let Some(outcome) = verify_call(world, claim, end).await {
            *tally.entry(format!("call {outcome}")).or_default() += 1;
        }
        for (part, drop) in claim.proofs.iter().zip(&end.drops) {
            let theirs = held.get(&(drop.drop, claim.claimant)).map_or(&[][..], Vec::as_slice);
            let landed = theirs.iter().find(|landed| landed.epoch == part.epoch);
            let absent = landed.is_none();
            let true_to_the_chain = match (drop.status, drop.code.as_deref()) {
                (Stage::Confirmed, _) => {
                    landed.is_some_and(|it| (Some(it.tx), Some(it.block)) == (drop.tx, drop.block))
                }
                (Stage::Refused, Some("sold_out")) => absent && drop.drop == capped && sold_out,
                (Stage::Refused, Some("skip_budget")) => absent && skips >= 10,
                // The visits were posted in order, so one relayer alone lands them all.
                (Stage::Refused, Some("already_claimed")) => {
                    absent && world.relayers.len() > 1 && theirs.iter().any(|later| later.epoch > part.epoch)
                }
                // The relayer's reading of the clock may run a second ahead.
                (Stage::Expired, _) => absent && claim.expiry <= now + 1,
                _ => false,
            };
            assert!(true_to_the_chain, "{end:?}\n{}", world.user.read("serve.log"));
            *tally.entry(drop.code.clone().unwrap_or(drop.status.to_string())).or_default() += 1;
        }
    }
    assert!(!world.user.read("serve.log").contains("panicked"));
    tally
}

/// A call ran once, in the transaction that its status names, or never and for a true reason. Returns how it ended.
async fn verify_call(world: &World, claim: &Claim, end: &ClaimStatus) -> Option<String> {
    assert_eq!(claim.call.is_some(), end.call.is_some());
    let (request, call) = claim.call.as_ref().zip(end.call.as_ref())?;
    let counted = world.bed.counted(world.application, claim.claimant).await;
    let can_succeed = request.data.starts_with(&Tally::countCall::SELECTOR);
    let true_to_the_chain = match (call.status, call.code.as_deref()) {
        (Stage::Confirmed, _) => {
            let receipt = world.bed.anvil.chain().node().receipt(call.tx.unwrap()).await.unwrap().unwrap();
            let is_theirs = receipt.logs[0].topics()[1] == claim.claimant.into_word();
            counted == 1 && is_theirs && receipt.block_number.map(|block| block.to()) == call.block
        }
        (Stage::Refused, Some("claim_failed")) => counted == 0 && end.status.is_failure(),
        // After a reorg, a call can follow a batch in which its claim is then skipped.
        (Stage::Refused, Some("call_reverted")) => counted == 0 && (!can_succeed || end.status.is_failure()),
        _ => false,
    };
    assert!(true_to_the_chain, "{end:?}\n{}", world.user.read("serve.log"));
    Some(call.code.clone().unwrap_or(call.status.to_string()))
}
