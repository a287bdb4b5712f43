//! An accepted stamp counts, however long the wallet is empty or the node is down.

use geoclaim_client::api::Stage;
use geoclaim_client::content::ContentId;
use geoclaim_client::{Card, U256, Wallet, utc};
use geoclaim_testbed::faults::{Fault, Proxy, until};

use super::health::until_said;
use super::visiting::Staff;
use super::{AT_THE_VENUE, Organiser};

const EVERY_KIND: [&str; 5] = ["", "presence = 'kiosk'", "presence = 'guide'", "presence = 'printed'", "cap = 9"];

#[tokio::test]
async fn stamps_land_after_a_day_with_an_empty_wallet_and_past_the_closing_time() {
    let (organiser, wallet) = (Organiser::new().await, Wallet::random());
    let (bed, closes) = (&organiser.bed, organiser.bed.now().await + 7200);
    organiser.put_up(&format!("{AT_THE_VENUE}\nfinish = 1\ncloses = {}", utc(closes)), &EVERY_KIND);
    let mut served = organiser.serve_as(&wallet, "--stamp-wait 0s").await;
    assert!(served.info.stops.iter().all(|stop| stop.drop.terms.closes_at == Some(closes)));
    let (staff, card, late) =
        (Staff::pair(organiser.console(&served).await, &served).await, Card::random(), Card::random());
    let mut unsent = Vec::new();
    for stop in 0..5 {
        let status = served.server.client.submit(&staff.stamp(&served, &card, stop).await).await.unwrap();
        assert!(status.deadline.unwrap() >= served.info.now + 2 * 86_400 - 1, "{status:?}");
        unsent.push(staff.stamp(&served, &late, stop).await);
    }

    // The relayer applies a code's short life and the closing time when a stamp reaches it.
    bed.anvil.advance_time(1900).await.unwrap();
    served.follow_clock(&organiser).await;
    assert_eq!(served.post_from("", &unsent[1]).await.unwrap(), "ticket_expired");
    assert_eq!(served.post_from("", &unsent[2]).await.unwrap(), "attestation_stale");
    bed.anvil.advance_time(25 * 3600).await.unwrap();
    served.follow_clock(&organiser).await;
    for stop in [0, 3, 4] {
        assert_eq!(served.post_from("", &unsent[stop]).await.unwrap(), "past_closing_time");
    }

    // The chain takes a late stamp from someone who pays for it, but that does not count.
    bed.registry.claim(&bed.operator, &unsent[0]).await.unwrap();
    served.server.catch_up();
    assert_eq!(served.try_finish(&served.finish(&late, &[0])).await.unwrap_err(), "no_confirmed_claim");

    bed.anvil.set_balance(wallet.address(), U256::from(10u128.pow(21))).await.unwrap();
    until("all five are on chain", async || bed.claims_on_chain().await.len() == 1 + 5).await;
    assert_eq!(served.try_finish(&served.finish(&card, &[0, 1, 2, 3, 4])).await.unwrap().drops.len(), 5);
}

#[tokio::test]
async fn a_stamp_that_can_no_longer_land_counts_and_its_ticket_gives_no_second_one() {
    let stops = ["presence = 'printed'\ncontent = 'clue.txt'", "cap = 9"];
    let (organiser, wallet) = (Organiser::up(&format!("{AT_THE_VENUE}\nfinish = 1"), &stops).await, Wallet::random());
    let mut served = organiser.serve_as(&wallet, "--stamp-wait 0s").await;
    let (staff, card, other) =
        (Staff::pair(organiser.console(&served).await, &served).await, Card::random(), Card::random());
    let ticket = staff.ticket(&served, 0).await;
    let id = served.accept(&served.stamp_with(&card, 0, |request| request.ticket(ticket.clone()))).await;
    served.accept(&served.stamp(&card, 1)).await;

    organiser.bed.anvil.advance_time(4 * 86_400).await.unwrap();
    served.follow_clock(&organiser).await;
    until("the claim has expired", async || served.stage(id).await == Stage::Expired).await;
    let found = served.look_up(&card, &[served.drop(0), served.drop(1)]).await;
    assert!(found[0]["status"] == "confirmed" && found[0]["off_chain"] == true && found[1].is_null(), "{found:?}");
    let content = ContentId::of(served.info.domain, &served.info.stops[0].drop).unwrap();
    let key = card.stamp_key(content.domain, content.drop);
    assert_eq!(served.server.client.unlock(&key, content, Vec::new()).await.unwrap().1, b"north");

    let second = served.stamp_with(&other, 0, |request| request.ticket(ticket.clone()));
    assert_eq!(served.post_from("", &second).await.unwrap(), "ticket_in_use");
    organiser.bed.registry.claim(&organiser.bed.operator, &second).await.unwrap();
    served.server.catch_up();
    assert_eq!(served.try_finish(&served.finish(&other, &[0])).await.unwrap_err(), "no_confirmed_claim");
    assert_eq!(served.try_finish(&served.finish(&card, &[1])).await.unwrap_err(), "no_confirmed_claim");
    served.try_finish(&served.finish(&card, &[0])).await.unwrap();
}

#[tokio::test]
async fn it_starts_while_the_node_is_down_and_takes_stamps_and_finishes_meanwhile() {
    let organiser = Organiser::up(AT_THE_VENUE, &["presence = 'kiosk'"]).await;
    let (proxy, wallet) =
        (Proxy::start(organiser.bed.anvil.url()).await, organiser.bed.anvil.funded_wallet().await.unwrap());
    let flags = format!("--stamp-wait 0s --rpc-url {}", proxy.url());
    let served = organiser.serve_as(&wallet, &flags).await;
    let (staff, card) = (Staff::pair(organiser.console(&served).await, &served).await, Card::random());
    drop(served);

    proxy.set(|_, _| Fault::Http(503));
    let served = organiser.serve_as(&wallet, &flags).await;
    assert_eq!(served.server.health().await, 503);
    until_said(&staff.console, &served, "trouble: Stamps cannot be sent to the chain: the relayer cannot reach").await;
    let id = served.accept(&staff.stamp(&served, &card, 0).await).await;
    // The visitor need not wait for the node to get a prize.
    assert_eq!(served.look_up(&card, &[served.drop(0)]).await[0]["off_chain"], true);
    served.try_finish(&served.finish(&card, &[0])).await.unwrap();
    proxy.heal();
    served.until_confirmed(id).await;
    until_said(&staff.console, &served, "good").await;
}

#[tokio::test]
async fn a_restore_does_not_reopen_a_stop_that_had_closed_before_the_backup() {
    let (organiser, wallet) = (Organiser::new().await, Wallet::random());
    organiser.put_up(&format!("{AT_THE_VENUE}\ncloses = {}", utc(organiser.bed.now().await + 600)), &[""]);
    let mut served = organiser.serve_as(&wallet, "").await;
    let late = served.stamp(&Card::random(), 0);
    organiser.bed.anvil.advance_time(7200).await.unwrap();
    served.follow_clock(&organiser).await;
    organiser.user.run("backup backup.zip").ok();
    drop(served);
    organiser.user.run("restore backup.zip").ok();
    assert_eq!(organiser.serve_as(&wallet, "").await.post_from("", &late).await.unwrap(), "past_closing_time");
}
