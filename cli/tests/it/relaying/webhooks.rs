//! Webhooks, with the `standardwebhooks` library as the receiver.

use geoclaim_client::api::Stage;
use geoclaim_client::{DropId, Repeat, Wallet};
use geoclaim_testbed::faults::{Postgres, eventually, until};
use geoclaim_testbed::{Testbed, area_terms, terms};
use serde_json::Value;

use super::server::{Server, operator_of};
use crate::consumer::Listener;

const SECRET: &str = "whsec_AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=";
const OTHER_SECRET: &str = "whsec_Hx4dHBsaGRgXFhUUExIREA8ODQwLCgkI";

pub(crate) struct Receiver(Listener);

impl Receiver {
    pub(crate) async fn start() -> Self {
        Self::with_secret(SECRET).await
    }

    async fn with_secret(secret: &str) -> Self {
        Self(Listener::start("receiver.mjs", &[("SECRET", secret)]).await)
    }

    pub(crate) fn flags(&self) -> String {
        format!("--webhook {}/hook?token=hunter22 --webhook-secret {SECRET}", self.0.url)
    }

    pub(crate) fn answer(&self, answer: &str) {
        self.0.user.write("draft", answer);
        std::fs::rename(self.0.user.path("draft"), self.0.user.path("answer")).unwrap();
    }

    /// Waits for at least `count` requests that got this answer.
    async fn answered(&self, answer: &str, count: usize) -> Vec<Value> {
        eventually(&format!("{count} requests got {answer}"), async || {
            let requests: Vec<_> = self.0.requests().into_iter().filter(|it| it["answer"] == answer).collect();
            (requests.len() >= count).then_some(requests)
        })
        .await
    }

    /// Waits for `count` events, and gives all that were acknowledged. Only the latest may come again.
    pub(crate) async fn events(&self, count: usize) -> Vec<Value> {
        eventually(&format!("{count} events came"), async || {
            let requests = self.answered("204", count).await;
            assert!(requests.iter().all(|it| it["id"] == it["event"]["id"] && it["path"] == "/hook?token=hunter22"));
            let mut events: Vec<_> = requests.into_iter().map(|mut it| it["event"].take()).collect();
            events.dedup();
            (events.len() >= count).then_some(events)
        })
        .await
    }
}

async fn land(bed: &Testbed, server: &Server) {
    let id = server.client.submit(&bed.claim(&Wallet::random(), &[DropId(1)]).await).await.unwrap().id;
    until("it is confirmed", async || server.client.status(id).await.unwrap().status == Stage::Confirmed).await;
}

async fn feed(server: &Server) -> Vec<Value> {
    server.client.feed(None).await.unwrap().events.iter().map(|it| serde_json::to_value(it).unwrap()).collect()
}

#[tokio::test]
async fn events_come_in_order_through_refusals_a_silent_receiver_and_a_kill() {
    let (bed, receiver) = (Testbed::start().await, Receiver::start().await);
    bed.place(&terms()).await;
    let (user, flags) = (operator_of(&bed), format!("--batch-wait 0s --poll 100ms {}", receiver.flags()));
    let server = Server::start(&user, &bed.operator, &flags).await;
    receiver.answer("307");
    land(&bed, &server).await;
    land(&bed, &server).await;
    let refused = receiver.answered("307", 3).await;
    assert!(refused.iter().all(|it| it["id"] == refused[0]["id"] && it["path"] != "/elsewhere"));
    let at = |request: usize| refused[request]["at"].as_u64().unwrap();
    assert!(at(1) - at(0) >= 1000 && at(2) - at(1) >= 2000);

    receiver.answer("hang");
    receiver.answered("hang", 1).await;
    land(&bed, &server).await;
    drop(server);
    receiver.answer("204");
    let server = Server::start(&user, &bed.operator, &flags).await;
    receiver.events(3).await;
    bed.reorg(1).await;
    let events = receiver.events(5).await;
    assert_eq!(events, feed(&server).await);
    assert_eq!([&events[3]["type"], &events[4]["type"]], ["claim.revoked", "claim.confirmed"]);

    assert!(server.terminate().await.success());
    let server = Server::start(&user, &bed.operator, &flags).await;
    land(&bed, &server).await;
    assert_eq!(receiver.events(6).await, feed(&server).await);
    assert!(user.read("serve.log").contains("HTTP 307"));
    for file in ["serve.log", "geoclaim.db"] {
        let text = String::from_utf8_lossy(&std::fs::read(user.path(file)).unwrap()).into_owned();
        assert!(!text.contains("hunter22") && !text.contains(&SECRET[6..]), "{file}");
    }
}

#[tokio::test]
async fn a_receiver_is_left_alone_for_as_long_as_it_asks() {
    let (bed, receiver) = (Testbed::start().await, Receiver::start().await);
    bed.place(&terms()).await;
    receiver.answer("429");
    let user = operator_of(&bed);
    let server = Server::start(&user, &bed.operator, &format!("--batch-wait 0s {}", receiver.flags())).await;
    land(&bed, &server).await;
    let refused = receiver.answered("429", 2).await;
    assert!(refused[1]["at"].as_u64().unwrap() - refused[0]["at"].as_u64().unwrap() >= 3000);
}

