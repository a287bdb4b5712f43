//! `ticket`.

use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;

use geoclaim_client::{Ticket, Wallet};
use qrcode::{Color, EcLevel, QrCode};
use serde_json::{Value, json};

use super::receiver::{SPOT, now};
use crate::user::{Operator, Ran, User};

/// Settings that name no node.
pub(super) fn offline() -> User {
    let (user, registry) = (User::new(), "11".repeat(20));
    let settings = "version = 1\nchain_id = 10\nblock = 1\nkeys = 'keys'\ndatabase = 'geoclaim.db'\n";
    user.write("geoclaim.toml", format!("{settings}registry = '0x{registry}'\n"));
    user
}

fn ticket(printed: &Value) -> Ticket {
    printed["ticket"].as_str().unwrap().parse().unwrap()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap().1.split_once(end).unwrap().0
}

#[test]
fn tickets_need_only_the_settings_and_the_issuers_key() {
    let (user, issuer, before) = (offline(), Wallet::random(), now());
    let ran = user.run_as(&issuer, "ticket 7 3 7 --count 3 --valid-for 2h --json");
    assert!(ran.stderr.contains("nothing checked"));
    let tickets: Vec<_> = ran.json().as_array().unwrap().iter().map(ticket).collect();
    assert!(tickets.len() == 3 && tickets[0].key() != tickets[1].key() && !user.path("tickets.html").exists());
    let terms = tickets[0].terms();
    assert_eq!(
        (json!(terms.drops), terms.reusable, terms.valid_until - terms.valid_from),
        (json!([3, 7]), false, 7260)
    );
    assert!((before..=now()).contains(&(terms.valid_from + 60)));

    let fixed = user.run_as(&issuer, "ticket 1 --valid-from 2099-01-01T09:00+09:00 --valid-for 1d --json").json();
    assert_eq!(
        (&fixed[0]["valid_from"], &fixed[0]["valid_until"]),
        (&json!(4_070_908_800_u64), &json!(4_070_995_200_u64))
    );

    let many: String = (1..=65).map(|drop| format!("{drop} ")).collect();
    for (flags, code, words) in [
        (&*many, 1, "1 to 64 drops"),
        ("1 --count 10001", 2, "at most 10000"),
        ("1 --valid-until 2001-01-01T00:00Z", 1, "would have expired"),
        ("1 --valid-from +2d --valid-until +1d", 1, "expire before"),
        ("1 --sheet nowhere/sheet.html", 1, "cannot write"),
        ("1 --rotate --valid-for 30s", 2, "so that a claim can land"),
        ("1 --rotate --valid-for 1h", 2, "at most 3540 s"),
        ("1 --rotate --every 0", 2, "at least 1 s"),
    ] {
        user.run_as(&issuer, &format!("ticket {flags}")).fails(code, &[words]);
    }
    assert_eq!(user.run_as(&issuer, "ticket 1 --url javascript:alert(1)").code, Some(2));
    assert!(!user.path("tickets.html").exists());
}

#[test]
fn a_link_under_a_prefix_gets_its_slash_and_plain_http_a_warning() {
    let (user, issuer) = (offline(), Wallet::random());
    for (given, page, warned) in [
        ("https://host.example/hunt", "https://host.example/hunt/", false),
        ("https://host.example/drops", "https://host.example/drops", false),
        ("http://192.168.1.7:8080", "http://192.168.1.7:8080/", true),
        ("http://127.0.0.1:8080", "http://127.0.0.1:8080/", false),
    ] {
        let ran = user.run_as(&issuer, &format!("ticket 1 --json --url {given}"));
        assert_eq!(ran.stderr.contains("https:// page"), warned, "{given}");
        assert!(ran.json()[0]["url"].as_str().unwrap().starts_with(&format!("{page}#ticket=")), "{given}");
    }
}

