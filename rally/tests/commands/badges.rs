//! Finishing, and minting each badge exactly once.

use std::collections::HashSet;
use std::time::Duration;

use alloy::rpc::types::{Filter, Log};
use alloy::sol_types::SolEvent;
use geoclaim_client::api::Stage;
use geoclaim_client::contracts::IRallyBadge::{Locked, setMinterCall};
use geoclaim_client::node::{Call, Transaction};
use geoclaim_client::{Address, B256, Bytes, Card, DropId, Finish};
use geoclaim_testbed::faults::{Fault, Postgres, Proxy, until};
use serde_json::{Value, json};

use super::{AT_THE_VENUE, Organiser, Served};

const QUICK: &str = "--stamp-wait 0s --resend-after 1s";

async fn refusal(served: &Served, finish: &Finish) -> String {
    served.server.client.finish(finish).await.unwrap_err().problem().unwrap().code.clone()
}

async fn until_badge(served: &Served, finish: &Finish, stage: Stage) {
    until(&format!("the badge is {stage}"), async || served.server.client.finish(finish).await.unwrap().badge == stage)
        .await;
}

/// The tokens that were minted, in order.
async fn minted(organiser: &Organiser, served: &Served) -> Vec<B256> {
    let filter = Filter::new().address(served.info.badge.address).event_signature(Locked::SIGNATURE_HASH).from_block(0);
    let logs: Vec<Log> = organiser.bed.registry.chain().node().logs(&filter).await.unwrap();
    logs.iter().map(|log| B256::from_slice(&log.data().data)).collect()
}

#[tokio::test]
async fn a_finish_needs_enough_confirmed_stamps_and_each_counts_once() {
    let organiser = Organiser::up(&format!("{AT_THE_VENUE}\nfinish = 2"), &["", "", ""]).await;
    let (served, card) = (organiser.serve(QUICK).await, Card::random());
    let (domain, badge) = (served.info.domain, served.info.badge);
    for stop in [0, 1] {
        served.until_confirmed(served.accept(&served.stamp(&card, stop)).await).await;
    }
    let good = served.finish(&card, &[0, 1]);
    let changed = |change: fn(&mut Finish)| {
        let mut finish = good.clone();
        change(&mut finish);
        finish
    };
    for (finish, code) in [
        (served.finish(&card, &[0]), "too_few_stamps"),
        (served.finish(&card, &[0, 2]), "no_confirmed_claim"),
        (card.finish(domain, badge, None, &[served.drop(0), DropId(9)]), "not_a_stop"),
        (card.finish(domain, badge, Some(Address::ZERO), &[served.drop(0), served.drop(1)]), "no_holder"),
        (changed(|finish| finish.stamps[1] = finish.stamps[0].clone()), "drops_not_rising"),
        (changed(|finish| finish.holder = Address::with_last_byte(1)), "invalid_signature"),
        (changed(|finish| finish.secret = B256::ZERO), "invalid_signature"),
        (changed(|finish| finish.badge.chain_id += 1), "other_badge"),
    ] {
        assert_eq!(refusal(&served, &finish).await, code);
    }

    // The same stamps, under many salts at once.
    let keys = || [0, 1].map(|stop| (served.drop(stop), card.stamp_key(domain, served.drop(stop))));
    let holder = Address::with_last_byte(7);
    let rivals: Vec<_> = (0..8).map(|salt| Finish::signed(badge, holder, B256::with_last_byte(salt), keys())).collect();
    let answers = futures::future::join_all(rivals.iter().map(|finish| served.server.client.finish(finish))).await;
    let won: Vec<_> = rivals.iter().zip(answers).filter_map(|(finish, answer)| Some((finish, answer.ok()?))).collect();
    let [(winner, status)] = &won[..] else { panic!("{won:?}") };
    assert_eq!(refusal(&served, &good).await, "stamp_used");
    let mut sceptics = (*winner).clone();
    sceptics.secret = winner.opening().salt;
    assert_eq!(refusal(&served, &sceptics).await, "invalid_signature");

    // A card that has gone on stamping gets its first finish again.
    served.until_confirmed(served.accept(&served.stamp(&card, 2)).await).await;
    let third = (served.drop(2), card.stamp_key(domain, served.drop(2)));
    let later = Finish::signed(badge, Address::with_last_byte(8), winner.secret, [third]);
    let again = served.server.client.finish(&later).await.unwrap();
    assert_eq!((&again.code, again.token, again.holder, again.drops.len()), (&status.code, winner.token(), holder, 2));
    until_badge(&served, winner, Stage::Confirmed).await;
    assert_eq!(minted(&organiser, &served).await, [winner.token()]);
    assert!(
        organiser.bed.registry.chain().node().read(badge.address, &winner.opening(), Default::default()).await.unwrap()
    );
}

