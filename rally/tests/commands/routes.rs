//! A rally's routes, on a relayer with a rally and on one without.

use geoclaim_client::{Address, Card};
use geoclaim_testbed::openapi;
use reqwest::Method;
use serde_json::{Value, json};

use super::{AT_THE_VENUE, Organiser};
use crate::relaying::server::Server;

async fn ask(url: &str, method: Method, path: &str, body: Value) -> (u16, Value) {
    let response = reqwest::Client::new().request(method, format!("{url}{path}")).json(&body).send().await.unwrap();
    (response.status().as_u16(), response.json().await.unwrap())
}

#[tokio::test]
async fn the_openapi_document_describes_a_rally_and_its_routes_answer_no_rally_once_it_is_gone() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let served = organiser.serve("--stamp-wait 0s").await;
    let stamp = served.stamp(&Card::random(), 0);
    served.until_confirmed(served.accept(&stamp).await).await;
    openapi::assert_describes(&served.server.url, &stamp).await;
    let (_, document) = ask(&served.server.url, Method::GET, "/openapi.json", Value::Null).await;
    assert!(document["paths"]["/v1/rally"].is_object() && document.to_string().contains("stop_paused"));
    drop(served);

    std::fs::remove_file(organiser.user.path("rally.toml")).unwrap();
    let server = Server::start(&organiser.user, &organiser.bed.operator, "").await;
    assert_eq!(ask(&server.url, Method::GET, "/openapi.json", Value::Null).await.1, document);
    let reads =
        ["/v1/rally", "/v1/rally/pictures/a.png", "/manifest.json", "/staff/console"].map(|it| (Method::GET, it));
    let posts = ["/v1/rally/finish", "/v1/rally/backups", "/v1/rally/scans/0", "/staff/login"];
    for (method, path) in reads.into_iter().chain(posts.map(|it| (Method::POST, it))) {
        let (status, problem) = ask(&server.url, method, path, json!({})).await;
        assert_eq!((status, &problem["code"]), (404, &json!("no_rally")), "{path}");
    }
    let asked = json!([{ "drop": 1, "claimant": stamp.claimant }, { "drop": 1, "claimant": Address::ZERO }]);
    let (status, found) = ask(&server.url, Method::POST, "/v1/rally/stamps", asked).await;
    assert_eq!((status, &found[0]["status"], &found[1]), (200, &json!("confirmed"), &Value::Null));
}
