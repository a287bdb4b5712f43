//! The same tests on SQLite and on PostgreSQL.

use std::collections::BTreeMap;

use alloy::primitives::aliases::U24;
use alloy::primitives::{Address, B256, U256};
use alloy::sol_types::SolValue;
use geoclaim_client::api::Stage;
use geoclaim_client::node::SignedTransaction;
use geoclaim_client::{Cell, DropId};
use geoclaim_contracts::IDropRegistry as abi;
use geoclaim_testbed::faults::Postgres;
use geoclaim_testbed::terms;
use sqlx::{ConnectOptions, Connection, query};

use super::*;

const DOMAIN: Domain = Domain { chain_id: u64::MAX, registry: Address::repeat_byte(0xaa) };
const CREATOR: Address = Address::repeat_byte(0xcc);
const RELAYER: Address = Address::repeat_byte(0xee);
const DROP: DropId = DropId(1);

macro_rules! on_both {
    ($($test:ident),* $(,)?) => {
        mod sqlite {$(
            #[tokio::test]
            async fn $test() {
                let folder = tempfile::tempdir().unwrap();
                super::$test(super::Database::Sqlite(folder.path().join("test.db"))).await;
            }
        )*}
        mod postgres {$(
            #[tokio::test]
            async fn $test() {
                let server = super::Postgres::start();
                super::$test(super::Database::Postgres(server.url())).await;
            }
        )*}
    };
}

on_both!(
    a_database_opens_for_many_at_once_but_only_for_its_registry_and_version,
    a_rollback_restores_drops_claims_and_the_work_that_ended,
    a_claim_goes_into_one_batch_only_and_its_gas_is_counted_once,
    a_sent_claim_expires_by_a_block_and_a_waiting_one_by_the_clock,
    a_claim_that_was_mined_in_time_is_not_left_expired,
    waste_is_counted_for_each_drop,
    pages_cover_every_claim_once,
    the_feed_revokes_a_missing_claim_only_once_its_range_is_audited,
    the_feed_takes_a_long_history_in_steps,
    an_events_id_depends_on_the_events_before_it,
    a_job_is_in_one_pending_transaction_at_most_and_a_rollback_reopens_it,
    a_lease_has_one_holder_until_it_runs_out_or_is_released,
    writers_in_different_processes_take_turns,
    pruning_keeps_the_first_block_and_what_is_pending,
    a_database_from_before_visits_keeps_every_row,
    a_visit_waits_for_the_claimants_earlier_one_and_for_a_later_one_in_a_batch,
);

#[tokio::test]
async fn a_commit_reaches_the_disk_on_sqlite_and_on_postgres_whatever_their_defaults() {
    let (folder, server) = (tempfile::tempdir().unwrap(), Postgres::start());
    server.sql("ALTER DATABASE postgres SET synchronous_commit = off");
    for (database, query) in [
        (Database::Sqlite(folder.path().join("test.db")), "PRAGMA fullfsync"),
        (
            Database::Postgres(server.url()),
            "SELECT CAST(count(*) AS BIGINT) WHERE current_setting('synchronous_commit') = 'on'",
        ),
    ] {
        let mut db = Store::open(&database, DOMAIN).await.unwrap().write().await.unwrap();
        assert_eq!(sqlx::query_scalar::<_, i64>(query).fetch_one(db.sql()).await.unwrap(), 1, "{database}");
    }
}

fn who(n: u8) -> Address {
    Address::with_last_byte(n)
}

fn id(n: u8) -> B256 {
    B256::with_last_byte(n)
}

fn claimed(drop: u64, claimant: u8) -> EventKind {
    let (policy_version, context) = (U24::from(1), U256::MAX);
    EventKind::Claimed(abi::Claimed {
        drop,
        claimant: who(claimant),
        policyVersion: policy_version,
        epoch: 7,
        contextDigest: context,
    })
}

fn created(drop: u64) -> EventKind {
    EventKind::DropCreated(abi::DropCreated { drop, creator: CREATOR, terms: terms().to_abi().unwrap() })
}

