//! Databases of earlier schemas, on SQLite and on PostgreSQL.

use geoclaim_client::{Address, B256, Domain};
use geoclaim_relayer::Database;
use geoclaim_relayer::application::store::Store;
use geoclaim_testbed::faults::Postgres;
use geoclaim_testbed::root;
use serde_json::json;
use sqlx::migrate::Migrator;
use sqlx::{AnyConnection, AssertSqlSafe, Connection};

use super::*;

const DOMAIN: Domain = Domain { chain_id: 1, registry: Address::repeat_byte(0xaa) };

fn who(n: u8) -> Address {
    Address::with_last_byte(n)
}

/// Runs `test` on a new database of each engine, which has the relayer's first four migrations and three finishes.
/// The first badge's first finish was minted by block 7, and its second is in a pending transaction.
async fn on_both(test: impl AsyncFn(Database)) {
    sqlx::any::install_default_drivers();
    let (folder, server) = (tempfile::tempdir().unwrap(), Postgres::start());
    let file = folder.path().join("test.db");
    let sqlite = (format!("sqlite://{}?mode=rwc", file.display()), Database::Sqlite(file));
    for (url, database) in [sqlite, (server.url(), Database::Postgres(server.url()))] {
        let mut old = AnyConnection::connect(&url).await.unwrap();
        let history = Migrator::new(root().join("relayer/migrations")).await.unwrap();
        history.run_direct(Some(4), &mut old, false).await.unwrap();
        let (hash, holder, registry) = (B256::ZERO, who(9), DOMAIN.registry);
        let mut rows =
            format!("INSERT INTO registry (id, chain_id, address, generation) VALUES (1, 1, '{registry:#x}', 3);");
        for (badge, number, block) in [(who(2), 1, "NULL"), (who(1), 2, "NULL"), (who(1), 1, "7")] {
            rows += &format!(
                "INSERT INTO finishes (badge, number, token, card, holder, code, stamps, finished_ms, block)
                 VALUES ('{badge}', {number}, '{hash}', '{number}', '{holder}', '{number}', 1, 0, {block});"
            );
        }
        rows += &format!(
            "INSERT INTO batches (id, relayer, nonce, shares, max_cost, acknowledged, day, gas_charged)
             VALUES ('{hash}', '{holder}', 0, '', '0', 1, 0, 0);
             UPDATE finishes SET batch = '{hash}' WHERE number = 2;"
        );
        sqlx::raw_sql(AssertSqlSafe(rows)).execute(&mut old).await.unwrap();
        old.close().await.unwrap();
        test(database).await;
    }
}

async fn run(store: &Store, sql: &'static str) {
    let mut db = store.write().await.unwrap();
    db.execute(sql, &[]).await.unwrap();
    db.commit().await.unwrap();
}

/// The block of each of the first badge's finishes, and how many of their mints are still to do.
async fn mints(store: &Store) -> (Vec<Option<u64>>, u64) {
    let mut db = store.read().await.unwrap();
    let blocks = finishes::page(&mut db, who(1), 0, 9).await.unwrap().iter().map(|finish| finish.block).collect();
    (blocks, db.open_job_count(&finishes::mint_queue(who(1))).await.unwrap())
}

#[tokio::test]
async fn finishes_from_before_the_feed_are_posted_after_the_claims_on_sqlite_and_postgres() {
    on_both(async |database| {
        let store = Store::open(&database, DOMAIN).await.unwrap();
        MIGRATIONS.run(&database).await.unwrap();
        let one_event = "INSERT INTO feed (number, id, revoked, standing, noted_ms, place, drop_id, claimant,
             policy_version, epoch, context_digest, tx, block) VALUES (1, '', 0, 1, 0, 1, 1, '', 1, 1, '', '', 1)";
        run(&store, one_event).await;
        for _start in 0..2 {
            events::number_older_finishes(&store).await.unwrap();
        }
        let mut db = store.read().await.unwrap();
        for (after, expected) in (0..).zip([Some((who(1), 1, 1)), Some((who(1), 2, 1)), Some((who(2), 1, 1)), None]) {
            let found = events::after(&mut db, after).await.unwrap().map(|event| {
                (
                    event.message["data"]["badge"].clone(),
                    event.message["data"]["number"].clone(),
                    event.after_feed_event,
                )
            });
            assert_eq!(json!(found), json!(expected));
        }
    })
    .await;
}

#[tokio::test]
async fn mints_become_jobs_and_the_relayer_alone_still_opens_the_database_on_sqlite_and_postgres() {
    on_both(async |database| {
        let store = Store::open(&database, DOMAIN).await.unwrap();
        let payload =
            async || store.read().await.unwrap().one::<String>("SELECT payload FROM batches", &[]).await.unwrap();
        // The sender cancels a transaction of jobs that has none left, and leaves any other alone.
        assert_eq!(payload().await, "other");
        MIGRATIONS.run(&database).await.unwrap();
        assert_eq!(payload().await, "jobs");
        assert_eq!(mints(&Store::open(&database, DOMAIN).await.unwrap()).await, (vec![Some(7), None], 1));
    })
    .await;
}

#[tokio::test]
async fn a_mint_is_checked_again_if_a_reorg_came_between_the_two_migrations_on_sqlite_and_postgres() {
    on_both(async |database| {
        let store = Store::open(&database, DOMAIN).await.unwrap();
        run(&store, "UPDATE registry SET generation = generation + 1").await;
        MIGRATIONS.run(&database).await.unwrap();
        assert_eq!(mints(&store).await, (vec![None, None], 2));
    })
    .await;
}
