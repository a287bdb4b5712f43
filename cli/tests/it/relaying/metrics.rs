//! The metrics, and the alert rules that use them.

use geoclaim_client::Wallet;
use geoclaim_client::api::Stage;
use geoclaim_testbed::faults::until;
use geoclaim_testbed::{Testbed, root, terms};

use super::server::{Server, operator_of};

#[tokio::test]
async fn each_limit_is_served_beside_its_use_and_so_is_every_metric_in_the_alert_rules() {
    let bed = Testbed::start().await;
    let (user, drop) = (operator_of(&bed), bed.place(&terms()).await);
    let flags = "--batch-wait 0s --poll 100ms --drop-budget 5000000 --total-budget 9000000 --max-queue 7";
    let server = Server::start(&user, &bed.operator, flags).await;
    let metric = async |name: &str| server.metric(name).await.unwrap();
    assert_eq!([metric("total_budget_gas").await, metric("queue_limit").await], [9e6, 7.0]);
    assert_eq!(metric("oldest_claim_seconds").await, 0.0);
    assert!(metric("wallet_claims").await > 1000.0);

    bed.automine(false).await;
    let id = server.client.submit(&bed.claim(&Wallet::random(), &[drop]).await).await.unwrap().id;
    until("the claim has waited a second", async || metric("oldest_claim_seconds").await >= 1.0).await;
    until("it is sent", async || server.client.status(id).await.unwrap().status == Stage::Sent).await;
    bed.mine(1).await;
    until("the receipt is charged", async || metric("gas_total").await > 0.0).await;
    assert_eq!(metric("oldest_claim_seconds").await, 0.0);
    assert_eq!(metric("drop_budget_gas{drop=\"1\"}").await, 5e6);
    assert_eq!(metric("drop_spent_gas{drop=\"1\"}").await, metric("gas_total").await);

    // A claim that is refused before it is read counts too.
    reqwest::Client::new().post(format!("{}/v1/claims", server.url)).body("{").send().await.unwrap();
    assert_eq!(metric("claims_rejected_total{code=\"malformed\"}").await, 1.0);

    let rules = std::fs::read_to_string(root().join("packaging/prometheus/alerts.yml")).unwrap();
    let words = rules.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let used: Vec<_> = words.filter(|word| word.starts_with("geoclaim_")).collect();
    // A counter with labels is served only once it has counted something, so this makes a claim expire.
    server.client.submit(&bed.claim(&Wallet::random(), &[drop]).await).await.unwrap();
    bed.anvil.advance_time(7 * 86_400).await.unwrap();
    until("it has failed", async || server.metrics().await.contains("geoclaim_drops_failed_total")).await;
    let served = server.metrics().await;
    let is_served = |name: &&str| served.lines().any(|line| line.split([' ', '{']).next() == Some(name));
    assert!(used.len() > 10 && used.iter().all(is_served), "{used:?} {served}");
}
