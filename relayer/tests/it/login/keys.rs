//! A provider's keys: which are used, their rotation, and an outage.

use std::time::{Duration, Instant};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use futures::future::join_all;
use geoclaim_relayer::Login;
use geoclaim_testbed::faults::until;
use geoclaim_testbed::login::{AUDIENCE, ISSUER, JwksServer, LoginKey, SECRET};
use serde_json::json;

use super::{INVALID, TAKEN, verdict};
use crate::scene::Scene;

const UNAVAILABLE: &str = "503 login_unavailable";
const OFTEN: Duration = Duration::from_millis(100);
const HOUR: Duration = Duration::from_secs(3600);

fn login(provider: &JwksServer) -> Login {
    Login::from_jwks(&provider.url, ISSUER).unwrap().with_audience(AUDIENCE)
}

#[tokio::test]
async fn only_public_signing_keys_are_used_each_with_its_own_algorithm() {
    let mut scene = Scene::new().await;
    let rsa = LoginKey::generate("RS256", "rsa");
    let variant = |header| {
        let mut key = rsa.clone();
        key.header = header;
        key
    };
    let mut shared = LoginKey::secret(SECRET);
    shared.public = json!({ "kty": "oct", "k": BASE64_URL_SAFE_NO_PAD.encode(SECRET) });
    let mut encrypting = LoginKey::generate("ES256", "encrypting");
    encrypting.public["use"] = "enc".into();
    let mut damaged = rsa.clone();
    damaged.public = json!({ "kty": "RSA", "kid": 7 });
    let mut public_key_as_secret = LoginKey::secret(&rsa.public.to_string());
    public_key_as_secret.header["kid"] = "rsa".into();
    let mut own_key = LoginKey::generate("RS256", "rsa");
    own_key.header["jwk"] = own_key.public.clone();
    let provider = JwksServer::start(&[&damaged, &shared, &encrypting, &rsa]).await;
    scene.service.login = Some(login(&provider));
    let relayer = scene.start().await;
    for key in [&rsa, &variant(json!({ "alg": "RS256" }))] {
        assert_eq!(verdict(&relayer, &key.token("ana")).await, TAKEN);
    }
    for key in [shared, encrypting, public_key_as_secret, own_key, variant(json!({ "alg": "PS256", "kid": "rsa" }))] {
        assert_eq!(verdict(&relayer, &key.token("ana")).await, INVALID, "{}", key.header);
    }
}

#[tokio::test]
async fn a_new_key_works_at_once_and_unknown_keys_cause_few_fetches() {
    let mut scene = Scene::new().await;
    let [old, new, unknown] = ["old", "new", "unknown"].map(|id| LoginKey::generate("ES256", id));
    let [old_token, new_token, unknown_token] = [&old, &new, &unknown].map(|key| key.token("ana"));
    let provider = JwksServer::start(&[&old]).await;
    scene.service.login = Some(login(&provider).with_key_times(HOUR, HOUR));
    let relayer = scene.start().await;
    assert_eq!(verdict(&relayer, &old_token).await, TAKEN);

    provider.publish(&[&old, &new]);
    let started = Instant::now();
    assert_eq!(join_all((0..10).map(|_| verdict(&relayer, &new_token))).await, [TAKEN; 10]);
    assert_eq!((verdict(&relayer, &old_token).await.as_str(), provider.fetches()), (TAKEN, 2));
    for _ in 0..3 {
        assert_eq!(join_all((0..10).map(|_| verdict(&relayer, &unknown_token))).await, [INVALID; 10]);
    }
    // Strangers have just had the keys fetched, and yet the provider is asked again.
    provider.publish(&[&unknown]);
    assert_eq!(verdict(&relayer, &unknown_token).await, TAKEN);
    // The first two fetches, and one more for each second.
    assert!(provider.fetches() as u64 <= 2 + started.elapsed().as_secs(), "{}", provider.fetches());
}

#[tokio::test]
async fn a_new_key_works_at_once_under_the_same_kid_or_none() {
    let mut scene = Scene::new().await;
    let [first, second, mut third] = [(); 3].map(|()| LoginKey::generate("ES256", "same"));
    third.header = json!({ "alg": "ES256" });
    third.public.as_object_mut().unwrap().remove("kid");
    let provider = JwksServer::start(&[&first]).await;
    scene.service.login = Some(login(&provider).with_key_times(HOUR, HOUR));
    let relayer = scene.start().await;
    for key in [&first, &second, &third] {
        provider.publish(&[key]);
        assert_eq!(verdict(&relayer, &key.token("ana")).await, TAKEN);
    }
    assert_eq!(verdict(&relayer, &first.token("ana")).await, INVALID);
}