#[tokio::test]
async fn one_of_two_relayers_posts_and_the_other_takes_over() {
    let (bed, receiver, postgres) = (Testbed::start().await, Receiver::start().await, Postgres::start());
    bed.place(&terms()).await;
    let (user, sponsor) = (operator_of(&bed), bed.operator.address());
    let flags = format!("--batch-wait 0s --poll 100ms --sponsor {sponsor} --database {}", postgres.url());
    let flags = format!("{flags} {}", receiver.flags());
    let first = Server::start(&user, &bed.anvil.funded_wallet().await.unwrap(), &flags).await;
    land(&bed, &first).await;
    receiver.events(1).await;
    let second = Server::start(&user, &bed.anvil.funded_wallet().await.unwrap(), &flags).await;
    for _ in 0..3 {
        land(&bed, &second).await;
    }
    receiver.events(4).await;
    let metrics = reqwest::get(format!("{}/metrics", second.url)).await.unwrap().text().await.unwrap();
    assert!(!metrics.contains("webhook_posts_total{"), "{metrics}");

    drop(first);
    land(&bed, &second).await;
    assert_eq!(receiver.events(5).await, feed(&second).await);
}

#[tokio::test]
async fn each_url_has_its_own_secret_and_place_and_a_new_one_gets_the_whole_feed() {
    let (bed, good, wrong) = (Testbed::start().await, Receiver::start().await, Receiver::start().await);
    bed.place(&terms()).await;
    let user = operator_of(&bed);
    let server = Server::start(&user, &bed.operator, "--batch-wait 0s").await;
    land(&bed, &server).await;
    assert!(server.terminate().await.success());
    let flags = format!("--batch-wait 0s {} {}", wrong.flags().replace(SECRET, OTHER_SECRET), good.flags());
    let server = Server::start(&user, &bed.operator, &flags).await;
    land(&bed, &server).await;
    assert_eq!(good.events(2).await, feed(&server).await);
    assert_eq!(wrong.answered("401", 1).await[0]["event"], Value::Null);

    for (flags, words) in [
        ("--webhook http://127.0.0.1/hunter22".to_owned(), "GEOCLAIM_WEBHOOK_SECRET"),
        ("--webhook http://127.0.0.1 --webhook-secret whsec_hunter22".into(), "24 to 64 bytes"),
        (format!("--webhook ftp://127.0.0.1/hunter22 --webhook-secret {SECRET}"), "http or https"),
        (format!("--webhook http://127.0.0.1 --webhook-secret {SECRET} hunter22"), "one for each"),
        (format!("--webhook http://127.0.0.1 --webhook-secret {SECRET},hunter22"), "24 to 64 bytes"),
        (format!("--webhook http://127.0.0.1 --webhook-secret {SECRET},{SECRET},{SECRET}"), "at most two"),
        (format!("{} ", good.flags()).repeat(17), "at most 16"),
    ] {
        let ran = user.run_as(&bed.operator, &format!("serve {flags}")).fails(2, &[words]);
        assert!(!ran.stderr.contains("hunter22"));
    }
}

#[tokio::test]
async fn during_a_rotation_either_secret_alone_verifies_and_no_event_is_repeated_or_lost() {
    let bed = Testbed::start().await;
    let (old, new) = (Receiver::start().await, Receiver::with_secret(OTHER_SECRET).await);
    bed.place(&terms()).await;
    let user = operator_of(&bed);
    let urls = [&old, &new].map(|receiver| format!("{}/hook?token=hunter22", receiver.0.url));
    let table = format!("[serve]\nbatch_wait = 0\nwebhook = {urls:?}\nwebhook_secret_file = 'webhook.secret'\n");
    user.write("geoclaim.toml", user.read("geoclaim.toml") + &table);

    user.write("webhook.secret", format!("{SECRET}\n"));
    let server = Server::start(&user, &bed.operator, "").await;
    land(&bed, &server).await;
    land(&bed, &server).await;
    new.answered("401", 1).await;
    old.events(2).await;
    assert!(server.terminate().await.success());

    user.write("webhook.secret", format!("\u{feff}# new, old\r\n{OTHER_SECRET}, {SECRET}\r\n\r\n"));
    let server = Server::start(&user, &bed.operator, "").await;
    land(&bed, &server).await;
    let so_far = feed(&server).await;
    assert_eq!([old.events(3).await, new.events(3).await], [so_far.clone(), so_far]);
    assert!(server.terminate().await.success());

    // The flag overrides the file that the settings name.
    let server = Server::start(&user, &bed.operator, &format!("--webhook-secret {OTHER_SECRET}")).await;
    land(&bed, &server).await;
    assert_eq!(new.events(4).await, feed(&server).await);
    old.answered("401", 1).await;
    assert_eq!(old.events(3).await.len(), 3);
}

#[tokio::test]
async fn repeats_and_claims_on_areas_are_posted_only_with_the_flag() {
    let (bed, plain, asking) = (Testbed::start().await, Receiver::start().await, Receiver::start().await);
    let mut daily = terms();
    daily.repeat = Repeat::every(86_400, 0).ok();
    let drops = [bed.place(&daily).await, bed.place(&area_terms()).await, bed.place(&terms()).await];
    let claimant = Wallet::random();
    for drop in [0, 0, 1, 2] {
        bed.registry.claim(&bed.operator, &bed.claim(&claimant, &[drops[drop]]).await).await.unwrap();
        bed.anvil.advance_time(86_400).await.unwrap();
    }
    let user = operator_of(&bed);
    let server = Server::start(&user, &bed.operator, &plain.flags()).await;
    let plain = plain.events(2).await;
    assert_eq!(plain, feed(&server).await);
    assert!(server.terminate().await.success());

    let _server = Server::start(&user, &bed.operator, &format!("{} --webhook-areas-and-repeats", asking.flags())).await;
    let all = asking.events(4).await;
    assert_eq!(plain, [all[0].clone(), all[3].clone()]);
    assert_eq!([&all[1]["data"]["visit"]["count"], &all[2]["data"]["drop"]], [2, 2]);
}
