//! Backups of a running rally, and restores by the command and by hand.

use std::fs;

use geoclaim_client::api::Stage;
use geoclaim_client::contracts::IRallyBadge::mintedCall;
use geoclaim_client::{B256, Card, Finish, Wallet};
use geoclaim_testbed::faults::{Postgres, until};
use serde_json::{Value, json};

use super::health::until_said;
use super::{AT_THE_VENUE, Device, Organiser, Served};
use crate::relaying::server::Server;
use crate::user::User;

const RESTORED: &str = "warning: The database was restored";

async fn rally() -> (Organiser, Wallet) {
    let organiser = Organiser::up(&format!("{AT_THE_VENUE}\nfinish = 1"), &["content = 'clue.txt'", ""]).await;
    let wallet = organiser.bed.anvil.funded_wallet().await.unwrap();
    (organiser, wallet)
}

async fn stamp(served: &Served, card: &Card, stop: usize) {
    served.until_confirmed(served.accept(&served.stamp(card, stop)).await).await;
}

/// Finishes, waits for the badge, and gives the prize code.
async fn finish(served: &Served, finish: &Finish) -> String {
    let status = async || served.server.client.finish(finish).await.unwrap();
    until("the badge is minted", async || status().await.badge == Stage::Confirmed).await;
    status().await.code
}

async fn redeem(desk: &Device, served: &Served, code: &str) -> Value {
    let attempt = B256::from(rand::random::<[u8; 32]>());
    desk.ask(served, "desk/redeem", json!({ "code": code, "attempt": attempt })).await.1
}

/// Saves the database at one moment, and later puts it back.
enum Way<'a> {
    Commands,
    /// Copies the stopped relayer's SQLite file.
    CopiedFile,
    /// The same with the mark file, as a snapshot of a whole disk would.
    CopiedFolder,
    /// Restores a dump while the relayer runs.
    Dump(&'a Postgres),
}

