//! The operator's money: budgets, each client's share, and the log's warnings.

use geoclaim_client::{Card, Claim, U256, Wallet};
use geoclaim_testbed::faults::{Fault, Proxy, until};
use geoclaim_testbed::{Testbed, terms};
use serde_json::json;

use super::visiting::Staff;
use super::{Organiser, Served};
use crate::relaying::server::{Server, operator_of};

/// Posts fresh cards' stamps until one is refused. Gives how many were accepted, and the refusal.
async fn take_all(served: &Served, stop: usize, client: impl Fn(usize) -> String) -> (usize, String) {
    for count in 0..1000 {
        if let Some(code) = served.post_from(&client(count), &served.stamp(&Card::random(), stop)).await {
            return (count, code);
        }
    }
    panic!("none was refused");
}

#[tokio::test]
async fn one_client_gets_a_tenth_of_a_cap_or_a_budget_unless_it_is_the_venue() {
    let organiser = Organiser::up("visitors = 100\nvenue_networks = ['198.51.100.0/24']", &["cap = 40", ""]).await;
    let served = organiser.serve("--trusted-proxy 127.0.0.1").await;
    assert_eq!(take_all(&served, 0, |_| "192.0.2.1".into()).await, (4, "client_share".into()));
    assert_eq!(take_all(&served, 0, |count| format!("2001:db8:0:{count:x}::1")).await, (4, "client_share".into()));
    organiser.until_logged("one network has had its tenth").await;
    for _ in 0..6 {
        assert_eq!(served.post_from("198.51.100.7", &served.stamp(&Card::random(), 0)).await, None);
    }

    // The worst that a client can do is to have each stamp sent alone.
    drop(served);
    let served = organiser.serve("--trusted-proxy 127.0.0.1 --stamp-wait 0s").await;
    assert_eq!(take_all(&served, 0, |_| "192.0.2.1".into()).await, (0, "client_share".into()));
    loop {
        let claim = served.stamp(&Card::random(), 1);
        if let Some(code) = served.post_from("192.0.2.1", &claim).await {
            break assert_eq!(code, "client_share");
        }
        served.until_confirmed(claim.id()).await;
    }
    let stop = organiser.console(&served).await.summary(&served).await["stops"][1].clone();
    assert!((4..10).contains(&stop["budget_percent"].as_u64().unwrap()), "{stop}");
    assert_eq!(served.post_from("192.0.2.2", &served.stamp(&Card::random(), 1)).await, None);
}

#[tokio::test]
async fn a_stops_budget_comes_from_the_file_and_the_log_warns_as_it_runs_down() {
    let organiser = Organiser::up("visitors = 2\nvenue_networks = ['127.0.0.1']", &["", ""]).await;
    let served = organiser.serve("").await;
    let (accepted, code) = take_all(&served, 0, |_| String::new()).await;
    assert!(code == "stop_budget" && (20..80).contains(&accepted), "{accepted}, {code}");
    for words in ["a drop's budget is 50% spent", "a drop's budget is 80% spent", "a drop's budget is spent"] {
        assert_eq!(organiser.user.read("serve.log").matches(words).count(), 1, "{words}");
    }
    organiser.until_logged("a proxy that is not trusted").await;
    assert!(organiser.console(&served).await.summary(&served).await["health"].to_string().contains("does not trust"));
    served.accept(&served.stamp(&Card::random(), 1)).await;

    drop(served);
    organiser.user.write("rally.toml", organiser.user.read("rally.toml").replace("visitors = 2", "visitors = 20000"));
    let served = organiser.serve("--drop-budget 1").await;
    served.accept(&served.stamp(&Card::random(), 0)).await;
}

