//! `pass`, and `claim --pass`.

use geoclaim_client::{Wallet, utc};

use crate::relaying::server::Server;
use crate::user::Operator;
use crate::visits::at_noon;

#[tokio::test]
async fn a_pass_serves_only_its_claimant_its_drop_and_its_time() {
    let (operator, issuer) = (Operator::new().await, Wallet::random());
    let (user, claimant) = (&operator.user, operator.wallet.address());
    for _ in 0..2 {
        operator.place("1,2", &format!("--issuer {}", issuer.address()));
    }
    let issue = |flags: &str| user.run_as(&issuer, &format!("pass 1 --claimant {claimant} {flags}"));
    let claim = |drops: &str| operator.run(&format!("claim {drops} --at 1,2 --pass pass.json"));
    issue("--valid-from +1h --valid-for 10m").ok();
    claim("1").fails(1, &["the pass counts from"]);
    operator.anvil.advance_time(7200).await.unwrap();
    claim("1").fails(1, &["the pass expired"]);

    // The chain's clock is now two hours ahead of this machine's.
    let pass = issue("--out -").ok();
    user.write("pass.json", pass.replace("\"drop\": 1", "\"drop\": 2"));
    claim("2").fails(1, &["the pass was not signed by the drop's issuer"]);
    user.write("pass.json", "{}");
    claim("1").fails(1, &["pass.json", "not a pass file"]);
    user.write("pass.json", pass);
    claim("2").fails(1, &["the pass is for drop 1"]);
    claim("1 2").fails(1, &["drop 2", "one pass"]);
    user.run_as(&Wallet::random(), "claim 1 --at 1,2 --pass pass.json").fails(1, &["get one of your own"]);
    claim("1").ok();
    claim("1").fails(1, &["already claimed"]);
    assert!(issue("").stderr.contains("has already claimed drop 1"));
}

#[tokio::test]
async fn a_pass_that_could_not_be_used_is_not_signed() {
    let operator = Operator::new().await;
    let (own, other) = (operator.wallet.address(), Wallet::random().address());
    for flags in [String::new(), format!("--issuer {other}"), format!("--issuer {own} --opens +2h --closes +3h")] {
        operator.place("1,2", &flags);
    }
    for (flags, cause) in [
        ("1", "is open and takes no pass"),
        ("2", "use its issuer's key"),
        ("3", "would expire before drop 3 opens"),
        ("3 --valid-from +4h", "takes no claim from"),
        ("3 --valid-until 2020-01-01T00:00Z", "would have expired"),
        ("3 --valid-from +150m --valid-until +130m", "would expire before it counts"),
        ("4", "no drop 4"),
    ] {
        operator.run(&format!("pass {flags} --claimant {other}")).fails(1, &[cause]);
    }
    assert!(!operator.user.path("pass.json").exists());
}

#[tokio::test]
async fn a_drop_that_repeats_takes_no_ticket_and_one_pass_for_each_period() {
    let (operator, noon) = at_noon().await;
    let own = operator.wallet.address();
    operator.place("1,2", &format!("--issuer {own} --repeat-every 1d"));
    for flags in ["", "--rotate --count 1"] {
        operator.run(&format!("ticket 1 {flags}")).fails(1, &["repeats", "geoclaim pass 1"]);
    }
    operator.run("claim 1 --at 1,2").fails(1, &["needs a pass", "--pass"]);
    let issue = || operator.run(&format!("pass 1 --claimant {own} --valid-for 7d"));
    let claim = || operator.run("claim 1 --at 1,2 --pass pass.json");
    issue().ok();
    claim().ok();
    assert!(issue().stderr.contains(&format!("in the period that ends at {}", utc(noon + 43_200))));
    operator.anvil.advance_time(86_400).await.unwrap();
    claim().fails(1, &["the pass dates from a period", "get a new one"]);
    assert!(!issue().stderr.contains("warning"));
    claim().ok();
}

#[tokio::test]
async fn a_pass_that_starts_just_after_the_relayers_present_time_is_waited_for() {
    let (operator, claimant) = (Operator::new().await, Wallet::random());
    operator.place("1,2", &format!("--issuer {}", operator.wallet.address()));
    let server = Server::start(&operator.user, &operator.wallet, "").await;
    let claim = |lead: &str| {
        operator.run(&format!("pass 1 --claimant {} --valid-from {lead}", claimant.address())).ok();
        operator.user.run_as(&claimant, &format!("claim 1 --at 1,2 --pass pass.json --relayer {}", server.url))
    };
    claim("+1h").fails(1, &["the pass counts from"]);
    claim("+5s").ok();
}
