//! The shape of what each `--json` command prints and each route answers.

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use geoclaim_client::{B256, Wallet};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use reqwest::Method;
use serde_json::{Value, json};

use super::rally::STOPS_AT;
use super::{AT, Release};
use crate::relaying::server::Server;
use crate::user::{Ran, User};

/// Programs branch on the strings under these keys, so their values count as well as their types.
const NAMES: &str = "action check circuit code contract curve digest_from earth epoch_rule presence protocol refused \
                     status type verdict";

/// One line for each value in a document, with its path and type. An added field changes no line.
#[derive(Default)]
struct Shapes(BTreeSet<String>);

impl Shapes {
    fn add(&mut self, path: &str, value: &Value) {
        match value {
            Value::Object(fields) => fields.iter().for_each(|(key, field)| self.add(&format!("{path}.{key}"), field)),
            Value::Array(items) => items.iter().for_each(|item| self.add(&format!("{path}[]"), item)),
            _ => {}
        }
        // A finish's `code` is a random prize code, where a refusal's is a name.
        let is_prize_code = path.starts_with("POST /v1/rally/finish, 200") && path.ends_with(".code");
        let is_name = !is_prize_code && NAMES.split(' ').any(|key| path.ends_with(&format!(".{key}")));
        let kind = match value {
            Value::String(_) if is_name => &value.to_string(),
            Value::String(text) => string_kind(text),
            Value::Number(number) if number.is_f64() => "number",
            Value::Number(_) => "integer",
            Value::Bool(_) => "boolean",
            Value::Null => "null",
            Value::Array(_) => "array",
            Value::Object(_) => "object",
        };
        self.0.insert(format!("{path}: {kind}"));
    }

    /// Adds a command's exit code and output under `label`.
    fn add_run(&mut self, label: &str, ran: &Ran) {
        let value = serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{label}: {ran:#?}"));
        self.add(&format!("{label}, exit {}: $", ran.code.unwrap()), &value);
    }

    /// Adds the first line of a command that runs until it is stopped.
    fn add_first_line(&mut self, label: &str, user: &User, line: &str) {
        let mut child = user.command(line).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
        kill(Pid::from_raw(child.id().cast_signed()), Signal::SIGTERM).unwrap();
        child.wait().unwrap();
        self.add(&format!("{label}: $"), &serde_json::from_str(&first.unwrap().unwrap()).unwrap());
    }

    /// Adds the status, media type and body of the answer to a request such as `GET /health`.
    async fn add_answer(&mut self, server: &Server, request: &str, id: &str, body: &str) -> Value {
        let (method, path) = request.split_once(' ').unwrap();
        let url = format!("{}{}", server.url, path.replace("{id}", id));
        let sent = reqwest::Client::new().request(method.parse::<Method>().unwrap(), url).body(body.to_owned()).send();
        let response = sent.await.unwrap();
        let media_type = response.headers()["content-type"].to_str().unwrap().split(';').next().unwrap().to_owned();
        let label = format!("{request}, {} {media_type}: $", response.status().as_u16());
        let text = response.text().await.unwrap();
        let value = match &*media_type {
            "application/json" => serde_json::from_str(&text).unwrap(),
            // Only the last event is the same on every run.
            "text/event-stream" => serde_json::from_str(text.rsplit("data:").next().unwrap()).unwrap(),
            _ => Value::String(text),
        };
        self.add(&label, &value);
        value
    }
}

fn string_kind(text: &str) -> &'static str {
    let is_hex = |digits: &&str| digits.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'));
    match text.strip_prefix("0x").filter(is_hex).map(str::len) {
        Some(40) => "address",
        Some(64) => "hash",
        Some(_) => "hex",
        None if !text.is_empty() && text.bytes().all(|digit| digit.is_ascii_digit()) => "decimal",
        None => "string",
    }
}

#[test]
fn commands_without_a_chain_print_the_same_shapes() {
    for release in Release::all() {
        let user = release.user();
        user.write("places.csv", "name,lat,lon,radius,cap\nPier,1.5,2.5,50,3\n");
        // The last fix is 111 km from the one before it.
        user.write("jump.gpx", user.read("track.gpx").replace("-33.25009", "-34.25009"));
        let mut shapes = Shapes::default();
        let mut run = |line: &str| {
            let ran = user.run(&format!("{line} --json"));
            shapes.add_run(line, &ran);
            ran.stdout
        };
        run("setup --out new");
        run("keys r1cs --circuit proximity --out proximity.r1cs");
        run("keys import --circuit proximity proximity.zkey --out imported");
        user.write("public.json", run("statement --target 1,2 --radius 9 --drop-id d --policy 1 --epoch 1 --nonce n"));
        user.write("proof.json", run("prove --keys keys --public public.json --at 1,2"));
        run("verify --vkey keys/verification_key.json --public public.json --proof proof.json");
        run("verify --vkey new/verification_key.json --public public.json --proof proof.json");
        run("verifier --vkey keys/verification_key.json");
        run("drop import places.csv --dry-run");
        run("attest track.gpx --check");
        run("attest jump.gpx --check");
        release.assert_kept("json-offline.txt", &shapes.0);
    }
}