#[tokio::test]
async fn a_badge_is_minted_once_through_a_crash_an_eviction_and_a_reorg() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let (bed, wallet) = (&organiser.bed, organiser.bed.anvil.funded_wallet().await.unwrap());
    let pooled = async || until("the mint is pooled", async || bed.pooled().await == 1).await;
    let served = organiser.serve_as(&wallet, QUICK).await;
    let finish = served.walk(&[0]).await;
    let nonce = bed.nonce(wallet.address()).await;
    bed.automine(false).await;
    served.server.client.finish(&finish).await.unwrap();
    pooled().await;

    drop(served);
    bed.anvil.request("anvil_dropAllTransactions", json!([])).await.unwrap();
    let served = organiser.serve_as(&wallet, QUICK).await;
    pooled().await;
    drop(served);
    bed.mine(1).await;
    let served = organiser.serve_as(&wallet, QUICK).await;
    until_badge(&served, &finish, Stage::Confirmed).await;

    bed.reorg(1).await;
    assert!(minted(&organiser, &served).await.is_empty());
    until_badge(&served, &finish, Stage::Queued).await;
    pooled().await;
    bed.mine(1).await;
    until_badge(&served, &finish, Stage::Confirmed).await;
    assert_eq!(minted(&organiser, &served).await, [finish.token()]);
    assert_eq!((bed.nonce(wallet.address()).await, bed.pooled().await), (nonce + 1, 0), "it was paid for once");
}

#[tokio::test]
async fn badges_that_cannot_be_minted_hold_up_no_stamp() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let (served, bed) = (organiser.serve(QUICK).await, &organiser.bed);
    let stop_minting = Call::to(served.info.badge.address, &setMinterCall { newMinter: Address::ZERO });
    bed.registry.chain().send(&bed.operator, &stop_minting).await.unwrap();
    let finish = served.walk(&[0]).await;
    served.server.client.finish(&finish).await.unwrap();
    organiser.until_logged("badges cannot be minted").await;
    served.walk(&[0]).await;
    assert!(organiser.console(&served).await.summary(&served).await["health"].to_string().contains("Badges wait"));

    organiser.user.run_as(&bed.operator, "rally up --yes").ok();
    until_badge(&organiser.serve(QUICK).await, &finish, Stage::Confirmed).await;
}

/// A relayer behind a proxy, at a rally of one open stop.
async fn behind_a_proxy() -> (Organiser, Proxy, Served) {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let proxy = Proxy::start(organiser.bed.anvil.url()).await;
    let served = organiser.serve(&format!("{QUICK} --rpc-url {}", proxy.url())).await;
    (organiser, proxy, served)
}

fn transaction(params: &Value) -> Transaction {
    Transaction::decode(&params[0].as_str().unwrap().parse::<Bytes>().unwrap()).unwrap()
}

#[tokio::test]
async fn a_badge_that_the_node_refuses_holds_up_no_other_and_makes_no_stamp_dearer() {
    let (_organiser, proxy, served) = behind_a_proxy().await;
    let finishes = futures::future::join_all((0..4).map(|_| served.walk(&[0]))).await;
    let (screened, badge) = (finishes[0].holder, served.info.badge.address);
    proxy.set(move |method, params| match method {
        "eth_sendRawTransaction" if params[0].as_str().unwrap().contains(&format!("{screened:x}")) => {
            Fault::Error(-32000, "rejected by pool policy")
        }
        _ => Fault::None,
    });
    for finish in &finishes {
        served.server.client.finish(finish).await.unwrap();
    }
    for finish in &finishes[1..] {
        served.walk(&[0]).await;
        until_badge(&served, finish, Stage::Confirmed).await;
    }
    let sent: Vec<_> = proxy.calls("eth_sendRawTransaction").iter().map(transaction).collect();
    let (mints, batches): (Vec<_>, Vec<_>) = sent.iter().partition(|tx| tx.call.to == Some(badge));
    let usual = batches[0].fees.priority;
    assert!(mints.iter().any(|tx| tx.fees.priority > usual) && batches.iter().all(|tx| tx.fees.priority <= usual));
    proxy.heal();
    until_badge(&served, &finishes[0], Stage::Confirmed).await;
}

#[tokio::test]
async fn a_mint_that_fails_in_its_block_is_paid_for_less_and_less_often() {
    let (organiser, proxy, served) = behind_a_proxy().await;
    let finish = served.walk(&[0]).await;
    proxy.break_method("eth_estimateGas", Fault::Result(json!("0xa000")));
    let before = proxy.calls("eth_sendRawTransaction").len();
    served.server.client.finish(&finish).await.unwrap();
    organiser.until_logged("their mints fail on chain").await;
    proxy.heal();
    until_badge(&served, &finish, Stage::Confirmed).await;
    assert!((4..=6).contains(&(proxy.calls("eth_sendRawTransaction").len() - before)));
}

