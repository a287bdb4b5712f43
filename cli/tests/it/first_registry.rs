//! The commands against a first registry, which has no areas, passes or visits.

use geoclaim_client::{DropId, Pass, Wallet};
use geoclaim_testbed::{Testbed, keys_dir};
use serde_json::json;

use crate::areas::drops::PARK;
use crate::presence::receiver::{now, stroll};
use crate::relaying::server::{Server, operator_of};

#[tokio::test]
async fn every_released_command_works() {
    let bed = Testbed::start_first_registry().await;
    let (user, own) = (operator_of(&bed), bed.operator.address());
    let run = |line: &str| user.run_as(&bed.operator, line);
    user.write("places.csv", "name,lat,lon\nGate,-33.25,-70.5\n");
    run("drop import places.csv --radius 50 --issued-epochs").ok();
    run("drop update 1 --name Door").ok();
    run("drop rotate 1").ok();
    assert_eq!(run("drop import places.csv --radius 50 --issued-epochs --json").json()[0]["created"], false);
    for mode in ["issuer", "attestor"] {
        run(&format!("drop create --target -33.25,-70.5 --radius 50 --{mode} {own}")).ok();
    }
    let ticket = run("ticket 2 --json").json()[0]["ticket"].as_str().unwrap().to_owned();
    user.write("walk.nmea", stroll(now()));
    run(&format!("attest walk.nmea --claimant {own}")).ok();
    run(&format!("claim 1 2 3 --ticket {ticket} --attestation attestation.json")).ok();
    user.run_as(&Wallet::random(), "claim 1 --at -33.25,-70.5 --out claim.json").ok();
    run("relay claim.json").ok();

    let (server, claimant) = (Server::start(&user, &bed.operator, "").await, Wallet::random());
    let relayer = format!("--relayer {}", server.url);
    run(&format!("seal places.csv --drop 1 {relayer}")).ok();
    server.catch_up();
    user.run_as(&claimant, &format!("claim 1 --at -33.25,-70.5 {relayer}")).ok();
    user.run_as(&claimant, &format!("unlock 1 --out clue {relayer}")).ok();
    drop(server);

    run("drop close 3").ok();
    assert_eq!(user.run("drop show 1 --json").json()["claims"], 3);
    assert_eq!(user.run("drop list --json").json().as_array().unwrap().len(), 3);
    assert_eq!(user.run("claims --json").json().as_array().unwrap().len(), 5);
    let audit = user.run("audit --json").json();
    assert_eq!((&audit["registry_version"], audit["contracts"].as_array().unwrap().len()), (&json!(1), 3));
    assert!(run("doctor").ok().contains("is a first registry"));
    user.run("backup backup.zip").ok();
    user.run("restore backup.zip").ok();
    run(&format!("deploy --keys {} -r {}", keys_dir().display(), bed.anvil.url())).fails(1, &["already names"]);
}

#[tokio::test]
async fn each_thing_that_it_lacks_gets_an_error_that_says_so() {
    let bed = Testbed::start_first_registry().await;
    let (user, own) = (operator_of(&bed), bed.operator.address());
    let run = |line: &str| user.run_as(&bed.operator, line);
    run(&format!("drop create --target 1,2 --radius 50 --issuer {own}")).ok();
    user.write("park.wkt", PARK);
    user.write("places.csv", "lat,lon\n3,4\n");
    let pass = Pass::new(bed.registry.domain(), own, DropId(1), 0, now() + 600).unwrap();
    user.write("pass.json", pass.signed(&bed.operator).to_json());
    for (line, what) in [
        ("drop create --area park.wkt", "area drops"),
        ("drop update 1 --area park.wkt", "area drops"),
        ("drop import park.wkt --areas", "area drops"),
        ("drop create --target 1,2 --radius 50 --repeat-every 1d", "repeat visits"),
        ("drop import places.csv --radius 50 --repeat-every 1d", "repeat visits"),
        (&format!("pass 1 --claimant {own}"), "passes"),
        ("claim 1 --at 1,2 --pass pass.json", "passes"),
        ("claim 1 --at 1,2 --pass pass.json --out claim.json", "passes"),
    ] {
        assert!(!run(line).fails(1, &["first registry", what]).stderr.contains("Sending"));
    }
    assert!(!user.path("areas").exists());
    let server = Server::start(&user, &bed.operator, "").await;
    run(&format!("claim 1 --at 1,2 --pass pass.json --relayer {}", server.url)).fails(1, &["first registry", "passes"]);
}