#[tokio::test]
async fn commands_on_a_chain_print_the_same_shapes() {
    for release in Release::all() {
        let restored = release.restore().await;
        let user = &restored.user;
        user.write("places.csv", "name,lat,lon,radius,cap\nPier,1.5,2.5,50,3\n");
        let server = restored.serve("--database serve.db").await;
        let creator = restored.creator.address().to_string();
        let key = restored.creator.secret().to_string();
        let mut shapes = Shapes::default();
        for line in [
            "audit --json",
            "drop list --json",
            "drop list --geojson",
            "drop show 1 --json",
            "drop create --target 1,2 --radius 50 --issued-epochs --json",
            "drop update 4 --cap 5 --json",
            "drop rotate 4 --json",
            "claim 4 --at 1,2 --json",
            "drop import places.csv --json",
            "claim 5 --at 1.5,2.5 --out own.json --json",
            "drop close 5 --json",
            "claim 1 --at AT --relayer URL --json",
            "relay claim.json missing.json --database relay.db --json",
            "relay claim.json own.json --database relay.db --json",
            "claims --database relay.db --json",
            "ticket 2 --url https://example.org --json",
            "ticket 2 --rotate --count 1 --json",
            "attest track.gpx --claimant OWNER --max-age 36500d --json",
            "attest track.gpx --claimant OWNER --max-age 36500d --out - --json",
            "seal places.csv --drop 1 --relayer URL --json",
            "unlock 1 --relayer URL --out note.txt --json",
        ] {
            let words = line.replace("AT", AT).replace("URL", &server.url).replace("OWNER", &creator);
            let mut command = user.command(&words);
            shapes.add_run(line, &Ran::from_command(command.env("GEOCLAIM_PRIVATE_KEY", &key)));
        }
        shapes.add("a claim file: $", &serde_json::from_str(&user.read("own.json")).unwrap());
        let serve = format!("serve --json --listen 127.0.0.1:0 --database serve.db --private-key {key}");
        shapes.add_first_line("serve", user, &serve);
        let deploy = format!("deploy --keys keys --config second.toml --rpc-url {} --json", restored.anvil.url());
        shapes.add_run("deploy", &user.run_as(&restored.creator, &deploy));
        release.assert_kept("json-chain.txt", &shapes.0);
    }
}

#[test]
fn the_demo_prints_the_same_shapes() {
    let user = User::new();
    let mut shapes = Shapes::default();
    shapes.add_run("demo", &user.run("demo --json"));
    shapes.add_first_line("demo --serve", &user, "demo --serve --listen 127.0.0.1:0 --json");
    for release in Release::all() {
        release.assert_kept("json-demo.txt", &shapes.0);
    }
}

/// `stored.rs` and the commands above cover the content routes' successes, which are not JSON.
#[tokio::test]
async fn routes_answer_in_the_same_shapes() {
    for release in Release::all() {
        let restored = release.restore().await;
        let user = &restored.user;
        let claimant = Wallet::random();
        for (file, seconds) in [("first.json", 600), ("second.json", 900)] {
            user.run_as(&claimant, &format!("claim 1 --at {AT} --valid-for {seconds}s --out {file}")).ok();
        }
        let mut shapes = Shapes::default();

        let server = restored.serve("--database new.db --batch-wait 1h").await;
        let queued = shapes.add_answer(&server, "POST /v1/claims", "", &user.read("first.json")).await;
        let id = queued["id"].as_str().unwrap();
        for body in [user.read("first.json"), user.read("second.json"), "{}".into()] {
            shapes.add_answer(&server, "POST /v1/claims", "", &body).await;
        }
        shapes.add_answer(&server, "GET /v1/claims/{id}", &B256::ZERO.to_string(), "").await;
        server.terminate().await;

        let server = restored.serve("--database new.db").await;
        for request in [
            // This one returns when the claim is confirmed.
            "GET /v1/claims/{id}/events",
            "GET /v1/claims/{id}",
            "GET /v1/claims",
            "GET /v1/claims?limit=1",
            "GET /v1/info",
            "GET /v1/keys/proximity",
            "GET /v1/cells/227-438",
            "GET /v1/drops/1",
            "GET /v1/drops/99",
            "GET /v1/content",
            "POST /v1/content/seal/check",
            "POST /v1/content/seal",
            "POST /v1/content/unlock",
            "GET /health",
            "GET /metrics",
            "GET /v1/nothing",
            "PUT /v1/info",
        ] {
            shapes.add_answer(&server, request, id, "").await;
        }
        release.assert_kept("json-routes.txt", &shapes.0);
    }
}

