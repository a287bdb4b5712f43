//! Drops that repeat: placing them, and coming back.

use axum::routing::get;
use axum::{Json, Router};
use geoclaim_client::{Wallet, utc};
use serde_json::json;

use crate::relaying::server::Server;
use crate::user::{Operator, User};

const DAY: u64 = 86_400;
const CREATE: &str = "drop create --target 1,2 --radius 50 --json";

/// An operator whose chain's clock is at about 12:00 UTC, so that no test runs over the end of a day.
pub(crate) async fn at_noon() -> (Operator, u64) {
    let operator = Operator::new().await;
    let now = operator.anvil.chain().now().await.unwrap();
    let wait = DAY + DAY / 2 - now % DAY;
    operator.anvil.advance_time(wait).await.unwrap();
    (operator, now + wait)
}

#[tokio::test]
async fn a_zone_becomes_a_fixed_offset_and_the_epochs_fit_the_periods() {
    let (operator, noon) = at_noon().await;
    for (flags, [period, offset], [length, grace], note) in [
        ("1d --timezone Asia/Tokyo", [DAY, 54_000], [60, 10], "00:00 +09:00"),
        ("1d", [DAY, 0], [60, 10], "With no --timezone, the periods go by UTC"),
        ("1w --timezone -08:00", [7 * DAY, 4 * DAY + 28_800], [60, 10], "begins on Mon"),
        ("1h --timezone Europe/Paris", [3600, 0], [60, 10], "each period of 1h"),
        ("90s", [90, 0], [45, 2], "each period of 90s"),
    ] {
        let ran = operator.run(&format!("{CREATE} --repeat-every {flags}"));
        assert!(ran.stderr.contains(note) && !ran.stderr.contains("warning"), "{ran:?}");
        let drop = ran.json();
        assert_eq!(drop["repeat"], json!({ "period": period, "offset": offset }), "{flags}");
        assert_eq!([&drop["epoch_length"], &drop["grace_epochs"]], [length, grace], "{flags}");
    }
    let tokyo_midnight = noon + 3 * 3600;
    assert_eq!(operator.user.run("drop show 1 --json").json()["next_period_at"], tokyo_midnight);
    for command in ["drop show 1", "drop list"] {
        let text = operator.user.run(command).ok();
        assert!(text.contains(" 1d") && text.contains(&utc(tokyo_midnight)), "{text}");
    }

    for (flags, warning) in
        [("1d --timezone Europe/Paris", "daylight saving"), ("1h --grace-epochs 61", "past periods")]
    {
        let ran = operator.run(&format!("{CREATE} --repeat-every {flags}"));
        assert!(ran.code == Some(0) && ran.stderr.contains(warning), "{ran:?}");
    }
    for (flags, fix) in [
        ("--repeat-every 1d --epoch-length 7", "--epoch-length"),
        ("--repeat-every 1d --epoch-length 10m", "at most 300 seconds"),
        ("--repeat-every 1d --issued-epochs", "timed epochs"),
        ("--repeat-every 1", "with its unit"),
        ("--repeat-every 0s", "with its unit"),
        ("--repeat-every 1mo", "no fixed length"),
        ("--repeat-every 1d --timezone JST", "Europe/Paris"),
        ("--timezone UTC", "--repeat-every"),
    ] {
        let ran = operator.run(&format!("{CREATE} {flags}"));
        assert!(ran.code == Some(2) && ran.stderr.contains(fix), "{ran:?}");
    }
}

#[tokio::test]
async fn an_update_says_what_cannot_change_and_keeps_the_periods() {
    let operator = Operator::new().await;
    let (issuer, other) = (operator.wallet.address(), Wallet::random().address());
    operator.place("1,2", &format!("--repeat-every 1d --issuer {issuer}"));
    let update = |flags: &str| operator.run(&format!("drop update 1 --json {flags}"));
    for (flags, code, cause) in [
        ("--repeat-every 7d", 2, "fixed when it is created"),
        ("--timezone Asia/Tokyo", 2, "fixed when it is created"),
        ("--epoch-length 30s", 1, "the length of its epochs cannot change"),
        ("--issued-epochs", 1, "the length of its epochs cannot change"),
        ("--open", 1, "its presence mode (ticket) cannot change"),
        (&format!("--attestor {other}"), 1, "its presence mode (ticket) cannot change"),
    ] {
        assert!(!update(flags).fails(code, &[cause]).stderr.contains("Sending"));
    }
    let updated = update(&format!("--issuer {other} --radius 70 --grace-epochs 3")).json();
    assert_eq!((&updated["repeat"]["period"], &updated["issuer"]), (&json!(DAY), &json!(other)));
}

