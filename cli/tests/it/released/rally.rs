//! A rally that a release left in mid-day, carried on by the present binary. `scripts/pin-rally.mjs` made it.
//!
//! These tests use only commands, HTTP and the chain, so that they hold however the code and the schema are arranged.

use std::fs;

use alloy::primitives::{U64, keccak256};
use geoclaim_client::{B256, Wallet};
use geoclaim_testbed::faults::{Postgres, eventually, until};
use serde_json::{Value, json};

use super::{Release, Restored, copy_folder};
use crate::relaying::server::Server;
use crate::relaying::webhooks::Receiver;

/// The centre of every stop. Drops 1 to 5 are an open, a printed, a kiosk's, a guide's and a paused stop.
pub(super) const STOPS_AT: &str = "41.25,2.5";
/// The cards that have finished, each named after the state of its badge's mint when the release stopped.
const FINISHED: [&str; 4] = ["minted", "mined_unseen", "lost_by_node", "unsent"];
const DATABASES: [&str; 2] = ["sqlite", "postgres"];

/// A rally's folder, chain and database, as a release left them.
pub(super) struct SavedRally {
    pub(super) restored: Restored,
    /// What the staff and the visitors hold, and what the release told them.
    pub(super) day: Value,
    postgres: Option<Postgres>,
}

impl Release {
    /// Those that could run a rally.
    pub(super) fn with_rallies() -> Vec<Self> {
        let releases: Vec<_> = Self::all().into_iter().filter(|release| !release.0.ends_with("cbd5c2f")).collect();
        assert!(!releases.is_empty());
        releases
    }

    pub(super) async fn restore_rally(&self, database: &str) -> SavedRally {
        let folder = self.0.join("rallies").join(database);
        eprintln!("Restoring {}.", folder.display());
        let restored = Self(folder).restore().await;
        let user = &restored.user;
        copy_folder(&self.0.join("keys"), &user.path("keys"));
        let postgres = (database == "postgres").then(Postgres::start);
        postgres.iter().for_each(|postgres| postgres.restore(&user.path("postgres.sql")));
        let day = serde_json::from_str(&user.read("day.json")).unwrap();
        SavedRally { restored, day, postgres }
    }
}

impl SavedRally {
    /// Runs `test` on each release's rally, on each database.
    async fn each(test: impl AsyncFn(&Self)) {
        for release in Release::with_rallies() {
            for database in DATABASES {
                test(&release.restore_rally(database).await).await;
            }
        }
    }

    pub(super) async fn serve(&self, flags: &str) -> Server {
        let database = self.postgres.as_ref().map_or("geoclaim.db".into(), Postgres::url);
        // A full batch is sent at once, whatever this machine's clock says of the time when a stamp was received.
        let at_once = "--max-batch 1 --stamp-wait 0s --resend-after 1s --poll 100ms --rate-limit 1000";
        let Restored { user, relayer, .. } = &self.restored;
        Server::start(user, relayer, &format!("--database {database} {at_once} {flags}")).await
    }

    pub(super) async fn stop_mining(&self) {
        self.restored.anvil.request("evm_setAutomine", json!([false])).await.unwrap();
    }

    /// Asks as the device of this name, with the login that the release gave it.
    async fn staff(&self, server: &Server, device: &str, path: &str, body: &Value) -> (u16, Value) {
        ask(server, &format!("/staff/{path}"), body, self.day["devices"][device].as_str()).await
    }

    async fn console(&self, server: &Server, path: &str) -> Value {
        ok(self.staff(server, "console", path, &Value::Null).await)
    }

    /// Has the binary stamp a stop, and gives the relayer's answer.
    async fn stamp(&self, server: &Server, visitor: &Wallet, drop: u64, presence: &str) -> (u16, Value) {
        let (user, file) = (&self.restored.user, format!("{}.json", visitor.address()));
        user.run_as(visitor, &format!("claim {drop} --at {STOPS_AT} --out {file} {presence}")).ok();
        post(server, "/v1/claims", &serde_json::from_str(&user.read(&file)).unwrap()).await
    }

