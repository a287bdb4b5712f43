//! Area drops, passes and repeat visits through the SDK, and what a first registry says to each.

use geoclaim_client::prover::{AnyCircuit, Circle, Circuit, EarthModel, Keys, Scalar};
use geoclaim_client::{
    Address, AreaFolder, ClaimRequest, DropId, EpochRule, Error, Pass, Presence, Registry, Repeat, SinglePartyKeys,
    Terms, Wallet,
};
use geoclaim_testbed::{Testbed, area, area_terms, at, compiler, keys, terms};

use crate::refusals::contract_refuses;

const DAY: u32 = 86_400;

fn daily_by_pass(issuer: &Wallet) -> Terms {
    let mut terms = area_terms();
    terms.presence = Presence::Ticket { issuer: issuer.address() };
    terms.repeat = Some(Repeat::every(DAY, 9 * 3600).unwrap());
    terms
}

fn pass_from(bed: &Testbed, claimant: &Wallet, drop: DropId, seen: u64) -> Pass {
    Pass::new(bed.registry.domain(), claimant.address(), drop, seen, seen + 3600).unwrap().signed(&bed.operator)
}

#[tokio::test]
async fn a_customer_comes_back_the_next_day_though_the_drop_is_sold_out() {
    let (bed, customer) = (Testbed::start().await, Wallet::random());
    let mut terms = daily_by_pass(&bed.operator);
    terms.cap = Some(1);
    let drop = bed.place(&terms).await;
    for count in 1..=2 {
        let seen = bed.now().await;
        let pass = pass_from(&bed, &customer, drop, seen);
        let claim = bed.claim_with(&customer, &[drop], |request| request.pass(pass)).await;
        bed.registry.claim(&bed.operator, &claim).await.unwrap();
        contract_refuses(&bed, &claim, "already_claimed").await;

        let visit = bed.registry.last_visit(drop, customer.address()).await.unwrap().unwrap();
        let info = bed.registry.get_drop(drop).await.unwrap();
        assert_eq!((visit.count, visit.seen_at, info.claims, &info.terms), (count, Some(seen), 1, &terms));
        let next = info.next_visit_at(&visit).unwrap();
        assert!(next > seen && next <= seen + u64::from(DAY) + 60);
        bed.anvil.advance_time(next.saturating_sub(bed.now().await) + 2).await.unwrap();
    }
    assert_eq!(bed.registry.last_visit(drop, Address::ZERO).await.unwrap(), None);
}

#[tokio::test]
async fn a_drop_moves_between_a_circle_and_an_area_but_keeps_its_period() {
    let bed = Testbed::start().await;
    let mut terms = daily_by_pass(&bed.operator);
    let drop = bed.place(&terms).await;
    terms.circle = geoclaim_testbed::terms().circle;
    let update = async |terms: &Terms| bed.registry.update_drop(&bed.operator, drop, terms).await;
    assert!(update(&terms).await.unwrap_err().to_string().contains("a circle or an area, not both"));
    let moves: [fn(&mut Terms); 2] = [|terms| terms.set_circle(terms.circle), |terms| terms.set_area(Scalar::from(7))];
    for change in moves {
        change(&mut terms);
        update(&terms).await.unwrap();
        assert_eq!(bed.registry.get_drop_settled(&bed.operator, drop).await.unwrap().terms, terms);
    }
    terms.presence = Presence::Open;
    assert!(update(&terms).await.unwrap_err().to_string().contains("place a new drop"));

    let once = bed.place(&area_terms()).await;
    let error = bed.registry.last_visit(once, Address::ZERO).await.unwrap_err();
    assert!(error.to_string().contains("does not repeat"), "{error}");
    assert_eq!(bed.registry.get_drop(DropId(3)).await.unwrap_err().refusal().unwrap().code(), "unknown_drop");
}

#[test]
fn an_area_drop_looks_like_one_metre_at_zero_zero_and_its_json_reads_back() {
    assert_eq!(area_terms().circle, Circle::new(at(0.0, 0.0), 1.0, EarthModel::Wgs84).unwrap());
    let drop = geoclaim_client::DropInfo::created(DropId(1), Address::ZERO, daily_by_pass(&Wallet::random()));
    let json = serde_json::to_value(&drop).unwrap();
    assert_eq!(json["area"], area().root().to_string());
    assert_eq!(json["repeat"], serde_json::json!({ "period": 86_400, "offset": 54_000 }));
    assert_eq!(serde_json::from_value::<geoclaim_client::DropInfo>(json).unwrap(), drop);
}

#[test]
fn epochs_that_do_not_fit_the_period_are_refused_before_sending() {
    let mut terms = daily_by_pass(&Wallet::random());
    let timed = |length| EpochRule::Timed { length, grace: 1 };
    for (epochs, fits) in [(timed(300), true), (timed(600), false), (timed(7), false), (EpochRule::Issued, false)] {
        terms.epochs = epochs;
        assert_eq!(terms.to_abi().is_ok(), fits, "{epochs:?}");
    }
}