#[tokio::test]
async fn mints_stop_at_the_total_budget_and_at_twice_the_visitors() {
    let organiser = Organiser::up("visitors = 1\nvenue_networks = ['127.0.0.1']", &[""]).await;
    let served = organiser.serve(QUICK).await;
    let finishes = futures::future::join_all((0..3).map(|_| served.walk(&[0]))).await;
    drop(served);
    let served = organiser.serve(&format!("{QUICK} --total-budget 1")).await;
    for finish in &finishes {
        served.server.client.finish(finish).await.unwrap();
    }
    organiser.until_logged("today's total budget is spent").await;
    assert!(minted(&organiser, &served).await.is_empty());

    drop(served);
    let served = organiser.serve(QUICK).await;
    organiser.until_logged("twice the expected visitors have finished").await;
    until_badge(&served, &finishes[1], Stage::Confirmed).await;
    assert_eq!(minted(&organiser, &served).await.len(), 2);
}

#[tokio::test]
async fn two_relayers_on_postgres_share_a_rally_and_one_takes_over_the_others_mint() {
    let (organiser, postgres) = (Organiser::up(AT_THE_VENUE, &["", "presence = 'kiosk'"]).await, Postgres::start());
    organiser.user.write("rally.toml", organiser.user.read("rally.toml").replace("hours = 8", "hours = 8\nfinish = 1"));
    let (bed, flags) = (&organiser.bed, format!("{QUICK} --database {}", postgres.url()));
    let relayers = [organiser.serve(&flags).await, organiser.serve(&flags).await];
    let console = organiser.console(&relayers[0]).await;
    let finishes = futures::future::join_all((0..12).map(|number| relayers[number % 2].walk(&[0]))).await;
    let mut codes = Vec::new();
    for finish in &finishes[2..] {
        // They start apart, so that some read while the first commits.
        let twin = async |number: usize| {
            tokio::time::sleep(Duration::from_millis(2 * number as u64)).await;
            relayers[number % 2].server.client.finish(finish).await.unwrap().code
        };
        let mut answers = futures::future::join_all((0..12).map(twin)).await;
        answers.dedup();
        codes.extend(answers);
    }
    assert_eq!(codes.len(), 10, "each card has one code");

    let desks = [console.add(&relayers[0], "desk", None).await, console.add(&relayers[1], "desk", None).await];
    for code in &codes {
        let redeem = |side: usize| {
            desks[side].ok(&relayers[side], "desk/redeem", json!({ "code": code, "attempt": B256::ZERO }))
        };
        let (first, second) = tokio::join!(redeem(0), redeem(1));
        assert!(first["valid"] != second["valid"] && first["redeemed_at"] == second["redeemed_at"]);
    }
    let kiosk = console.add(&relayers[0], "kiosk", Some(1)).await;
    let code = kiosk.ok(&relayers[0], "kiosk/codes", json!({ "count": 1 })).await["codes"][0].clone();
    let ticket = code["ticket"].as_str().unwrap().parse().unwrap();
    let stamp = relayers[1].accept(&relayers[1].stamp_with(&Card::random(), 1, |request| request.ticket(ticket))).await;
    assert_eq!(kiosk.ok(&relayers[0], "kiosk/watch", json!({ "id": code["id"] })).await["scanned"], true);
    relayers[0].until_confirmed(stamp).await;
    for finish in &finishes[2..] {
        until_badge(&relayers[0], finish, Stage::Confirmed).await;
    }

    // A relayer dies with its mint in the pool. Its successor's twin is mined too, and mints nothing again.
    let [first, second] = relayers;
    drop(second);
    bed.automine(false).await;
    first.server.client.finish(&finishes[0]).await.unwrap();
    until("the mint is pooled", async || bed.pooled().await == 1).await;
    drop(first);
    let successor = organiser.serve(&flags).await;
    until("it is taken over", async || bed.pooled().await == 2).await;
    bed.mine(1).await;
    bed.automine(true).await;
    for finish in &finishes {
        until_badge(&successor, finish, Stage::Confirmed).await;
    }
    let tokens = minted(&organiser, &successor).await;
    assert_eq!(
        (tokens.len(), HashSet::from_iter(tokens)),
        (12, finishes.iter().map(Finish::token).collect::<HashSet<_>>())
    );
    let summary = console.summary(&successor).await;
    assert_eq!(json!([summary["finishers"], summary["redeemed"], summary["unminted"]]), json!([12, 10, 0]));
    let landed: u64 = summary["timeline"].as_array().unwrap().iter().map(|period| period[1].as_u64().unwrap()).sum();
    assert!(landed == 13 && summary["money"]["spent"] != "0", "{summary:#}");
    let export = console.ok(&successor, "console/finishers.csv", Value::Null).await;
    assert_eq!(export.as_str().unwrap().lines().count(), 13);
}
