//! The applications in `examples/`, and the tutorial, from the packed packages. The steps are in `web/tests/examples`.

use std::process::Command;

use geoclaim_testbed::root;

use crate::user::User;

/// Runs one file of tests in an empty folder.
fn follow(file: &str) {
    let user = User::new();
    let mut node = Command::new("node");
    node.arg("--test-reporter=spec").arg(root().join("web/tests/examples").join(file));
    node.current_dir(user.folder()).env("GEOCLAIM", env!("CARGO_BIN_EXE_geoclaim"));
    let output = node.output().unwrap();
    let [report, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    println!("{report}");
    assert!(output.status.success() && report.contains("ℹ fail 0") && !report.contains("ℹ pass 0"), "{errors}");
}

#[test]
#[ignore = "installs packages from npm; scripts/test --long runs it"]
fn long_the_cafe_gives_a_point_a_day_and_none_to_cheats() {
    follow("cafe.mjs");
}

#[test]
#[ignore = "installs packages from npm; scripts/test --long runs it"]
fn long_the_park_counts_one_vote_from_each_recent_visitor() {
    follow("park.mjs");
}

#[test]
#[ignore = "installs packages from npm; scripts/test --long runs it"]
fn long_the_tutorial_goes_from_an_empty_folder_to_a_point() {
    follow("tutorial.mjs");
}
