//! Stamps open at once, and land in shuffled batches.

use std::collections::HashSet;

use geoclaim_client::api::Stage;
use geoclaim_client::content::ContentId;
use geoclaim_client::{Card, Cell, Claim};
use geoclaim_testbed::faults::until;
use serde_json::{Value, json};

use super::{AT_THE_VENUE, Organiser, Served};

async fn unlocks(served: &Served, card: &Card, stop: usize) -> bool {
    let id = ContentId::of(served.info.domain, &served.info.stops[stop].drop).unwrap();
    let opened = served.server.client.unlock(&card.stamp_key(id.domain, id.drop), id, Vec::new()).await;
    opened.is_ok_and(|(_, bytes)| bytes == b"north")
}

#[tokio::test]
async fn a_stamp_opens_on_acceptance_and_waits_while_a_capped_one_lands_and_then_opens() {
    let organiser = Organiser::up(AT_THE_VENUE, &["content = 'clue.txt'", "content = 'clue.txt'\ncap = 50"]).await;
    let (served, card, bed) = (organiser.serve("--confirmations 2").await, Card::random(), &organiser.bed);
    assert!(!unlocks(&served, &card, 0).await);
    let held = served.accept(&served.stamp(&card, 0)).await;
    assert!(unlocks(&served, &card, 0).await && !unlocks(&served, &Card::random(), 0).await);

    // One that could be made to expire does not open, and sends nobody else's batch early.
    bed.automine(false).await;
    let hasty = Card::random();
    let prompt = [served.stamp(&card, 1), served.stamp_with(&hasty, 0, |request| request.valid_for(170))];
    let prompt = [served.accept(&prompt[0]).await, served.accept(&prompt[1]).await];
    assert!(!unlocks(&served, &card, 1).await && !unlocks(&served, &hasty, 0).await);
    bed.automine(true).await;
    for id in prompt {
        geoclaim_testbed::faults::until("it is confirmed", async || {
            bed.mine(1).await;
            served.stage(id).await == Stage::Confirmed
        })
        .await;
    }
    assert!(unlocks(&served, &card, 1).await);
    assert_eq!(served.stage(held).await, Stage::Queued);
}

#[tokio::test]
async fn a_batch_is_shuffled_and_nothing_public_says_when_a_stamp_was_made() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", ""]).await;
    // It is due when it is full, so that no clock decides what is in it.
    let served = organiser.serve("--max-batch 24").await;
    let cards = [(); 12].map(|()| Card::random());
    let claims: Vec<_> = cards.iter().flat_map(|card| [0, 1].map(|stop| served.stamp(card, stop))).collect();
    for claim in &claims {
        served.accept(claim).await;
    }
    served.until_confirmed(claims[0].id()).await;

    let chain = organiser.bed.claims_on_chain().await;
    let (landed, made): (Vec<_>, Vec<_>) = chain.iter().zip(&claims).map(|(it, claim)| (it.1, claim.claimant)).unzip();
    assert_eq!(chain.iter().map(|(.., tx, _)| tx).collect::<HashSet<_>>().len(), 1);
    assert!(landed != made && landed.iter().collect::<HashSet<_>>() == made.iter().collect() && landed.len() == 24);

    let cell = Cell::containing(served.info.stops[0].drop.terms.circle.centre());
    assert!(served.server.client.drops_in(&[cell], None).await.unwrap().drops.is_empty());
    let metrics = || reqwest::Client::new().get(format!("{}/metrics", served.server.url));
    assert_eq!(metrics().header("x-forwarded-for", "192.0.2.1").send().await.unwrap().status(), 403);
    assert_eq!(metrics().send().await.unwrap().status(), 200);
}

#[tokio::test]
async fn a_pause_refuses_new_stamps_at_one_stop_through_a_restart() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", ""]).await;
    let served = organiser.serve("").await;
    let console = organiser.console(&served).await;
    console.ok(&served, "console/pause", json!({ "stop": served.drop(0), "paused": true })).await;

    let (served, card) = (organiser.serve("").await, Card::random());
    assert!(
        served.info.stops[0].paused
            && console.summary(&served).await["health"].to_string().contains("Paused: “Stop 1”")
    );
    assert_eq!(served.post_from("", &served.stamp(&card, 0)).await.unwrap(), "stop_paused");
    served.accept(&served.stamp(&card, 1)).await;
    console.ok(&served, "console/pause", json!({ "stop": served.drop(0), "paused": false })).await;
    served.accept(&served.stamp(&card, 0)).await;
}

#[tokio::test]
async fn the_log_follows_each_stamp_to_its_confirmation_and_ties_none_to_another() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", "cap = 100"]).await;
    let (served, card) = (organiser.serve("--stamp-wait 1s").await, Card::random());
    let mut stamps = Vec::new();
    for stop in [0, 1] {
        let stamp = served.stamp(&card, stop);
        served.until_confirmed(served.accept(&stamp).await).await;
        stamps.push(stamp);
    }
    let lines = || -> Vec<Value> {
        organiser.user.read("serve.log").lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    };
    let story = |claim: &Claim| -> Vec<_> {
        let own = lines().into_iter().filter(|line| line["claim"] == json!(claim.id()));
        own.map(|line| json!([line["message"], line["span"]])).collect()
    };
    until("both are logged", async || stamps.iter().all(|stamp| story(stamp).len() >= 2)).await;

    // The first stamp was held, and the second was not. The log says of neither when it came.
    let batch = |nonce: u64| json!({ "name": "batch", "nonce": nonce });
    for (nonce, stamp) in (0..).zip(&stamps) {
        assert_eq!(story(stamp), [json!(["put in a batch", batch(nonce)]), json!(["confirmed", batch(nonce)])]);
    }
    assert!(lines().iter().any(|line| line["message"] == "a batch was mined" && line["span"] == batch(0)));
    for line in lines().iter().filter(|line| line["message"] != "started").map(Value::to_string) {
        let names_claimant = stamps.iter().any(|it| line.to_lowercase().contains(&format!("{:x}", it.claimant)));
        assert!(!names_claimant && !line.contains("127.0.0.1"), "{line}");
    }
}
