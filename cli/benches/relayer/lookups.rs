//! Whether a status or a page gets slower as claims pile up. The rows are made up: only their number matters.

use std::path::Path;
use std::time::Instant;

use geoclaim_testbed::{Testbed, terms};
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};

use crate::{Server, report};

const SIZES: [i64; 2] = [100_000, 1_000_000];
const DROPS: usize = 20;
const SAMPLES: usize = 1000;

/// A claim's id, its cursor, its drop and its claimant.
type Sample = (String, i64, i64, String);

pub(crate) async fn run() -> bool {
    let bed = Testbed::start().await;
    bed.registry.create_drops(&bed.operator, &vec![terms(); DROPS]).await.unwrap();
    let mut stores = Vec::new();
    for size in SIZES {
        eprintln!("storing {size} claims");
        let folder = tempfile::tempdir().unwrap();
        drop(Server::start(&bed, folder.path(), &[]));
        let samples = fill(&folder.path().join("geoclaim.db"), size, bed.deployment.block).await;
        // It adds the claims to its feed before it listens.
        let server = Server::start(&bed, folder.path(), &["--rate-limit", "1000000"]);
        let bytes = std::fs::metadata(folder.path().join("geoclaim.db")).unwrap().len();
        println!("{size} claims take {} bytes each, without their claim files", bytes / size as u64);
        stores.push((server, samples, folder));
    }

    let http = reqwest::Client::new();
    let mut met = true;
    for (name, path) in [
        ("a status", (|(id, ..)| format!("/{id}")) as fn(&Sample) -> String),
        ("a page of all claims", |(_, after, ..)| format!("?after={after}")),
        ("a page by drop", |(_, after, drop, _)| format!("?drop={drop}&after={after}")),
        ("a page by claimant", |(.., claimant)| format!("?claimant={claimant}")),
    ] {
        // The two take turns, so that noise hits both alike.
        let mut times = [Vec::new(), Vec::new()];
        for n in 0..SAMPLES {
            for ((server, samples, _), times) in stores.iter().zip(&mut times) {
                let start = Instant::now();
                let response = http.get(format!("{}/v1/claims{}", server.url, path(&samples[n]))).send().await.unwrap();
                let body = response.text().await.unwrap();
                times.push(start.elapsed());
                assert!(body.contains("\"claimant\""), "{body}");
            }
        }
        let [small, large] = times.map(|mut times| times.select_nth_unstable(SAMPLES / 2).1.as_secs_f64() * 1000.0);
        let figure = format!("{name}: median {small:.2} ms, then {large:.2} ms: {:.2} times", large / small);
        met &= report(figure, "at most 2 times", large <= small * 2.0);
    }
    met
}

/// Stores `size` claims that were accepted and have landed, and picks some at random.
async fn fill(file: &Path, size: i64, block: u64) -> Vec<Sample> {
    let mut db = SqliteConnectOptions::new().filename(file).pragma("cache_size", "-500000").connect().await.unwrap();
    let fill = format!(
        "BEGIN;
         CREATE TEMP TABLE made AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {size})
            SELECT ({block} << 24) + i AS place, i % {DROPS} + 1 AS drop_id, '0x' || lower(hex(randomblob(32))) AS id,
            '0x' || lower(hex(randomblob(20))) AS claimant FROM n;
         INSERT INTO claims (place, drop_id, claimant, policy_version, epoch, context_digest, tx, block, time)
            SELECT place, drop_id, claimant, 1, 30000000, printf('%077d', place), id, {block}, 1 FROM made;
         INSERT INTO submissions
            (id, claimant, ticket, gas, deadline, received_ms, not_before_ms, strikes, batch, live, risky)
            SELECT id, claimant, NULL, 100000, 1800000000, 1800000000000, 0, 0, id, 0, 0 FROM made;
         INSERT INTO targets (submission, drop_id, claimant, gas, deadline, live, ended_block)
            SELECT id, drop_id, claimant, 100000, 1800000000, 0, {block} FROM made;
         COMMIT"
    );
    sqlx::raw_sql(sqlx::AssertSqlSafe(fill)).execute(&mut db).await.unwrap();
    // The last ones have no full page after them.
    let sample = "SELECT id, place, drop_id, claimant FROM made WHERE rowid % $1 = 0 AND rowid < $2";
    let sample = sqlx::query_as(sample).bind(size / SAMPLES as i64 / 2 + 1).bind(size - 100 * DROPS as i64);
    let mut samples: Vec<Sample> = sample.fetch_all(&mut db).await.unwrap();
    samples.shuffle(&mut StdRng::seed_from_u64(1));
    db.close().await.unwrap();
    samples
}
