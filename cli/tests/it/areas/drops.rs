//! Area drops: placing, showing, changing and claiming them, and keeping their files.

use std::fs;

use geoclaim_client::Wallet;
use serde_json::{Value, json};

use crate::doctor::assert_only;
use crate::presence::receiver::{now, stroll};
use crate::relaying::server::Server;
use crate::user::{Operator, User};

/// A square of about 200 m around the made-up receiver, with a hole in its north-east.
pub(crate) const PARK: &str = "POLYGON ((-70.501 -33.251, -70.499 -33.251, -70.499 -33.249, -70.501 -33.249, \
    -70.501 -33.251), (-70.4996 -33.2496, -70.4992 -33.2496, -70.4992 -33.2492, -70.4996 -33.2492, -70.4996 -33.2496))";
const IN_PARK: &str = "--at -33.2505,-70.5005";
const IN_HOLE: &str = "--at -33.2494,-70.4994";
const SHOPS: &str = "name,lat,lon\nEast,35.65951,139.70052\nWest,51.50071,-0.12463\n";

/// An operator whose drop 1 is on [`PARK`], and the path of that area's file.
async fn with_park(flags: &str) -> (Operator, String) {
    let operator = Operator::new().await;
    operator.user.write("park.wkt", PARK);
    operator.user.write("shops.csv", SHOPS);
    let ran = operator.run(&format!("drop create --area park.wkt --name Park --json {flags}"));
    let [saved, sent] = ["Keep that folder", "Sending transaction"].map(|text| ran.stderr.find(text).unwrap());
    assert!(saved < sent, "{ran:?}");
    let file = format!("areas/{}.area", ran.json()["area"].as_str().unwrap());
    (operator, file)
}

#[tokio::test]
async fn an_area_is_shown_as_itself_and_left_out_of_released_lists() {
    let (operator, file) = with_park("").await;
    let user = &operator.user;
    operator.place("1,2", "");
    let made = user.run("area park.wkt --json").json();
    let shown = user.run("drop show 1 --json").json();
    assert_eq!((&shown["area"], &shown["area_file"]["path"]), (&made["root"], &json!(file)));
    assert_eq!((&shown["area_file"]["bbox"], &shown["area_file"]["surface_m2"]), (&made["bbox"], &made["surface_m2"]));

    let (details, table) = (user.run("drop show 1").ok(), user.run("drop list").ok());
    assert!(details.contains(made["root"].as_str().unwrap()) && details.contains("33.2510°S"), "{details}");
    assert!(table.contains("m² around -33.25,-70.5") && table.contains("50 m"), "{table}");
    let listed = user.run("drop list --json");
    assert!(listed.stderr.contains("Left out 1 area drop; --all"), "{listed:?}");
    assert_eq!(listed.json().as_array().unwrap().len(), 1);
    assert_eq!(user.run("drop list --json --all").json()[0]["area"], made["root"]);
    let geometry = |flags| user.run(&format!("drop list --geojson {flags}")).json()["features"][0]["geometry"].clone();
    assert_eq!((&geometry("")["type"], &geometry("--all")["type"]), (&json!("Point"), &json!("MultiPolygon")));

    fs::remove_file(user.path(&file)).unwrap();
    assert_eq!(geometry("--all"), Value::Null);
    for text in [details, table, user.run("drop show 1").ok(), user.run("drop list").ok()] {
        assert!(!text.contains(" 0,0") && !text.contains(" 1 m"), "{text}");
    }
}

#[tokio::test]
async fn an_update_keeps_the_area_or_moves_the_drop_between_a_circle_and_an_area() {
    let (operator, file) = with_park("").await;
    let update = |flags: &str| operator.run(&format!("drop update 1 --json {flags}"));
    assert_eq!(update("--cap 5").json()["area_file"]["path"], file);
    for flags in ["--radius 80", "--target 1,2", "--earth paper"] {
        update(flags).fails(2, &["is an area", "both --target and --radius"]);
    }
    update("--feature East").fails(2, &["--area"]);
    update("--area park.wkt").fails(2, &["change nothing"]);

    let circle = update("--target 1,2 --radius 80").json();
    assert_eq!((circle.get("area"), &circle["radius"], &circle["cap"]), (None, &json!(80.0), &json!(5)));
    update("--area shops.csv").fails(2, &["--radius"]);
    update("--area shops.csv --radius 100 --feature West").ok();
    operator.run("claim 1 --at 35.65951,139.70052").fails(1, &["outside"]);
    operator.run("claim 1 --at 51.5010,-0.1246").ok();
}

#[tokio::test]
async fn nothing_is_sent_if_the_area_cannot_be_saved() {
    let operator = Operator::new().await;
    operator.user.write("park.wkt", PARK);
    operator.user.write("areas", "a file in the folder's place");
    operator.run("drop create --area park.wkt").fails(1, &["cannot write areas"]);
    assert_eq!(operator.user.run("drop list --json --all").json(), json!([]));
}

