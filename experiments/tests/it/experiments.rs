//! Every experiment, with real proofs. Exit 0 says that it matches the paper or departs from it as stated; the
//! assertions pin what the paper has no figure for.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::{reproduce, text};

fn run(name: &str, more: &[&str]) -> Value {
    let output = reproduce(&[&[name, "--json", "--samples", "1"], more].concat());
    assert!(output.status.success(), "{}", text(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// A table's rows: each one's name, and our results in it with spaces between.
fn rows(report: &Value, id: &str) -> Vec<(String, String)> {
    let table = report["tables"].as_array().unwrap().iter().find(|table| table["id"] == id).unwrap();
    let row = |row: &Value| {
        let ours: Vec<_> = row["cells"].as_array().unwrap().iter().map(|cell| cell["ours"].as_str().unwrap()).collect();
        (row["name"].as_str().unwrap().to_owned(), ours.join(" "))
    };
    table["rows"].as_array().unwrap().iter().map(row).collect()
}

fn row(report: &Value, id: &str, name: &str) -> String {
    rows(report, id).into_iter().find(|row| row.0 == name).unwrap().1
}

fn numbers(row: &str) -> Vec<f64> {
    row.split(' ').map(|number| number.parse().unwrap()).collect()
}

#[test]
fn strategies_prints_one_string_for_each_strategy() {
    let expected = json!({
        "1": "AAAA-AA", "2a": "ARRA-AA", "2b": "ARRR-AA", "2c": "ARRR-AA", "2c-hardened": "ARRRRRA",
        "2d": "ARRR-AA", "3a": "ARRRRRA", "3b": "ARRRRRR",
    });
    assert_eq!(run("strategies", &[]), expected);
}

#[test]
fn level_two_binds_neither_the_drop_nor_the_policy() {
    let report = run("ablation", &[]);
    let verdicts: Vec<_> = rows(&report, "changed").into_iter().map(|row| row.1).collect();
    assert_eq!(verdicts, ["A A A A", "A A A R", "A A A R", "A A R R", "A A R R"]);
    let bias = numbers(&row(&report, "bias", "bias"));
    assert!((bias[0] - bias[1]).abs() < 0.005, "{bias:?}");
}

#[test]
fn the_product_holds_the_edge_to_half_a_metre_in_both_earth_models() {
    let report = run("boundary", &[]);
    assert_eq!(row(&report, "geodesic", "49.5 m"), "AAAA AAAA AAAA AAAA");
    assert_eq!(row(&report, "geodesic", "50.5 m"), "RRRR RRRR RRRR RRRR");
}

#[test]
fn wgs84_errs_by_a_grid_step_and_a_half_and_the_plot_in_the_docs_is_current() {
    let folder = tempfile::tempdir().unwrap();
    let report = run("accuracy", &["--plots", folder.path().to_str().unwrap()]);
    assert_eq!(row(&report, "proofs", "1 m inside"), "320 320");
    assert_eq!(row(&report, "proofs", "1 m outside"), "320 0");
    assert!(numbers(&row(&report, "geodesic", "wgs84")).iter().all(|&metres| metres <= 0.17));
    assert!(numbers(&row(&report, "geodesic", "paper"))[4] > 3.0);

    let plot = |folder: &Path| fs::read_to_string(folder.join("evaluation-accuracy.svg")).unwrap();
    let docs = std::path::PathBuf::from(env!("CARGO_MANIFEST_DIR"));
    assert_eq!(plot(folder.path()), plot(&docs), "run scripts/reproduce accuracy --plots experiments");
}

#[test]
fn a_transfer_at_a_venue_needs_the_very_same_circle() {
    assert_eq!(row(&run("venue", &[]), "venues", "Kichijoji"), "23 506 5060 0 0");
}

#[test]
fn hardened_2c_stops_g_under_an_epoch_nonce_only_with_the_drop_in_a_signal() {
    let folder = tempfile::tempdir().unwrap();
    let report = run("same-policy", &["--plots", folder.path().to_str().unwrap()]);
    assert_eq!(row(&report, "matched", "2c-hardened, epoch"), "R A 30 O(kU) 1 950");
    assert_eq!(row(&report, "matched", "2c-per-drop, epoch"), "R R 30 O(kU) 1 950");
    assert_eq!(row(&report, "matched", "3b, epoch"), "R R 0 O(1) 1 850");
    let plot = fs::read_to_string(folder.path().join("evaluation-same-policy.svg")).unwrap();
    assert!(plot.contains("3b, epoch, 100 ms") && !plot.contains("NaN"));
}

#[test]
fn with_nothing_broken_only_hardened_2c_and_3b_stop_every_transfer() {
    let report = run("assumptions", &[]);
    assert_eq!(row(&report, "asking", "nothing broken"), "DPE DPE DPE DPE - DPE P -");
    assert_eq!(row(&report, "editing", "nothing broken"), "DPE DPE - - - P P -");
    assert_eq!(row(&report, "editing", "key secrecy"), "DPE DPE - - - DPE P -");
    assert_eq!(row(&report, "editing", "issuance"), "DPE DPE - - - P P D");
}

#[test]
fn stored_digests_survive_all_five_drifts_and_recomputed_ones_none() {
    let verdicts: Vec<_> = rows(&run("drift", &[]), "honest").into_iter().map(|row| row.1).collect();
    assert_eq!(verdicts, ["A A A A", "R A A R", "R A A R", "R A A R", "R A A R", "R A A R"]);
}

#[test]
fn context_adds_no_constraint_and_a_search_undoes_the_hash() {
    let report = run("overhead", &[]);
    let constraints = geoclaim_prover::Circuit::Proximity.constraints();
    assert_eq!(row(&report, "sizes", "level (ii)"), format!("{constraints} 0 7"));
    assert_eq!(row(&report, "sizes", "level (iii)"), format!("{constraints} 0 8"));
    assert!(row(&report, "dictionary", "Shibuya").ends_with(" yes"));
}

#[test]
fn the_registry_stops_each_scenario_for_the_right_reason() {
    let verdicts: Vec<_> = rows(&run("on-chain", &[]), "scenarios").into_iter().map(|row| row.1).collect();
    assert_eq!(verdicts[..3], ["A -", "R invalid_signature", "R epoch_expired"]);
    assert_eq!(verdicts[3..], ["R invalid_proof"; 4]);
}
