//! The HTTP API, as a client sees it.

use std::time::Duration;

use geoclaim_client::api::{RelayerClient, RelayerError, Stage};
use geoclaim_client::prover::{Circuit, Keys};
use geoclaim_client::{Cell, ClaimRequest, Wallet};
use geoclaim_relayer::Service;
use geoclaim_testbed::{at, keys, openapi, terms, terms_at};
use serde_json::Value;

use crate::scene::{Relayer, Scene};

#[tokio::test]
async fn a_claimant_needs_only_the_url_and_sees_every_stage_in_the_stream() {
    let mut scene = Scene::new().await;
    (scene.config.confirmations, scene.config.max_batch) = (Some(2), 2);
    scene.service.batch_wait = Duration::from_secs(3600);
    let relayer = scene.start().await;
    scene.automine(false).await;
    let (client, claimant, here) = (&relayer.client, Wallet::random(), at(35.6596, 139.7006));
    let nearby = client.drops_in(&Cell::containing(here).with_neighbours(), None).await.unwrap();
    let mut keys = Keys::default();
    keys.insert(client.key(Circuit::Proximity).await.unwrap());
    let request = ClaimRequest::new(client.info().await.unwrap().domain, claimant.address(), here);
    let id = relayer.accept(&request.prove(&keys, &nearby.drops, nearby.now).unwrap().signed(&claimant)).await;

    // Each step is taken only once the stream has shown the one before.
    let (show, mut shown) = tokio::sync::mpsc::unbounded_channel();
    let follow = client.follow(id, Duration::from_secs(120), |status| show.send(status.status).unwrap());
    let drive = async {
        assert_eq!(shown.recv().await, Some(Stage::Queued));
        relayer.accept(&scene.fresh_claim().await).await;
        for stage in [Stage::Sent, Stage::Included] {
            assert_eq!(shown.recv().await, Some(stage));
            scene.mine(1).await;
        }
        assert_eq!(shown.recv().await, Some(Stage::Confirmed));
    };
    let end = tokio::join!(follow, drive).0.unwrap();
    assert!(scene.claims_on_chain().await.contains(&(
        scene.drop,
        claimant.address(),
        end.tx.unwrap(),
        end.block.unwrap()
    )));
    assert_eq!(relayer.metric(r#"http_responses_total{status="202"}"#).await, 2.0);
}

#[tokio::test]
async fn a_cell_has_the_sponsored_live_drops_that_touch_it() {
    let scene = Scene::new().await;
    let relayer = scene.start().await;
    // Its centre is 11 m west of the 180th meridian, and its circle reaches across.
    let edge = terms_at(at(-16.8, 179.9999));
    let (live, closed) = (scene.place(&edge).await, scene.place(&edge).await);
    scene.registry.close_drop(&scene.operator, closed).await.unwrap();
    scene.registry.create_drop(&scene.wallet, &edge).await.unwrap();
    let mut ending = edge.clone();
    ending.closes_at = Some(scene.now().await + 1000);
    let ending = scene.place(&ending).await;

    let cell = |lat, lon| Cell::containing(at(lat, lon));
    let ids = async |cells: &[Cell]| {
        relayer.client.drops_in(cells, None).await.unwrap().drops.iter().map(|drop| drop.id).collect::<Vec<_>>()
    };
    assert_eq!(ids(&[cell(-16.8, -179.9)]).await, [live, ending]);
    scene.anvil.advance_time(1000).await.unwrap();
    assert_eq!(ids(&[cell(-16.8, 179.9), cell(-16.8, -179.9), cell(35.66, 139.7)]).await, [scene.drop, live]);
    assert_eq!(ids(&[cell(0.0, 0.0)]).await, []);

    let url = format!("{}/v1/cells/{}?closed=true", relayer.service.url(), cell(-16.8, 179.9));
    let with_closed: geoclaim_client::api::CellDrops = reqwest::get(url).await.unwrap().json().await.unwrap();
    assert_eq!(with_closed.drops.iter().map(|drop| drop.id).collect::<Vec<_>>(), [live, closed, ending]);
}

#[tokio::test]
async fn claims_are_listed_in_pages_by_drop_or_claimant() {
    let scene = Scene::new().await;
    let (relayer, collector, other) = (scene.start().await, Wallet::random(), scene.place(&terms()).await);
    let mut claims = scene.fresh_claims(4).await;
    claims.push(scene.claim(&collector, &[scene.drop, other]).await);
    relayer.until_all(&relayer.accept_all(&claims).await, Stage::Confirmed).await;

    let (mut listed, mut after) = (Vec::new(), String::new());
    for expected in [2, 2, 1] {
        let page = relayer.get(&format!("/v1/claims?drop={}&limit=2{after}", scene.drop)).await.1;
        assert_eq!((page["claims"].as_array().unwrap().len(), page["next"].is_null()), (expected, expected == 1));
        listed.extend(page["claims"].as_array().unwrap().iter().map(|it| it["claimant"].as_str().unwrap().to_owned()));
        after = format!("&after={}", page["next"].as_str().unwrap_or_default());
    }
    let chain = scene.claims_on_chain().await.into_iter().filter(|claim| claim.0 == scene.drop);
    assert_eq!(listed, chain.map(|claim| format!("{:#x}", claim.1)).collect::<Vec<_>>());
    let count = async |drop| relayer.client.claims(drop, Some(collector.address()), None).await.unwrap().claims.len();
    assert_eq!((count(None).await, count(Some(other)).await), (2, 1));
}

#[tokio::test]
async fn a_key_is_cached_by_its_id() {
    let scene = Scene::new().await;
    let (relayer, http) = (scene.start().await, reqwest::Client::new());
    let id = relayer.client.info().await.unwrap().keys[&Circuit::Attested];
    let url = format!("{}/v1/keys/attested", relayer.service.url());
    let pinned = http.get(format!("{url}?id={id}")).send().await.unwrap();
    assert!(pinned.headers()["cache-control"].to_str().unwrap().contains("immutable"));
    let again = http.get(&url).header("if-none-match", &pinned.headers()["etag"]).send().await.unwrap();
    assert_eq!((again.status().as_u16(), &again.headers()["cache-control"]), (304, &"no-cache".parse().unwrap()));
    assert_eq!(pinned.bytes().await.unwrap(), keys().get(Circuit::Attested).unwrap().to_bytes());
}

#[tokio::test]
async fn every_malformed_request_gets_a_problem_with_a_sentence() {
    let scene = Scene::new().await;
    let (relayer, zero) = (scene.start().await, geoclaim_client::B256::ZERO);
    let too_many = format!("/v1/cells/{}", ["1-1"; 26].join(","));
    for (path, status) in [
        ("/v1/claims/xyz", 400),
        ("/v1/claims/%ff", 400),
        (&format!("/v1/claims/{zero}"), 404),
        (&format!("/v1/claims/{zero}/events"), 404),
        ("/v1/claims?limit=1001", 400),
        ("/v1/claims?claimant=1'--", 400),
        ("/v1/claims?drops=1", 400),
        ("/v1/cells/35.6,139.7", 400),
        ("/v1/cells/1-1?lat=35.6&lon=139.7", 400),
        ("/v1/cells/720-0", 400),
        (&too_many, 400),
        ("/v1/cells/1-1?include=latest", 400),
        ("/v1/claims?include=areas", 400),
        ("/v1/claims?include=latest", 400),
        ("/v1/claims?drop=1&include=latest", 400),
        ("/v1/feed?include=latest", 400),
        ("/v1/areas/0x1", 400),
        ("/v1/areas/..%2Fgeoclaim", 400),
        ("/v1/areas/1", 404),
        ("/v1/drops/0", 400),
        ("/v1/drops/18446744073709551615", 404),
        ("/v2/info", 404),
    ] {
        let (got, problem) = relayer.get(path).await;
        assert!(got == status && problem["reason"].as_str().unwrap().contains("; "), "{path}: {got} {problem}");
    }
    let (claim, nested) = (scene.fresh_claim().await.to_json(), "[".repeat(100_000));
    let newer = claim.replacen("\"version\": 1", "\"version\": 2", 1);
    for body in [b"", &b"\xff"[..], b"null", nested.as_bytes(), &claim.as_bytes()[..500], newer.as_bytes()] {
        let post = reqwest::Client::new().post(format!("{}/v1/claims", relayer.service.url())).body(body.to_vec());
        let response = post.send().await.unwrap();
        assert_eq!(
            (response.status().as_u16(), &response.json::<Value>().await.unwrap()["code"]),
            (400, &"malformed".into())
        );
    }
}

#[tokio::test]
async fn the_openapi_document_describes_what_is_served() {
    let mut scene = Scene::new().await;
    scene.service.content_dir = Some(scene.folder.path().join("content"));
    scene.service.content_secret = scene.folder.path().join("secret");
    let (application, claimant) = (scene.application().await, geoclaim_client::Wallet::random());
    (scene.config.forwarder, scene.service.allow_call) = (Some(application.forwarder), vec![application.contract]);
    let call = application.count(scene.drop, 0, scene.now().await);
    let (relayer, claim) =
        (scene.start().await, scene.claim(&claimant, &[scene.drop]).await.with_call(call, &claimant));
    relayer.land(&claim).await;
    openapi::assert_describes(&relayer.service.url(), &claim).await;
}

#[tokio::test]
async fn extra_routes_are_served_and_a_stop_ends_streams_and_frees_the_port() {
    let scene = Scene::new().await;
    let page = axum::Router::new().route("/", axum::routing::get(async || "the page"));
    let service = Service::start(&scene.config, &scene.service, &scene.wallet, keys(), page).await.unwrap();
    let (url, client) = (service.url(), RelayerClient::new(&service.url()).unwrap());
    assert_eq!(reqwest::get(&url).await.unwrap().text().await.unwrap(), "the page");
    scene.automine(false).await;
    let id = client.submit(&scene.fresh_claim().await).await.unwrap().id;
    let stream = reqwest::get(format!("{url}/v1/claims/{id}/events")).await.unwrap();
    service.stop().await;
    assert!(stream.text().await.unwrap().starts_with("data: {"));
    assert!(matches!(client.info().await, Err(RelayerError::Unreachable { .. })));
}

#[tokio::test]
async fn the_no_rally_answer_leaves_other_paths_to_a_programs_own_routes() {
    let scene = Scene::new().await;
    let own = axum::routing::get(async || axum::Json("own"));
    let extra = axum::Router::new().route("/staff/{id}", own.clone()).route("/v1/rally/{id}", own);
    let service = Service::start(&scene.config, &scene.service, &scene.wallet, keys(), extra).await.unwrap();
    let relayer = Relayer { client: RelayerClient::new(&service.url()).unwrap(), service };
    for path in ["/staff/7", "/v1/rally/7"] {
        assert_eq!(relayer.get(path).await, (200, "own".into()));
    }
    for (path, code) in [("/v1/rally", "no_rally"), ("/v1/rally/finish", "wrong_method"), ("/staff/a/b", "not_found")] {
        assert_eq!(relayer.get(path).await.1["code"], code, "{path}");
    }
}