async fn add_block(db: &mut Writer, block: u64, kinds: Vec<EventKind>) {
    let event =
        |(log_index, kind)| Event { block, log_index, time: Some(block + 998), tx: id(200), kind, sequel: None };
    db.extend(&[Checkpoint { number: block, hash: id(block as u8) }], (0..).zip(kinds).map(event).collect())
        .await
        .unwrap();
}

/// A writer on a store with one drop, made in block 1, and a waiting claim for each of `claimants`.
async fn with_queue(database: &Database, claimants: &[u8]) -> Writer {
    let mut db = Store::open(database, DOMAIN).await.unwrap().write().await.unwrap();
    add_block(&mut db, 1, vec![created(1)]).await;
    for &n in claimants {
        let (body, live) = ("{}".into(), vec![(DROP, 1000)]);
        let claim = Submission {
            id: id(n),
            claimant: who(n),
            ticket: Some(who(n)),
            gas: 10,
            risky: n == 1,
            body,
            live,
            ended: vec![],
            ..Submission::default()
        };
        db.enqueue(&claim, 10, 0).await.unwrap();
    }
    db
}

async fn sign(db: &mut Writer, hash: u8, nonce: u64, claims: &[B256]) -> bool {
    let attempt = SignedTransaction { hash: id(hash), raw: vec![hash].into(), max_cost: U256::MAX };
    let shares = BTreeMap::from([(DROP, 3), (DropId(2), 1)]);
    let payload = Payload::Claims { ids: claims.to_vec(), shares };
    db.insert_batch(NewBatch { relayer: RELAYER, nonce, attempt: &attempt, payload: &payload, gas: 400 }).await.unwrap()
}

async fn stage(db: &mut Reader, n: u8) -> Stage {
    db.status(id(n), 2).await.unwrap().unwrap().status
}

async fn a_database_opens_for_many_at_once_but_only_for_its_registry_and_version(database: Database) {
    let stores = futures::future::try_join_all((0..4).map(|_| Store::open(&database, DOMAIN))).await.unwrap();
    let foreign = Store::open(&database, Domain { chain_id: 1, ..DOMAIN }).await;
    assert!(matches!(foreign, Err(Error::ForeignDatabase { chain_id: u64::MAX, .. })));
    stores[0].pool.execute("UPDATE _sqlx_migrations SET version = 9999 WHERE version = 1").await.unwrap();
    assert!(matches!(Store::open(&database, DOMAIN).await, Err(Error::NewerDatabase { .. })));
}

async fn a_rollback_restores_drops_claims_and_the_work_that_ended(database: Database) {
    let mut db = with_queue(&database, &[1, 2, 3]).await;
    add_block(&mut db, 2, vec![claimed(1, 1)]).await;
    let before = db.drop_info(DROP).await.unwrap();
    assert!(sign(&mut db, 200, 0, &[id(2)]).await);
    db.acknowledge(id(200)).await.unwrap();
    let spent = EventKind::TicketSpent(abi::TicketSpent { ticket: who(2), claimant: who(2) });
    let closed = EventKind::DropClosed(abi::DropClosed { drop: 1, policyVersion: U24::from(2) });
    add_block(&mut db, 3, vec![spent, claimed(1, 2), closed, created(2)]).await;
    db.settle(id(200), Settlement { block: 3, tx: Some(id(200)), gas_used: Some(1), gas_charged: Some(1) })
        .await
        .unwrap();
    for n in [2, 3] {
        db.end_target(id(n), DROP, Some(&Failure::gave_up())).await.unwrap();
    }
    let cells = Cell::touched_by(&terms().circle);
    let look = async |db: &mut Writer| {
        let drops =
            db.drops_in_cells(&cells, &[CREATOR], false, 0, 9).await.unwrap().iter().map(|drop| drop.id.0).collect();
        let stages = [stage(db, 1).await, stage(db, 2).await, stage(db, 3).await];
        (stages, drops, db.queue_length().await.unwrap(), db.nonce_floor(RELAYER).await.unwrap())
    };
    assert_eq!(look(&mut db).await, ([Stage::Confirmed, Stage::Included, Stage::Refused], vec![2], 0, 1));
    assert_eq!(db.ticket_holder(who(2)).await.unwrap(), Some(who(2)));

    db.rollback(2).await.unwrap();
    assert_eq!(look(&mut db).await, ([Stage::Included, Stage::Sent, Stage::Queued], vec![1], 2, 0));
    assert_eq!((db.drop_info(DROP).await.unwrap(), db.drop_info(DropId(2)).await.unwrap()), (before, None));
    assert_eq!(
        (db.ticket_holder(who(2)).await.unwrap(), db.pending_transactions().await.unwrap()[0].live_items),
        (None, 1)
    );
    assert_eq!(db.cursor().await.unwrap(), Cursor { last: Some(Checkpoint { number: 2, hash: id(2) }), generation: 1 });
}

