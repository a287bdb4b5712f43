//! Logins, and what each role may do.

use geoclaim_client::prover::Position;
use geoclaim_client::{Address, Attestation, B256, Card, Ticket};
use serde_json::{Value, json};

use super::{AT_THE_VENUE, Device, Organiser, Served};

const STOPS: [&str; 5] = ["", "presence = 'printed'", "presence = 'kiosk'", "presence = 'guide'", "presence = 'guide'"];

/// Every staff route but the login, with a body that it takes.
fn routes(served: &Served) -> [(&'static str, Value); 11] {
    [
        ("console", Value::Null),
        ("console/stamps.csv", Value::Null),
        ("console/finishers.csv", Value::Null),
        ("console/pause", json!({ "stop": served.drop(0), "paused": false })),
        ("console/pair", json!({ "role": "console", "label": "Another" })),
        ("console/revoke", json!({ "id": B256::ZERO })),
        ("console/tickets", json!({ "stop": served.drop(1), "count": 1 })),
        ("kiosk/codes", json!({ "count": 1 })),
        ("kiosk/watch", json!({ "id": B256::ZERO })),
        ("desk/redeem", json!({ "code": "00000-00000", "attempt": B256::ZERO })),
        ("guide/attest", json!({ "claimant": Address::ZERO, "commitment": "1" })),
    ]
}

#[tokio::test]
async fn each_role_is_refused_outside_its_powers_and_after_revocation() {
    let organiser = Organiser::up(AT_THE_VENUE, &STOPS).await;
    let served = organiser.serve("").await;
    let owner = organiser.console(&served).await;
    for (role, stop) in [("console", None), ("kiosk", Some(2)), ("desk", None), ("guide", Some(3))] {
        let device = owner.add(&served, role, stop).await;
        for (path, body) in routes(&served) {
            let (status, answer) = device.ask(&served, path, body).await;
            match path.starts_with(role) {
                true => assert!(status == 200 || answer["code"] == "unknown_code", "{role} at {path}: {answer}"),
                false => assert_eq!((status, &answer["code"]), (403, &json!("wrong_role")), "{role} at {path}"),
            }
        }
        let spare = device.ask(&served, "console/pair", json!({ "role": "console", "label": "Spare" })).await.1;
        owner.ok(&served, "console/revoke", json!({ "id": device.id })).await;
        if role == "console" {
            assert!(Device::pair(&served, spare["link"].as_str().unwrap()).await.is_none());
        }
        for (path, body) in routes(&served).into_iter().chain([("login", json!({}))]) {
            assert_eq!(device.ask(&served, path, body).await.0, 401, "a revoked {role} at {path}");
        }
    }
    for (role, stop) in [("kiosk", 0), ("kiosk", 3), ("guide", 2)] {
        let order = json!({ "role": role, "stop": served.drop(stop), "label": "x" });
        assert_eq!(owner.ask(&served, "console/pair", order).await.1["code"], "wrong_stop");
    }
}

#[tokio::test]
async fn a_link_works_once_and_no_other_site_can_use_a_login() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let (served, user) = (organiser.serve("--log debug").await, &organiser.user);
    let (link, console) = (user.read("console.link"), organiser.console(&served).await);
    let code = link.trim().split_once("#pair=").unwrap().1;
    assert!(Device::pair(&served, link.trim()).await.is_none());
    assert_eq!(
        console.ok(&served, "login", json!({ "code": code })).await["id"],
        console.id,
        "a lost reply is harmless"
    );
    let second = user.run("rally login").ok();
    assert!(Device::pair(&served, second.trim()).await.is_some());

    let (http, url) = (reqwest::Client::new(), format!("{}/staff/console", served.server.url));
    let asked = http.request(reqwest::Method::OPTIONS, &url).header("origin", "https://example.org");
    let preflight = asked.header("access-control-request-method", "GET").send().await.unwrap();
    assert!(!preflight.headers().contains_key("access-control-allow-origin"));
    for (site, status) in [("cross-site", 403), ("same-site", 403), ("same-origin", 200)] {
        let answer = http.get(&url).bearer_auth(console.secret).header("sec-fetch-site", site).send().await.unwrap();
        assert_eq!(
            (answer.status().as_u16(), answer.headers()["cache-control"].to_str().unwrap()),
            (status, "no-store")
        );
    }
    assert_eq!(
        http.get(&url).header("cookie", format!("token={}", console.secret)).send().await.unwrap().status(),
        401
    );

    served.server.terminate().await;
    let kept = user.read("serve.log") + &String::from_utf8_lossy(&std::fs::read(user.path("geoclaim.db")).unwrap());
    assert!(!kept.contains(code) && !kept.contains(&format!("{:x}", console.secret)));
}