#[tokio::test]
async fn a_rallys_commands_print_the_same_shapes() {
    for release in Release::with_rallies() {
        let restored = release.restore_rally("sqlite").await.restored;
        let (user, key) = (&restored.user, restored.creator.secret().to_string());
        let mut shapes = Shapes::default();
        let mut run = |line: &str| {
            let mut command = user.command(&format!("{line} --json"));
            shapes.add_run(line, &Ran::from_command(command.env("GEOCLAIM_PRIVATE_KEY", &key)));
        };
        run("doctor");
        run("rally login");
        run("ipfs export --out again.car");
        fs::remove_file(user.path("logo.gif")).unwrap();
        fs::remove_dir_all(user.path("content")).unwrap();
        run("ipfs restore export.car");

        // With these edits and new keys, the plan has each kind of change that a deployed rally can need.
        let file = user.read("rally.toml").replace("Harbour walk", "Walk").replace("radius = 60", "radius = 65");
        let pier = format!("name = \"Pier\", at = \"{STOPS_AT}\"");
        user.write("rally.toml", file.replace(&pier, "name = 'Park', at = '41.3,2.5', content = 'clue.txt'"));
        run("rally plan --new-keys");
        run("rally up --new-keys --yes --close");
        fs::create_dir(user.path("new")).unwrap();
        user.write("new/stops.csv", "name,lat,lon\nPier,1.5,2.5\n");
        run("rally init new/stops.csv --title Walk --visitors 10 --hours 1 --config new/geoclaim.toml");
        let plan = format!("rally plan --json --config new/geoclaim.toml --rpc-url {}", restored.anvil.url());
        shapes.add_run("rally plan, before any deployment", &user.run(&plan));
        shapes.add_first_line("serve", user, &format!("serve --json --listen 127.0.0.1:0 --private-key {key}"));
        release.assert_kept("json-rally-commands.txt", &shapes.0);
    }
}

/// The routes under `/staff` are the pages' own, and no promise.
#[tokio::test]
async fn a_rallys_routes_and_the_feed_answer_in_the_same_shapes() {
    for release in Release::with_rallies() {
        let rally = release.restore_rally("sqlite").await;
        rally.stop_mining().await;
        let (day, server) = (&rally.day, rally.serve("").await);
        let query = |stamp: &Value| json!({ "drop": stamp["drop"], "claimant": stamp["claimant"] });
        let unknown = json!({ "drop": 1, "claimant": Wallet::random().address() });
        let mut shapes = Shapes::default();
        for (request, body) in [
            ("GET /v1/rally", Value::Null),
            ("GET /v1/rally/pictures/none.png", Value::Null),
            ("POST /v1/rally/stamps", json!([query(&day["landed"][0]), query(&day["waiting"][1]), unknown])),
            ("POST /v1/rally/finish", day["finishes"]["minted"]["request"].clone()),
            ("POST /v1/rally/finish", day["finishes"]["unsent"]["request"].clone()),
            ("POST /v1/rally/finish", day["next_finish"].clone()),
            ("POST /v1/rally/finish", day["rival_finish"].clone()),
            ("POST /v1/rally/backups", json!({ "id": day["backup"]["id"] })),
            ("POST /v1/rally/backups", json!({ "id": B256::ZERO })),
            ("POST /v1/rally/scans/x", Value::Null),
            ("GET /v1/feed", Value::Null),
            ("GET /v1/feed?after=1-0000000000000000", Value::Null),
        ] {
            let body = if body.is_null() { String::new() } else { body.to_string() };
            shapes.add_answer(&server, request, "", &body).await;
        }

        let restored = release.restore().await;
        shapes.add_answer(&restored.serve("").await, "GET /v1/rally", "", "").await;
        release.assert_kept("json-rally-routes.txt", &shapes.0);
    }
}

#[test]
fn a_removal_or_a_change_loses_a_line_and_an_addition_does_not() {
    let lines = |value: Value| {
        let mut shapes = Shapes::default();
        shapes.add("$", &value);
        shapes.0
    };
    let released = lines(json!([{ "status": "sent", "block": 1, "tx": B256::ZERO }]));
    assert!(released.is_subset(&lines(json!([{ "status": "sent", "block": 2, "tx": B256::ZERO, "new": null }]))));
    for changed in [
        json!([{ "status": "sent", "block": 1 }]),
        json!([{ "status": "pending", "block": 1, "tx": B256::ZERO }]),
        json!([{ "status": "sent", "block": "1", "tx": B256::ZERO }]),
        json!([{ "status": "sent", "block": 1, "tx": "0x00" }]),
        json!({ "status": "sent", "block": 1, "tx": B256::ZERO }),
    ] {
        assert!(!released.is_subset(&lines(changed.clone())), "{changed}");
    }
}
