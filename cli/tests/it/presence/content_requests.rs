//! Signed requests that are copied, changed or late.

use std::io;

use geoclaim_client::content::{self, ContentId, MAX_SEALED_BYTES, SealRequest, Secret, UnlockRequest};
use geoclaim_client::{Address, DropId, Wallet};
use serde_json::json;

use super::venue::{CLUE, Venue, outcome};

async fn post(venue: &Venue, request: &impl serde::Serialize) -> reqwest::Response {
    let url = format!("{}/v1/content/unlock", venue.server.url);
    reqwest::Client::new().post(url).json(request).send().await.unwrap()
}

#[tokio::test]
async fn a_copied_unlock_request_yields_nothing() {
    let venue = Venue::new("").await;
    let (claimant, id, own, copiers) = (venue.claimant(1).await, venue.id(1).await, Secret::random(), Secret::random());
    let request = UnlockRequest::new(id, claimant.address(), own.recipient(), venue.bed.now().await).signed(&claimant);

    let (reply, mut opened) = (post(&venue, &request).await.bytes().await.unwrap(), Vec::new());
    assert!(!String::from_utf8_lossy(&reply).contains("flowerpot"));
    assert!(matches!(content::open(id, &copiers, &reply[..], io::sink()), Err(content::Error::WrongKey)));
    content::open(id, &own, &reply[..], &mut opened).unwrap();
    assert_eq!(opened, CLUE.as_bytes());

    for (field, value, refusal) in [
        ("recipient", json!(copiers.recipient()), "403 invalid_signature"),
        ("expiry", json!(request.expiry + 1), "403 invalid_signature"),
        ("signature", json!("0x"), "403 invalid_signature"),
        ("signature", json!(Wallet::random().sign_hash(&request.signing_hash())), "403 invalid_signature"),
        ("expiry", json!(request.expiry + 3600), "422 request_lasts_too_long"),
        ("chain_id", json!(1), "422 other_registry"),
        ("drop", json!(2), "404 no_content"),
        ("recipient", json!("age1x"), "400 malformed"),
        ("version", json!(2), "400 malformed"),
        ("padding", json!("x".repeat(12_000)), "400 malformed"),
    ] {
        let mut changed = json!(request);
        changed[field] = value;
        assert_eq!(outcome(post(&venue, &changed).await).await, refusal, "{field}");
    }
    venue.seal(1, "Newer.").ok();
    assert_eq!(outcome(post(&venue, &request).await).await, "409 content_changed");
    venue.bed.anvil.advance_time(301).await.unwrap();
    venue.server.catch_up();
    assert_eq!(outcome(post(&venue, &request).await).await, "422 request_expired");
}

#[tokio::test]
async fn a_contract_wallet_unlocks_only_with_a_signature_that_it_accepts() {
    let venue = Venue::new("").await;
    let (wallet, owner, id) = (Address::repeat_byte(0x77), Wallet::random(), venue.id(1).await);
    let set_code = async |code: String| venue.bed.anvil.request("anvil_setCode", json!([wallet, code])).await.unwrap();
    // PUSH4 magic, PUSH1 224, SHL, then return that word.
    let magic = "631626ba7e60e01b";
    set_code(format!("0x{magic}5f5260205ff3")).await;
    let drop = venue.bed.registry.get_drop(DropId(1)).await.unwrap();
    let claim = geoclaim_client::ClaimRequest::new(id.domain, wallet, drop.terms.circle.centre());
    let claim = claim.prove(geoclaim_testbed::keys(), &[drop], venue.bed.now().await).unwrap().signed(&owner);
    venue.bed.registry.claim(&venue.bed.operator, &claim).await.unwrap();

    let request = UnlockRequest::new(id, wallet, Secret::random().recipient(), venue.bed.now().await).signed(&owner);
    let mut other = request.clone();
    other.recipient = Secret::random().recipient();
    // The same, times whether the hash in the call is the request's.
    set_code(format!("0x{magic}7f{:x}60043514025f5260205ff3", request.signing_hash())).await;
    assert_eq!(outcome(post(&venue, &request).await).await, "200");
    assert_eq!(outcome(post(&venue, &other).await).await, "403 invalid_signature");
    // One that reverts, one that echoes the call, and one that runs out of gas.
    for code in ["0x5f5ffd", "0x365f5f37365ff3", "0x5b5f56"] {
        set_code(code.into()).await;
        assert_eq!(outcome(post(&venue, &request).await).await, "403 invalid_signature", "{code}");
    }
}

