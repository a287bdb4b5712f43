//! A JSON-RPC proxy on loopback that misbehaves on demand.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// What to do with one call.
#[derive(Clone, Debug)]
pub enum Fault {
    /// Forward it.
    None,
    /// Answer with this HTTP status and no JSON.
    Http(u16),
    /// Answer with HTTP 429, and with this `Retry-After`.
    RetryAfter(u64),
    /// Answer with this result, and do not forward it.
    Result(Value),
    /// Answer with this error code and message.
    Error(i64, &'static str),
    /// Forward it with these parameters.
    Params(Value),
    /// Forward it, and change the result.
    Edit(fn(&mut Value)),
    /// Forward it with these parameters, and change the result.
    Rewrite(Value, fn(&mut Value)),
    /// Forward it, and answer with HTTP 502.
    LoseReply,
    /// Forward it, and answer with this error message.
    ForwardAndRefuse(&'static str),
    /// Never answer.
    Hang,
    /// Forward it, and never answer.
    ForwardAndHang,
}

type Rule = Box<dyn FnMut(&str, &Value) -> Fault + Send>;

struct Shared {
    upstream: String,
    http: reqwest::Client,
    rule: Mutex<Rule>,
    calls: Mutex<Vec<(String, Value)>>,
    hung: AtomicUsize,
}

impl Shared {
    async fn hang(&self) -> Response {
        self.hung.fetch_add(1, Relaxed);
        std::future::pending().await
    }
}

/// Forwards every call to a node until [`Proxy::set`] says otherwise. It stops when it is dropped.
pub struct Proxy {
    url: String,
    shared: Arc<Shared>,
    server: JoinHandle<()>,
}

impl Proxy {
    /// Starts in front of the node at `upstream`.
    pub async fn start(upstream: &str) -> Self {
        let rule: Mutex<Rule> = Mutex::new(Box::new(|_, _| Fault::None));
        let shared = Arc::new(Shared {
            upstream: upstream.into(),
            http: Default::default(),
            rule,
            calls: Mutex::default(),
            hung: 0.into(),
        });
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let router = Router::new().fallback(handle).with_state(shared.clone());
        Self { url, shared, server: tokio::spawn(async { axum::serve(listener, router).await.unwrap() }) }
    }

    /// Its URL. Any path may follow.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// From now on `rule` decides, given the method and the parameters.
    pub fn set(&self, rule: impl FnMut(&str, &Value) -> Fault + Send + 'static) {
        *self.shared.rule.lock().unwrap() = Box::new(rule);
    }

    /// From now on every call of `method` meets `fault`, and the others none.
    pub fn break_method(&self, method: &'static str, fault: Fault) {
        self.set(move |called, _| if called == method { fault.clone() } else { Fault::None });
    }

    /// From now on it forwards everything.
    pub fn heal(&self) {
        self.set(|_, _| Fault::None);
    }

    /// How many calls it has left unanswered. One that is forwarded counts once the node has answered.
    pub fn hung(&self) -> usize {
        self.shared.hung.load(Relaxed)
    }

    /// How many calls there have been, of all methods.
    pub fn count(&self) -> usize {
        self.shared.calls.lock().unwrap().len()
    }

    /// The parameters of every call of `method` so far.
    pub fn calls(&self, method: &str) -> Vec<Value> {
        let calls = self.shared.calls.lock().unwrap();
        calls.iter().filter(|(called, _)| called == method).map(|(_, params)| params.clone()).collect()
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.server.abort();
    }
}

async fn handle(State(shared): State<Arc<Shared>>, Json(mut request): Json<Value>) -> Response {
    let (id, method) = (request["id"].clone(), request["method"].as_str().unwrap_or_default().to_owned());
    let fault = shared.rule.lock().unwrap()(&method, &request["params"]);
    shared.calls.lock().unwrap().push((method, request["params"].clone()));
    match &fault {
        Fault::Http(status) => return StatusCode::from_u16(*status).unwrap().into_response(),
        Fault::RetryAfter(seconds) => {
            return (StatusCode::TOO_MANY_REQUESTS, [("retry-after", *seconds)]).into_response();
        }
        Fault::Result(result) => return Json(json!({ "jsonrpc": "2.0", "id": id, "result": result })).into_response(),
        Fault::Error(code, message) => return refusal(&id, *code, message),
        Fault::Params(params) | Fault::Rewrite(params, _) => request["params"] = params.clone(),
        Fault::Hang => return shared.hang().await,
        _ => {}
    }
    let forward = async { shared.http.post(&shared.upstream).json(&request).send().await?.json::<Value>().await };
    match (forward.await, fault) {
        (Err(_), _) | (_, Fault::LoseReply) => StatusCode::BAD_GATEWAY.into_response(),
        (_, Fault::ForwardAndRefuse(message)) => refusal(&id, -32000, message),
        (_, Fault::ForwardAndHang) => shared.hang().await,
        (Ok(mut reply), fault) => {
            if let (Fault::Edit(edit) | Fault::Rewrite(_, edit), Some(result)) = (fault, reply.get_mut("result")) {
                edit(result);
            }
            Json(reply).into_response()
        }
    }
}

fn refusal(id: &Value, code: i64, message: &str) -> Response {
    Json(json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code, "message": message } })).into_response()
}