async fn a_claim_goes_into_one_batch_only_and_its_gas_is_counted_once(database: Database) {
    let mut db = with_queue(&database, &[1, 2]).await;
    let gas = async |db: &mut Writer| {
        let held = db.reserved_gas().await.unwrap().values().sum::<u64>();
        [held, db.spent_today(Some(DROP)).await.unwrap(), db.spent_today(None).await.unwrap()]
    };
    assert_eq!(gas(&mut db).await, [20, 0, 0]);
    assert!(sign(&mut db, 100, 0, &[id(1)]).await && !sign(&mut db, 101, 1, &[id(1)]).await);
    assert_eq!((gas(&mut db).await, stage(&mut db, 1).await), ([10, 300, 400], Stage::Queued));
    assert_eq!(db.waiting(9, None).await.unwrap().iter().map(|claim| claim.id).collect::<Vec<_>>(), [id(2)]);
    assert_eq!(db.waiting(9, Some(&[id(1), id(9)])).await.unwrap(), []);
    assert!(db.ticket_is_queued(who(1), who(2)).await.unwrap() && !db.ticket_is_queued(who(1), who(1)).await.unwrap());

    db.add_attempt(id(100), &SignedTransaction { hash: id(102), raw: vec![102].into(), max_cost: U256::from(5) })
        .await
        .unwrap();
    assert_eq!(db.attempt_hashes(id(100)).await.unwrap(), [id(102), id(100)]);
    assert_eq!(db.last_attempt(id(100)).await.unwrap(), vec![102]);
    // A reorg can make one batch land twice.
    for _ in 0..2 {
        db.settle(id(100), Settlement { block: 1, tx: Some(id(102)), gas_used: Some(40), gas_charged: Some(80) })
            .await
            .unwrap();
    }
    assert_eq!((gas(&mut db).await, db.cost_factors().await.unwrap().surcharge), ([20, 60, 80], 2.0));
}

async fn a_sent_claim_expires_by_a_block_and_a_waiting_one_by_the_clock(database: Database) {
    let mut db = with_queue(&database, &[1, 2]).await;
    sign(&mut db, 100, 0, &[id(1)]).await;
    assert_eq!(db.expire(1000, 1000).await.unwrap(), 0);
    assert_eq!((db.expire(1000, 1001).await.unwrap(), stage(&mut db, 2).await), (1, Stage::Expired));
    assert_eq!((db.expire(1001, 1001).await.unwrap(), stage(&mut db, 1).await), (1, Stage::Expired));
    assert_eq!(
        (db.queued_for(DROP, who(1)).await.unwrap(), db.pending_transactions().await.unwrap()[0].live_items),
        (None, 0)
    );
}