    /// The flag that shows one of the release's tickets.
    fn ticket(&self, name: &str) -> String {
        format!("--ticket {}", self.day["tickets"][name].as_str().unwrap())
    }

    /// The receipts of all the relayer's transactions, the release's too.
    async fn receipts(&self) -> Vec<Value> {
        let Restored { anvil, relayer, .. } = &self.restored;
        let mut receipts = Vec::new();
        for block in 1..=quantity(&anvil.request("eth_blockNumber", json!([])).await.unwrap()) {
            let all = anvil.request("eth_getBlockReceipts", json!([U64::from(block)])).await.unwrap();
            receipts.extend(items(&all).iter().filter(|it| it["from"] == json!(relayer.address())).cloned());
        }
        receipts
    }
}

/// A GET if `body` is null. An answer that is not JSON comes as a string, without a byte-order mark.
async fn ask(server: &Server, path: &str, body: &Value, secret: Option<&str>) -> (u16, Value) {
    let (http, url) = (reqwest::Client::new(), format!("{}{path}", server.url));
    let mut request = if body.is_null() { http.get(url) } else { http.post(url).json(body) };
    if let Some(secret) = secret {
        request = request.bearer_auth(secret);
    }
    let response = request.send().await.unwrap();
    let (status, text) = (response.status().as_u16(), response.text().await.unwrap());
    (status, serde_json::from_str(&text).unwrap_or_else(|_| text.trim_start_matches('\u{feff}').into()))
}

async fn get(server: &Server, path: &str) -> Value {
    ok(ask(server, path, &Value::Null, None).await)
}

async fn post(server: &Server, path: &str, body: &Value) -> (u16, Value) {
    ask(server, path, body, None).await
}

