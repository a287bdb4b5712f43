//! The stored and shared formats: claim files, tickets, attestations, drops and cells.

use geoclaim_client::prover::{Circle, EarthModel, Position};
use geoclaim_client::{
    Address, Attestation, Cell, Claim, ClaimRequest, Domain, DropId, DropInfo, Presence, Ticket, TicketTerms, Wallet,
};
use geoclaim_testbed::{at, keys, terms};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

const DOMAIN: Domain = Domain { chain_id: 10, registry: Address::repeat_byte(7) };
const NOW: u64 = 1_800_000_000;

fn ticket(issuer: &Wallet, drops: &[u64]) -> Ticket {
    let drops = drops.iter().copied().map(DropId).collect();
    Ticket::issue(DOMAIN, issuer, TicketTerms { drops, valid_from: 0, valid_until: u64::MAX, reusable: false }).unwrap()
}

fn full_claim() -> (Claim, Ticket, Attestation) {
    let (authority, claimant, position) = (Wallet::random(), Wallet::random(), at(35.659_613, 139.700_627));
    let (mut ticketed, mut attested) = (terms(), terms());
    ticketed.presence = Presence::Ticket { issuer: authority.address() };
    attested.presence = Presence::Attested { attestor: authority.address(), max_fix_age: 600 };
    let drops = [(1, ticketed), (2, attested)].map(|(id, terms)| DropInfo::created(DropId(id), Address::ZERO, terms));
    for drop in &drops {
        assert_eq!(serde_json::from_value::<DropInfo>(json!(drop)).unwrap(), *drop);
    }
    let ticket = ticket(&authority, &[1]);
    let attestation = Attestation::new(DOMAIN, claimant.address(), position, NOW).unwrap().signed(&authority);
    let request = ClaimRequest::new(DOMAIN, claimant.address(), position);
    let request = request.ticket(ticket.clone()).attestation(attestation.clone());
    let debug = format!("{request:?}");
    assert!(!debug.contains("659613") && !debug.contains(&attestation.blind().to_string()), "{debug}");
    (request.prove(keys(), &drops, NOW).unwrap().signed(&claimant), ticket, attestation)
}

#[test]
fn a_claim_file_reads_back_and_holds_no_secret() {
    let (claim, ticket, attestation) = full_claim();
    let text = claim.to_json();
    assert_eq!(Claim::from_json(&text).unwrap(), claim);
    assert_eq!(Attestation::from_json(&attestation.to_json()).unwrap(), attestation);
    for secret in ["35659613", "35.659613", "139700627", &attestation.blind().to_string(), &ticket.to_string()] {
        assert!(!text.contains(secret));
    }
}

#[test]
fn a_bad_claim_file_names_its_fault() {
    let good = json!(full_claim().0);
    let error = |change: &dyn Fn(&mut Value)| {
        let mut file = good.clone();
        change(&mut file);
        Claim::from_json(&file.to_string()).unwrap_err().to_string()
    };
    assert!(error(&|file| file["version"] = json!(2)).contains("upgrade geoclaim"));
    assert!(error(&|file| file["proofs"] = json!([])).contains("1 to 64 drops"));
    assert!(error(&|file| file["proofs"][1]["drop"] = json!(1)).contains("rising order"));
    assert!(error(&|file| file["proofs"][0]["policy_version"] = json!(1 << 24)).contains("2^24"));
    assert!(error(&|file| file["proofs"][0]["proof"]["pi_a"][0] = json!("5")).contains("curve"));
    assert!(error(&|file| file["padding"] = json!(" ".repeat(Claim::MAX_JSON_BYTES))).contains("at most"));
}

#[test]
fn a_ticket_reads_back_and_any_damage_is_noticed() {
    for drops in [&[1][..], &[255, 256], &[3, u64::MAX], &(1..=64).collect::<Vec<_>>()] {
        let ticket = ticket(&Wallet::random(), drops);
        assert_eq!(ticket.to_string().parse::<Ticket>().unwrap(), ticket);
        assert_eq!(format!(" https://example.org/#ticket={ticket}\n").parse::<Ticket>().unwrap(), ticket);
    }
    let text = ticket(&Wallet::random(), &[1, 2]).to_string();
    for i in 0..text.len() {
        assert!(text[..i].parse::<Ticket>().is_err());
        let other = if &text[i..=i] == "A" { "B" } else { "A" };
        assert!([&text[..i], other, &text[i + 1..]].concat().parse::<Ticket>().is_err());
    }
}

#[test]
fn a_ticket_of_a_newer_format_asks_for_an_upgrade() {
    let text = ticket(&Wallet::random(), &[1]).to_string();
    let error = |prefix: &str| text.replacen("gct1_", prefix, 1).parse::<Ticket>().unwrap_err().to_string();
    for newer in ["gct2_", "gct10_", "https://example.org/#ticket=gct2_"] {
        assert!(error(newer).contains("upgrade geoclaim"), "{newer}");
    }
    for other in ["gct0_", "gct01_", "gct_", "gctx_", "gct99999999999999999999_"] {
        assert!(error(other).contains("not a ticket"), "{other}");
    }
}