#[tokio::test]
async fn a_claim_takes_the_area_from_the_folder_or_a_file_and_checks_it_against_the_root() {
    let attestor = Wallet::random();
    let (operator, file) = with_park("").await;
    let user = &operator.user;
    operator.run(&format!("drop create --area {file} --attestor {}", attestor.address())).ok();
    operator.place("-33.25,-70.5", "");
    operator.run(&format!("claim 1 {IN_HOLE}")).fails(1, &["drop 1", "outside"]);
    operator.run("claim 1 --at 0,0").fails(1, &["drop 1", "outside"]);
    user.write("walk.nmea", stroll(now()));
    user.run_as(&attestor, &format!("attest walk.nmea --claimant {}", operator.wallet.address())).ok();
    assert_eq!(operator.run("claim 1 2 3 --attestation attestation.json --json").json()["drops"], json!([1, 2, 3]));

    let other = operator.anvil.funded_wallet().await.unwrap();
    let claim = |flags: &str| user.run_as(&other, &format!("claim 1 {IN_PARK} {flags}"));
    user.run("area shops.csv --radius 50 --out shops.area").ok();
    fs::rename(user.path(&file), user.path("park.area")).unwrap();
    claim("").fails(1, &["not at hand", "--area"]);
    claim("--area shops.area").fails(1, &["shops.area", "no drop of this claim has"]);
    fs::copy(user.path("shops.area"), user.path(&file)).unwrap();
    assert!(claim("").fails(1, &["not at hand"]).stderr.contains("it holds another area"));
    user.run("setup --circuit area --out others").ok();
    claim("--area park.area --keys others").fails(1, &["area key does not match"]);
    claim("--area park.area").ok();
}

#[tokio::test]
async fn a_claimant_with_no_files_claims_an_area_through_a_relayer_and_unlocks_its_content() {
    let (operator, file) = with_park("").await;
    let server = Server::start(&operator.user, &operator.wallet, "").await;
    let relayer = format!("--relayer {}", server.url);
    operator.user.write("clue", "By the pond.");
    operator.run(&format!("seal clue --drop 1 {relayer}")).ok();
    assert_eq!(operator.user.run("drop show 1 --json").json()["area_file"]["path"], file);

    let (phone, claimant) = (User::new(), Wallet::random());
    server.catch_up();
    phone.run_as(&claimant, &format!("claim 1 {IN_HOLE} {relayer}")).fails(1, &["outside"]);
    phone.run_as(&claimant, &format!("claim 1 {IN_PARK} {relayer}")).ok();
    phone.run_as(&claimant, &format!("unlock 1 --out clue {relayer}")).ok();
    assert_eq!(phone.read("clue"), "By the pond.");
}

#[tokio::test]
async fn claims_on_an_area_are_in_released_lists_only_when_asked_for() {
    let (operator, _) = with_park("").await;
    let user = &operator.user;
    operator.place("-33.2505,-70.5005", "");
    user.run_as(&Wallet::random(), &format!("claim 1 2 {IN_PARK} --out claim.json")).ok();
    operator.run("relay claim.json").ok();
    for (flags, count, has_note) in [("", 1, true), ("--all", 2, false), ("--drop 1", 1, false), ("--drop 2", 1, false)]
    {
        let ran = user.run(&format!("claims --json {flags}"));
        assert_eq!(ran.stderr.contains("--all"), has_note, "{ran:?}");
        assert_eq!(ran.json().as_array().unwrap().len(), count, "{flags}");
    }
    assert!(user.run("claims").ok().contains("Park"));
}

#[tokio::test]
async fn doctor_finds_a_lost_or_damaged_area_and_a_backup_puts_it_back() {
    let (operator, file) = with_park("").await;
    let user = &operator.user;
    assert!(operator.run("doctor").ok().contains("areas holds the files of 1 area drop"));
    user.run("backup backup.zip").ok();

    user.write(&file, "damaged");
    assert_only(operator.run("doctor --json"), "areas", &["failed", "drop 1's", "damaged"]);
    fs::remove_dir_all(user.path("areas")).unwrap();
    assert_only(operator.run("doctor --json"), "areas", &["failed", "drop 1's", "missing"]);
    let elsewhere = format!("doctor --json --sponsor {}", Wallet::random().address());
    assert_only(operator.run(&elsewhere), "sponsor", &["warning"]);
    assert_eq!(user.run("restore backup.zip --json").json()["restored"], 1);
    operator.run(&format!("claim 1 {IN_PARK}")).ok();

    for name in ["keys/area.key", "keys/area_verification_key.json"] {
        fs::remove_file(user.path(name)).unwrap();
    }
    assert_only(operator.run("doctor --json"), "keys", &["warning", "lacks the registry's area key"]);
    user.run("setup --out keys").ok();
    assert_only(operator.run("doctor --json"), "keys", &["failed", "area key does not match"]);
}