async fn a_claim_that_was_mined_in_time_is_not_left_expired(database: Database) {
    let mut db = with_queue(&database, &[1, 2]).await;
    assert_eq!(db.expire(0, 1001).await.unwrap(), 2);
    add_block(&mut db, 2, vec![claimed(1, 1)]).await;
    add_block(&mut db, 3, vec![claimed(1, 2)]).await;
    assert_eq!([stage(&mut db, 1).await, stage(&mut db, 2).await], [Stage::Confirmed, Stage::Expired]);
}

async fn waste_is_counted_for_each_drop(database: Database) {
    let mut db = with_queue(&database, &[1, 2]).await;
    assert!(db.is_risky(id(1)).await.unwrap() && !db.is_risky(id(2)).await.unwrap());
    for _ in 0..2 {
        db.count_paid_skip(DROP).await.unwrap();
    }
    assert_eq!([db.paid_skips_today(DROP).await.unwrap(), db.paid_skips_today(DropId(2)).await.unwrap()], [2, 0]);
}

async fn pages_cover_every_claim_once(database: Database) {
    let mut db = with_queue(&database, &[]).await;
    add_block(&mut db, 2, (0..5).flat_map(|n| [claimed(1, 9 - n), claimed(2, 9 - n)]).collect()).await;
    add_block(&mut db, 1 << 35, vec![claimed(1, 0)]).await;
    for (drop, claimant, expected) in [
        (None, None, vec![9, 9, 8, 8, 7, 7, 6, 6, 5, 5, 0]),
        (Some(DROP), None, vec![9, 8, 7, 6, 5, 0]),
        (None, Some(who(8)), vec![8, 8]),
        (Some(DropId(2)), Some(who(0)), vec![]),
    ] {
        let (mut listed, mut after) = (Vec::new(), None);
        loop {
            let page = db.claims(ClaimFilter::new(drop, claimant), after, 2, 1).await.unwrap();
            listed.extend(page.claims.iter().map(|claim| claim.claimant[19]));
            let Some(next) = page.next else { break };
            after = Some(next);
        }
        assert_eq!(listed, expected);
    }
    assert_eq!(
        (db.drop_info(DROP).await.unwrap().unwrap().claims, db.claims_of_tx(id(200), 2).await.unwrap()),
        (6, 10)
    );
    assert!(db.has_confirmed(DROP, who(0), 1).await.unwrap() && !db.has_confirmed(DROP, who(0), 2).await.unwrap());
}

async fn a_lease_has_one_holder_until_it_runs_out_or_is_released(database: Database) {
    let mut db = with_queue(&database, &[]).await;
    let (hour, zero) = (Duration::from_secs(3600), Duration::ZERO);
    assert!(db.renew_lease(RELAYER, "a", hour, zero).await.unwrap());
    assert!(!db.renew_lease(RELAYER, "b", hour, zero).await.unwrap());
    db.release_lease(RELAYER, "b").await.unwrap();
    assert!(db.holds_lease(RELAYER, "a").await.unwrap());
    assert!(
        db.renew_lease(RELAYER, "b", zero, hour * 2).await.unwrap() && !db.holds_lease(RELAYER, "a").await.unwrap()
    );
    assert_eq!(db.working_relayers(hour).await.unwrap(), Vec::<Address>::new());
    db.release_lease(RELAYER, "b").await.unwrap();
    assert!(db.renew_lease(RELAYER, "a", hour, zero).await.unwrap());
    assert_eq!(db.working_relayers(hour).await.unwrap(), [RELAYER]);
}

async fn writers_in_different_processes_take_turns(database: Database) {
    let count_up = async |_| {
        let store = Store::open(&database, DOMAIN).await.unwrap();
        for _ in 0..10 {
            let mut db = store.write().await.unwrap();
            let next = db.cursor().await.unwrap().last.map_or(1, |last| last.number + 1);
            add_block(&mut db, next, vec![]).await;
            db.commit().await.unwrap();
        }
        store
    };
    let stores = futures::future::join_all((0..3).map(count_up)).await;
    assert_eq!(stores[0].read().await.unwrap().cursor().await.unwrap().last.unwrap().number, 30);
}