#[tokio::test]
async fn an_upload_that_is_never_recorded_or_is_replayed_changes_nothing() {
    let venue = Venue::new("").await;
    let claimant = venue.claimant(1).await;
    let (request, sealed) = venue.prepare(1, "The creator crashed after this upload.").await;
    let request = request.signed(&venue.bed.operator);
    assert_eq!(venue.upload(&request, &sealed).await, "201");
    assert_eq!(venue.upload(&request, &vec![0; sealed.len()]).await, "200");
    assert_eq!(std::fs::read(&venue.stored(&format!("{:x}", request.content.digest))[0]).unwrap(), sealed);
    venue.expect(&claimant, 1, CLUE);

    venue.seal(1, "The second try.").ok();
    assert_eq!(venue.upload(&request, &sealed).await, "409 policy_changed");
    venue.expect(&claimant, 1, "The second try.");
}

#[tokio::test]
async fn an_upload_must_be_the_content_that_the_creator_signed_for_that_drop() {
    let venue = Venue::new("").await;
    let ((unsigned, sealed), creator) = (venue.prepare(2, "signed").await, &venue.bed.operator);
    assert_eq!(venue.upload(&unsigned.clone().signed(&Wallet::random()), &sealed).await, "403 invalid_signature");

    let (now, request) = (venue.bed.now().await, unsigned.signed(creator));
    let sized = |id: ContentId, size: u64| SealRequest::new(id, 1, size, now).signed(creator);
    assert_eq!(venue.upload(&request, &sealed[1..]).await, "400 malformed");
    assert_eq!(venue.upload(&request, &[&sealed[..], b"x"].concat()).await, "400 malformed");
    assert_eq!(venue.upload(&sized(request.content, MAX_SEALED_BYTES + 1), b"").await, "413 body_too_large");
    let swapped = venue.prepare(2, "others").await.1;
    let not_signed = "422 not_the_signed_content";
    assert_eq!(venue.upload(&sized(request.content, swapped.len() as u64), &swapped).await, not_signed);

    // Drop 1's ciphertext and public digest, offered as drop 2's by someone who could then claim that.
    let copied = std::fs::read(venue.file_of(1).await).unwrap();
    let as_own = ContentId { drop: DropId(2), ..venue.id(1).await };
    assert_eq!(venue.upload(&sized(as_own, copied.len() as u64), &copied).await, not_signed);
    assert_eq!((venue.stored(".age").len(), venue.stored("draft").len()), (1, 0));

    venue.bed.anvil.advance_time(301).await.unwrap();
    venue.server.catch_up();
    assert_eq!(venue.upload(&request, &sealed).await, "422 request_expired");
}

#[tokio::test]
async fn one_client_holds_only_its_share_of_the_transfers() {
    use tokio::io::AsyncWriteExt;

    let venue = Venue::new("--trusted-proxy 127.0.0.1 --client-timeout 10m").await;
    let (request, sealed) = venue.prepare(2, "stalled").await;
    let head = format!(
        "POST /v1/content/seal HTTP/1.1\r\nhost: x\r\nx-forwarded-for: 192.0.2.1\r\n\
         {}: {}\r\ncontent-length: {}\r\n\r\n",
        SealRequest::HEADER,
        json!(request.signed(&venue.bed.operator)),
        sealed.len()
    );
    let drafts = async |count| {
        geoclaim_testbed::faults::eventually("the drafts are as expected", async || {
            (venue.stored("draft").len() == count).then_some(())
        })
        .await;
    };
    let mut stalled = Vec::new();
    for _ in 0..6 {
        stalled.push(tokio::net::TcpStream::connect(&venue.server.url["http://".len()..]).await.unwrap());
        stalled.last_mut().unwrap().write_all(head.as_bytes()).await.unwrap();
    }
    drafts(2).await;
    venue.seal(2, "From another address.").ok();
    assert_eq!(venue.stored("draft").len(), 2);
    drop(stalled);
    drafts(0).await;
}

#[tokio::test]
async fn signatures_that_only_the_chain_can_check_are_limited_and_plain_ones_in_any_form_are_not() {
    let venue = Venue::new("").await;
    let (claimant, id) = (venue.claimant(1).await, venue.id(1).await);
    let request = UnlockRequest::new(id, claimant.address(), Secret::random().recipient(), venue.bed.now().await);
    let forged = request.clone().signed(&Wallet::random());
    let answers = futures::future::join_all((0..150).map(async |_| outcome(post(&venue, &forged).await).await)).await;
    assert!(answers.iter().any(|answer| answer == "503 too_many_wallet_checks"), "{answers:?}");

    let mut compact = request.signed(&claimant);
    compact.signature = alloy::primitives::Signature::from_raw(&compact.signature).unwrap().as_erc2098().into();
    assert_eq!(outcome(post(&venue, &compact).await).await, "200");
}
