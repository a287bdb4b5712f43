//! The same relayer at ten times the visitors: its memory, and the console's time.
//!
//! The day's own rows are copied nine times under other addresses, and real stamps are then posted on top of them.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use geoclaim_client::api::{RelayerClient, Stage};
use geoclaim_client::{B256, Card};
use serde_json::{Value, json};
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};

use crate::day::{Map, STOPS};
use crate::play::{Venue, prove, write_file};
use crate::server::{Server, report};

/// About five minutes of the tenfold day at its busiest.
const REAL_STAMPS: usize = 3000;
const CONNECTIONS: usize = 200;
const SAMPLES: usize = 500;
const SECRET: B256 = B256::repeat_byte(7);

pub(crate) async fn run(map: &Map, venue: &Venue, visitors: usize) -> bool {
    let folder = tempfile::tempdir().unwrap();
    for file in fs::read_dir(venue.folder.path()).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    write_file(map, visitors, folder.path());
    multiply(&folder.path().join("geoclaim.db"), venue.bed.deployment.block).await;
    let http = reqwest::Client::new();
    let start = async |folder: &Path| {
        let server = Server::start(&venue.bed, folder, &["--rate-limit", "100000", "--stamp-wait", "1s"]);
        let link = fs::read_to_string(folder.join("console.link")).unwrap();
        let login = http.post(format!("{}/staff/login", server.url)).bearer_auth(SECRET);
        login.json(&json!({ "code": link.trim().split_once("#pair=").unwrap().1 })).send().await.unwrap();
        server
    };
    let get = async |server: &Server, path: &str| {
        let request = http.get(format!("{}/staff/{path}", server.url)).bearer_auth(SECRET);
        request.send().await.unwrap().error_for_status().unwrap().text().await.unwrap()
    };
    let large = start(folder.path()).await;

    let client = RelayerClient::new(&large.url).unwrap();
    let cards: Vec<_> = (0..REAL_STAMPS / STOPS).map(|_| Card::random()).collect();
    let stamps: Vec<_> = cards.iter().flat_map(|card| (0..STOPS).map(move |stop| (card, stop))).collect();
    let claims = prove(&client.rally().await.unwrap(), &stamps);
    let posts = stream::iter(&claims).map(async |claim| client.submit(claim).await.unwrap().id);
    for id in posts.buffer_unordered(CONNECTIONS).collect::<Vec<_>>().await {
        assert_eq!(client.follow(id, Duration::from_secs(600), |_| {}).await.unwrap().status, Stage::Confirmed);
    }
    assert_eq!(get(&large, "console/stamps.csv").await.lines().count(), 1 + visitors * STOPS + REAL_STAMPS);
    assert_eq!(serde_json::from_str::<Value>(&get(&large, "console").await).unwrap()["finishers"], visitors);

    // The two take turns, so that noise hits both alike.
    let (small, mut times) = (start(venue.folder.path()).await, [Vec::new(), Vec::new()]);
    for _ in 0..SAMPLES {
        for (server, times) in [&small, &large].into_iter().zip(&mut times) {
            let asked = Instant::now();
            get(server, "console").await;
            times.push(asked.elapsed());
        }
    }
    let [small, tenfold] = times.map(|mut times| times.select_nth_unstable(SAMPLES / 2).1.as_secs_f64() * 1000.0);
    let figure = format!("the console answers in {small:.2} ms, and for {visitors} visitors in {tenfold:.2} ms");
    let megabytes = large.peak_megabytes().unwrap_or(f64::NAN);
    report(figure, "at most 2 times", tenfold <= 2.0 * small)
        & report(format!("{visitors} visitors: {megabytes:.0} MB resident at most"), "under 200", megabytes < 200.0)
}

async fn multiply(file: &Path, block: u64) {
    let mut db = SqliteConnectOptions::new().filename(file).pragma("cache_size", "-500000").connect().await.unwrap();
    let [address, hash] = [20, 32].map(|bytes| format!("'0x' || lower(hex(randomblob({bytes})))"));
    let copy = format!(
        "BEGIN;
         CREATE TEMP TABLE nine AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 9) SELECT i FROM n;
         CREATE TEMP TABLE made AS SELECT drop_id, {hash} AS id, {address} AS claimant, time - abs(random() % 28800) AS time
            FROM claims, nine;
         INSERT INTO claims (place, drop_id, claimant, policy_version, epoch, context_digest, tx, block, time)
            SELECT ({block} << 24) + rowid, drop_id, claimant, 1, 1, '1', id, {block}, time FROM made;
         INSERT INTO claim_counts SELECT time / 600, drop_id, COUNT(*) FROM made WHERE true GROUP BY 1, 2
            ON CONFLICT DO UPDATE SET claims = claims + excluded.claims;
         INSERT INTO submissions (id, claimant, gas, deadline, received_ms, not_before_ms, strikes, batch, live, risky)
            SELECT id, claimant, 100000, 1800000000, 1800000000000, 0, 0, id, 0, 0 FROM made;
         INSERT INTO targets (submission, drop_id, claimant, gas, deadline, live, ended_block)
            SELECT id, drop_id, claimant, 100000, 1800000000, 0, {block} FROM made;
         INSERT INTO finish_stamps SELECT drop_id, claimant, (SELECT badge FROM finishes), -rowid FROM made;
         INSERT INTO jobs (queue, number, added_ms, block)
            SELECT queue, number + i * (SELECT MAX(number) FROM finishes), added_ms, block FROM jobs, nine;
         INSERT INTO finishes (badge, number, token, card, holder, code, stamps, finished_ms)
            SELECT badge, number + i * (SELECT MAX(number) FROM finishes), {hash}, {hash}, {address}, code || i, stamps,
            finished_ms FROM finishes, nine;
         COMMIT"
    );
    sqlx::raw_sql(sqlx::AssertSqlSafe(copy)).execute(&mut db).await.unwrap();
    db.close().await.unwrap();
}