async fn pruning_keeps_the_first_block_and_what_is_pending(database: Database) {
    let mut db = with_queue(&database, &[1]).await;
    for block in [2, 1000, 1001, 50_000] {
        add_block(&mut db, block, vec![]).await;
    }
    sign(&mut db, 100, 0, &[]).await;
    sign(&mut db, 101, 1, &[]).await;
    db.settle(id(100), Settlement { block: 2, tx: None, gas_used: None, gas_charged: Some(0) }).await.unwrap();
    query("UPDATE batches SET day = day - 3").execute(db.sql()).await.unwrap();
    db.prune(50_000, 1000 + 86_400).await.unwrap();
    assert!(db.body(id(1)).await.unwrap().is_some());
    db.prune(50_000, 1001 + 86_400).await.unwrap();
    assert_eq!(db.body(id(1)).await.unwrap(), None);
    for (asked, kept) in [(999, 1), (49_999, 1000)] {
        assert_eq!(db.checkpoint_up_to(asked).await.unwrap().unwrap().number, kept);
    }
    assert_eq!(
        (db.attempt_hashes(id(100)).await.unwrap().len(), db.attempt_hashes(id(101)).await.unwrap().len()),
        (0, 1)
    );
}

#[test]
fn a_databases_name_has_no_password() {
    let database: Database = "postgres://me:secret@db.example/claims?password=secret".parse().unwrap();
    assert_eq!(format!("{database} {database:?}"), "postgres://db.example/claims postgres://db.example/claims");
}

/// Brings the feed up to date, and gives each event's claimant, negative if it is revoked.
async fn feed(db: &mut Writer) -> Vec<i16> {
    while !db.feed_work(1).await.unwrap().is_empty() {
        db.advance_feed(1).await.unwrap();
    }
    let claims = db.events(0, 10_000, false, &[]).await.unwrap().into_iter().flat_map(|(_, event)| event.data);
    claims.map(|claim| i16::from(claim.claimant[19]) * if claim.confirmed { 1 } else { -1 }).collect()
}

async fn the_feed_revokes_a_missing_claim_only_once_its_range_is_audited(database: Database) {
    let mut db = with_queue(&database, &[]).await;
    add_block(&mut db, 2, vec![claimed(1, 1), claimed(1, 2), claimed(1, 3)]).await;
    assert_eq!(feed(&mut db).await, [1, 2, 3]);
    db.set_unaudited_after(Some(2)).await.unwrap();
    db.clear_index().await.unwrap();
    assert_eq!(feed(&mut db).await, [1, 2, 3]);

    // The chain that is read again has the first claim as it was, the second later, and not the third.
    add_block(&mut db, 1, vec![created(1)]).await;
    add_block(&mut db, 2, vec![claimed(1, 1)]).await;
    add_block(&mut db, 3, vec![claimed(1, 2)]).await;
    assert_eq!(feed(&mut db).await, [1, 2, 3, -2, 2]);
    db.set_unaudited_after(None).await.unwrap();
    assert_eq!(feed(&mut db).await, [1, 2, 3, -2, 2, -3]);

    // A claim that the node had left out comes late, and once.
    db.rollback(1).await.unwrap();
    add_block(&mut db, 2, vec![claimed(1, 1), claimed(1, 4)]).await;
    add_block(&mut db, 3, vec![claimed(1, 2)]).await;
    assert_eq!(feed(&mut db).await, [1, 2, 3, -2, 2, -3, 4]);
}

async fn the_feed_takes_a_long_history_in_steps(database: Database) {
    let mut db = with_queue(&database, &[]).await;
    let claims = || (1..=9).flat_map(|drop| (1..=250).map(move |claimant| (drop, claimant)));
    add_block(&mut db, 2, claims().map(|(drop, claimant)| claimed(drop, claimant)).collect()).await;
    db.advance_feed(1).await.unwrap();
    assert_eq!(db.feed_length().await.unwrap(), 2000);
    assert!(feed(&mut db).await.into_iter().eq(claims().map(|(_, claimant)| i16::from(claimant))));
}

