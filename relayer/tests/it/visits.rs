//! Drops that repeat.

use std::time::Duration;

use alloy::consensus::Transaction;
use geoclaim_client::api::FeedEventKind::{Confirmed, Revoked};
use geoclaim_client::api::{RelayerClient, Stage};
use geoclaim_client::{Claim, ClaimRequest, DropId, DropInfo, EpochRule, Repeat, Terms, U256, Wallet, utc};
use geoclaim_relayer::{Database, Error, Ledger};
use geoclaim_testbed::faults::{Fault, Postgres, eventually, nodes, until};
use geoclaim_testbed::{area, area_terms, keys, terms};
use serde_json::{Value, json};

use crate::feed::Stream;
use crate::one_shot;
use crate::scene::{Relayer, Scene};

/// `terms` with periods of a minute. Proofs last an hour, so a test can make the visits of past periods at once.
pub(crate) fn every_minute(mut terms: Terms) -> Terms {
    terms.repeat = Some(Repeat::every(60, 0).unwrap());
    terms.epochs = EpochRule::Timed { length: 60, grace: 60 };
    terms
}

pub(crate) async fn place(scene: &Scene, terms: &Terms) -> DropInfo {
    scene.registry.get_drop(scene.place(terms).await).await.unwrap()
}

/// A request from the middle of the test's circle and area.
pub(crate) fn request(scene: &Scene, claimant: &Wallet) -> ClaimRequest {
    ClaimRequest::new(scene.registry.domain(), claimant.address(), terms().circle.centre()).area(area())
}

/// The claim that `claimant` would have made at `time`.
fn claim_at(scene: &Scene, claimant: &Wallet, drops: &[&DropInfo], time: u64) -> Claim {
    let drops: Vec<_> = drops.iter().copied().cloned().collect();
    request(scene, claimant).prove(keys(), &drops, time).unwrap().signed(claimant)
}

/// A claimant's visits in the last `N` minutes, oldest first.
async fn visits<const N: usize>(scene: &Scene, claimant: &Wallet, drop: &DropInfo) -> [Claim; N] {
    let now = scene.now().await;
    std::array::from_fn(|n| claim_at(scene, claimant, &[drop], now - 60 * (N - n) as u64))
}

/// The count of each visit that a query lists.
async fn counts(relayer: &Relayer, query: &str) -> Vec<u64> {
    let page = relayer.get(&format!("/v1/claims?{query}")).await.1;
    page["claims"].as_array().unwrap().iter().map(|claim| claim["visit"]["count"].as_u64().unwrap()).collect()
}