/// After the backup, a card finishes with one stamp, redeems its prize and stamps on, and a desk is revoked.
async fn forget_a_prize_and_a_revocation(way: Way<'_>) {
    let (organiser, wallet) = rally().await;
    let user = &organiser.user;
    let database = if let Way::Dump(postgres) = way { postgres.url() } else { "geoclaim.db".into() };
    let start = async || organiser.serve_as(&wallet, &format!("--stamp-wait 0s --database {database}")).await;
    let copy = |from: &str, to: &str| fs::copy(user.path(from), user.path(to)).map(drop).unwrap();
    let (mut served, card, early) = (start().await, Card::random(), Card::random());
    let console = organiser.console(&served).await;
    let (desk, stolen) = (console.add(&served, "desk", None).await, console.add(&served, "desk", None).await);
    stamp(&served, &early, 0).await;
    let early_code = finish(&served, &served.finish(&early, &[0])).await;
    match way {
        Way::Commands => assert_eq!(user.run("backup backup.zip --json").json()["database"], true),
        Way::Dump(postgres) => postgres.dump(&user.path("dump.sql")),
        Way::CopiedFile | Way::CopiedFolder => {
            served.server.terminate().await;
            copy("geoclaim.db", "saved.db");
            copy("geoclaim.mark", "saved.mark");
            served = start().await;
            assert_eq!(served.server.metric("last_restore_timestamp_seconds").await, Some(0.0));
        }
    }

    stamp(&served, &card, 0).await;
    let first = served.finish(&card, &[0]);
    let code = finish(&served, &first).await;
    let verdict = redeem(&desk, &served, &code).await;
    assert!(verdict["valid"] == true && verdict["forgotten_until"].is_null(), "{verdict}");
    stamp(&served, &card, 1).await;
    console.ok(&served, "console/revoke", json!({ "id": stolen.id })).await;
    match way {
        Way::Commands => {
            user.run("restore backup.zip").fails(1, &["in use", "stop the relayer"]);
            // A kill leaves the write-ahead log behind.
            drop(served);
            let replaced = user.run("restore backup.zip --json").json()["replaced_database"].clone();
            assert!(user.path(replaced.as_str().unwrap()).exists() && !user.path("geoclaim.db-wal").exists());
            assert!(user.run_as(&wallet, "doctor").ok().contains("is sound"));
            served = start().await;
        }
        Way::Dump(postgres) => {
            let written = || postgres.sql("SELECT written_ms FROM registry");
            let before = written();
            until("the database is marked again", async || written() != before).await;
            postgres.restore(&user.path("dump.sql"));
            until("the relayer notices", async || postgres.sql("SELECT COUNT(*) FROM restores").trim() == "1").await;
            user.write("console.link", user.run(&format!("rally login --database {database}")).ok());
        }
        Way::CopiedFile | Way::CopiedFolder => {
            served.server.terminate().await;
            copy("saved.db", "geoclaim.db");
            if matches!(way, Way::CopiedFolder) {
                copy("saved.mark", "geoclaim.mark");
            }
            served = start().await;
        }
    }

    for device in [&console, &desk, &stolen] {
        assert_eq!(device.ask(&served, "login", json!({})).await.0, 401);
    }
    let console = organiser.console(&served).await;
    until_said(&console, &served, RESTORED).await;
    let desk = console.add(&served, "desk", None).await;
    assert!(redeem(&desk, &served, &code).await["reason"].as_str().unwrap().contains("open their card online"));

    // On a new phone, the card finishes with both stamps. It gets the code and the badge that it had.
    let second = served.finish(&card, &[0, 1]);
    until("its stamps are indexed again", async || served.server.client.finish(&second).await.is_ok()).await;
    assert_eq!(finish(&served, &second).await, code);
    assert_eq!(served.server.client.finish(&second).await.unwrap().token, first.token());
    let minted = mintedCall { tokenIds: vec![first.token().into(), second.token().into()] };
    let node = organiser.bed.registry.chain().node();
    assert_eq!(node.read(served.info.badge.address, &minted, Default::default()).await.unwrap(), [true, false]);

    // The desk doubts each card that could have had a prize, and no other.
    let late = Card::random();
    stamp(&served, &late, 0).await;
    let late_code = finish(&served, &served.finish(&late, &[0])).await;
    for (code, doubted) in [(code, true), (early_code, true), (late_code, false)] {
        let verdict = redeem(&desk, &served, &code).await;
        assert!(verdict["valid"] == true && verdict["forgotten_until"].is_u64() == doubted, "{verdict}");
    }

    // It is noticed once, and a trial with another database in the same folder is no restore.
    drop(served);
    organiser.serve("--database trial.db").await.server.terminate().await;
    assert_eq!(console.ask(&start().await, "login", json!({})).await.0, 200);
}

#[tokio::test]
async fn a_restore_by_the_command_is_noticed_and_a_forgotten_finish_keeps_its_code_and_badge() {
    forget_a_prize_and_a_revocation(Way::Commands).await;
}

#[tokio::test]
async fn a_database_that_was_copied_back_is_noticed_by_the_mark() {
    forget_a_prize_and_a_revocation(Way::CopiedFile).await;
}

#[tokio::test]
async fn a_folder_that_was_copied_back_is_noticed_by_the_chain() {
    forget_a_prize_and_a_revocation(Way::CopiedFolder).await;
}

#[tokio::test]
async fn postgres_that_is_restored_under_a_running_relayer_is_noticed() {
    forget_a_prize_and_a_revocation(Way::Dump(&Postgres::start())).await;
}

