//! An application's login: keys and tokens made by the npm package jose, and a JWKS served on loopback.

use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::{StatusCode, header};
use axum::routing::get;
use geoclaim_client::node::local_time;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// A shared secret that is long enough.
pub const SECRET: &str = "a secret for tests, of 32 bytes.";
/// The `iss` of [`payload`].
pub const ISSUER: &str = "https://id.example.org/";
/// The `aud` of [`payload`].
pub const AUDIENCE: &str = "authenticated";

/// What a token of the user `subject` says. It lasts an hour.
pub fn payload(subject: &str) -> Value {
    let now = local_time();
    json!({ "iss": ISSUER, "aud": AUDIENCE, "sub": subject, "iat": now, "nbf": now, "exp": now + 3600 })
}

/// A key that signs tokens.
#[derive(Clone, Debug)]
pub struct LoginKey {
    /// The header of its tokens.
    pub header: Value,
    /// Its entry in a JWKS.
    pub public: Value,
    private: Value,
}

impl LoginKey {
    /// A shared secret, for HS256.
    pub fn secret(secret: &str) -> Self {
        Self { header: json!({ "alg": "HS256" }), public: Value::Null, private: secret.into() }
    }

    /// A new key pair, whose `kid` is `id`.
    pub fn generate(algorithm: &str, id: &str) -> Self {
        let mut pair = jose("key", &algorithm.into());
        pair["public"]["kid"] = id.into();
        let header = json!({ "alg": algorithm, "kid": id });
        Self { header, public: pair["public"].take(), private: pair["private"].take() }
    }

    /// A token for each payload.
    pub fn sign(&self, payloads: &[Value]) -> Vec<String> {
        let request = json!({ "key": self.private, "header": self.header, "payloads": payloads });
        serde_json::from_value(jose("sign", &request)).unwrap()
    }

    /// A valid token of the user `subject`.
    pub fn token(&self, subject: &str) -> String {
        self.sign(&[payload(subject)]).remove(0)
    }
}

fn jose(task: &str, input: &Value) -> Value {
    let mut node = Command::new("node");
    node.arg(crate::root().join("testing/testbed/tokens.mjs")).arg(task);
    let mut process = node.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    serde_json::to_writer(std::io::BufWriter::new(process.stdin.take().unwrap()), input).unwrap();
    serde_json::from_slice(&process.wait_with_output().unwrap().stdout).unwrap()
}

/// Serves a JWKS until it is dropped.
#[derive(Debug)]
pub struct JwksServer {
    /// The JWKS's URL.
    pub url: String,
    served: Arc<Served>,
    task: JoinHandle<()>,
}

#[derive(Debug, Default)]
struct Served {
    /// `None` leaves a request unanswered.
    answer: Mutex<Option<(StatusCode, String)>>,
    fetches: AtomicUsize,
}

impl JwksServer {
    /// Starts with these keys.
    pub async fn start(keys: &[&LoginKey]) -> Self {
        let served = Arc::<Served>::default();
        let shared = served.clone();
        let answer = async move || {
            let answer = shared.answer.lock().unwrap().clone();
            shared.fetches.fetch_add(1, Ordering::SeqCst);
            let Some((status, body)) = answer else { return std::future::pending().await };
            (status, [(header::LOCATION, "/jwks.json")], body)
        };
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/jwks.json", listener.local_addr().unwrap());
        let router = Router::new().route("/jwks.json", get(answer));
        let server = Self { url, served, task: tokio::spawn(async { axum::serve(listener, router).await.unwrap() }) };
        server.publish(keys);
        server
    }

    /// Replaces its keys.
    pub fn publish(&self, keys: &[&LoginKey]) {
        self.answer(200, json!({ "keys": Vec::from_iter(keys.iter().map(|key| &key.public)) }).to_string());
    }

    /// Answers so from now on. A redirect leads back to the same URL.
    pub fn answer(&self, status: u16, body: String) {
        *self.served.answer.lock().unwrap() = Some((status.try_into().unwrap(), body));
    }

    /// Leaves requests unanswered from now on.
    pub fn hang(&self) {
        *self.served.answer.lock().unwrap() = None;
    }

    /// How many requests it has had.
    pub fn fetches(&self) -> usize {
        self.served.fetches.load(Ordering::SeqCst)
    }
}

impl Drop for JwksServer {
    fn drop(&mut self) {
        self.task.abort();
    }
}