#[track_caller]
fn ok((status, answer): (u16, Value)) -> Value {
    assert!((200..300).contains(&status), "{status}: {answer}");
    answer
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn quantity(hex: &Value) -> u64 {
    hex.as_str().unwrap().parse::<U64>().unwrap().to()
}

/// Waits until the claim with this `id` has ended, and checks that it is confirmed.
async fn assert_lands(server: &Server, claim: &Value) {
    let path = format!("/v1/claims/{}", claim["id"].as_str().unwrap());
    let has_ended = |it: &Value| ["confirmed", "refused", "expired"].contains(&it["status"].as_str().unwrap());
    let status = eventually("the stamp has ended", async || Some(get(server, &path).await).filter(has_ended)).await;
    assert_eq!(status["status"], "confirmed", "{status}");
}

/// `present` without the fields that `released` lacks, since a later release may add some.
fn without_additions(present: &Value, released: &Value) -> Value {
    match (present, released) {
        (Value::Object(fields), Value::Object(old)) => {
            let kept = |(key, field): (&String, &Value)| Some((key.clone(), without_additions(field, old.get(key)?)));
            fields.iter().filter_map(kept).collect()
        }
        (Value::Array(list), Value::Array(old)) if list.len() == old.len() => {
            list.iter().zip(old).map(|(item, old)| without_additions(item, old)).collect()
        }
        // JavaScript wrote the release's answers down, so 50.0 became 50.
        (Value::Number(number), Value::Number(old)) if number.as_f64() == old.as_f64() => released.clone(),
        _ => present.clone(),
    }
}

/// Checks that `present` says all that `released` did, apart from the fields that are `changing`.
#[track_caller]
fn assert_same(present: &Value, released: &Value, changing: &[&str]) {
    let mut released = released.clone();
    for field in changing {
        released.as_object_mut().unwrap().remove(*field).unwrap();
    }
    assert_eq!(without_additions(present, &released), released);
}

#[tokio::test]
async fn visitors_staff_and_backends_are_told_what_the_release_told_them() {
    SavedRally::each(async |rally| {
        let (day, receiver) = (&rally.day, Receiver::start().await);
        rally.stop_mining().await;
        // While no block comes, the stamps must not take every place in flight, or the relayer would not look at mints.
        let server = rally.serve(&format!("--max-in-flight 16 {}", receiver.flags())).await;
        assert_same(&get(&server, "/v1/rally").await, &day["rally"], &["now"]);
        let logo = reqwest::get(format!("{}/{}", server.url, day["rally"]["logo"].as_str().unwrap())).await.unwrap();
        assert_eq!(logo.bytes().await.unwrap(), fs::read(rally.restored.user.path("logo.gif")).unwrap());
        assert_same(&get(&server, "/v1/feed").await, &day["feed"], &[]);
        assert_same(&receiver.events(items(&day["posted"]).len()).await.into(), &day["posted"], &[]);
        let name = json!({ "id": day["backup"]["id"] });
        assert_same(&ok(post(&server, "/v1/rally/backups", &name).await), &day["backup"], &[]);

        // The one mint that is on chain is found there. The other two cannot be mined.
        let summary = async || Some(rally.console(&server, "console").await).filter(|it| it["unminted"] != 3);
        let summary = eventually("the mined mint is seen", summary).await;
        assert_eq!(summary["unminted"], 2);
        assert_same(&summary, &day["console"], &["now", "health", "money", "unminted", "recent", "devices"]);
        // Each start of a relayer adds a link that is not paired yet, and such a link expires by this machine's clock.
        let paired = |summary: &Value| -> Value {
            items(&summary["devices"]).iter().filter(|device| device["paired"] == true).cloned().collect()
        };
        assert_same(&paired(&summary), &paired(&day["console"]), &[]);
        assert_eq!(rally.console(&server, "console/stamps.csv").await, day["stamps_csv"]);
        for (card, badge) in FINISHED.into_iter().zip(["confirmed", "confirmed", "queued", "queued"]) {
            let finish = &day["finishes"][card];
            let answer = ok(post(&server, "/v1/rally/finish", &finish["request"]).await);
            assert_same(&answer, &finish["answer"], &["badge"]);
            assert_eq!(answer["badge"], badge, "{card}");
        }

        // A stamp opens its content whether it has landed or only been accepted.
        for stamp in [&day["landed"][0], &day["waiting"][0]] {
            let (user, visitor) = (&rally.restored.user, stamp["key"].as_str().unwrap().parse::<Wallet>().unwrap());
            let file = visitor.address().to_string();
            user.run_as(&visitor, &format!("unlock 1 --relayer {} --out {file}", server.url)).ok();
            assert_eq!(user.read(&file), "Under the third bench.\n");
        }
    })
    .await;
}

#[tokio::test]
async fn waiting_stamps_land_and_each_badge_is_minted_once() {
    SavedRally::each(async |rally| {
        let (day, server) = (&rally.day, rally.serve("").await);
        for stamp in items(&day["waiting"]) {
            assert_lands(&server, stamp).await;
        }
        let mut badges = Vec::new();
        let finished = FINISHED.map(|card| &day["finishes"][card]["request"]);
        for request in finished.into_iter().chain([&day["next_finish"]]) {
            let finish = async || ok(post(&server, "/v1/rally/finish", request).await);
            until("the badge is minted", async || finish().await["badge"] == "confirmed").await;
            let holder = request["holder"].as_str().unwrap()[2..].to_lowercase();
            badges.push(json!([format!("0x{holder:0>64}"), finish().await["token"]]).to_string());
        }

        // The contracts skip what they have already, so a transaction that was sent twice shows as one without logs.
        let receipts = rally.receipts().await;
        assert!(receipts.iter().all(|receipt| !items(&receipt["logs"]).is_empty()), "{receipts:#?}");
        let transfer = json!(keccak256("Transfer(address,address,uint256)"));
        let topics = receipts.iter().flat_map(|receipt| items(&receipt["logs"])).map(|log| &log["topics"]);
        let mut minted: Vec<_> =
            topics.filter(|it| it[0] == transfer).map(|it| json!([it[2], it[3]]).to_string()).collect();
        minted.sort();
        badges.sort();
        assert_eq!(minted, badges);

        let gas: u64 = receipts.iter().map(|receipt| quantity(&receipt["gasUsed"])).sum();
        let spent = async || rally.console(&server, "console").await["money"]["spent_gas"] == gas;
        until("the console has the gas of the whole day", spent).await;
        let summary = rally.console(&server, "console").await;
        assert_same(&summary, &json!({ "queue": 0, "finishers": 5, "redeemed": 1, "unminted": 0 }), &[]);
        assert_eq!(
            Value::from_iter(items(&summary["stops"]).iter().map(|it| it["stamps"].clone())),
            json!([5, 3, 2, 2, 0])
        );
        let finishers = rally.console(&server, "console/finishers.csv").await;
        let released = day["finishers_csv"].as_str().unwrap().replace(",false,", ",true,");
        assert!(finishers.as_str().unwrap().starts_with(&released), "{finishers}");

        // A backend's cursor gives the four new stamps, and no `feed.restarted`.
        let after = format!("/v1/feed?after={}", day["feed"]["cursor"].as_str().unwrap());
        let page = async || Some(get(&server, &after).await).filter(|page| items(&page["events"]).len() >= 4);
        let page = eventually("the stamps are in the feed", page).await;
        assert_same(&page["events"], &json!(vec![json!({ "type": "claim.confirmed" }); 4]), &[]);
        // A chain that came back with other hashes would have the index rebuilt, and its stored rows never read.
        assert!(get(&server, "/metrics").await.as_str().unwrap().contains("geoclaim_reorgs_total 0\n"));
    })
    .await;
}

#[tokio::test]
async fn devices_stay_logged_in_and_nothing_that_was_used_up_works_again() {
    SavedRally::each(async |rally| {
        let (day, server) = (&rally.day, rally.serve("").await);
        for role in ["console", "desk", "kiosk", "guide"] {
            assert_eq!(ok(rally.staff(&server, role, "login", &json!({})).await)["role"], role);
        }
        assert_eq!(rally.staff(&server, "revoked", "login", &json!({})).await.0, 401);

        // The desk's own repeat of its request is still valid, and any other attempt is not.
        let redeem = async |request: &Value| ok(rally.staff(&server, "desk", "desk/redeem", request).await);
        let attempt = |card: &str| json!({ "code": day["finishes"][card]["answer"]["code"], "attempt": B256::ZERO });
        let again = redeem(&attempt("minted")).await;
        assert_eq!(again["valid"], false);
        assert_same(&again, &day["redemption"]["answer"], &["valid"]);
        assert_same(&redeem(&day["redemption"]["request"]).await, &day["redemption"]["answer"], &[]);
        assert_eq!(redeem(&attempt("unsent")).await["valid"], true);
        assert_eq!(rally.console(&server, "console").await["redeemed"], 2);

        let (_, answer) = post(&server, "/v1/rally/finish", &day["rival_finish"]).await;
        assert_eq!(answer["code"], "stamp_used");
        for (drop, presence, code) in [
            (2, rally.ticket("spent"), "ticket_already_spent"),
            (3, rally.ticket("revoked"), "ticket_revoked"),
            (5, String::new(), "stop_paused"),
        ] {
            assert_eq!(rally.stamp(&server, &Wallet::random(), drop, &presence).await.1["code"], code);
        }
    })
    .await;
}

#[tokio::test]
async fn what_the_staff_handed_out_still_stamps_and_so_does_a_new_code() {
    SavedRally::each(async |rally| {
        let server = rally.serve("").await;
        let codes = ok(rally.staff(&server, "kiosk", "kiosk/codes", &json!({ "count": 1 })).await);
        let latecomer: Wallet = rally.day["latecomer"].as_str().unwrap().parse().unwrap();
        for (visitor, drop, presence) in [
            (Wallet::random(), 2, rally.ticket("printed")),
            (Wallet::random(), 3, rally.ticket("kiosk")),
            (Wallet::random(), 3, format!("--ticket {}", codes["codes"][0]["ticket"].as_str().unwrap())),
            (latecomer, 4, "--attestation attestation.json".into()),
        ] {
            assert_lands(&server, &ok(rally.stamp(&server, &visitor, drop, &presence).await)).await;
        }
    })
    .await;
}

#[tokio::test]
async fn plan_and_up_find_nothing_to_change() {
    for release in Release::with_rallies() {
        let SavedRally { restored: Restored { user, creator, anvil: _anvil, .. }, day, .. } =
            release.restore_rally("sqlite").await;
        let files = || ["rally.lock", "rally.secret", "geoclaim.secret"].map(|name| user.read(name));
        let before = files();
        let plan = user.run("rally plan --json").json();
        assert_eq!(plan["changes"], json!([]));
        assert!(plan["warnings"].to_string().contains("A stamp at “Pier” can expire in an outage"), "{plan}");
        let up = user.run_as(&creator, "rally up --yes --json").json();
        assert_same(&up, &json!({ "transactions": 0, "badge": day["rally"]["badge"]["address"] }), &[]);
        assert_eq!(files(), before);
    }
}

#[tokio::test]
async fn a_killed_command_is_finished_from_its_journal_and_not_sent_again() {
    for release in Release::with_rallies() {
        let SavedRally { restored: Restored { user, creator, anvil: _anvil, .. }, day, .. } =
            release.restore_rally("sqlite").await;
        assert_eq!(user.journals().len(), 1);
        let command = format!("{} --json", day["killed_command"].as_str().unwrap());
        assert_eq!(user.run_as(&creator, &command).json()["drop"], 6);
        assert!(user.journals().is_empty());
        assert_eq!(user.run_as(&creator, &command).json()["drop"], 7);
    }
}

#[tokio::test]
async fn an_ipfs_export_restores_the_content_and_the_logo() {
    for release in Release::with_rallies() {
        let SavedRally { restored: Restored { user, anvil: _anvil, .. }, day, .. } =
            release.restore_rally("sqlite").await;
        let logo = fs::read(user.path("logo.gif")).unwrap();
        fs::remove_file(user.path("logo.gif")).unwrap();
        fs::remove_dir_all(user.path("content")).unwrap();
        let restored = user.run("ipfs restore export.car --json").json();
        assert_same(&restored, &json!({ "cid": day["cid"], "drops": [1], "problems": [] }), &[]);
        assert_eq!(fs::read(user.path("logo.gif")).unwrap(), logo);
        // The plan opens the sealed file, and compares it with the stop's own.
        assert_eq!(user.run("rally plan --json").json()["changes"], json!([]));
        assert_eq!(user.run("ipfs export --out again.car --json").json()["cid"], day["cid"]);
    }
}

#[test]
fn an_answer_may_gain_a_field_and_may_lose_or_change_nothing() {
    let released = json!({ "stops": [{ "stamps": 1, "cap": null }] });
    let is_kept = |present: Value| without_additions(&present, &released) == released;
    assert!(is_kept(json!({ "stops": [{ "stamps": 1, "cap": null, "new": 2 }], "new": 3 })));
    assert!(!is_kept(json!({ "stops": [{ "stamps": 2, "cap": null }] })));
    assert!(!is_kept(json!({ "stops": [{ "stamps": 1 }] })));
    assert!(!is_kept(json!({ "stops": [{ "stamps": 1, "cap": null }, { "stamps": 1, "cap": null }] })));
}
