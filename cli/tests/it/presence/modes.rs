//! Tickets and attestations from the commands that make them to the chain, by each way that a claim can take.

use std::collections::HashSet;

use geoclaim_client::Wallet;
use serde_json::Value;

use super::receiver::{SPOT, now, stroll};
use crate::relaying::server::Server;
use crate::user::{Operator, Ran};

/// Drops 1 and 2 take tickets, 3 and 4 attestations, and 5 is open. Drop 6 is attested, 1 km away.
struct Festival {
    operator: Operator,
    issuer: Wallet,
    attestor: Wallet,
}

impl Festival {
    async fn new() -> Self {
        let (operator, issuer, attestor) = (Operator::new().await, Wallet::random(), Wallet::random());
        let (ticket, attested) =
            (format!("--issuer {}", issuer.address()), format!("--attestor {}", attestor.address()));
        for flags in [&ticket, &ticket, &attested, &attested, ""] {
            operator.place(SPOT, flags);
        }
        operator.place("-33.26,-70.5", &attested);
        Self { operator, issuer, attestor }
    }

    /// The flags that use a new ticket, as scanned from its code.
    fn ticket(&self, flags: &str) -> String {
        let line = format!("ticket {flags} --count 1 --url https://claims.example/ --json");
        let printed = self.operator.user.run_as(&self.issuer, &line).json();
        format!("--at {SPOT} --ticket {}", printed.get(0).unwrap_or(&printed)["url"].as_str().unwrap())
    }

    /// The flag that uses a new attestation for `claimant`.
    fn attestation(&self, claimant: &Wallet) -> String {
        let (user, address) = (&self.operator.user, claimant.address());
        user.write("walk.nmea", stroll(now()));
        user.run_as(&self.attestor, &format!("attest walk.nmea --claimant {address} --out {address}.json")).ok();
        format!("--attestation {address}.json")
    }

    fn claim(&self, claimant: &Wallet, rest: String) -> Ran {
        self.operator.user.run_as(claimant, &format!("claim {rest}"))
    }

    fn recorded(&self) -> Vec<Value> {
        serde_json::from_value(self.operator.user.run("claims --json").json()).unwrap()
    }

    /// Three claimants' words after `claim`: a ticket's, an attestation's, and one for all three modes at once.
    fn crowd(&self) -> [(Wallet, String); 3] {
        let [first, second, third] = [(); 3].map(|()| Wallet::random());
        let both = format!("1 2 3 4 5 {} {}", self.ticket("1 2"), self.attestation(&third));
        let attested = format!("3 {}", self.attestation(&second));
        [(first, format!("1 {}", self.ticket("1"))), (second, attested), (third, both)]
    }

    fn expect_the_crowd_in_one_transaction(&self) {
        let recorded = self.recorded();
        let transactions: HashSet<_> = recorded.iter().map(|claim| &claim["tx"]).collect();
        assert_eq!((recorded.len(), transactions.len()), (7, 1));
    }
}

#[tokio::test]
async fn a_claimant_who_pays_uses_a_ticket_and_an_attestation_that_nobody_else_can() {
    let festival = Festival::new().await;
    let anvil = &festival.operator.anvil;
    let (honest, other) = (anvil.funded_wallet().await.unwrap(), anvil.funded_wallet().await.unwrap());
    festival.claim(&other, format!("5 --at {SPOT}")).ok();
    festival.claim(&other, format!("1 --at {SPOT}")).fails(1, &["ticket"]);
    festival.claim(&other, format!("3 --at {SPOT}")).fails(1, &["attest"]);

    let (ticket, attestation) = (festival.ticket("1 2"), festival.attestation(&honest));
    festival.claim(&honest, format!("1 {ticket}")).ok();
    festival.claim(&other, format!("2 {ticket}")).fails(1, &["ticket", &honest.address().to_string()]);
    festival.claim(&honest, format!("2 {ticket}")).ok();
    festival.claim(&other, format!("2 {}", festival.ticket("1"))).fails(1, &["ticket", "drop 2"]);

    festival.claim(&other, format!("3 {attestation}")).fails(1, &["attest"]);
    festival.claim(&honest, format!("3 {attestation}")).ok();
    festival.claim(&honest, format!("6 {attestation} --at -33.26,-70.5")).fails(1, &["outside"]);
    anvil.advance_time(700).await.unwrap();
    festival.claim(&honest, format!("4 {attestation}")).fails(1, &["attest"]);

    let unused = festival.ticket("1");
    festival.operator.run(&format!("drop update 1 --issuer {}", Wallet::random().address())).ok();
    festival.claim(&other, format!("1 {unused}")).fails(1, &["issuer"]);
    assert_eq!(festival.recorded().len(), 4);
}

#[tokio::test]
async fn relay_lands_each_mode_alone_and_all_in_one_batch() {
    let festival = Festival::new().await;
    for (number, (claimant, words)) in festival.crowd().into_iter().enumerate() {
        festival.claim(&claimant, format!("{words} --out {number}.json")).ok();
        let file = festival.operator.user.read(&format!("{number}.json"));
        assert!(["gct1_", "blind", "33.25"].iter().all(|secret| !file.contains(secret)), "{file}");
    }
    festival.operator.run("relay 0.json 1.json 2.json").ok();
    festival.expect_the_crowd_in_one_transaction();

    for (claimant, words) in &festival.crowd()[..2] {
        festival.claim(claimant, format!("{words} --out alone.json")).ok();
        festival.operator.run("relay alone.json").ok();
    }
    assert_eq!(festival.recorded().len(), 9);
}

#[tokio::test]
async fn serve_lands_all_modes_in_one_batch() {
    let festival = Festival::new().await;
    let Operator { user, wallet, .. } = &festival.operator;
    // The claims wait until the third fills the batch.
    let server = Server::start(user, wallet, "--batch-wait 5m --max-batch 3").await;
    std::thread::scope(|scope| {
        for (claimant, words) in festival.crowd() {
            let (festival, url) = (&festival, &server.url);
            scope.spawn(move || festival.claim(&claimant, format!("{words} --relayer {url}")).ok());
        }
    });
    festival.expect_the_crowd_in_one_transaction();
}

#[tokio::test]
async fn through_serve_a_printed_ticket_serves_one_claimant_and_a_rotating_code_many_until_it_expires() {
    let festival = Festival::new().await;
    let server = Server::start(&festival.operator.user, &festival.operator.wallet, "--batch-wait 0s").await;
    let claim = |claimant: &Wallet, words: &str| festival.claim(claimant, format!("{words} --relayer {}", server.url));
    let [first, second, late] = [(); 3].map(|()| Wallet::random());
    claim(&first, &format!("3 4 {}", festival.attestation(&first))).ok();

    let printed = format!("1 {}", festival.ticket("1"));
    claim(&first, &printed).ok();
    claim(&second, &printed).fails(1, &["ticket"]);

    let on_screen = format!("2 {}", festival.ticket("2 --rotate --valid-for 10m"));
    claim(&first, &on_screen).ok();
    claim(&second, &on_screen).ok();
    festival.operator.anvil.advance_time(700).await.unwrap();
    server.catch_up();
    claim(&late, &on_screen).fails(1, &["ticket", "expired"]);
    assert_eq!(festival.recorded().len(), 5);
}
