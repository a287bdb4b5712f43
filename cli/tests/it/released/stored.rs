//! Each thing that a release stored, used with the present binary.

use geoclaim_client::Wallet;
use geoclaim_client::api::Stage;
use geoclaim_testbed::faults::{Postgres, eventually};

use super::{AT, Release, Restored};

/// The database holds one claim in a transaction that the node has lost, and one that is still queued.
async fn assert_accepted_claims_land(restored: &Restored, database: &str) {
    // A full batch is sent at once, whatever this machine's clock says of the time when the claim was received.
    let server = restored.serve(&format!("--database {database} --resend-after 1s --max-batch 1")).await;
    for id in restored.user.read("accepted.txt").lines() {
        let ended = async || server.client.status(id.parse().unwrap()).await.ok().filter(|it| it.status.is_final());
        let status = eventually("the claim has ended", ended).await;
        assert_eq!(status.status, Stage::Confirmed, "{status:?}");
    }
    assert_eq!(restored.user.run("drop show 1 --json").json()["claims"], 3);
    let listed = restored.user.run(&format!("claims --database {database} --json")).json();
    assert_eq!(listed.as_array().unwrap().len(), 3);
    let feed = server.client.feed(None).await.unwrap().events;
    assert_eq!(feed.iter().flat_map(|event| &event.data).map(|claim| claim.confirmed).collect::<Vec<_>>(), [true; 3]);
    // A chain that came back with other hashes would have the index rebuilt, and its stored rows never read.
    let metrics = reqwest::get(format!("{}/metrics", server.url)).await.unwrap().text().await.unwrap();
    assert!(metrics.contains("geoclaim_reorgs_total 0\n"), "{metrics}");
}

#[tokio::test]
async fn claims_that_wait_in_sqlite_land() {
    for release in Release::all() {
        assert_accepted_claims_land(&release.restore().await, "geoclaim.db").await;
    }
}

#[tokio::test]
async fn claims_that_wait_in_postgres_land() {
    for release in Release::all() {
        let postgres = Postgres::start();
        postgres.restore(&release.0.join("postgres.sql"));
        assert_accepted_claims_land(&release.restore().await, &postgres.url()).await;
    }
}

#[tokio::test]
async fn a_claim_file_is_relayed() {
    for release in Release::all() {
        let restored = release.restore().await;
        let relayed = restored.user.run_as(&restored.creator, "relay claim.json --database new.db --json").json();
        assert_eq!(relayed[0]["status"], "confirmed");
        assert_eq!(restored.user.run("drop show 1 --json").json()["claims"], 2);
    }
}

/// These also prove with both keys, for the verifiers that the release deployed.
#[tokio::test]
async fn a_ticket_and_an_attestation_claim() {
    for release in Release::all() {
        let Restored { user, visitor, anvil: _anvil, .. } = release.restore().await;
        user.run_as(&visitor, &format!("claim 2 --at {AT} --ticket {}", user.read("ticket.txt"))).ok();
        user.run_as(&visitor, "claim 3 --attestation attestation.json").ok();
        for drop in [2, 3] {
            assert_eq!(user.run(&format!("drop show {drop} --json")).json()["claims"], 1);
        }
    }
}

#[tokio::test]
async fn sealed_content_unlocks_for_a_claimant_alone() {
    for release in Release::all() {
        let restored = release.restore().await;
        let server = restored.serve("").await;
        let unlock = format!("unlock 1 --relayer {} --out note.txt --json", server.url);
        restored.user.run_as(&Wallet::random(), &unlock).fails(1, &["claim"]);
        assert_eq!(restored.user.run_as(&restored.visitor, &unlock).json()["name"], "note.txt");
        assert_eq!(restored.user.read("note.txt"), "Under the third bench.\n");
    }
}

#[tokio::test]
async fn a_deployment_passes_the_audit() {
    for release in Release::all() {
        let restored = release.restore().await;
        let audit = restored.user.run("audit --json").json();
        assert_eq!(audit["matches"], true);
        assert_eq!(audit["contracts"].as_array().unwrap().len(), 3);
    }
}
