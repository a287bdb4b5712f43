//! The command line.

use crate::{reproduce, text};

#[test]
fn the_text_has_our_result_beside_the_papers_and_the_reason_for_a_difference() {
    let output = reproduce(&["drift"]);
    assert!(output.status.success(), "{}", text(&output.stderr));
    let words = text(&output.stdout).split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("D2 field order R (R) A (A) A (A) R (A) [1]"), "{words}");
    assert!(words.contains("[1] Storing a digest survives drift"), "{words}");
}

#[test]
fn bad_usage_exits_2_and_says_what_would_do() {
    for (arguments, hint) in [(&["stratagems"][..], "same-policy"), (&["overhead", "--samples", "0"], "1..=10000")] {
        let output = reproduce(arguments);
        assert_eq!((output.status.code(), text(&output.stdout)), (Some(2), ""));
        assert!(text(&output.stderr).contains(hint), "{}", text(&output.stderr));
    }
}

#[test]
fn a_folder_for_plots_that_cannot_be_made_is_refused_before_anything_runs() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let output = reproduce(&["--plots", file.path().to_str().unwrap()]);
    assert_eq!((output.status.code(), text(&output.stdout)), (Some(1), ""));
    assert!(text(&output.stderr).starts_with("error: cannot write"), "{}", text(&output.stderr));
}

#[cfg(unix)]
#[test]
fn the_script_gives_release_to_cargo_and_the_rest_to_the_binary() {
    let mut script = std::process::Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/reproduce"));
    let output = script.args(["drift", "--release", "--json"]).env("CARGO", "echo").output().unwrap();
    let call = text(&output.stdout);
    assert!(call.ends_with("-p geoclaim-experiments --release -- drift --json\n"), "{call}");
}