#[tokio::test]
async fn a_forgotten_badge_alone_shows_the_restore() {
    let (organiser, wallet) = rally().await;
    let (user, card) = (&organiser.user, Card::random());
    let start = async || organiser.serve_as(&wallet, "--stamp-wait 0s").await;
    let served = start().await;
    stamp(&served, &card, 0).await;
    served.server.terminate().await;
    let saved = ["geoclaim.db", "geoclaim.mark"].map(|name| (name, fs::read(user.path(name)).unwrap()));
    let served = start().await;
    let code = finish(&served, &served.finish(&card, &[0])).await;
    served.server.terminate().await;
    saved.iter().for_each(|(name, bytes)| user.write(name, bytes));

    let served = start().await;
    assert_eq!(served.server.metric("last_restore_timestamp_seconds").await, Some(0.0));
    assert_eq!(finish(&served, &served.finish(&card, &[0])).await, code);
    organiser.until_logged("the database was restored or replaced").await;
}

#[tokio::test]
async fn a_backup_brings_a_rally_up_on_a_new_machine_with_its_queued_stamps() {
    let (organiser, wallet) = rally().await;
    let old = organiser.user.with_keys();
    let settings = old.read("geoclaim.toml").replace(geoclaim_testbed::keys_dir().to_str().unwrap(), "keys");
    old.write("geoclaim.toml", settings);
    let organiser = Organiser { user: old, ..organiser };
    let (served, card) = (organiser.serve_as(&wallet, "").await, Card::random());
    let queued = served.accept(&served.stamp(&card, 0)).await;
    let backup = organiser.user.path("backup.zip");
    organiser.user.run("backup backup.zip").ok();
    drop(served);

    let new = User::new();
    new.run(&format!("restore {}", backup.display())).ok();
    for name in ["geoclaim.toml", "geoclaim.secret", "rally.toml", "rally.lock", "rally.secret", "clue.txt"] {
        assert_eq!(new.read(name), organiser.user.read(name), "{name}");
    }
    // This opens the sealed content, and compares it with the file.
    assert_eq!(new.run("rally plan --json").json()["changes"], json!([]));
    let server = Server::start(&new, &wallet, "--poll 100ms").await;
    assert_eq!(server.client.status(queued).await.unwrap().status, Stage::Queued);
    #[cfg(unix)]
    for secret in [backup, new.path("rally.secret"), new.path("geoclaim.secret")] {
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&secret.metadata().unwrap()) & 0o077, 0);
    }
}

#[tokio::test]
async fn a_bad_backup_is_refused_by_its_cause_and_changes_nothing() {
    let (organiser, wallet) = rally().await;
    let user = &organiser.user;
    organiser.serve_as(&wallet, "").await.server.terminate().await;
    user.run("backup backup.zip").ok();
    user.run("backup backup.zip").fails(1, &["backup.zip exists", "its own name"]);
    let (good, database) = (fs::read(user.path("backup.zip")).unwrap(), fs::read(user.path("geoclaim.db")).unwrap());
    let edited = |from: &str, to: &str| {
        let mut bytes = good.clone();
        while let Some(at) = bytes.windows(from.len()).position(|window| window == from.as_bytes()) {
            bytes[at..at + to.len()].copy_from_slice(to.as_bytes());
        }
        bytes
    };
    for (bytes, words) in [
        (Vec::new(), "not a backup"),
        (good[..good.len() / 2].to_vec(), "cut short"),
        (edited("SQLite format", "SQLite formax"), "damaged"),
        (edited("rally/clue.txt", "rally/../e.txt"), "which no backup does"),
    ] {
        user.write("bad.zip", bytes);
        user.run("restore bad.zip").fails(1, &["bad.zip", words]);
    }
    user.run("restore missing.zip").fails(1, &["missing.zip", "check the path"]);
    let secret = user.read("geoclaim.secret");
    user.write("geoclaim.secret", "another");
    user.run("restore backup.zip").fails(1, &["would not open the backup's content"]);
    user.write("geoclaim.secret", secret);
    user.write("geoclaim.toml", user.read("geoclaim.toml").replace("chain_id = 31337", "chain_id = 5"));
    user.run("restore backup.zip").fails(1, &["the backup is of", "another folder"]);
    assert_eq!(fs::read(user.path("geoclaim.db")).unwrap(), database);
}

