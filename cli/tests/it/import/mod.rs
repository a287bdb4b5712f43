//! `drop import`, and the spellings that `--at` and `--target` share with it.

mod areas;
mod creating;
mod nodes;
mod reading;
mod resuming;
mod spellings;

use serde_json::Value;

use crate::user::Operator;

/// A CSV file of `count` places. Names repeat, and so do whole rows.
fn places(count: usize) -> String {
    let rows = (0..count).map(|row| format!("Stop {},{},{}.5\n", row % 7, 1 + row % 70, row % 2));
    format!("name,lat,lon\n{}", rows.collect::<String>())
}

/// The values of `key` in an array of objects.
fn column(entries: &Value, key: &str) -> Vec<Value> {
    entries.as_array().unwrap().iter().map(|entry| entry[key].clone()).collect()
}

/// Checks that the registry holds one drop for each row of `places.csv`, in order, and no other.
#[track_caller]
fn assert_each_place_has_one_drop(operator: &Operator) {
    let wanted = operator.user.run("drop import places.csv --radius 50 --dry-run --json").json();
    let drops = operator.user.run("drop list --json").json();
    for key in ["name", "lat", "lon", "radius"] {
        assert_eq!(column(&drops, key), column(&wanted, key), "{key}");
    }
}