#[tokio::test]
async fn a_claimant_lands_one_visit_in_each_period_and_is_told_when_to_come_back() {
    let (scene, claimant) = (Scene::new().await, Wallet::random());
    let (relayer, drop) = (scene.start().await, place(&scene, &every_minute(terms())).await);
    let [first, skipped, last] = visits(&scene, &claimant, &drop).await;
    let first_end = relayer.land(&first).await;
    let last_end = relayer.land(&last).await;
    assert_ne!(first_end.tx, last_end.tx);
    assert_eq!(relayer.client.status(first.id()).await.unwrap(), first_end);

    let on_chain = scene.registry.last_visit(drop.id, claimant.address()).await.unwrap();
    assert_eq!(relayer.client.last_visit(drop.id, claimant.address()).await.unwrap(), on_chain);
    assert_eq!(relayer.client.get_drop(drop.id).await.unwrap(), scene.registry.get_drop(drop.id).await.unwrap());
    let next = utc(drop.next_visit_at(&on_chain.unwrap()).unwrap());
    let mut again = last.clone();
    again.expiry += 1;
    for claim in [skipped, again.signed(&claimant)] {
        let error = relayer.client.submit(&claim).await.unwrap_err();
        assert_eq!(relayer.refusal(&claim).await, (409, "already_claimed".into()));
        assert!(error.to_string().ends_with(&next), "{error}");
    }

    for filter in [String::new(), format!("drop={}&", drop.id)] {
        let theirs = format!("{filter}claimant={}&", claimant.address());
        assert_eq!(counts(&relayer, &format!("{theirs}include=latest")).await, [2]);
        for filter in [theirs, filter] {
            assert_eq!(counts(&relayer, &format!("{filter}limit=9")).await, [1]);
            assert_eq!(counts(&relayer, &format!("{filter}include=all")).await, [1, 2]);
        }
    }
    scene.assert_landed_once(2).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn visits_land_oldest_first_whichever_relayer_took_them_in_whatever_order() {
    let (mut scene, postgres, claimant) = (Scene::new().await, Postgres::start(), Wallet::random());
    scene.config.database = Database::Postgres(postgres.url());
    let drop = place(&scene, &every_minute(terms())).await;
    let relayers = [scene.start().await, scene.start_as(&scene.anvil.funded_wallet().await.unwrap()).await];
    let claims: [_; 5] = visits(&scene, &claimant, &drop).await;
    scene.proxy.break_method("eth_getBalance", Fault::Http(503));
    for n in [3, 0, 4, 2, 1] {
        relayers[n % 2].accept(&claims[n]).await;
    }
    let mut twin = claims[2].clone();
    twin.expiry += 1;
    let error = relayers[0].client.submit(&twin.signed(&claimant)).await.unwrap_err();
    assert_eq!(error.problem().unwrap().claim, Some(claims[2].id()));
    scene.proxy.heal();
    relayers[0].until_all(&claims.each_ref().map(Claim::id), Stage::Confirmed).await;
    assert_eq!(counts(&relayers[1], "include=all").await, [1, 2, 3, 4, 5]);
    scene.assert_landed_once(5).await;
}

#[tokio::test]
async fn a_claim_on_several_drops_waits_whole_for_an_earlier_visit_to_one_of_them() {
    let (scene, claimant) = (Scene::new().await, Wallet::random());
    let (once, repeating) = (place(&scene, &terms()).await, place(&scene, &every_minute(terms())).await);
    let now = scene.now().await;
    let later = claim_at(&scene, &claimant, &[&once, &repeating], now);
    let claims = [later, claim_at(&scene, &claimant, &[&repeating], now - 60)];
    assert_eq!(one_shot::run(&scene, keys(), &claims).await.unwrap(), ["confirmed"; 3]);
    assert_eq!(one_shot::run(&scene, keys(), &claims).await.unwrap(), ["already"; 3]);
    let older = claim_at(&scene, &claimant, &[&repeating], now - 120);
    assert_eq!(one_shot::run(&scene, keys(), &[older]).await.unwrap(), ["already_claimed"]);
    scene.assert_landed_once(3).await;
}

#[tokio::test]
async fn a_one_shot_run_first_sends_the_queued_visits_that_its_claims_wait_for_and_no_others() {
    let (mut scene, claimant) = (Scene::new().await, Wallet::random());
    let (here, there) = (place(&scene, &every_minute(terms())).await, place(&scene, &every_minute(terms())).await);
    let now = scene.now().await;
    let left_queued = [
        claim_at(&scene, &claimant, &[&there], now - 180),
        claim_at(&scene, &claimant, &[&here, &there], now - 120),
        claim_at(&scene, &claimant, &[&here], now),
        scene.fresh_claim().await,
    ];
    let funded = std::mem::replace(&mut scene.wallet, Wallet::random());
    assert!(matches!(one_shot::run(&scene, keys(), &left_queued).await, Err(Error::NoFunds { .. })));
    scene.wallet = funded;
    let wanted = claim_at(&scene, &claimant, &[&here], now - 60);
    assert_eq!(one_shot::run(&scene, keys(), &[wanted]).await.unwrap(), ["confirmed"]);
    assert_eq!(scene.paid().await, 3);
    scene.assert_landed_once(4).await;
}

#[tokio::test]
async fn once_a_visit_is_sent_an_earlier_one_is_refused_unless_its_claim_has_another_drop() {
    let (scene, claimant) = (Scene::new().await, Wallet::random());
    let (once, drop) = (place(&scene, &terms()).await, place(&scene, &every_minute(terms())).await);
    let (relayer, [older, later]) = (scene.start().await, visits(&scene, &claimant, &drop).await);
    let on_both = claim_at(&scene, &claimant, &[&once, &drop], scene.now().await - 180);
    scene.automine(false).await;
    relayer.until(relayer.accept(&later).await, Stage::Sent).await;
    assert_eq!(relayer.refusal(&older).await, (409, "already_claimed".into()));
    let error = relayer.client.submit(&older).await.unwrap_err().to_string();
    assert!(error.ends_with(&utc(later.period(&later.proofs[0], &drop).unwrap())), "{error}");
    relayer.accept(&on_both).await;
    scene.automine(true).await;
    scene.mine(1).await;
    until("the other drop has landed", async || scene.claims_on_chain().await.len() == 2).await;
}

#[tokio::test]
async fn a_visit_that_a_later_one_overtakes_ends_with_the_time_of_the_next_and_costs_nothing() {
    let (mut scene, claimant) = (Scene::new().await, Wallet::random());
    scene.service.batch_wait = Duration::from_secs(3600);
    let (relayer, drop) = (scene.start().await, place(&scene, &every_minute(terms())).await);
    let [older, later] = visits(&scene, &claimant, &drop).await;
    let id = relayer.accept(&older).await;
    relayer.service.stop().await;
    scene.registry.claim(&scene.operator, &later).await.unwrap();
    scene.service.batch_wait = Duration::ZERO;
    let relayer = scene.start().await;
    let end = relayer.until(id, Stage::Refused).await;
    assert_eq!(end.code.unwrap(), "already_claimed");
    assert!(end.reason.unwrap().ends_with(&utc(later.period(&later.proofs[0], &drop).unwrap())));
    scene.assert_landed_once(1).await;
}

#[tokio::test]
async fn a_repeat_takes_no_place_under_the_cap_and_is_never_sold_out() {
    let (scene, regular, newcomer) = (Scene::new().await, Wallet::random(), Wallet::random());
    let mut capped = every_minute(terms());
    capped.cap = Some(2);
    let (relayer, drop) = (scene.start().await, place(&scene, &capped).await);
    let [first, second, third] = visits(&scene, &regular, &drop).await;
    relayer.land(&first).await;

    // The newcomer is sent for the last place while the repeat is still pending.
    scene.automine(false).await;
    let [newcomer] = visits(&scene, &newcomer, &drop).await;
    for claim in [&second, &newcomer] {
        relayer.until(relayer.accept(claim).await, Stage::Sent).await;
    }
    scene.automine(true).await;
    scene.mine(1).await;
    relayer.until_all(&[second.id(), newcomer.id()], Stage::Confirmed).await;
    let [latecomer] = visits(&scene, &Wallet::random(), &drop).await;
    assert_eq!(relayer.refusal(&latecomer).await.1, "sold_out");
    relayer.land(&third).await;
    assert_eq!(relayer.client.get_drop(drop.id).await.unwrap().claims, 2);
    scene.assert_landed_once(4).await;
}

#[tokio::test]
async fn a_claimant_can_queue_sixteen_visits_to_a_drop() {
    let (mut scene, claimant) = (Scene::new().await, Wallet::random());
    scene.service.batch_wait = Duration::from_secs(3600);
    let (relayer, drop) = (scene.start().await, place(&scene, &every_minute(terms())).await);
    let [queued @ .., one_more] = visits::<17>(&scene, &claimant, &drop).await;
    for claim in &queued {
        relayer.accept(claim).await;
    }
    assert_eq!(relayer.refusal(&one_more).await, (429, "visits_queued".into()));
}

#[tokio::test]
async fn queued_visits_that_each_need_a_transaction_cost_no_more_than_the_budget() {
    const BUDGET: u64 = 3_000_000;
    for code in ["drop_budget", "total_budget"] {
        let (mut scene, claimant, on_one_drop) = (Scene::new().await, Wallet::random(), code == "drop_budget");
        *(if on_one_drop { &mut scene.service.drop_budget } else { &mut scene.service.total_budget }) = BUDGET;
        scene.service.batch_wait = Duration::from_secs(3600);
        let (relayer, mut drop) = (scene.start().await, place(&scene, &every_minute(terms())).await);
        let (start, mut ids) = (scene.now().await - 20 * 60, Vec::new());
        let refused = loop {
            // On several drops, each claim shares one with the claim before it, so no drop has over two visits.
            let mut drops = vec![drop.clone()];
            if !on_one_drop {
                drop = place(&scene, &every_minute(terms())).await;
                drops.push(drop.clone());
            }
            let claim = claim_at(&scene, &claimant, &Vec::from_iter(&drops), start + 60 * ids.len() as u64);
            let Ok(status) = relayer.client.submit(&claim).await else { break claim };
            ids.push(status.id);
        };
        assert_eq!(relayer.refusal(&refused).await, (429, code.into()));

        relayer.service.stop().await;
        scene.service.batch_wait = Duration::ZERO;
        let (relayer, mut spent) = (scene.start().await, 0);
        for id in ids {
            let tx = relayer.until(id, Stage::Confirmed).await.tx;
            let receipt: Value = scene.anvil.request("eth_getTransactionReceipt", json!([tx])).await.unwrap();
            spent += receipt["gasUsed"].as_str().unwrap().parse::<U256>().unwrap().to::<u64>();
        }
        assert!((BUDGET / 3..=BUDGET).contains(&spent), "{code}: {spent}");
    }
}

#[tokio::test]
async fn the_feed_gives_repeats_and_areas_and_their_revocations_only_to_those_who_ask() {
    let (scene, claimant) = (Scene::new().await, Wallet::random());
    let (relayer, drop) = (scene.start().await, place(&scene, &every_minute(terms())).await);
    let on_area = scene.claim(&claimant, &[scene.place(&area_terms()).await]).await;
    let [first, second] = visits(&scene, &claimant, &drop).await;
    for claim in [&first, &second, &on_area] {
        scene.registry.claim(&scene.operator, claim).await.unwrap();
    }
    let asking = relayer.client.clone().with_areas_and_repeats();
    let read = async |client: &RelayerClient, after: Option<&str>, count| {
        let enough = async || Some(client.feed(after).await.unwrap()).filter(|page| page.events.len() >= count);
        eventually("the feed has the events", enough).await
    };
    let before = read(&asking, None, 3).await;
    let plain = read(&relayer.client, None, 1).await;
    assert_eq!(plain.events, before.events[..1]);

    scene.reorg(2).await;
    let revoked = read(&asking, Some(&before.cursor), 2).await.events;
    assert_eq!(revoked.iter().map(|event| event.kind).collect::<Vec<_>>(), [Revoked, Revoked]);
    assert_eq!(revoked[1].data.as_ref().unwrap().visit, before.events[1].data.as_ref().unwrap().visit);
    assert_eq!(relayer.client.feed(None).await.unwrap(), plain);

    relayer.land(&scene.fresh_claim().await).await;
    // A cursor works whether or not its reader is given the event that it names.
    for cursor in [&plain.cursor, &before.cursor] {
        let events = read(&relayer.client, Some(cursor), 1).await.events;
        assert_eq!((events.len(), events[0].kind), (1, Confirmed));
        assert_eq!(Stream::open(&relayer, "", Some(cursor)).await.next().await.1.as_ref(), events.first());
    }
    let mut stream = Stream::open(&relayer, "?include=all", Some(&plain.cursor)).await;
    assert_eq!(stream.next().await.0, before.events[1].id);
}

#[tokio::test]
async fn a_reorg_of_two_visits_lands_both_again_in_order() {
    let (scene, claimant) = (Scene::new().await, Wallet::random());
    let (relayer, drop) = (scene.start().await, place(&scene, &every_minute(terms())).await);
    let (claims, fork) = (visits::<2>(&scene, &claimant, &drop).await, scene.head().await);
    for claim in &claims {
        relayer.land(claim).await;
    }
    scene.reorg(scene.head().await - fork).await;
    eventually("both are on chain again", async || (scene.claims_on_chain().await.len() == 2).then_some(())).await;
    scene.assert_landed_once(2).await;
    Ledger::open(&scene.config).await.unwrap().rebuild().await.unwrap();
    relayer.until_all(&claims.each_ref().map(Claim::id), Stage::Confirmed).await;
    assert_eq!((relayer.client.get_drop(drop.id).await.unwrap().claims, scene.skips_on_chain().await), (1, 0));
}

#[tokio::test(flavor = "multi_thread")]
async fn after_a_reorg_a_relayer_resends_a_visit_only_once_another_has_landed_the_one_before() {
    let (mut scene, postgres, claimant) = (Scene::new().await, Postgres::start(), Wallet::random());
    scene.config.database = Database::Postgres(postgres.url());
    let (drop, other_key) = (place(&scene, &every_minute(terms())).await, scene.anvil.funded_wallet().await.unwrap());
    // A balance that is set by hand is part of a block's state, so the reorg must not reach back to it.
    scene.mine(2).await;
    let ([earlier, later], fork) = (visits(&scene, &claimant, &drop).await, scene.head().await);
    let first = scene.start().await;
    first.land(&earlier).await;
    first.service.stop().await;
    let second = scene.start_as(&other_key).await;
    second.land(&later).await;
    let _first = scene.start().await;

    // The node acknowledges the earlier visit's batch and discards it, for two resend periods.
    let signature = earlier.signature.clone();
    let has_earlier = move |params: &Value| nodes::decode(params).input().windows(65).any(|it| *it == signature[..]);
    let is_discarded = has_earlier.clone();
    scene.proxy.set(move |method, params| match method {
        "eth_sendRawTransaction" if is_discarded(params) => Fault::Result(json!(geoclaim_client::B256::ZERO)),
        _ => Fault::None,
    });
    let sends = || scene.proxy.calls("eth_sendRawTransaction").into_iter().filter(&has_earlier).count();
    let before = sends();
    scene.reorg(scene.head().await - fork).await;
    until("the earlier visit was sent three more times", async || sends() >= before + 3).await;
    scene.proxy.heal();
    second.until_all(&[earlier.id(), later.id()], Stage::Confirmed).await;
    assert_eq!(counts(&second, "include=all").await, [1, 2]);
}

#[tokio::test]
async fn a_repeat_that_the_node_left_out_is_noticed_by_the_next_ones_count() {
    let (scene, claimant) = (Scene::new().await, Wallet::random());
    let drop = place(&scene, &every_minute(terms())).await;
    for claim in visits::<3>(&scene, &claimant, &drop).await {
        scene.registry.claim(&scene.operator, &claim).await.unwrap();
    }
    scene.anvil.request("anvil_mine", json!([50])).await.unwrap();
    let without_second_visit = |logs: &mut Value| {
        let logs = logs.as_array_mut().unwrap();
        // `Visited` has five words of data, of which the last is the count.
        let is_second = |data: &str| data.len() == 2 + 5 * 64 && data.ends_with("00000002");
        let tx =
            logs.iter().find(|log| is_second(log["data"].as_str().unwrap())).map(|log| log["transactionHash"].clone());
        logs.retain(|log| Some(&log["transactionHash"]) != tx.as_ref());
    };
    scene.proxy.break_method("eth_getLogs", Fault::Edit(without_second_visit));
    assert!(matches!(Ledger::open(&scene.config).await, Err(Error::MissingLogs { .. })));
    scene.proxy.heal();
    scene.assert_landed_once(3).await;
}

#[tokio::test]
async fn an_index_that_an_earlier_release_made_of_a_second_registry_is_read_again() {
    let (mut scene, postgres, claimant) = (Scene::new().await, Postgres::start(), Wallet::random());
    scene.config.database = Database::Postgres(postgres.url());
    let (relayer, drop) = (scene.start().await, place(&scene, &every_minute(terms())).await);
    let [first, second] = visits(&scene, &claimant, &drop).await;
    let end = relayer.land(&first).await;
    let feed = relayer.client.feed(None).await.unwrap();
    relayer.service.stop().await;
    scene.registry.claim(&scene.operator, &second).await.unwrap();
    scene.assert_landed_once(2).await;

    // What the migration leaves of such a database: no extras, no periods and no repeats.
    postgres.sql(
        "DELETE FROM claims WHERE visit_number > 1; UPDATE claims SET period = 0; UPDATE feed SET period = 0;
         UPDATE targets SET period = 0; UPDATE drops SET extras = NULL; UPDATE registry SET lacks_extras = 1",
    );
    let relayer = scene.start().await;
    assert_eq!(relayer.client.get_drop(drop.id).await.unwrap().terms, drop.terms);
    assert_eq!(counts(&relayer, "include=all").await, [1, 2]);
    assert_eq!(relayer.client.status(first.id()).await.unwrap(), end);
    assert_eq!(relayer.client.feed(None).await.unwrap().cursor, feed.cursor);
}

#[tokio::test]
async fn a_visit_that_has_waited_until_it_nearly_expires_is_subject_to_the_limit_on_skips() {
    let (mut scene, postgres, claimant) = (Scene::new().await, Postgres::start(), Wallet::random());
    scene.config.database = Database::Postgres(postgres.url());
    scene.service.batch_wait = Duration::from_secs(3600);
    let (relayer, drop) = (scene.start().await, place(&scene, &every_minute(terms())).await);
    let (mut ids, now) = (Vec::new(), scene.now().await);
    for (claimant, valid_for) in [(&claimant, 1000), (&Wallet::random(), 3000)] {
        let claim = request(&scene, claimant).valid_for(valid_for).prove(keys(), std::slice::from_ref(&drop), now);
        ids.push(relayer.accept(&claim.unwrap().signed(claimant)).await);
    }
    relayer.service.stop().await;

    let today = "CAST(floor(extract(epoch FROM now()) / 86400) AS BIGINT)";
    postgres.sql(&format!("INSERT INTO waste (day, drop_id, skips) VALUES ({today}, {}, 10)", drop.id));
    scene.anvil.advance_time(now + 945 - scene.now().await).await.unwrap();
    scene.service.batch_wait = Duration::ZERO;
    let relayer = scene.start().await;
    assert_eq!(relayer.until(ids[0], Stage::Refused).await.code.unwrap(), "skip_budget");
    relayer.until(ids[1], Stage::Confirmed).await;
}

#[tokio::test]
async fn content_unlocks_for_a_visitor_of_an_area_that_repeats() {
    let (mut scene, claimant) = (Scene::new().await, Wallet::random());
    scene.service.content_dir = Some(scene.folder.path().join("content"));
    scene.service.content_secret = scene.folder.path().join("secret");
    let relayer = scene.start().await;
    let drop: DropId = scene.place(&every_minute(area_terms())).await;
    let (content, _) = relayer.client.seal(&scene.registry, &scene.operator, drop, "menu", &b"soup"[..]).await.unwrap();
    let drop = scene.registry.get_drop(drop).await.unwrap();
    assert_eq!(relayer.client.get_drop(drop.id).await.unwrap(), drop);
    assert!(drop.terms.area.is_some() && drop.terms.repeat.is_some());

    let id = geoclaim_client::content::ContentId::of(scene.registry.domain(), &drop).unwrap();
    assert!(relayer.client.unlock(&claimant, id, Vec::new()).await.is_err());
    for claim in visits::<2>(&scene, &claimant, &drop).await {
        relayer.land(&claim).await;
        let (unlocked, bytes) = relayer.client.unlock(&claimant, id, Vec::new()).await.unwrap();
        assert_eq!((&unlocked.name, &bytes[..]), (&content.name, &b"soup"[..]));
    }
}