#[tokio::test]
async fn a_kiosks_code_works_once_at_its_stop_and_not_after_the_kiosk_is_revoked() {
    let organiser = Organiser::up(AT_THE_VENUE, &STOPS).await;
    let served = organiser.serve("").await;
    let console = organiser.console(&served).await;
    let kiosk = console.add(&served, "kiosk", Some(2)).await;
    let codes = kiosk.ok(&served, "kiosk/codes", json!({ "count": 3 })).await["codes"].clone();
    let ticket = |index: usize| codes[index]["ticket"].as_str().unwrap().parse::<Ticket>().unwrap();
    let stamp =
        async |index| served.post_from("", &served.stamp_with(&Card::random(), 2, |it| it.ticket(ticket(index)))).await;
    let scan = async |index: usize| {
        let url = format!("{}/v1/rally/scans/{}", served.server.url, codes[index]["id"].as_str().unwrap());
        assert_eq!(reqwest::Client::new().post(url).send().await.unwrap().status(), 204);
    };
    let terms = ticket(0).terms().clone();
    assert_eq!(
        (terms.drops, terms.reusable, terms.valid_from % 600, terms.valid_until % 600),
        (vec![served.drop(2)], false, 0, 0)
    );
    assert_eq!([stamp(0).await, stamp(0).await], [None, Some("ticket_in_use".into())]);

    let scanned = async || kiosk.ok(&served, "kiosk/watch", json!({ "id": codes[1]["id"] })).await["scanned"].clone();
    assert_eq!(scanned().await, false);
    scan(1).await;
    assert_eq!(scanned().await, true);
    console.ok(&served, "console/revoke", json!({ "id": kiosk.id })).await;
    scan(2).await;
    assert_eq!([stamp(1).await, stamp(2).await], [None, Some("ticket_revoked".into())]);
}

#[tokio::test]
async fn a_guide_vouches_for_one_visitor_at_its_own_stop_alone() {
    let organiser = Organiser::up(AT_THE_VENUE, &STOPS).await;
    let (served, card) = (organiser.serve("").await, Card::random());
    let guide = organiser.console(&served).await.add(&served, "guide", Some(3)).await;
    let vouch = async |stop: usize| {
        let (domain, drop) = (served.info.domain, &served.info.stops[stop].drop);
        let (claimant, here): (_, Position) = (card.stamp_key(domain, drop.id).address(), drop.terms.circle.centre());
        let unsigned = Attestation::new(domain, claimant, here, 0).unwrap();
        let request = json!({ "claimant": claimant, "commitment": unsigned.public_part().commitment });
        let signed = guide.ok(&served, "guide/attest", request).await;
        let mut file: Value = serde_json::from_str(&unsigned.to_json()).unwrap();
        (file["fix_time"], file["signature"]) = (signed["fix_time"].clone(), signed["signature"].clone());
        let mut info = drop.clone();
        // The prover would refuse by itself, so it is told of the attestor that signed.
        info.terms.presence = served.info.stops[3].drop.terms.presence;
        let request = card
            .request(domain, &info, here, served.info.now)
            .attestation(Attestation::from_json(&file.to_string()).unwrap());
        request
            .prove(geoclaim_testbed::keys(), &[info], served.info.now)
            .unwrap()
            .signed(&card.stamp_key(domain, drop.id))
    };
    let (own, other) = (vouch(3).await, vouch(4).await);
    assert_eq!(own.attestation.as_ref().unwrap().fix_time % 600, 0);
    assert_eq!(served.post_from("", &other).await.unwrap(), "attestation_not_from_attestor");
    let thief = geoclaim_client::Wallet::random();
    let mut stolen = own.clone();
    stolen.claimant = thief.address();
    assert_eq!(served.post_from("", &stolen.signed(&thief)).await.unwrap(), "attestation_not_from_attestor");
    served.accept(&own).await;
}

#[tokio::test]
async fn a_label_is_given_once_and_a_repeated_request_or_start_adds_no_link() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let first_start = organiser.serve("").await;
    let (first_link, asked_for) = (organiser.user.read("console.link"), organiser.user.run("rally login").ok());
    assert!(asked_for.starts_with(&format!("{}/console#pair=", first_start.server.url)), "{asked_for}");
    drop(first_start);
    let served = organiser.serve("").await;
    assert!(Device::pair(&served, first_link.trim()).await.is_none());
    assert!(Device::pair(&served, asked_for.trim()).await.is_some());

    let console = organiser.console(&served).await;
    let pair = async |attempt: u8| {
        console.ok(&served, "console/pair", json!({ "role": "desk", "attempt": B256::repeat_byte(attempt) })).await
    };
    console.ok(&served, "console/pair", json!({ "role": "desk", "label": "Desk 1" })).await;
    console.ok(&served, "console/revoke", json!({ "id": pair(1).await["id"] })).await;
    let (lost, repeated) = (pair(2).await, pair(2).await);
    assert!(Device::pair(&served, lost["link"].as_str().unwrap()).await.is_none());
    let desk = Device::pair(&served, repeated["link"].as_str().unwrap()).await.unwrap();
    pair(2).await;
    desk.ok(&served, "login", json!({})).await;

    let summary = console.summary(&served).await;
    let mut labels: Vec<_> = summary["devices"].as_array().unwrap().iter().map(|it| it["label"].to_string()).collect();
    labels.sort();
    assert_eq!(labels.join(",").replace('"', ""), "Desk 1,Desk 3,Desk 4,Operator's link 1,Operator's link 2");
}
