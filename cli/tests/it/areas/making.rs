//! `geoclaim area`.

use std::fs;

use geoclaim_prover::Area;
use serde_json::json;

use crate::user::User;

const SHOPS: &str = "name,lat,lon\nNorth\u{1b}[2J,50.1,10\nSouth,50,10\n";

#[test]
fn an_area_is_made_written_and_loaded_again() {
    let user = User::new();
    user.write("park.wkt", "POLYGON ((10 50, 10.01 50, 10.01 50.01, 10 50.01, 10 50))");
    let shown = user.run("area park.wkt --out park.area --geojson park.geojson --picture park.png").ok();
    let root = Area::from_bytes(&fs::read(user.path("park.area")).unwrap()).unwrap().root().to_string();
    assert_eq!(
        shown,
        format!(
            "Triangles  2\nSurface    797,383 m², in 1 part with 0 holes\n\
             Extent     50.0000°N to 50.0100°N, 10.0000°E to 10.0100°E\nRoot       {root}\n"
        )
    );
    assert!(fs::read(user.path("park.png")).unwrap().starts_with(b"\x89PNG"));
    for file in ["park.area", "park.geojson"] {
        let again = user.run(&format!("area {file} --json")).json();
        assert_eq!((&again["root"], &again["triangles"]), (&json!(root), &json!(2)));
    }
}

#[test]
fn a_shape_across_180_is_drawn_in_one_piece() {
    let user = User::new();
    user.write("islands.wkt", "POLYGON ((178 -18, 182 -18, 182 -14, 178 -14))");
    let made = user.run("area islands.wkt --picture islands.svg --json").json();
    assert_eq!(made["bbox"], json!([178.0, -18.0, -178.0, -14.0]));
    // The two halves meet in the middle of a picture that is nearly square.
    let picture = user.read("islands.svg");
    assert!(picture.contains("width=\"945\" height=\"980\"") && picture.contains("M472.50,940.00 905."), "{picture}");
}

#[test]
fn errors_name_the_flag_and_leave_no_file() {
    let user = User::new();
    user.write("shops.csv", SHOPS);
    user.run("area shops.csv --out shops.area").fails(2, &["shops.csv", "no radius", "--radius"]);
    user.run("area shops.csv --radius -5").fails(2, &["--radius is out of range"]);
    user.run("area shops.csv --radius 50 --picture shops.jpg").fails(2, &[".svg or .png"]);
    user.run("area shops.csv --radius 50 --geojson ./shops.csv").fails(2, &["--geojson would overwrite"]);
    let unknown = user.run("area shops.csv --radius 50 --feature East").fails(2, &["--feature", "\"South\" (2)"]);
    assert!(!unknown.stderr.contains('\u{1b}'));
    assert_eq!(fs::read_dir(user.folder()).unwrap().count(), 1);
    let south = user.run("area shops.csv --radius 50 --feature south --json").json();
    assert_eq!(south["features"], json!([{ "number": 2, "name": "South" }]));
}