#[tokio::test]
async fn without_a_rally_the_log_warns_of_no_sponsored_drop_a_budget_and_the_wallet() {
    let bed = Testbed::start().await;
    let (user, wallet) = (operator_of(&bed), bed.anvil.funded_wallet().await.unwrap());
    let logged = async |words: &str| until(words, async || user.read("serve.log").contains(words)).await;
    let drop = bed.place(&terms()).await;
    Server::start(&user, &wallet, "").await.terminate().await;
    logged("no drop is sponsored").await;

    user.write("serve.log", "");
    let flags = format!("--sponsor {} --total-budget 800000 --batch-wait 1h", bed.operator.address());
    let server = Server::start(&user, &wallet, &flags).await;
    assert!(!user.read("serve.log").contains("WARN"));
    while server.client.submit(&bed.claim(&Wallet::random(), &[drop]).await).await.is_ok() {}
    logged("the total budget is 50% spent").await;
    logged("the total budget is spent").await;
    bed.anvil.set_balance(wallet.address(), U256::from(10u128.pow(20))).await.unwrap();
    logged("the wallet is running down").await;
}

#[tokio::test]
async fn a_flood_at_an_open_stop_does_not_lock_out_a_visitor_who_has_been_to_a_kiosk() {
    let organiser = Organiser::up("visitors = 2\nvenue_networks = ['127.0.0.1']", &["", "presence = 'kiosk'"]).await;
    let served = organiser.serve("").await;
    let (staff, card) = (Staff::pair(organiser.console(&served).await, &served).await, Card::random());
    assert_eq!(take_all(&served, 0, |_| String::new()).await.1, "stop_budget");
    let ask = async |stamp: &Claim, shown: usize| {
        let signed = card.finish(served.info.domain, served.info.badge, Some(stamp.claimant), &[served.drop(shown)]);
        served.post("rally/stops/1/priority", &signed).await["code"].take()
    };
    let (own, strangers) = (served.stamp(&card, 0), served.stamp(&Card::random(), 0));
    assert_eq!([ask(&own, 0).await, ask(&own, 1).await], ["no_priority"; 2]);

    served.accept(&staff.stamp(&served, &card, 1).await).await;
    assert!(ask(&own, 1).await.is_null() && ask(&own, 1).await.is_null());
    assert_eq!(ask(&strangers, 1).await, "no_priority");
    assert_eq!(served.post_from("", &own).await, None);
    assert_eq!(served.post_from("", &strangers).await.unwrap(), "stop_budget");
}

#[tokio::test]
async fn a_rollups_fees_are_in_the_plan_and_turn_no_planned_visitor_away() {
    let organiser = Organiser::up("visitors = 40\nvenue_networks = ['127.0.0.1']", &[""]).await;
    let Organiser { bed, user } = &organiser;
    let wei = |part: &str| user.run("rally plan --json").json()["wei"][part].as_str().unwrap().parse::<f64>().unwrap();
    let plain = [wei("stamps"), wei("budget") / wei("stamps")];
    // This oracle answers one ether for a claim's data, and the same for a transaction's operator fee.
    let oracle = json!(["0x420000000000000000000000000000000000000F", "0x670de0b6b3a76400005f5260205ff3"]);
    bed.anvil.request("anvil_setCode", oracle).await.unwrap();
    assert!((100e18..120e18).contains(&(wei("stamps") - plain[0])));
    assert!(wei("budget") / wei("stamps") > 0.8 * plain[1]);

    // Each receipt has a data fee of twice the cost of its gas, and an operator's fee of the same.
    let proxy = Proxy::start(bed.anvil.url()).await;
    proxy.break_method(
        "eth_getTransactionReceipt",
        Fault::Edit(|receipt| {
            let read = |field: &str| serde_json::from_value::<U256>(receipt[field].clone()).ok();
            if let Some((gas, price)) = read("gasUsed").zip(read("effectiveGasPrice")) {
                receipt["l1Fee"] = json!(gas * price * U256::from(2));
                receipt["operatorFeeScalar"] = json!(price * U256::from(2_000_000));
            }
        }),
    );
    let served = organiser.serve(&format!("--stamp-wait 0s --rpc-url {}", proxy.url())).await;
    for _ in 0..40 {
        served.walk(&[0]).await;
    }
    let summary = organiser.console(&served).await.summary(&served).await;
    assert!(summary["money"]["spent_gas"].as_u64().unwrap() > 39 * 5 * 270_000, "{summary}");
}
