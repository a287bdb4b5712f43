//! `[serve.login]`, as `serve` and `doctor` read it, and `claim --token`.

use geoclaim_client::Wallet;
use geoclaim_testbed::login::{AUDIENCE, ISSUER, JwksServer, LoginKey, SECRET};
use geoclaim_testbed::{Testbed, terms};
use serde_json::Value;

use super::server::{Server, operator_of};
use crate::user::{Ran, User};

#[tokio::test]
async fn serve_pays_for_a_user_who_gives_a_token_and_logs_neither() {
    let bed = Testbed::start().await;
    let (operator, phone, drop) = (operator_of(&bed), User::new(), bed.place(&terms()).await);
    let previous = SECRET.to_uppercase();
    let login = format!(
        "[serve.login]\nsecret_file = 'jwt.secret'\nprevious_secret_file = 'old.secret'\naudience = '{AUDIENCE}'\n\
         claims_per_day = 2\n"
    );
    std::fs::create_dir(operator.path("etc")).unwrap();
    operator.write("etc/geoclaim.toml", operator.read("geoclaim.toml") + &login);
    operator.write("etc/jwt.secret", format!("{SECRET}\n"));
    operator.write("etc/old.secret", format!("\u{feff}{previous}\r\n"));
    let server = Server::start(&operator, &bed.operator, "--config etc/geoclaim.toml --log debug").await;
    let claim = |flags: &str, variable: &str| {
        let (key, url) = (Wallet::random().secret(), &server.url);
        let line = format!("claim {drop} --at 35.6595,139.7005 --relayer {url} --private-key {key} {flags}");
        Ran::from_command(phone.command(&line).env("GEOCLAIM_TOKEN", variable))
    };
    let [ana, ana_before, ben, foreign] =
        [(SECRET, "ana@example.org"), (&previous, "ana@example.org"), (SECRET, "ben"), (&SECRET.repeat(2), "ben")]
            .map(|(secret, user)| LoginKey::secret(secret).token(user));
    claim("", "").fails(1, &["application's users", "--token"]);
    claim("", &foreign).fails(1, &["not signed by this relayer's login"]);
    claim("", "two words").fails(1, &["copy it again"]);
    claim(&format!("--token {ana}"), &foreign).ok();
    claim("", &ana_before).ok();
    claim("", &ben).ok();
    assert_eq!(bed.claims_on_chain().await.len(), 3);

    let log = operator.read("serve.log");
    assert!(log.contains("claims need a login's token") && log.contains("accepted"), "{log}");
    assert!([SECRET, &ana, &foreign, "ana@example.org"].iter().all(|secret| !log.contains(secret)), "{log}");
}

#[tokio::test]
async fn a_mistake_in_the_login_stops_serve_and_is_named() {
    let bed = Testbed::start().await;
    let operator = operator_of(&bed);
    let settings = operator.read("geoclaim.toml");
    operator.write("jwt.secret", SECRET);
    operator.write("short.secret", format!("{}\n", &SECRET[1..]));
    operator.write("public.pem", "-----BEGIN PUBLIC KEY-----\nMFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE\n");
    let file = "secret_file = 'jwt.secret'";
    let jwks = "jwks_url = 'http://127.0.0.1:1/keys'";
    for (login, words) in [
        (String::new(), &["names no key"][..]),
        ("secret_file = 'short.secret'".into(), &["short.secret", "under 32 bytes"]),
        ("secret_file = 'public.pem'".into(), &["public.pem", "not an HS256 secret"]),
        (format!("secret_file = '{SECRET}'"), &["does not exist"]),
        (format!("secret = '{SECRET}'"), &["hold no secret", "secret_file"]),
        (format!("{file}\nclaims-per-day = 5"), &["write claims_per_day"]),
        (format!("{file}\nlisten = '127.0.0.1:0'"), &["\"listen\"", "goes above"]),
        (format!("{file}\nclaims_per_day = 0"), &["claims_per_day", "from 1"]),
        (format!("{file}\naudience = ['a', 'b']"), &["audience", "one value"]),
        (format!("{file}\n{jwks}"), &["keep one"]),
        (jwks.into(), &["needs issuer"]),
        (format!("{jwks}\nissuer = 'me'\nprevious_{file}"), &["takes no secret"]),
    ] {
        operator.write("geoclaim.toml", format!("{settings}[serve.login]\n{login}\n"));
        let ran = operator.run_as(&bed.operator, "serve --listen 127.0.0.1:0").fails(1, words);
        assert!(ran.stderr.contains("[serve.login]") && !ran.stderr.contains(SECRET), "{ran:?}");
    }
    for table in ["login", "server.login"] {
        operator.write("geoclaim.toml", format!("{settings}[{table}]\n{file}\n"));
        operator.run_as(&bed.operator, "serve --listen 127.0.0.1:0").fails(1, &["name the table [serve.login]"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn doctor_fetches_the_keys_and_neither_it_nor_serve_takes_a_login_with_a_rally() {
    let bed = Testbed::start().await;
    let operator = operator_of(&bed);
    let settings = operator.read("geoclaim.toml");
    let provider = JwksServer::start(&[&LoginKey::generate("ES256", "one")]).await;
    let finding = |limit: &str| {
        let login = format!("[serve.login]\njwks_url = '{}'\nissuer = '{ISSUER}'\n{limit}\n", provider.url);
        operator.write("geoclaim.toml", format!("{settings}{login}"));
        let report: Value = serde_json::from_str(&operator.run_as(&bed.operator, "doctor --json").stdout).unwrap();
        let row = report["checks"].as_array().unwrap().iter().find(|row| row["check"] == "login").unwrap();
        format!("{}: {}", row["status"].as_str().unwrap(), row["detail"].as_str().unwrap())
    };
    let assert_has =
        |finding: String, words: [&str; 2]| assert!(words.iter().all(|it| finding.contains(it)), "{finding}");
    assert_has(finding("claims_per_day = 5"), ["ok: ", "5 claims a day"]);
    assert_has(finding(""), ["warning: ", "set claims_per_day"]);
    provider.answer(404, String::new());
    assert_has(finding(""), ["failed: ", "HTTP 404"]);

    operator.run("rally init").ok();
    operator.run_as(&bed.operator, "rally up --yes").ok();
    assert_has(finding(""), ["failed: ", "a rally's card has no login"]);
    operator.run_as(&bed.operator, "serve --listen 127.0.0.1:0").fails(1, &["a rally's card has no login"]);
}
