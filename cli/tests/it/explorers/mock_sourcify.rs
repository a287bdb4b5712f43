//! A Sourcify on loopback, which compiles what it is sent and compares it with the chain.
//!
//! Its routes, checks and answers follow Sourcify's OpenAPI document, `services/server/src/apiv2.yaml` in the
//! repository argotorg/sourcify, at commit 01e3ca2.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use geoclaim_client::{Address, B256, Chain};
use serde::Deserialize;
use serde_json::{Value, json};

use super::solc::Compiled;

/// What the server does with a submission, in place of verifying it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Mishap {
    /// Answers with this status and `customCode`.
    Answer(u16, &'static str),
    /// Answers as a server that is no Sourcify does.
    WebPage,
    /// Takes the job, and never finishes it.
    EndlessJob,
    /// Compiles without the optimizer, so that the code differs.
    OtherSettings,
}

#[derive(Default)]
pub(super) struct Records {
    /// One is taken for each submission. `None` lets that submission through.
    pub(super) mishaps: VecDeque<Option<Mishap>>,
    pub(super) submissions: usize,
    pub(super) verified: HashSet<Address>,
    /// Those whose creation code was compared too.
    pub(super) creations: HashSet<Address>,
    /// The present answer about each job, by its id.
    jobs: HashMap<String, Value>,
}

#[derive(Clone)]
pub(super) struct MockSourcify {
    pub(super) url: String,
    chain: Chain,
    records: Arc<Mutex<Records>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Submission {
    std_json_input: serde_json::Map<String, Value>,
    compiler_version: String,
    contract_identifier: String,
    creation_transaction_hash: Option<B256>,
}

impl MockSourcify {
    /// A server that knows one chain. It stops with the test's runtime.
    pub(super) async fn start(node: &str) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/server", listener.local_addr().unwrap());
        let mock = Self { url, chain: Chain::connect(node).await.unwrap(), records: Arc::default() };
        let routes = Router::new()
            .route("/server/v2/verify/{first}/{address}", post(submit))
            .route("/server/v2/verify/{first}", get(job))
            .with_state(mock.clone());
        tokio::spawn(async move { axum::serve(listener, routes).await.unwrap() });
        mock
    }

    pub(super) fn records(&self) -> MutexGuard<'_, Records> {
        self.records.lock().unwrap()
    }

    /// Whether the creation code matches too, or the `customCode` of the job's error.
    async fn compare(&self, address: Address, submission: Submission) -> Result<bool, &'static str> {
        let Submission { std_json_input, contract_identifier, .. } = submission;
        let compile = move || Compiled::new(&std_json_input.into(), &contract_identifier);
        let compiled = tokio::task::spawn_blocking(compile).await.map_err(|_| "compiler_error")?;
        if submission.compiler_version.trim_start_matches('v') != compiled.version {
            return Err("unsupported_compiler_version");
        }
        if !compiled.matches(&self.chain.node().code(address).await.unwrap()) {
            return Err("no_match");
        }
        if !self.records().verified.insert(address) {
            return Err("already_verified");
        }
        let Some(hash) = submission.creation_transaction_hash else { return Ok(false) };
        let tx: Value = self.chain.node().request("eth_getTransactionByHash", json!([hash])).await.unwrap();
        Ok(tx["input"].as_str().unwrap().starts_with(&compiled.creation.to_string()))
    }
}

fn uuid(number: usize) -> String {
    format!("00000000-0000-4000-8000-{number:012x}")
}

fn error(code: &str) -> Value {
    json!({ "customCode": code, "message": format!("The reason for {code}.\n\u{1b}[2J"), "errorId": uuid(0) })
}

fn refuse(status: u16, code: &str) -> Response {
    (StatusCode::from_u16(status).unwrap(), Json(error(code))).into_response()
}

async fn submit(
    State(mock): State<MockSourcify>,
    Path((chain_id, address)): Path<(String, String)>,
    Json(body): Json<Value>,
) -> Response {
    // An optional field may be left out, but may not be null.
    let has_null = body.as_object().is_some_and(|fields| fields.values().any(Value::is_null));
    let address = address.parse::<Address>().ok().filter(|_| address.len() == 42 && !has_null);
    let (Some(address), Ok(mut submission)) = (address, serde_json::from_value::<Submission>(body)) else {
        return refuse(400, "invalid_parameter");
    };
    let input = &submission.std_json_input;
    if input.get("language") != Some(&json!("Solidity"))
        || input.keys().any(|key| !["language", "sources", "settings"].contains(&key.as_str()))
        || !submission.contract_identifier.contains(':')
    {
        return refuse(400, "invalid_parameter");
    }
    if chain_id != mock.chain.id().to_string() {
        return refuse(400, "unsupported_chain");
    }
    let mut records = mock.records();
    records.submissions += 1;
    let mishap = records.mishaps.pop_front().flatten();
    match mishap {
        Some(Mishap::Answer(status, code)) => return refuse(status, code),
        Some(Mishap::WebPage) => return "<h1>Welcome</h1>".into_response(),
        Some(Mishap::OtherSettings) => submission.std_json_input["settings"]["optimizer"]["enabled"] = false.into(),
        Some(Mishap::EndlessJob) | None => {}
    }
    let id = uuid(records.submissions);
    let contract =
        json!({ "match": null, "creationMatch": null, "runtimeMatch": null, "chainId": chain_id, "address": address });
    let mut answer = json!({ "isJobCompleted": false, "verificationId": id, "contract": contract });
    records.jobs.insert(id.clone(), answer.clone());
    drop(records);
    let accepted = (StatusCode::ACCEPTED, Json(json!({ "verificationId": id }))).into_response();
    if !matches!(mishap, Some(Mishap::EndlessJob)) {
        tokio::spawn(async move {
            match mock.compare(address, submission).await {
                Ok(creation_matches) => {
                    answer["contract"]["match"] = "match".into();
                    answer["contract"]["runtimeMatch"] = "match".into();
                    answer["contract"]["creationMatch"] = creation_matches.then_some("match").into();
                    mock.records().creations.extend(creation_matches.then_some(address));
                }
                Err(code) => answer["error"] = error(code),
            }
            answer["isJobCompleted"] = true.into();
            mock.records().jobs.insert(id, answer);
        });
    }
    accepted
}

async fn job(State(mock): State<MockSourcify>, Path(id): Path<String>) -> Response {
    match mock.records().jobs.get(&id) {
        Some(answer) => Json(answer.clone()).into_response(),
        None => refuse(404, "job_not_found"),
    }
}
