//! Following one claim through the log of `serve`.

use geoclaim_client::Wallet;
use geoclaim_testbed::faults::eventually;
use geoclaim_testbed::{Testbed, terms};
use serde_json::{Value, json};

use super::server::{Server, operator_of};

#[tokio::test]
async fn a_claims_id_leads_from_its_admission_through_its_batch_to_its_confirmation() {
    let bed = Testbed::start().await;
    let (user, drop) = (operator_of(&bed), bed.place(&terms()).await);
    let nonce = bed.nonce(bed.operator.address()).await;
    let server = Server::start(&user, &bed.operator, "--poll 100ms --batch-wait 0s").await;
    let id = server.client.submit(&bed.claim(&Wallet::random(), &[drop]).await).await.unwrap().id;

    let batch = json!({ "name": "batch", "nonce": nonce });
    let mut story = eventually("the confirmation is logged", async || {
        let log = user.read("serve.log");
        let lines = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        let own = lines.filter(|line| line["claim"] == json!(id) || line["span"] == batch);
        let story: Vec<_> =
            own.map(|line| (line["message"].as_str().unwrap().to_owned(), line["span"].clone())).collect();
        (story.len() >= 5).then_some(story)
    })
    .await;
    // Admission and the sender are separate tasks, so their lines may come in either order.
    story.sort_by(|one, other| one.0.cmp(&other.0));
    let in_batch = |message: &str| (message.to_owned(), batch.clone());
    let accepted = ("accepted".to_owned(), json!({ "name": "claim", "claim": id }));
    let [mined, confirmed, put, sent] =
        ["a batch was mined", "confirmed", "put in a batch", "sending a batch"].map(in_batch);
    assert_eq!(story, [mined, accepted, confirmed, put, sent]);
}