async fn an_events_id_depends_on_the_events_before_it(database: Database) {
    let store = Store::open(&database, DOMAIN).await.unwrap();
    let mut ids = Vec::new();
    for first_block in [2, 3, 2] {
        let mut db = store.write().await.unwrap();
        add_block(&mut db, 1, vec![created(1)]).await;
        add_block(&mut db, first_block, vec![claimed(1, 1)]).await;
        add_block(&mut db, 4, vec![claimed(1, 2)]).await;
        assert_eq!(feed(&mut db).await, [1, 2]);
        ids.push(db.event_id(2).await.unwrap().unwrap());
    }
    assert!(ids[0] != ids[1] && ids[0] == ids[2], "{ids:?}");
}

async fn a_job_is_in_one_pending_transaction_at_most_and_a_rollback_reopens_it(database: Database) {
    let mut db = with_queue(&database, &[]).await;
    for (queue, number) in [("ours", 1), ("ours", 2), ("another", 1)] {
        db.add_job(queue, number).await.unwrap();
    }
    let send = async |db: &mut Writer, hash: u8| {
        let attempt = SignedTransaction { hash: id(hash), raw: vec![hash].into(), max_cost: U256::MAX };
        let payload = Payload::Jobs { queue: "ours".into(), numbers: vec![1] };
        let batch = NewBatch { relayer: RELAYER, nonce: hash.into(), attempt: &attempt, payload: &payload, gas: 400 };
        db.insert_batch(batch).await.unwrap()
    };
    let waiting = async |db: &mut Writer| -> Vec<_> {
        db.waiting_jobs("ours", 9).await.unwrap().iter().map(|job| (job.number, job.was_sent)).collect()
    };
    assert!(send(&mut db, 100).await && !send(&mut db, 101).await);
    assert_eq!(waiting(&mut db).await, [(2, false)]);

    add_block(&mut db, 2, vec![]).await;
    db.settle(id(100), Settlement { block: 2, tx: Some(id(100)), gas_used: Some(1), gas_charged: Some(1) })
        .await
        .unwrap();
    assert_eq!(waiting(&mut db).await, [(1, true), (2, false)]);
    db.mark_job_done("ours", 1, 2).await.unwrap();
    assert_eq!(db.done_jobs("ours", 1, 2).await.unwrap(), [(1, 2)].into());
    assert!(db.done_jobs("another", 1, 2).await.unwrap().is_empty() && !send(&mut db, 102).await);

    // Its transaction is pending again, so it is not sent a second time.
    db.rollback(1).await.unwrap();
    assert_eq!((db.open_job_count("ours").await.unwrap(), waiting(&mut db).await), (2, vec![(2, false)]));
    let pending = db.pending_transactions().await.unwrap().remove(0);
    assert_eq!((pending.payload, pending.live_items), (payload::PayloadKind::Jobs, 1));
}

