//! Passes, on both registries, and the gas that the relayer expects of each kind of claim.

use geoclaim_client::api::Stage;
use geoclaim_client::{Attestation, Claim, DropInfo, Offers, Pass, Presence, Terms, Wallet};
use geoclaim_testbed::faults::{Fault, nodes};
use geoclaim_testbed::{Testbed, area_terms, keys, terms};
use serde_json::json;

use crate::one_shot;
use crate::scene::Scene;
use crate::visits::{every_minute, place, request};

fn with_issuer(scene: &Scene, mut terms: Terms) -> Terms {
    terms.presence = Presence::Ticket { issuer: scene.operator.address() };
    terms
}

/// A claim that is proved at `proved`, with a pass or an attestation from the time `seen` if the drop needs one.
fn claim(scene: &Scene, claimant: &Wallet, drop: &DropInfo, seen: u64, proved: u64) -> Claim {
    let (domain, address, request) = (scene.registry.domain(), claimant.address(), request(scene, claimant));
    let request = match drop.terms.presence {
        Presence::Open => request,
        Presence::Ticket { .. } => {
            request.pass(Pass::new(domain, address, drop.id, seen, seen + 3000).unwrap().signed(&scene.operator))
        }
        Presence::Attested { .. } => {
            let fix = Attestation::new(domain, address, terms().circle.centre(), seen).unwrap();
            request.attestation(fix.signed(&scene.operator))
        }
    };
    request.prove(keys(), std::slice::from_ref(drop), proved).unwrap().signed(claimant)
}

#[tokio::test]
async fn passes_of_several_claimants_are_not_taken_for_one_ticket() {
    let scene = Scene::new().await;
    let (relayer, drop) = (scene.start().await, place(&scene, &with_issuer(&scene, terms())).await);
    let now = scene.now().await;
    let claims = [(); 3].map(|()| claim(&scene, &Wallet::random(), &drop, now, now));
    scene.proxy.break_method("eth_getBalance", Fault::Http(503));
    let ids = relayer.accept_all(&claims[..2]).await;
    scene.proxy.heal();
    relayer.until_all(&ids, Stage::Confirmed).await;

    let mut borrowed = claims[2].clone();
    borrowed.ticket.clone_from(&claims[0].ticket);
    assert_eq!(relayer.refusal(&borrowed).await, (422, "ticket_not_from_issuer".into()));
    relayer.land(&claims[2]).await;
    scene.assert_landed_once(3).await;
}

#[tokio::test]
async fn a_pass_for_a_later_period_needs_a_later_epoch_than_a_queued_or_landed_visit() {
    let (scene, claimant) = (Scene::new().await, Wallet::random());
    let (relayer, drop) = (scene.start().await, place(&scene, &every_minute(with_issuer(&scene, terms()))).await);
    let now = scene.now().await;
    let [first, same_epoch, next] =
        [(120, 60), (60, 60), (60, 0)].map(|(seen, proved)| claim(&scene, &claimant, &drop, now - seen, now - proved));
    scene.automine(false).await;
    relayer.until(relayer.accept(&first).await, Stage::Sent).await;
    let beside_queued = relayer.client.submit(&same_epoch).await.unwrap_err();
    assert_eq!(beside_queued.problem().unwrap().code, "already_claimed");
    scene.automine(true).await;
    scene.mine(1).await;
    relayer.until(first.id(), Stage::Confirmed).await;
    assert_eq!(relayer.client.submit(&same_epoch).await.unwrap_err().problem(), beside_queued.problem());

    relayer.land(&next).await;
    let last = relayer.client.last_visit(drop.id, claimant.address()).await.unwrap().unwrap();
    assert_eq!((last.count, last.seen_at), (2, Some(now - 60)));
    scene.assert_landed_once(2).await;
}

#[tokio::test]
async fn no_pass_reaches_a_first_registry_even_on_a_claim_that_needs_none() {
    let scene = Scene::on(Testbed::start_first_registry().await).await;
    let (relayer, good, other) = (scene.start().await, scene.fresh_claim().await, scene.fresh_claim().await);
    let info = relayer.client.info().await.unwrap();
    assert_eq!((info.offers, info.area_key), (Offers::default(), None));
    let pass = Pass::new(scene.registry.domain(), good.claimant, scene.drop, 0, u64::MAX).unwrap();
    let with_pass = good.clone().with_pass(&pass.signed(&scene.operator)).unwrap();
    assert_eq!(relayer.refusal(&with_pass).await, (422, "first_registry".into()));
    relayer.land(&good).await;
    relayer.service.stop().await;

    let pass = Pass::new(scene.registry.domain(), other.claimant, scene.drop, 0, u64::MAX).unwrap();
    let claims = [other.clone().with_pass(&pass.signed(&scene.operator)).unwrap(), other];
    assert_eq!(one_shot::run(&scene, keys(), &claims).await.unwrap(), ["first_registry", "confirmed"]);
    scene.assert_landed_once(2).await;
}

#[tokio::test]
async fn the_estimate_covers_each_kind_of_claim_without_asking_the_node() {
    const CLAIMANTS: usize = 12;
    let scene = Scene::new().await;
    let attested = |mut terms: Terms| {
        terms.presence = Presence::Attested { attestor: scene.operator.address(), max_fix_age: 3000 };
        terms
    };
    let (mut mixed, claimants) = (Vec::new(), [(); CLAIMANTS].map(|()| Wallet::random()));
    let land = async |kind: &str, claims: &[Claim]| {
        assert!(one_shot::run(&scene, keys(), claims).await.unwrap().iter().all(|end| end == "confirmed"), "{kind}");
        let sent = nodes::decode(scene.proxy.calls("eth_sendRawTransaction").last().unwrap());
        let receipt = scene.anvil.request("eth_getTransactionReceipt", json!([sent.tx_hash()])).await.unwrap();
        let used = crate::indexing::number(&receipt["gasUsed"]).unwrap();
        let limit = alloy::consensus::Transaction::gas_limit(&sent);
        println!("{} {kind}: {used} gas of {limit}", claims.len());
        assert!(used < limit && limit < used * 2, "{kind}: {used} of {limit}");
    };
    for (kind, terms) in [
        ("passes", with_issuer(&scene, terms())),
        ("claims on an area", area_terms()),
        ("open visits", every_minute(terms())),
        ("attested visits", every_minute(attested(terms()))),
        ("visits to an area with passes", every_minute(with_issuer(&scene, area_terms()))),
    ] {
        let (drop, now) = (place(&scene, &terms).await, scene.now().await);
        // New claimants have no storage yet, which is the dearest case.
        let claimants =
            if terms.repeat.is_some() { claimants.clone() } else { [(); CLAIMANTS].map(|()| Wallet::random()) };
        let at = |time| claimants.each_ref().map(|claimant| claim(&scene, claimant, &drop, time, time));
        land(kind, &at(now - 60)).await;
        if terms.repeat.is_some() {
            land(&format!("repeat {kind}"), &at(now)).await;
        }
        land(kind, &[claim(&scene, &Wallet::random(), &drop, now, now)]).await;
        mixed.extend([(); 2].map(|()| claim(&scene, &Wallet::random(), &drop, now, now)));
    }
    land("claims for three verifiers", &mixed).await;
    assert_eq!((scene.proxy.calls("eth_estimateGas").len(), scene.skips_on_chain().await), (0, 0));
}
