//! `setup`, `statement`, `prove` and `verify` for an area.

use std::fs;

use serde_json::{Value, json};

use crate::proving;
use crate::user::User;

const STATEMENT: &str = "statement --area park.area --drop-id drop-42 --policy 2 --epoch 7 --nonce n";
pub(crate) const PROVE: &str = "prove --keys keys --public public.json --area park.area --at -33.8569,151.2154";
pub(crate) const VERIFY: &str = "verify --vkey keys/area_verification_key.json --public public.json --proof proof.json";

/// Writes `park.area`, `public.json` and `proof.json`.
pub(crate) fn prove(user: &User) {
    user.write("park.wkt", "POLYGON((151.21 -33.86, 151.22 -33.86, 151.22 -33.85, 151.21 -33.85, 151.21 -33.86))");
    let root = user.run("area park.wkt --out park.area --json").json()["root"].clone();
    let public = user.run(STATEMENT).json();
    assert_eq!(public.as_array().unwrap()[..5], [json!("1"), root, json!("0"), json!("0"), json!("0")]);
    user.write("public.json", public.to_string());
    user.write("proof.json", user.run(PROVE).ok());
}

#[test]
fn a_proof_for_an_area_verifies_for_its_own_statement_only() {
    let user = User::new().with_keys();
    prove(&user);
    user.run(VERIFY).ok();
    user.run(&VERIFY.replace("area_", "")).fails(1, &["does not verify"]);
    assert!(user.run("verifier --vkey keys/area_verification_key.json").ok().contains("contract Groth16Verifier"));
    user.write("public.json", user.run(&STATEMENT.replace("drop-42", "drop-43")).ok());
    user.run(VERIFY).fails(1, &["does not verify"]);
}

#[test]
fn a_position_outside_and_each_mix_up_get_an_error_and_no_proof() {
    let user = User::new().with_keys();
    prove(&user);
    let outside = PROVE.replace("-33.8569", "-33.861") + " --witness-out w.wtns";
    assert_eq!(user.run(&outside).fails(1, &["110.9 m outside the area"]).stdout, "");
    assert!(!user.path("w.wtns").exists());

    user.run(&PROVE.replace("park.area", "park.wkt")).fails(1, &["park.wkt", "not an area's file", "`geoclaim area`"]);
    user.run(&PROVE.replace("--area park.area", "")).fails(1, &["about an area", "--area"]);
    assert!(user.run(&format!("{STATEMENT} --radius 50")).stderr.contains("cannot be used with '--radius"));
    user.write("other.wkt", "POLYGON((151 -34, 152 -34, 152 -33, 151 -33, 151 -34))");
    user.run("area other.wkt --out other.area").ok();
    user.run(&PROVE.replace("park.area", "other.area")).fails(1, &["another root"]);

    let mut public: Value = serde_json::from_str(&user.read("public.json")).unwrap();
    public[2] = json!("1");
    user.write("public.json", public.to_string());
    user.run(PROVE).fails(1, &["is attested"]);
    user.write("public.json", user.run(proving::STATEMENT).ok());
    user.run(PROVE).fails(1, &["about a circle", "leave out --area"]);
}

#[test]
fn setup_gives_a_folder_of_circle_keys_the_area_key_and_touches_no_other() {
    for setup in ["setup --out keys --json", "setup --circuit area --out keys --json"] {
        let user = User::new().with_keys();
        prove(&user);
        for name in ["keys/area.key", "keys/area_verification_key.json"] {
            fs::remove_file(user.path(name)).unwrap();
        }
        user.run(PROVE).fails(1, &["no key for the area circuit", "setup --circuit area"]);
        let others = ["proximity.key", "verification_key.json", "attested.key", "attested_verification_key.json"];
        let read = || others.map(|name| fs::read(user.path("keys").join(name)).unwrap());
        let before = read();

        let made = user.run(setup).json()["keys"].clone();
        assert_eq!((made.as_array().unwrap().len(), &made[0]["circuit"]), (1, &json!("area")));
        assert!(read() == before);
        user.write("proof.json", user.run(PROVE).ok());
        user.run(VERIFY).ok();
        user.run(setup).fails(1, &["already exists"]);
    }
}