#[test]
fn a_sheet_draws_each_link_keeps_its_title_as_text_and_is_never_replaced() {
    let (user, issuer) = (offline(), Wallet::random());
    let line = "ticket 1 --count 2 --url https://claims.example --title <script>&\" --sheet cards.html --json";
    let (printed, sheet) = (user.run_as(&issuer, line).json(), user.read("cards.html"));
    assert!(sheet.contains("&#60;script&#62;&#38;&#34;") && !sheet.contains("<script") && !sheet.contains("src="));
    assert_eq!(user.path("cards.html").metadata().unwrap().permissions().mode() & 0o777, 0o600);

    let cards: Vec<_> = sheet.split("<article>").skip(1).collect();
    assert_eq!(cards.len(), 2);
    for (card, printed) in cards.into_iter().zip(printed.as_array().unwrap()) {
        let link = format!("https://claims.example/#ticket={}", between(card, "<code>", "<"));
        assert_eq!(printed["url"], link);
        let mut drawn = Vec::new();
        for row in between(card, "stroke=\"#000\" d=\"M", "\"").split('M') {
            for (at, pen) in row.match_indices(['h', 'm']) {
                let length = row[at + 1..].split(['h', 'm', ' ']).next().unwrap().parse().unwrap();
                drawn.extend(vec![if pen == "h" { Color::Dark } else { Color::Light }; length]);
            }
        }
        assert!(drawn == QrCode::with_error_correction_level(link, EcLevel::M).unwrap().to_colors());
    }
    user.run_as(&issuer, line).fails(1, &["cards.html exists"]);
    assert!(user.run_as(&issuer, "ticket 1").ok().contains("tickets.html"));
    assert!(user.run_as(&issuer, "ticket 1").ok().contains("tickets-2.html"));
}

#[test]
fn a_rotating_code_changes_even_if_its_node_does_not_answer() {
    let (user, issuer, node) = (offline(), Wallet::random(), TcpListener::bind("127.0.0.1:0").unwrap());
    let line = format!("ticket 1 2 --rotate --every 1s --rpc-url http://{}", node.local_addr().unwrap());
    let printed = user.run_as(&issuer, &format!("{line} --count 2 --json")).ok();
    let codes: Vec<_> = printed.lines().map(|line| ticket(&serde_json::from_str(line).unwrap())).collect();
    let [first, second] = &codes[..] else { panic!("{printed}") };
    assert!(first.key() != second.key() && first.terms().valid_until < second.terms().valid_until);
    assert!(first.terms().reusable && first.terms().valid_until - first.terms().valid_from == 240);

    let screen = user.run_as(&issuer, "ticket 1 2 --rotate --count 1").ok();
    assert!(screen.contains("█▀▀▀▀▀█") && screen.lines().last().unwrap().parse::<Ticket>().is_ok(), "{screen}");
}

#[tokio::test]
async fn a_node_that_answers_catches_mistakes_and_lends_its_clock() {
    let (Operator { user, anvil, wallet }, issuer) = (Operator::new().await, Wallet::random());
    let ticketed = format!("--issuer {}", issuer.address());
    for flags in [format!("{ticketed} --name <b>Gate"), String::new(), format!("{ticketed} --opens +90d"), ticketed] {
        user.run_as(&wallet, &format!("drop create --target {SPOT} --radius 50 {flags}")).ok();
    }
    user.run_as(&wallet, "drop close 4").ok();
    let issue = |who, drops: &str| -> Ran { user.run_as(who, &format!("ticket {drops}")) };
    issue(&wallet, "1").fails(1, &["takes tickets from", &issuer.address().to_string()]);
    let rotating = [&wallet, &issuer].map(|who| issue(who, "1 --rotate --count 1"));
    assert!(rotating[0].stderr.starts_with("warning: drop 1 takes tickets from") && rotating[1].stderr.is_empty());
    assert!(rotating.into_iter().all(|ran| ran.ok().contains("gct1_")));
    for (drops, words) in
        [("1 2", "takes no ticket"), ("3", "before drop 3 opens"), ("4", "closed"), ("5", "no drop 5")]
    {
        issue(&issuer, drops).fails(1, &[words]);
    }
    issue(&issuer, "1").ok();
    assert!(user.read("tickets.html").contains("&#60;b&#62;Gate"));

    anvil.advance_time(86_400).await.unwrap();
    assert!(ticket(&issue(&issuer, "1 --json").json()[0]).terms().valid_from > now() + 80_000);
}