async fn a_database_from_before_visits_keeps_every_row(database: Database) {
    Migrations { history: &migrations::RELAYER.history[..10], ..migrations::RELAYER }.run(&database).await.unwrap();
    let state = abi::DropState {
        creator: CREATOR,
        policyVersion: U24::from(1),
        claims: 0,
        closed: false,
        issuedEpoch: 0,
        contextDigest: U256::ZERO,
        terms: terms().to_abi().unwrap(),
    };
    let state = alloy::hex::encode_prefixed(state.abi_encode());
    let (registry, tx, first, second) = (DOMAIN.registry, id(200), who(1), who(2));
    let (landed, queued, place) = (id(1), id(2), chain::place(2));
    let rows = format!(
        "INSERT INTO registry (id, chain_id, address, generation) VALUES (1, -1, '{registry:#x}', 0);
         INSERT INTO blocks VALUES (1, '{tx}'), (2, '{tx}');
         INSERT INTO drops VALUES (1, 1, '{state}');
         INSERT INTO drop_versions VALUES (1, 1, '{state}');
         INSERT INTO claims VALUES ({place}, 1, '{first:#x}', 3, 7, '99', '{tx}', 2, 1000);
         INSERT INTO feed VALUES (1, '1-00', 0, 1, 0, {place}, 1, '{first:#x}', 3, 7, '99', '{tx}', 2, 1000);
         INSERT INTO submissions (id, claimant, gas, deadline, received_ms, not_before_ms, strikes, live, risky)
             VALUES ('{landed}', '{first:#x}', 9, 2000, 0, 0, 0, 0, 0),
             ('{queued}', '{second:#x}', 9, 2000, 0, 0, 0, 1, 0);
         INSERT INTO targets (submission, drop_id, claimant, gas, deadline, live, ended_block)
             VALUES ('{landed}', 1, '{first:#x}', 9, 2000, 0, 2), ('{queued}', 1, '{second:#x}', 9, 2000, 1, NULL)"
    );
    let mut older = database.connect_options().unwrap().connect().await.unwrap();
    sqlx::raw_sql(sqlx::AssertSqlSafe(rows)).execute(&mut older).await.unwrap();
    older.close().await.unwrap();

    let mut db = Store::open(&database, DOMAIN).await.unwrap().write().await.unwrap();
    let claims = db.claims(ClaimFilter::default(), None, 9, 1).await.unwrap().claims;
    let expected = serde_json::json!([{
        "drop": 1, "name": "", "claimant": first, "policy_version": 3, "epoch": 7, "context_digest": "99", "tx": tx,
        "block": 2, "time": 1000, "confirmed": true,
    }]);
    assert_eq!(serde_json::json!(claims), expected);
    let drop = db.drop_info(DROP).await.unwrap().unwrap();
    assert_eq!((drop.terms, drop.claims, db.lacks_extras().await.unwrap()), (terms(), 1, true));
    assert_eq!([stage(&mut db, 1).await, stage(&mut db, 2).await], [Stage::Included, Stage::Queued]);
    assert_eq!(db.waiting(9, None).await.unwrap()[0].id, queued);

    let closed = EventKind::DropClosed(abi::DropClosed { drop: 1, policyVersion: U24::from(2) });
    add_block(&mut db, 3, vec![claimed(1, 2), closed]).await;
    assert_eq!((feed(&mut db).await, stage(&mut db, 2).await), (vec![1, 2], Stage::Included));
    db.rollback(2).await.unwrap();
    assert!(!db.drop_info(DROP).await.unwrap().unwrap().closed);
}

async fn a_visit_waits_for_the_claimants_earlier_one_and_for_a_later_one_in_a_batch(database: Database) {
    let mut db = with_queue(&database, &[]).await;
    let enqueue = async |db: &mut Writer, n: u8| {
        let visits = [(DROP, VisitOrder { period: n.into(), version_and_epoch: (1, n.into()) })].into();
        let claim =
            Submission { id: id(n), claimant: who(1), live: vec![(DROP, 1000)], visits, ..Submission::default() };
        db.enqueue(&claim, 10, 0).await.unwrap();
    };
    let waiting =
        async |db: &mut Writer| -> Vec<_> { db.waiting(9, None).await.unwrap().iter().map(|it| it.id[31]).collect() };
    enqueue(&mut db, 3).await;
    enqueue(&mut db, 2).await;
    // As when another relayer chose the later visit before the earlier one arrived.
    assert!(!sign(&mut db, 100, 0, &[id(3)]).await);
    assert_eq!(waiting(&mut db).await, [2]);

    assert!(sign(&mut db, 101, 0, &[id(2)]).await);
    enqueue(&mut db, 1).await;
    assert!(waiting(&mut db).await.is_empty());
    db.release(id(101)).await.unwrap();
    assert_eq!(waiting(&mut db).await, [1]);
    db.end_target(id(1), DROP, Some(&Failure::gave_up())).await.unwrap();
    assert_eq!(waiting(&mut db).await, [2]);
}
