//! `claim --call`, to a running relayer and through a file.

use alloy::sol_types::SolCall;
use geoclaim_client::{Bytes, Wallet};
use geoclaim_testbed::application::Tally;
use geoclaim_testbed::{Testbed, terms};

use super::server::{Server, operator_of};

#[tokio::test(flavor = "multi_thread")]
async fn a_claim_carries_a_call_and_a_revert_comes_back_with_its_reason() {
    let bed = Testbed::start().await;
    let (drop, application, user) = (bed.place(&terms()).await, bed.application().await, operator_of(&bed));
    let (contract, key) = (application.contract, bed.operator.secret());
    user.run(&format!("serve --private-key {key} --allow-call {contract}"))
        .fails(1, &["run `geoclaim deploy --forwarder`"]);
    user.write("geoclaim.toml", user.read("geoclaim.toml") + &format!("forwarder = '{}'\n", application.forwarder));
    let claim = |wallet: &Wallet, counted: u64, how: &str| {
        let data = Bytes::from(Tally::countCall { drop: counted }.abi_encode());
        format!(
            "claim {drop} --at 35.6595,139.7005 --private-key {} --call {contract} --data {data} {how}",
            wallet.secret()
        )
    };
    let [by_file, by_url, reverting] = [(); 3].map(|()| Wallet::random());

    user.run(&claim(&by_file, drop.0, "")).fails(2, &["give --relayer or --out"]);
    user.run(&claim(&by_file, drop.0, "--out claim.json --call-gas 100000")).ok();
    for _ in 0..2 {
        assert_eq!(
            user.run(&format!("relay claim.json --private-key {key} --json")).json()[0]["call"]["status"],
            "confirmed"
        );
    }

    let server = Server::start(&user, &bed.operator, &format!("--allow-call {contract} --batch-wait 1ms")).await;
    let relayer = format!("--relayer {}", server.url);
    user.run(&claim(&by_url, drop.0, &format!("{relayer} --call-gas 500001"))).fails(1, &["from 1 to 500000 gas"]);
    assert_eq!(user.run(&claim(&by_url, drop.0, &format!("{relayer} --json"))).json()["call"]["status"], "confirmed");
    user.run(&claim(&reverting, 99, &relayer))
        .fails(1, &["the claim stands, but its call failed: the contract reverted: no claim"]);
    for (wallet, count) in [(by_file, 1), (by_url, 1), (reverting, 0)] {
        assert_eq!(bed.counted(application, wallet.address()).await, count);
    }
    assert_eq!(bed.claims_on_chain().await.len(), 3);
}