#[tokio::test]
async fn a_visitor_comes_back_the_next_day_even_if_the_drop_is_sold_out() {
    let (operator, noon) = at_noon().await;
    operator.place("1,2", "--repeat-every 1d --cap 1");
    let tomorrow = utc(noon + DAY / 2);
    let ran = operator.run("claim 1 --at 1,2");
    assert!(ran.code == Some(0) && ran.stderr.contains(&format!("again from {tomorrow}")), "{ran:?}");
    operator.anvil.advance_time(3600).await.unwrap();
    for flags in ["", "--out claim.json"] {
        operator.run(&format!("claim 1 --at 1,2 {flags}")).fails(1, &["come back from", &tomorrow]);
    }
    operator.anvil.advance_time(DAY).await.unwrap();
    operator.run("claim 1 --at 1,2").ok();
    operator.user.run_as(&Wallet::random(), "claim 1 --at 1,2 --out claim.json").fails(1, &["sold out"]);
}

#[tokio::test]
async fn visits_land_through_a_relayer_or_a_file_and_are_listed() {
    let (operator, noon) = at_noon().await;
    let (user, phone, visitor) = (&operator.user, User::new(), Wallet::random());
    operator.place("1,2", &format!("--repeat-every 1d --cap 1 --issuer {}", operator.wallet.address()));
    let issue = || {
        let pass = operator.run(&format!("pass 1 --claimant {} --json", visitor.address())).json();
        phone.write("pass.json", user.read("pass.json"));
        pass["valid_from"].as_u64().unwrap()
    };
    let server = Server::start(user, &operator.wallet, "").await;
    let claim = || phone.run_as(&visitor, &format!("claim 1 --at 1,2 --pass pass.json --relayer {}", server.url));
    let first = issue();
    claim().ok();
    claim().fails(1, &["come back from", &utc(noon + DAY / 2)]);
    operator.anvil.advance_time(DAY).await.unwrap();
    let second = issue();
    server.catch_up();
    claim().ok();
    drop(server);

    operator.anvil.advance_time(DAY).await.unwrap();
    let third = issue();
    user.run_as(&visitor, "claim 1 --at 1,2 --pass pass.json --out claim.json").ok();
    operator.run("relay claim.json").ok();

    let all = user.run("claims --json --all").json();
    let visits = all.as_array().unwrap().iter().map(|it| [&it["visit"]["count"], &it["visit"]["seen_at"]]);
    assert_eq!(json!(visits.collect::<Vec<_>>()), json!([[1, first], [2, second], [3, third]]));
    let table = user.run("claims").ok();
    assert!(table.lines().count() == 4 && table.contains("VISIT") && table.contains(&utc(third)), "{table}");
    for flags in ["--csv", "--csv --drop 1"] {
        let ran = user.run(&format!("claims {flags}"));
        assert!(ran.stderr.contains("--all") && ran.stdout.lines().count() == 2, "{ran:?}");
        assert!(ran.stdout.lines().next().unwrap().ends_with(",time,confirmed"), "{ran:?}");
    }
    let csv = user.run("claims --csv --all").ok();
    assert!(csv.contains(",confirmed,visit,seen_at\n") && csv.ends_with(&format!(",3,{}\n", utc(third))), "{csv}");
}

#[tokio::test]
async fn a_relayer_is_not_asked_for_the_last_visit_of_someone_who_is_outside() {
    let operator = Operator::new().await;
    let drop = operator.run(&format!("{CREATE} --repeat-every 1d")).json();
    // Any other request gets a 404, which ends the command with another error.
    let relayer = Router::new().route("/v1/drops/1", get(Json(drop)));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let claim = format!("claim 1 --relayer http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, relayer).into_future());
    operator.start("far", &format!("{claim} --at 1.01,2")).finish().await.fails(1, &["drop 1", "outside the circle"]);
    operator.start("near", &format!("{claim} --at 1,2")).finish().await.fails(1, &["404"]);
}
