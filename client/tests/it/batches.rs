//! Many claims under one pairing check.

use geoclaim_client::{Attestation, Presence, Wallet};
use geoclaim_testbed::{Testbed, terms};

use crate::tickets::ticket_for;

#[tokio::test]
async fn claims_that_lost_a_race_are_skipped_and_the_rest_land() {
    let bed = Testbed::start().await;
    let mut capped = terms();
    capped.cap = Some(1);
    let (open, capped, closing) = (bed.place(&terms()).await, bed.place(&capped).await, bed.place(&terms()).await);
    let (first, second) = (Wallet::random(), Wallet::random());
    let claims = [
        bed.claim(&first, &[open, capped]).await,
        bed.claim(&second, &[open, capped, closing]).await,
        bed.claim(&first, &[open]).await,
    ];
    bed.registry.close_drop(&bed.operator, closing).await.unwrap();

    let (skipped, _) = bed.registry.claim_batch(&bed.operator, &claims).await.unwrap();
    let skipped: Vec<_> = skipped.iter().map(|(drop, claimant, reason)| (*drop, *claimant, reason.code())).collect();
    let expected = [
        (capped, second.address(), "sold_out".to_owned()),
        (closing, second.address(), "drop_is_closed".to_owned()),
        (open, first.address(), "already_claimed".to_owned()),
    ];
    assert_eq!(skipped, expected);
    let counts: Vec<_> = bed.registry.get_drops(open, 3).await.unwrap().iter().map(|drop| drop.claims).collect();
    assert_eq!(counts, [2, 1, 0]);
}

#[tokio::test]
async fn one_invalid_proof_reverts_the_batch() {
    let bed = Testbed::start().await;
    let drop = bed.place(&terms()).await;
    let mut claims = Vec::new();
    for _ in 0..3 {
        claims.push(bed.claim(&Wallet::random(), &[drop]).await);
    }
    claims[1].proofs[0].proof = claims[0].proofs[0].proof.clone();
    let error = bed.registry.claim_batch(&bed.operator, &claims).await.unwrap_err();
    assert_eq!(error.refusal().unwrap().code(), "invalid_proof");
}

#[tokio::test]
async fn one_batch_carries_all_three_presence_modes() {
    let bed = Testbed::start().await;
    let authority = Wallet::random();
    let (mut ticketed, mut attested) = (terms(), terms());
    ticketed.presence = Presence::Ticket { issuer: authority.address() };
    attested.presence = Presence::Attested { attestor: authority.address(), max_fix_age: 600 };
    let drops = [bed.place(&terms()).await, bed.place(&ticketed).await, bed.place(&attested).await];

    let mut claims = Vec::new();
    for claimant in [Wallet::random(), Wallet::random()] {
        let ticket = ticket_for(&bed, &authority, &[drops[1]], false).await;
        let fix = Attestation::new(bed.registry.domain(), claimant.address(), terms().circle.centre(), bed.now().await);
        let fix = fix.unwrap().signed(&authority);
        claims.push(bed.claim_with(&claimant, &drops, |request| request.ticket(ticket).attestation(fix)).await);
    }
    let (skipped, _) = bed.registry.claim_batch(&bed.operator, &claims).await.unwrap();
    assert_eq!(skipped, []);
    assert!(bed.registry.get_drops(drops[0], 3).await.unwrap().iter().all(|drop| drop.claims == 2));
}
