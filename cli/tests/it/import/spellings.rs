//! `--target` and `--at`.

use crate::user::{Ran, User};

const STATEMENT: &str = "statement --radius 50 --drop-id drop-1 --policy 1 --epoch 1 --nonce n --target";
const PROVE: &str = "prove --keys keys --public public.json --at";

fn run(user: &User, line: &str, position: &str) -> Ran {
    Ran::from_command(user.command(line).arg(position))
}

#[test]
fn target_and_at_take_every_spelling() {
    let user = User::new().with_keys();
    let public = run(&user, STATEMENT, "-33.51,151.2525").ok();
    user.write("public.json", &public);
    for position in ["33°30′36″S 151°15′9″E", "−33,51; 151,2525", "geo:-33.51,151.2525;u=5", "POINT(151.2525 -33.51)"]
    {
        assert_eq!(run(&user, STATEMENT, position).ok(), public, "{position}");
        assert_eq!(run(&user, PROVE, position).json()["protocol"], "groth16", "{position}");
    }
}

#[test]
fn a_bad_position_is_never_echoed() {
    let user = User::new().with_keys();
    user.write("public.json", run(&user, STATEMENT, "1,2").ok());
    for (position, code, word) in [
        ("47.4747", 2, "not a position"),
        ("47,47,47", 2, "more than one way"),
        ("geo:47.4747", 2, "geo:"),
        ("147.4747,47.4747", 1, "swapped?"),
        ("geo:47.4747,247.4747", 1, "±180°"),
    ] {
        let ran = run(&user, PROVE, position).fails(code, &["--at", word]);
        assert!(ran.stdout.is_empty() && !ran.stderr.contains("47"), "{ran:?}");
    }
}
