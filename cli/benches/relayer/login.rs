//! The admission rate with a login, as a ratio to the rate without one.
//!
//! Each claim comes from another user, so every token is checked and every count is new. Each run is a new relayer
//! with an empty database, which gets the same claims. Anvil mines nothing, so the claims stay unclaimed. The relayer
//! sends only one batch, so that little other work dilutes the login's cost.

use std::fs;
use std::time::Instant;

use futures::{StreamExt, stream};
use geoclaim_client::api::RelayerClient;
use geoclaim_client::{Claim, EpochRule};
use geoclaim_testbed::login::{AUDIENCE, ISSUER, JwksServer, LoginKey, SECRET, payload};
use geoclaim_testbed::{Testbed, terms};
use serde_json::json;

use crate::drain::{CONNECTIONS, prove};
use crate::server::{Server, command, report};

const CLAIMS: usize = 3000;
const ROUNDS: usize = 9;
const TARGET: f64 = 0.9;

struct Setup {
    name: &'static str,
    /// What is added to the settings.
    settings: String,
    /// One for each claim, or none.
    tokens: Vec<String>,
    /// The claims admitted in a second, in each round.
    rates: Vec<f64>,
}

pub(crate) async fn run() -> bool {
    let bed = Testbed::start().await;
    let mut terms = terms();
    terms.epochs = EpochRule::Timed { length: 60, grace: 60 };
    let drop = bed.place(&terms).await;
    eprintln!("making {CLAIMS} proofs");
    let claims = prove(&bed, drop, CLAIMS).await;
    bed.automine(false).await;

    let [rsa, elliptic] = ["RS256", "ES256"].map(|algorithm| LoginKey::generate(algorithm, algorithm));
    let provider = JwksServer::start(&[&rsa, &elliptic]).await;
    let jwks = format!("jwks_url = '{}'", provider.url);
    let payloads: Vec<_> = (0..CLAIMS).map(|user| payload(&format!("user {user}"))).collect();
    let login = |name, keys: &str, key: &LoginKey| Setup {
        name,
        settings: format!("[serve.login]\n{keys}\nissuer = '{ISSUER}'\naudience = '{AUDIENCE}'\nclaims_per_day = 5\n"),
        tokens: key.sign(&payloads),
        rates: Vec::new(),
    };
    let mut setups = [
        Setup { name: "no login", settings: String::new(), tokens: Vec::new(), rates: Vec::new() },
        login("HS256", "secret_file = 'jwt.secret'", &LoginKey::secret(SECRET)),
        login("RS256 from a JWKS", &jwks, &rsa),
        login("ES256 from a JWKS", &jwks, &elliptic),
    ];
    // The setups take turns at going first, so that a machine that slows down favours none.
    for round in 0..ROUNDS {
        for turn in 0..setups.len() {
            let setup = &mut setups[(round + turn) % setups.len()];
            let rate = admission_rate(&bed, setup, &claims).await;
            setup.rates.push(rate);
        }
    }

    let [open, logins @ ..] = &setups;
    println!(
        "{:.0} claims a second admitted with {}, the median of {ROUNDS} rounds",
        median(open.rates.clone()),
        open.name
    );
    let mut met = true;
    for Setup { name, rates, .. } in logins {
        let ratio = median(rates.iter().zip(&open.rates).map(|(with, without)| with / without).collect());
        let figure = format!("{:.0} with {name}, {ratio:.3} times the rate of the same round", median(rates.clone()));
        met &= report(figure, &format!("{TARGET} times"), ratio >= TARGET);
    }
    met
}

async fn admission_rate(bed: &Testbed, setup: &Setup, claims: &[Claim]) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let command = command(bed, folder.path());
    let settings = folder.path().join("geoclaim.toml");
    fs::write(&settings, fs::read_to_string(&settings).unwrap() + &setup.settings).unwrap();
    fs::write(folder.path().join("jwt.secret"), SECRET).unwrap();
    let server = Server::run(command, &["--max-in-flight", "1"]);
    let client = RelayerClient::new(&server.url).unwrap();
    let start = Instant::now();
    let posts = stream::iter(claims.iter().enumerate()).map(async |(user, claim)| {
        let client = setup.tokens.get(user).map_or_else(|| client.clone(), |it| client.clone().with_token(it).unwrap());
        client.submit(claim).await.unwrap();
    });
    posts.buffer_unordered(CONNECTIONS).count().await;
    let rate = claims.len() as f64 / start.elapsed().as_secs_f64();
    drop(server);
    bed.anvil.request("anvil_dropAllTransactions", json!([])).await.unwrap();
    rate
}

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}
