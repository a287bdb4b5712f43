//! A relayer that pays only for the users of one login.

mod keys;
mod quota;
mod tokens;

use geoclaim_client::Claim;
use reqwest::Response;
use serde_json::Value;

use crate::scene::Relayer;

/// The verdict on a token that is taken. [`verdict`] posts no claim, so the next check fails.
const TAKEN: &str = "400 malformed";
const INVALID: &str = "401 invalid_token";

async fn post(relayer: &Relayer, authorization: Option<&str>, body: String) -> Response {
    let mut request = reqwest::Client::new().post(format!("{}/v1/claims", relayer.service.url())).body(body);
    if let Some(value) = authorization {
        request = request.header("authorization", value);
    }
    request.send().await.unwrap()
}

async fn claim_as(relayer: &Relayer, token: &str, claim: &Claim) -> Response {
    post(relayer, Some(&format!("Bearer {token}")), claim.to_json()).await
}

/// The status and the code of the answer to a POST with `token` and an empty body, and then its reason.
async fn answer(relayer: &Relayer, token: &str) -> (String, String) {
    let response = post(relayer, Some(&format!("Bearer {token}")), String::new()).await;
    let status = response.status().as_u16();
    assert_eq!(response.headers().contains_key("www-authenticate"), status == 401);
    let problem: Value = response.json().await.unwrap();
    (format!("{status} {}", problem["code"].as_str().unwrap()), problem["reason"].as_str().unwrap().into())
}

async fn verdict(relayer: &Relayer, token: &str) -> String {
    answer(relayer, token).await.0
}
