//! The routes with which a card is restored.

use geoclaim_client::{Address, B256, Card};
use serde_json::{Value, json};

use super::{AT_THE_VENUE, Organiser, Served};

async fn post(served: &Served, client: &str, route: &str, body: Value) -> (u16, Value) {
    let request = reqwest::Client::new().post(format!("{}/v1/rally/{route}", served.server.url));
    let response = request.header("x-forwarded-for", client).json(&body).send().await.unwrap();
    (response.status().as_u16(), response.json().await.unwrap())
}

#[tokio::test]
async fn stamps_are_found_while_queued_and_once_landed_and_500_at_most() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", "cap = 9"]).await;
    let (served, card) = (organiser.serve("").await, Card::random());
    let [queued, landed] = [0, 1].map(|stop| served.stamp(&card, stop));
    served.until_confirmed(served.accept(&landed).await).await;
    served.accept(&queued).await;

    let ask = |stop: usize, claimant: Address| json!({ "drop": served.drop(stop), "claimant": claimant });
    let asked = json!([ask(0, queued.claimant), ask(1, landed.claimant), ask(1, queued.claimant)]);
    let (_, found) = post(&served, "", "stamps", asked).await;
    assert_eq!(found[0], json!({ "status": "queued", "claim": queued.id(), "time": null }));
    assert!(found[1]["status"] == "confirmed" && found[1]["time"].is_u64() && found[2].is_null(), "{found}");
    for (count, status) in [(501, 400), (2000, 413), (500, 200)] {
        assert_eq!(post(&served, "", "stamps", json!(vec![ask(0, Address::ZERO); count])).await.0, status);
    }
}

#[tokio::test]
async fn a_backup_is_never_replaced_and_one_network_cannot_take_all_the_room() {
    let organiser = Organiser::up("visitors = 5", &[""]).await;
    let served = organiser.serve("--trusted-proxy 127.0.0.1").await;
    let store = async |client: &str, name: u8, data: Value| {
        let (status, answer) =
            post(&served, client, "backups", json!({ "id": B256::repeat_byte(name), "data": data })).await;
        (status, answer.get("code").unwrap_or(&answer["data"]).clone())
    };
    let (first, other) = ("192.0.2.1", "198.51.100.1");
    assert_eq!(store(first, 0, Value::Null).await, (404, json!("no_backup")));
    assert_eq!(store(first, 0, json!(format!("0x{}", "ab".repeat(1025)))).await, (400, json!("malformed")));
    // A tenth of 4 × 5 + 100.
    for name in 0..12 {
        assert_eq!(store(first, name, json!("0x01")).await, (200, json!("0x01")));
    }
    assert_eq!(store(first, 12, json!("0x01")).await, (507, json!("too_many_backups")));
    assert_eq!(store(other, 12, json!("0x02")).await, (200, json!("0x02")));
    for data in [json!("0x03"), Value::Null] {
        assert_eq!(store(first, 0, data).await, (200, json!("0x01")));
    }
}