#[test]
fn each_messages_typed_data_hashes_to_what_a_key_signs() {
    use geoclaim_client::{Address, Attestation, DropId, ForwardedCall, Pass, Ticket, TicketTerms};

    let (claim, claimant, late) = (full_claim().0, Address::repeat_byte(7), u64::MAX - 1);
    let pass = Pass::new(DOMAIN, claimant, DropId(late), 5, late).unwrap();
    let drops = vec![DropId(1), DropId(late)];
    let ticket = Ticket::unsigned(DOMAIN, TicketTerms { drops, valid_from: 5, valid_until: late, reusable: false });
    let ticket = ticket.unwrap();
    let position = geoclaim_client::prover::Position::from_degrees(1.0, 2.0).unwrap();
    let attestation = Attestation::new(DOMAIN, claimant, position, late).unwrap();
    let call = ForwardedCall::new(Address::repeat_byte(1), Address::repeat_byte(2), [3, 4].into(), late, 5);
    for (typed_data, hash) in [
        (claim.typed_data(), claim.signing_hash()),
        (pass.typed_data(), pass.signing_hash()),
        (ticket.typed_data(), ticket.signing_hash()),
        (attestation.typed_data(), attestation.signing_hash()),
        (call.typed_data(10, claimant), call.signing_hash(10, claimant)),
    ] {
        let read: alloy_dyn_abi::TypedData = serde_json::from_str(&typed_data.to_string()).unwrap();
        assert_eq!(read.eip712_signing_hash().unwrap(), hash, "{typed_data}");
    }
}

#[test]
fn a_claims_typed_data_has_the_chain_id_as_a_number_and_each_uint64_as_a_string() {
    let claim = full_claim().0;
    let field = |kind: &str, name: &str| json!({ "name": name, "type": kind });
    let circle = terms().circle_hash();
    let target = |drop: &str| json!({ "drop": drop, "policyVersion": 1, "epoch": "30000000", "circleHash": circle });
    let expected = json!({
        "types": {
            "EIP712Domain": [
                field("string", "name"), field("string", "version"), field("uint256", "chainId"),
                field("address", "verifyingContract"),
            ],
            "Claim": [field("address", "claimant"), field("Target[]", "targets"), field("uint64", "expiry")],
            "Target": [
                field("uint64", "drop"), field("uint24", "policyVersion"), field("uint64", "epoch"),
                field("bytes32", "circleHash"),
            ],
        },
        "primaryType": "Claim",
        "domain": { "name": "geoclaim", "version": "1", "chainId": 10, "verifyingContract": DOMAIN.registry },
        "message": { "claimant": claim.claimant, "targets": [target("1"), target("2")], "expiry": "1800003600" },
    });
    assert_eq!(claim.typed_data().to_string(), expected.to_string());
}

#[test]
fn the_cells_of_a_circle_hold_every_position_inside_it() {
    let mut rng = StdRng::seed_from_u64(6);
    let mut inside = 0;
    for _ in 0..3000 {
        let lon: i32 = if rng.gen_bool(0.3) { 179_990_000 } else { rng.gen_range(-180_000_000..=180_000_000) };
        let centre = Position::from_micro(rng.gen_range(-85_000_000..=85_000_000), lon).unwrap();
        let circle = Circle::new(centre, 10_000.0, EarthModel::Wgs84).unwrap();
        let cells = Cell::touched_by(&circle);
        assert!(cells.len() <= 20);
        let reach = (91_000_000_000 / i64::from(circle.cos_scaled())) as i32;
        let lon = (lon + rng.gen_range(-reach..=reach) + 180_000_000).rem_euclid(360_000_000) - 180_000_000;
        let position = Position::from_micro(centre.lat_micro() + rng.gen_range(-91_000..=91_000), lon).unwrap();
        if circle.contains(position) {
            inside += 1;
            assert!(cells.contains(&Cell::containing(position)), "{circle:?}");
        }
    }
    assert!(inside > 2000);
}

#[test]
fn cells_wrap_at_the_antimeridian_and_stop_at_the_poles() {
    let texts = |cells: Vec<Cell>| cells.iter().map(Cell::to_string).collect::<Vec<_>>().join(" ");
    assert_eq!(Cell::containing(at(35.6595, 139.7005)), "502-1278".parse().unwrap());
    assert_eq!(texts(Cell::containing(at(90.0, 180.0)).with_neighbours()), "718-0 718-1 718-1439 719-0 719-1 719-1439");
    for bad in ["720-0", "0-1440", "-1-5", "5", ""] {
        assert!(bad.parse::<Cell>().is_err());
    }
}
