//! Which tokens are taken.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use geoclaim_client::api::Stage;
use geoclaim_client::node::local_time;
use geoclaim_relayer::Login;
use geoclaim_testbed::login::{AUDIENCE, ISSUER, JwksServer, LoginKey, SECRET, payload};
use serde_json::{Value, json};

use super::{INVALID, TAKEN, answer, post, verdict};
use crate::scene::Scene;

/// A valid payload with one field changed, or removed if `value` is null.
fn with(field: &str, value: Value) -> Value {
    let mut payload = payload("ana");
    payload[field] = value;
    payload.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    payload
}

#[tokio::test]
async fn a_claim_needs_a_token_and_nothing_else_does() {
    let mut scene = Scene::new().await;
    scene.service.login = Some(Login::from_secret(SECRET).unwrap().with_audience(AUDIENCE));
    let (relayer, claim) = (scene.start().await, scene.fresh_claim().await);
    let token = LoginKey::secret(SECRET).token("ana");
    for authorization in [None, Some("Bearer"), Some("Basic YW5hOg=="), Some(&*token)] {
        let response = post(&relayer, authorization, claim.to_json()).await;
        assert_eq!(response.status(), 401);
        assert_eq!(response.headers()["www-authenticate"], "Bearer");
        assert_eq!(response.json::<Value>().await.unwrap()["code"], "login_required");
    }
    assert_eq!(relayer.get(&format!("/v1/claims/{}", claim.id())).await.0, 404);

    let client = relayer.client.clone().with_token(&format!("{token}\n")).unwrap();
    relayer.until(client.submit(&claim).await.unwrap().id, Stage::Confirmed).await;
    assert_eq!(post(&relayer, Some(&format!("bearer  {token}")), claim.to_json()).await.status(), 200);
    assert_eq!(relayer.refusal(&claim).await, (401, "login_required".into()));
    let debug = format!("{client:?} {:?}", scene.service);
    assert!(!debug.contains(&token) && !debug.contains(SECRET), "{debug}");

    let preflight = reqwest::Client::new()
        .request(reqwest::Method::OPTIONS, format!("{}/v1/claims", relayer.service.url()))
        .header("origin", "https://app.example.org")
        .header("access-control-request-method", "POST")
        .header("access-control-request-headers", "authorization,content-type");
    let preflight = preflight.send().await.unwrap();
    assert_eq!(preflight.headers()["access-control-allow-headers"], "authorization,content-type");
}

#[tokio::test]
async fn each_field_is_checked_under_each_algorithm() {
    let mut scene = Scene::new().await;
    let pairs = ["RS256", "ES256", "EdDSA"].map(|algorithm| LoginKey::generate(algorithm, algorithm));
    let provider = JwksServer::start(&pairs.each_ref()).await;
    let now = local_time();
    let cases = [
        (payload("ana"), None),
        (with("aud", json!(["another", AUDIENCE])), None),
        (with("nbf", json!(now + 20)), None),
        (with("nbf", Value::Null), None),
        (with("exp", json!(now - 1)), Some("expired")),
        (with("exp", Value::Null), Some("`exp`")),
        (with("exp", json!("tomorrow")), Some("`exp`")),
        (with("nbf", json!(now + 3000)), Some("not valid yet")),
        (with("sub", Value::Null), Some("`sub`")),
        (with("sub", json!("")), Some("`sub`")),
        (with("sub", json!(7)), Some("`sub`")),
        (with("aud", json!("another")), Some("`aud`")),
        (with("aud", json!([])), Some("`aud`")),
        (with("aud", Value::Null), Some("`aud`")),
        (with("iss", json!("https://id.example.com/")), Some("`iss`")),
        (with("iss", Value::Null), Some("`iss`")),
        (with("padding", json!("x".repeat(8192))), Some("8192 bytes")),
    ];
    let payloads: Vec<_> = cases.iter().map(|(payload, _)| payload.clone()).collect();
    for (login, keys) in [
        (Login::from_secret(SECRET).unwrap().with_issuer(ISSUER), &[LoginKey::secret(SECRET)][..]),
        (Login::from_jwks(&provider.url, ISSUER).unwrap(), &pairs),
    ] {
        scene.service.login = Some(login.with_audience(AUDIENCE));
        let relayer = scene.start().await;
        for key in keys {
            let tokens = key.sign(&payloads);
            for (token, (payload, fault)) in tokens.iter().zip(&cases) {
                let (verdict, reason) = answer(&relayer, token).await;
                assert_eq!(verdict, if fault.is_some() { INVALID } else { TAKEN }, "{payload}: {reason}");
                assert!(reason.contains(fault.unwrap_or_default()), "{payload}: {reason}");
            }
            let [signed, other] = [0, 1].map(|index| tokens[index].rsplit_once('.').unwrap());
            let unsigned = BASE64_URL_SAFE_NO_PAD.encode(r#"{"alg":"none"}"#);
            for forged in [
                format!("{}.{}", other.0, signed.1),
                format!("{}.", signed.0),
                format!("{unsigned}.{}.", signed.0.split_once('.').unwrap().1),
                "not a token".into(),
            ] {
                assert_eq!(verdict(&relayer, &forged).await, INVALID, "{forged}");
            }
        }
        relayer.service.stop().await;
    }
}

#[tokio::test]
async fn without_an_audience_only_a_token_that_has_none_is_taken() {
    let mut scene = Scene::new().await;
    scene.service.login = Some(Login::from_secret(SECRET).unwrap());
    let relayer = scene.start().await;
    let tokens = LoginKey::secret(SECRET).sign(&[with("aud", Value::Null), payload("ana")]);
    assert_eq!([verdict(&relayer, &tokens[0]).await, verdict(&relayer, &tokens[1]).await], [TAKEN, INVALID]);
}

#[tokio::test]
async fn a_secret_and_the_previous_one_are_taken_with_hs256_alone() {
    let mut scene = Scene::new().await;
    let previous = SECRET.to_uppercase();
    let login = Login::from_secret(SECRET).unwrap().with_previous_secret(&previous).unwrap();
    scene.service.login = Some(login.with_audience(AUDIENCE));
    let relayer = scene.start().await;
    let mut hs512 = LoginKey::secret(SECRET);
    hs512.header["alg"] = "HS512".into();
    for (key, expected) in [
        (LoginKey::secret(SECRET), TAKEN),
        (LoginKey::secret(&previous), TAKEN),
        (LoginKey::secret(&SECRET.repeat(2)), INVALID),
        (hs512, INVALID),
        (LoginKey::generate("ES256", "one"), INVALID),
    ] {
        assert_eq!(verdict(&relayer, &key.token("ana")).await, expected, "{key:?}");
    }
}
