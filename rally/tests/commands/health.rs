//! The console is green only while nothing is wrong.

use geoclaim_client::api::Stage;
use geoclaim_client::{Card, U256};
use geoclaim_testbed::faults::{Postgres, eventually, until};
use serde_json::json;

use super::{AT_THE_VENUE, Device, Organiser, Served};
use crate::relaying::webhooks::Receiver;

/// Each of the console's sentences, after its level and a colon.
pub(super) async fn health(console: &Device, served: &Served) -> Vec<String> {
    let summary = console.summary(served).await;
    let line = |it: &serde_json::Value| format!("{}: {}", it["level"].as_str().unwrap(), it["text"].as_str().unwrap());
    summary["health"].as_array().unwrap().iter().map(line).collect()
}

/// Waits for a sentence that starts with `words`, and gives all sentences.
pub(super) async fn until_said(console: &Device, served: &Served, words: &str) -> Vec<String> {
    let said = async || Some(health(console, served).await).filter(|all| all.iter().any(|it| it.starts_with(words)));
    eventually(&format!("the console says {words}"), said).await
}

fn is_green(sentences: &[String]) -> bool {
    sentences.iter().any(|sentence| sentence.starts_with("good"))
}

#[tokio::test]
async fn refused_stamps_show_on_the_console_of_every_relayer_with_what_to_do() {
    let (organiser, postgres) = (Organiser::up("visitors = 2000", &["cap = 10", ""]).await, Postgres::start());
    let flags = format!("--trusted-proxy 127.0.0.1 --database {}", postgres.url());
    let (other, served) = (organiser.serve(&flags).await, organiser.serve(&flags).await);
    let console = organiser.console(&served).await;

    // A repeat is no refusal, and a bad stamp, which anyone can post, is only noted.
    let stamp = served.stamp(&Card::random(), 0);
    assert_eq!(served.post_from("192.0.2.1", &stamp).await, None);
    served.until_confirmed(stamp.id()).await;
    served.post_from("192.0.2.1", &stamp).await;
    reqwest::Client::new().post(format!("{}/v1/claims", served.server.url)).body("{").send().await.unwrap();
    let sentences = health(&console, &served).await;
    assert!(is_green(&sentences) && sentences.len() == 2, "{sentences:#?}");
    assert!(sentences[1].starts_with("note: Refused in the last hour: 1 stamp (malformed)."), "{sentences:#?}");

    for relayer in [&served, &other, &other] {
        assert_eq!(relayer.post_from("192.0.2.1", &served.stamp(&Card::random(), 0)).await.unwrap(), "client_share");
    }
    let words = "trouble: Refused in the last hour: 3 stamps at “Stop 1” (client_share).";
    let sentences = until_said(&console, &served, words).await;
    assert!(!is_green(&sentences) && sentences[0].contains("venue_networks"), "{sentences:#?}");

    postgres.sql("UPDATE incidents SET period = period - 7");
    assert!(is_green(&health(&console, &served).await));
}

#[tokio::test]
async fn a_lost_stamp_keeps_the_console_from_green_after_its_cause_is_over() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let (bed, wallet) = (&organiser.bed, geoclaim_client::Wallet::random());
    let served = organiser.serve_as(&wallet, "--stamp-wait 0s").await;
    let console = organiser.console(&served).await;
    let id = served.accept(&served.stamp(&Card::random(), 0)).await;
    bed.anvil.advance_time(3 * 86_400).await.unwrap();
    until("the stamp has expired", async || served.stage(id).await == Stage::Expired).await;
    bed.anvil.set_balance(wallet.address(), U256::from(10u128.pow(21))).await.unwrap();
    let alone = async || Some(health(&console, &served).await).filter(|all| all.len() == 1);
    let sentences = eventually("the wallet is no longer reported", alone).await;
    let words = "trouble: Kept off the chain in the last hour: 1 stamp at “Stop 1”";
    assert!(sentences[0].starts_with(words), "{sentences:#?}");
}

#[tokio::test]
async fn a_silent_kiosk_and_a_failing_webhook_show_until_they_work_again() {
    let (organiser, postgres) = (Organiser::up(AT_THE_VENUE, &["", "presence = 'kiosk'"]).await, Postgres::start());
    let receiver = Receiver::start().await;
    let served = organiser.serve(&format!("--stamp-wait 0s --database {} {}", postgres.url(), receiver.flags())).await;
    let console = organiser.console(&served).await;
    assert!(!is_green(&until_said(&console, &served, "warning: No kiosk is paired").await));
    let kiosk = console.add(&served, "kiosk", Some(1)).await;
    assert!(is_green(&health(&console, &served).await));

    postgres.sql("UPDATE devices SET seen_ms = seen_ms - 121000");
    assert!(!is_green(&until_said(&console, &served, "trouble: Nothing has come from “A kiosk”").await));
    kiosk.ok(&served, "kiosk/codes", json!({ "count": 1 })).await;
    assert!(is_green(&health(&console, &served).await));

    receiver.answer("500");
    served.accept(&served.stamp(&Card::random(), 0)).await;
    let sentences = until_said(&console, &served, "warning: Webhooks to").await;
    assert!(!is_green(&sentences) && !sentences[0].contains("hunter22"), "{sentences:#?}");
    assert_eq!(served.server.metric("webhooks_failing").await, Some(1.0));
    receiver.answer("204");
    until_said(&console, &served, "good").await;
}

#[tokio::test]
async fn stops_are_marked_before_they_open_and_after_they_close() {
    let organiser = Organiser::new().await;
    let now = organiser.bed.now().await;
    let [opens, closes] = [now + 3600, now + 7200].map(geoclaim_client::utc);
    organiser.put_up(&format!("{AT_THE_VENUE}\nopens = {opens}\ncloses = {closes}"), &[""]);
    let served = organiser.serve("").await;
    let console = organiser.console(&served).await;
    for (hours, note) in [("not_open_yet", Some("Not open yet")), ("open", None), ("closed", Some("Closed"))] {
        until(hours, async || console.summary(&served).await["stops"][0]["hours"] == hours).await;
        let notes = health(&console, &served).await.into_iter().filter(|it| it.starts_with("note"));
        assert_eq!(Vec::from_iter(notes), Vec::from_iter(note.map(|words| format!("note: {words}: “Stop 1”."))));
        organiser.bed.anvil.advance_time(3700).await.unwrap();
    }
}
