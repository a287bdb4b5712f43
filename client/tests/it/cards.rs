//! A card's keys, its stamps and its finish.

use std::collections::HashSet;

use alloy_primitives::{Address, B256, address};
use geoclaim_client::contracts::badge_creation_code;
use geoclaim_client::node::Call;
use geoclaim_client::{Badge, Card, Domain, DropId, EpochRule, Wallet};
use geoclaim_testbed::{Testbed, keys, root, terms};

/// The values in the docs were computed with Node's HKDF and viem.
#[test]
fn the_vectors_in_the_docs_hold() {
    let docs = std::fs::read_to_string(root().join("docs/reference/rally-protocol.md")).unwrap();
    let card = Card::from_secret(B256::new(std::array::from_fn(|index| index as u8)));
    let domain = Domain { chain_id: 8453, registry: address!("0x1111111111111111111111111111111111111111") };
    let badge = Badge { chain_id: 8453, address: address!("0x2222222222222222222222222222222222222222") };
    let finish = card.finish(domain, badge, None, &[DropId(2), DropId(1)]);
    let first = card.stamp_key(domain, DropId(1));
    for (what, value) in [
        ("Stamp key, drop 1", first.secret().to_string()),
        ("Its address", first.address().to_string()),
        ("Stamp address, drop 2", finish.stamps[1].claimant.to_string()),
        ("Holder's address", finish.holder.to_string()),
        ("Salt", finish.salt().to_string()),
        ("Token id, drops 1 and 2", finish.token().to_string()),
        ("Finish signature, drop 1", finish.stamps[0].signature.to_string()),
    ] {
        assert!(docs.contains(&format!("| {what} | `{value}` |")), "{what}: {value}");
    }
}

#[test]
fn each_drop_registry_chain_and_card_has_a_key_of_its_own() {
    let (card, domain) = (Card::random(), Domain { chain_id: 1, registry: Address::ZERO });
    let keys = [
        card.stamp_key(domain, DropId(1)),
        card.stamp_key(domain, DropId(2)),
        card.stamp_key(Domain { chain_id: 2, ..domain }, DropId(1)),
        card.stamp_key(Domain { registry: Address::with_last_byte(1), ..domain }, DropId(1)),
        card.holder_key(Badge { chain_id: 1, address: Address::ZERO }),
        Card::random().stamp_key(domain, DropId(1)),
    ];
    assert_eq!(keys.iter().map(Wallet::address).collect::<HashSet<_>>().len(), keys.len());
    assert_eq!(card.secret().to_string().parse::<Card>().unwrap(), card);
    assert!(!format!("{card:?}").contains(&card.secret().to_string()[2..10]));
}

#[tokio::test]
async fn stamps_of_one_epoch_share_their_expiry_and_the_badge_opens_to_them() {
    let (bed, card, minter) = (Testbed::start().await, Card::random(), Wallet::random());
    let (domain, chain) = (bed.registry.domain(), bed.registry.chain());
    let mut terms = terms();
    terms.epochs = EpochRule::Timed { length: 86_400, grace: 1 };
    let mut drops = Vec::new();
    for _ in 0..2 {
        let stop = bed.registry.get_drop(bed.place(&terms).await).await.unwrap();
        let stamp = |now| {
            let request = card.request(domain, &stop, terms.circle.centre(), now);
            request.prove(keys(), std::slice::from_ref(&stop), now).unwrap().signed(&card.stamp_key(domain, stop.id))
        };
        let now = bed.now().await;
        let midnight = now - now % 86_400;
        assert_eq!([stamp(midnight).expiry, stamp(midnight + 86_399).expiry], [midnight + 2 * 86_400 - 1; 2]);
        bed.registry.claim(&bed.operator, &stamp(now)).await.unwrap();
        drops.push(stop.id);
    }

    let code = badge_creation_code(domain.registry, minter.address(), "Walk", "");
    let badge = Badge { chain_id: domain.chain_id, address: chain.deploy_code(&bed.operator, code).await.unwrap().0 };
    let mut finish = card.finish(domain, badge, None, &drops);
    let mint = badge.mint_call(&minter, &[(finish.holder, finish.token())]);
    chain.send(&bed.operator, &Call::to(badge.address, &mint)).await.unwrap();
    let opens = async |finish: &geoclaim_client::Finish| {
        chain.node().read(badge.address, &finish.opening(), Default::default()).await.unwrap()
    };
    assert!(opens(&finish).await && finish.unsigned_stamp().is_none());
    finish.stamps[1].signature = finish.stamps[0].signature.clone();
    assert!(!opens(&finish).await && finish.unsigned_stamp() == Some(drops[1]));
}