#[tokio::test]
async fn a_suspect_who_waits_for_the_provider_holds_up_no_good_token() {
    let mut scene = Scene::new().await;
    let [known, unknown] = ["known", "unknown"].map(|id| LoginKey::generate("ES256", id));
    let [good, strange] = [&known, &unknown].map(|key| key.token("ana"));
    let provider = JwksServer::start(&[&known]).await;
    scene.service.login = Some(login(&provider).with_key_times(HOUR, HOUR));
    scene.service.rate_limit = 19.try_into().unwrap();
    let relayer = scene.start().await;
    // The empty claims are refused, which makes this address a suspect.
    for _ in 0..30 {
        assert_eq!(verdict(&relayer, &good).await, TAKEN);
    }
    provider.hang();
    let fetches = provider.fetches();
    let meanwhile = async {
        until("the stranger waits", async || provider.fetches() > fetches).await;
        verdict(&relayer, &good).await
    };
    tokio::select! {
        biased;
        stranger = verdict(&relayer, &strange) => panic!("the good token waited for {stranger}"),
        user = meanwhile => assert_eq!(user, TAKEN),
    }
}

#[tokio::test]
async fn a_withdrawn_key_stops_working_and_the_last_keys_outlast_an_outage() {
    let mut scene = Scene::new().await;
    let [old, new] = ["old", "new"].map(|id| LoginKey::generate("EdDSA", id));
    let [old_token, new_token] = [&old, &new].map(|key| key.token("ana"));
    let provider = JwksServer::start(&[&old, &new]).await;
    scene.service.login = Some(login(&provider).with_key_times(OFTEN, HOUR));
    let relayer = scene.start().await;
    assert_eq!(verdict(&relayer, &old_token).await, TAKEN);
    provider.publish(&[&new]);
    until("the withdrawn key is refused", async || verdict(&relayer, &old_token).await == INVALID).await;

    provider.answer(500, String::new());
    until("an unknown key may be a new one", async || verdict(&relayer, &old_token).await == UNAVAILABLE).await;
    assert_eq!(verdict(&relayer, &new_token).await, TAKEN);
    provider.publish(&[]);
    until("the last key is withdrawn", async || verdict(&relayer, &new_token).await == UNAVAILABLE).await;
}

#[tokio::test]
async fn with_no_keys_or_keys_that_are_too_old_it_answers_503_until_the_provider_is_back() {
    let mut scene = Scene::new().await;
    let key = LoginKey::generate("ES256", "one");
    let (token, provider) = (key.token("ana"), JwksServer::start(&[]).await);
    provider.hang();
    scene.service.login = Some(login(&provider).with_key_times(OFTEN, Duration::from_secs(2)));
    let relayer = scene.start().await;
    assert_eq!(verdict(&relayer, &token).await, UNAVAILABLE);
    provider.publish(&[&key]);
    until("it has the key", async || verdict(&relayer, &token).await == TAKEN).await;
    provider.answer(503, String::new());
    until("the key is too old", async || verdict(&relayer, &token).await == UNAVAILABLE).await;
}

#[tokio::test]
async fn a_jwks_comes_whole_from_the_url_that_was_named() {
    let provider = JwksServer::start(&[]).await;
    for (status, body, cause) in [
        (200, r#"{"keys":[]}"#.into(), "no RS256, ES256 or EdDSA key"),
        (200, "<html>".into(), "not a JWKS"),
        (200, " ".repeat(300_000), "over 262144 bytes"),
        (302, String::new(), "HTTP 302"),
    ] {
        provider.answer(status, body);
        let error = login(&provider).check_keys().await.unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    // Making a login fetches nothing.
    for url in ["https://id.example.org/keys", "http://localhost:1/keys", "http://[::1]/keys"] {
        assert!(Login::from_jwks(url, ISSUER).is_ok(), "{url}");
    }
    for url in ["http://id.example.org/keys", "http://localhost.example.org/keys", "file:///keys", "keys.json"] {
        assert!(Login::from_jwks(url, ISSUER).is_err(), "{url}");
    }
}
