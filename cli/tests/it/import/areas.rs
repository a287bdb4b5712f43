//! `--areas` and `--repeat-every`.

use std::fs;

use serde_json::{Value, json};

use super::column;
use super::creating::gas_used;
use crate::user::{Operator, User};

/// A triangle with a corner at this longitude, as WKT in a CSV cell.
fn triangle(lon: usize) -> String {
    format!("\"POLYGON (({lon} 48, {lon}.01 48, {lon} 48.01, {lon} 48))\"")
}

fn mixed() -> String {
    let (east, west) = (triangle(3), triangle(2));
    format!(
        "name,cap,wkt\nPark,7,{east}\nKiosk,,POINT (2.35221 48.85661)\nPath,,\"LINESTRING (2 49, 2.01 49)\"\n\
         Park,,{west}\n"
    )
}

#[test]
fn polygons_and_lines_become_areas_only_when_asked() {
    let user = User::new();
    user.write("places.csv", mixed());
    let read = |flags: &str| user.run(&format!("drop import places.csv --dry-run --json {flags}"));
    let plain = read("--radius 50");
    assert!(
        plain.stderr.contains("Not imported: 1 line, 2 polygons.") && plain.stderr.contains("--areas"),
        "{plain:?}"
    );
    assert_eq!(column(&plain.json(), "name"), ["Kiosk"]);

    let ran = read("--radius 50 --areas");
    assert!(ran.stderr.contains("around 48.005°N 3.005°E, an area of") && !ran.stderr.contains("warning"), "{ran:?}");
    let places = ran.json();
    assert_eq!(
        json!([column(&places, "cap"), column(&places, "radius")]),
        json!([[7, null, null, null], [null, 50.0, null, null]])
    );
    for number in [1, 3, 4] {
        let alone = user.run(&format!("area places.csv --radius 50 --feature {number} --json")).json();
        assert_eq!(places[number - 1]["area"], alone["root"]);
    }

    user.write(
        "places.csv",
        mixed() + "Flat,,\"POLYGON ((1 1, 2 2, 3 3, 1 1))\"\nFar,,\"POLYGON ((1 1, 2 95, 3 1, 1 1))\"\n",
    );
    assert!(read("--radius 50 --areas").fails(1, &["2 rows are bad", "row 6"]).stderr.contains("row 7"));
    assert_eq!(read("--radius 50 --areas --skip-bad-rows").json(), places);
    read("--areas --simplify -1").fails(2, &["--simplify"]);
}

#[tokio::test]
async fn a_second_run_tells_areas_and_periods_apart() {
    let operator = Operator::new().await;
    let user = &operator.user;
    let import = |lons: &[usize], flags: &str| {
        user.write(
            "places.csv",
            lons.iter().fold("name,wkt\n".to_owned(), |csv, lon| csv + "Park," + &triangle(*lon) + "\n"),
        );
        operator.run(&format!("drop import places.csv --areas --json {flags}"))
    };
    let daily = "--repeat-every 1d --timezone Asia/Tokyo";
    let first = import(&[1, 2], daily).json();
    assert_eq!(first[0]["repeat"], json!({ "period": 86_400, "offset": 54_000 }));
    operator.run("drop update 1 --target 5,5 --radius 50").ok();
    fs::remove_dir_all(user.path("areas")).unwrap();
    let ran = import(&[3, 2, 1], daily);
    assert!(!ran.stderr.contains("warning"), "{ran:?}");
    assert_eq!(column(&ran.json(), "drop"), [3, 2, 1]);
    operator.run("claim 2 --at 48.001,2.001").ok();

    for flags in ["", "--repeat-every 7d --timezone Asia/Tokyo", "--repeat-every 1d"] {
        let ran = import(&[2], flags);
        assert!(ran.stderr.contains("left 1 place"), "{ran:?}");
        assert_eq!(column(&ran.json(), "created"), [false]);
    }
    assert_eq!(column(&import(&[2], "--repeat-every 1d --add-differing").json(), "drop"), [4]);
    let ran = import(&[4], daily);
    assert!(ran.stderr.contains("but another outline"), "{ran:?}");
    assert_eq!(column(&ran.json(), "drop"), [5]);
}

#[tokio::test]
async fn a_circle_that_has_since_become_an_area_is_not_made_again() {
    let operator = Operator::new().await;
    operator.user.write("places.csv", "name,lat,lon\nGate,1.5,2.5\n");
    operator.user.write("park.wkt", triangle(2).trim_matches('"'));
    operator.run("drop import places.csv --radius 50").ok();
    let area = operator.run("drop update 1 --area park.wkt --json").json()["area"].clone();
    let again = operator.run("drop import places.csv --radius 50 --add-differing --json").json();
    assert_eq!([&again[0]["created"], &again[0]["lat"], &again[0]["area"]], [&json!(false), &json!(1.5), &area]);
}

#[tokio::test]
async fn the_quote_holds_for_a_mixture_of_circles_and_areas_that_repeat() {
    let operator = Operator::new().await;
    let rows: String = (1..=90).map(|lon| format!("Stop,POINT ({lon}.5 10)\nStop,{}\n", triangle(lon))).collect();
    operator.user.write("places.csv", format!("name,wkt\n{rows}"));
    for flags in ["", "--repeat-every 1d --add-differing"] {
        let ran = operator.run(&format!("drop import places.csv --radius 50 --areas {flags}"));
        let used = gas_used(&operator, &ran.stderr).await;
        let quote = ran.stderr.split("costs about ").nth(1).unwrap().split_once(" gas: ").unwrap().0;
        let ratio = quote.replace(',', "").parse::<f64>().unwrap() / used.iter().sum::<u64>() as f64;
        assert!(used.len() > 1 && (0.97..1.03).contains(&ratio), "{ratio}: {}", ran.stderr);
        assert!(ran.ok().contains("Created 180 drops"));
    }
}

#[tokio::test]
async fn an_export_keeps_areas_and_periods_and_never_gives_the_stand_in_circle() {
    let operator = Operator::new().await;
    let user = &operator.user;
    user.write("places.csv", mixed());
    operator.run("drop import places.csv --radius 50 --areas --repeat-every 90s").ok();
    user.write("drops.json", user.run("drop list --json --all").ok());
    operator.run("drop import drops.json").fails(1, &["exported area drop"]);

    user.write("drops.geojson", user.run("drop list --geojson --all").ok());
    let other = operator.anvil.funded_wallet().await.unwrap();
    user.run_as(&other, "drop import drops.geojson --areas").ok();
    let mut drops = user.run("drop list --json --all").json().as_array().unwrap().clone();
    for drop in &mut drops {
        (drop["drop"], drop["creator"]) = (Value::Null, Value::Null);
    }
    assert_eq!(drops[..4], drops[4..]);
}
