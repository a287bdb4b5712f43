//! `claim`, sent by the claimant or written to a file.

use geoclaim_client::Wallet;
use serde_json::json;

use crate::user::Operator;

/// A centre, a position inside its 50 m circle and one outside: in each hemisphere, and across both zero lines and
/// the 180th meridian.
const PLACES: [[&str; 3]; 6] = [
    ["35.6595,139.7005", "35.659713,139.700627", "35.6605,139.7005"],
    ["40.758,-73.9855", "40.757813,-73.985627", "40.758,-73.9865"],
    ["-33.8568,151.2153", "-33.856913,151.215427", "-33.8578,151.2153"],
    ["-34.6037,-58.3816", "-34.603513,-58.381427", "-34.6037,-58.3826"],
    ["0.0001,-0.0001", "-0.000113,0.000127", "-0.0005,0.0001"],
    ["-16.8,179.9999", "-16.800013,-179.999927", "-16.8,-179.9995"],
];

#[tokio::test]
async fn claims_land_in_all_four_hemispheres_directly_and_through_relay() {
    let operator = Operator::new().await;
    let (direct, relayed) = (operator.anvil.funded_wallet().await.unwrap(), Wallet::random());
    let (user, mut files) = (&operator.user, String::new());
    for [centre, inside, outside] in PLACES {
        let drop = operator.place(centre, "");
        user.run_as(&direct, &format!("claim {drop} --at {outside} --out no.json")).fails(1, &["outside"]);
        assert_eq!(user.run_as(&direct, &format!("claim {drop} --at {inside} --json")).json()["drops"], json!([drop]));

        let written = user.run_as(&relayed, &format!("claim {drop} --at {inside} --out {drop}.json")).ok();
        let everything = written + &user.read(&format!("{drop}.json"));
        assert!(inside.split(',').all(|degrees| !everything.contains(degrees.trim_start_matches('-'))));
        files += &format!(" {drop}.json");
    }
    assert!(!user.path("no.json").exists());
    operator.run(&format!("relay{files}")).ok();

    let claims = user.run("claims --json").json();
    for claimant in [&direct, &relayed] {
        let theirs = claims.as_array().unwrap().iter().filter(|claim| claim["claimant"] == json!(claimant.address()));
        let mut drops: Vec<_> = theirs.map(|claim| claim["drop"].as_u64().unwrap()).collect();
        drops.sort_unstable();
        assert_eq!(drops, [1, 2, 3, 4, 5, 6]);
    }
}

#[tokio::test]
async fn one_claim_covers_several_drops_and_none_twice() {
    let operator = Operator::new().await;
    for flags in ["", "--issued-epochs", "--cap 1"] {
        operator.place("60.17,24.94", flags);
    }
    assert_eq!(operator.run("claim 3 1 drop-2 1 --at 60.17,24.94 --json").json()["drops"], json!([1, 2, 3]));
    operator.run("claim 1 --at 60.17,24.94").fails(1, &["already claimed drop 1"]);
    let other = operator.anvil.funded_wallet().await.unwrap();
    operator.user.run_as(&other, "claim 1 3 --at 60.17,24.94").fails(1, &["drop 3", "sold out"]);
    operator.user.run_as(&other, "claim 4 --at 60.17,24.94").fails(1, &["no drop 4"]);

    operator.user.run("setup --out others").ok();
    operator.user.run_as(&other, "claim 1 --at 60.17,24.94 --keys others").fails(1, &["key does not match"]);
}