#[tokio::test]
async fn a_deleted_database_takes_no_prize_and_a_corrupt_one_fails_doctor_and_backup() {
    let (organiser, wallet) = rally().await;
    let (user, served) = (&organiser.user, organiser.serve_as(&wallet, "--stamp-wait 0s").await);
    let desk = organiser.console(&served).await.add(&served, "desk", None).await;
    let code = finish(&served, &served.walk(&[0]).await).await;
    user.run("backup backup.zip").ok();
    fs::remove_file(user.path("geoclaim.db")).unwrap();
    assert!(redeem(&desk, &served, &code).await["reason"].as_str().unwrap().contains("deleted or replaced"));
    until("it is not ready", async || served.server.health().await == 503).await;
    drop(served);

    // The damage is in the prize code's row or in its index, which opening the database does not read.
    user.run("restore backup.zip").ok();
    let (mut bytes, stored) = (fs::read(user.path("geoclaim.db")).unwrap(), code.replace('-', ""));
    let at = bytes.windows(stored.len()).position(|window| window == stored.as_bytes()).unwrap();
    bytes[at] = b'!';
    user.write("geoclaim.db", bytes);
    assert!(user.run_as(&wallet, "doctor").fails(1, &["1 check failed"]).stdout.contains("is corrupt"));
    user.run("backup later.zip").fails(1, &["is corrupt", "geoclaim restore"]);
    user.run("restore backup.zip").ok();
    user.run_as(&wallet, "doctor").ok();
}

#[tokio::test]
async fn a_forgotten_finish_with_a_badge_stands_under_stricter_rules_and_one_without_does_not() {
    let (organiser, wallet) = rally().await;
    let (user, served) = (&organiser.user, organiser.serve_as(&wallet, "--stamp-wait 0s").await);
    user.run("backup backup.zip").ok();
    let (finished, unfinished) = (served.walk(&[0]).await, served.walk(&[0]).await);
    let code = finish(&served, &finished).await;
    drop(served);
    user.write("rally.toml", user.read("rally.toml").replace("finish = 1", "finish = 2"));
    user.run("restore backup.zip").ok();
    let served = organiser.serve_as(&wallet, "--stamp-wait 0s").await;
    assert_eq!(finish(&served, &finished).await, code);
    assert!(served.server.client.finish(&unfinished).await.unwrap_err().to_string().contains("takes 2 stamps"));
}

#[tokio::test]
async fn a_restore_in_an_empty_folder_writes_elsewhere_only_when_told_to() {
    let (organiser, wallet) = rally().await;
    let (user, trial) = (&organiser.user, User::new());
    let (live, backup) = (user.path("geoclaim.db"), user.path("backup.zip"));
    user.write("geoclaim.toml", user.read("geoclaim.toml").replace("geoclaim.db", live.to_str().unwrap()));
    organiser.serve_as(&wallet, "").await.server.terminate().await;
    user.run("backup backup.zip").ok();
    let before = fs::read(&live).unwrap();
    trial.run(&format!("restore {}", backup.display())).fails(1, &["outside this folder", "--database"]);
    trial.run(&format!("restore {} --database copy.db", backup.display())).ok();
    assert!(trial.path("copy.db").exists() && fs::read(&live).unwrap() == before);
}

#[tokio::test]
async fn on_postgres_the_files_are_saved_and_restore_marks_the_database() {
    let ((organiser, wallet), postgres, new) = (rally().await, Postgres::start(), User::new());
    let database = format!("--database {}", postgres.url());
    let served = organiser.serve_as(&wallet, &database).await;
    let saved = organiser.user.run(&format!("backup backup.zip --json {database}")).json();
    assert!(saved["database"] == false && saved["warnings"].to_string().contains("pg_dump"), "{saved}");
    served.server.terminate().await;
    new.run(&format!("restore {} {database}", organiser.user.path("backup.zip").display())).ok();
    let server = Server::start(&new, &wallet, &database).await;
    assert!(server.metric("last_restore_timestamp_seconds").await > Some(0.0));
}