#[tokio::test]
async fn a_request_names_what_it_lacks() {
    let (bed, claimant) = (Testbed::start().await, Wallet::random());
    let drop = bed.place(&daily_by_pass(&bed.operator)).await;
    let (info, now) = ([bed.registry.get_drop(drop).await.unwrap()], bed.now().await);
    let pass = pass_from(&bed, &claimant, drop, now);
    let from = |position| ClaimRequest::new(pass.domain, claimant.address(), position).pass(pass.clone());
    let error = |request: ClaimRequest| request.prove(keys(), &info, now).unwrap_err().to_string();
    let inside = from(terms().circle.centre());
    assert!(error(inside.clone()).contains("is not at hand"));
    assert!(error(from(at(0.0, 0.0)).area(area())).contains("outside the area"));
    let foreign = pass_from(&bed, &Wallet::random(), drop, now);
    assert!(error(inside.clone().pass(foreign)).contains("get one of your own"));
    assert!(error(inside.pass(Pass::new(pass.domain, claimant.address(), drop, 0, 0).unwrap())).contains("sign it"));
}

#[tokio::test]
async fn a_first_registry_works_as_released_and_says_what_it_lacks() {
    let (bed, claimant) = (Testbed::start_first_registry().await, Wallet::random());
    assert!(bed.registry.offers().is_first_registry());
    let drop = bed.place(&terms()).await;
    let claim = bed.claim(&claimant, &[drop]).await;
    let with_pass = claim.clone().with_pass(&pass_from(&bed, &claimant, drop, 0)).unwrap();
    let mut repeating = terms();
    repeating.repeat = Some(Repeat::every(DAY, 0).unwrap());
    let (registry, operator) = (&bed.registry, &bed.operator);
    for (error, lacks) in [
        (registry.create_drop(operator, &area_terms()).await.unwrap_err(), "area drops"),
        (registry.create_drops(operator, &[terms(), repeating]).await.unwrap_err(), "repeat visits"),
        (registry.update_drop(operator, drop, &area_terms()).await.unwrap_err(), "area drops"),
        (registry.last_visit(drop, claimant.address()).await.unwrap_err(), "repeat visits"),
        (registry.claim_batch(operator, &[with_pass]).await.unwrap_err(), "passes"),
    ] {
        assert!(matches!(error, Error::FirstRegistry(what) if what == lacks), "{error}");
    }
    registry.claim(operator, &claim).await.unwrap();
    assert_eq!(registry.get_drop_settled(operator, drop).await.unwrap().claims, 1);
    let all: Vec<_> = keys().verifying_keys().map(|(circuit, key, _)| (circuit, key.clone())).collect();
    assert!(registry.audit_all(&all, compiler(), bed.deployment.block).await.unwrap().matches);
}

#[tokio::test]
async fn an_audit_covers_the_area_verifier() {
    let bed = Testbed::start().await;
    let mut all: Vec<_> = keys().verifying_keys().map(|(circuit, key, _)| (circuit, key.clone())).collect();
    let area_problem = async |keys: &[_]| {
        let audit = bed.registry.audit_all(keys, compiler(), bed.deployment.block).await.unwrap();
        assert_eq!(audit.contracts[3].address, bed.deployment.area_verifier);
        assert_eq!(audit.matches, audit.contracts[3].problem.is_none());
        audit.contracts[3].problem.clone()
    };
    assert_eq!(area_problem(&all).await, None);
    assert_eq!(area_problem(&all[..2]).await.unwrap(), "no key was given for it");
    all[2] = (AnyCircuit::Area, all[0].1.clone());
    assert_eq!(area_problem(&all).await.unwrap(), "it was made from another key");
}

#[tokio::test]
async fn without_an_area_key_the_registry_has_all_but_areas() {
    let (bed, mut circles) = (Testbed::start().await, Keys::default());
    circles.insert(keys().get(Circuit::Proximity).unwrap().clone());
    let chain = bed.anvil.chain();
    let deployment = chain.deploy(&bed.operator, &circles, compiler(), SinglePartyKeys::Accept).await.unwrap();
    let registry = Registry::connect(chain.clone(), deployment.domain).await.unwrap();
    assert!(deployment.area_verifier.is_none() && registry.offers().visits);
    assert!(matches!(registry.create_drop(&bed.operator, &area_terms()).await, Err(Error::NoAreaVerifier)));
}

#[test]
fn a_folder_gives_only_the_area_that_was_asked_for() {
    let parent = tempfile::tempdir().unwrap();
    let (folder, other) = (AreaFolder::inside(parent.path()), Scalar::from(7));
    assert_eq!(folder.load(area().root()).unwrap(), None);
    let path = folder.save(&area()).unwrap();
    assert_eq!(folder.load(area().root()).unwrap(), Some(area()));
    std::fs::rename(path, folder.path(other)).unwrap();
    assert!(folder.load(other).unwrap_err().to_string().contains("it holds another area"));
}
