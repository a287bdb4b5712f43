//! Dry runs, in a folder with no settings and with no key or chain.

use std::fs::{self, File};

use geoclaim_testbed::{reference_dir, root};
use serde_json::json;

use crate::user::{Ran, User};

#[test]
fn every_format_gives_the_same_drops_whatever_the_file_is_called() {
    let expected = json!([
        { "name": "Café Opéra", "lat": 48.87, "lon": 2.3325, "radius": 25.0, "cap": 100,
          "opens_at": 1_808_676_000, "closes_at": null, "presence": "open" },
        { "name": "渋谷", "lat": 35.6595, "lon": 139.7005, "radius": 50.0, "cap": null,
          "opens_at": null, "closes_at": null, "presence": "open" },
        { "name": "Harbour, east", "lat": -33.51, "lon": 151.2525, "radius": 1200.5, "cap": 5,
          "opens_at": null, "closes_at": null, "presence": "open" },
    ]);
    let user = User::new();
    for extension in ["csv", "tsv", "xlsx", "geojson", "gpx", "kml", "kmz"] {
        let fixture = root().join(format!("cli/tests/it/import/fixtures/places.{extension}"));
        fs::copy(&fixture, user.path("export.txt")).unwrap();
        let ran = user.run("drop import export.txt --radius 50 --dry-run --json");
        assert!(ran.stderr.to_lowercase().contains(&format!("read 3 places from export.txt ({extension})")), "{ran:?}");
        assert_eq!(ran.json(), expected, "{extension}");
        let mut piped = user.command("drop import - --radius 50 --dry-run --json");
        assert_eq!(Ran::from_command(piped.stdin(File::open(fixture).unwrap())).json(), expected, "{extension}");
    }
}

#[test]
#[ignore = "needs GEOCLAIM_REFERENCE_DIR"]
fn reference_files_import_with_the_right_count() {
    let folder = reference_dir();
    for (file, count, note) in [
        ("ne_110m_populated_places.geojson", 243, "name from \"name\""),
        ("osm_museums_argentina.geojson", 136, "Did not take \"start_date\""),
        ("us_airports.csv", 3376, "name from \"name\""),
        ("cerknicko-jezero.gpx", 7, "296 track points"),
        ("korita-zbevnica.gpx", 2, "871 track points"),
    ] {
        let user = User::new();
        let mut command = user.command("drop import --radius 50 --dry-run --json");
        let ran = Ran::from_command(command.arg(folder.join("places").join(file)));
        assert!(ran.stderr.contains(note), "{}", ran.stderr);
        let names = super::column(&ran.json(), "name");
        assert!(names.len() == count && names.iter().all(|name| name != ""), "{file}: {}", names.len());
    }
}

#[test]
#[ignore = "needs GEOCLAIM_REFERENCE_DIR"]
fn reference_cases_give_their_right_results() {
    let (folder, user) = (reference_dir().join("cases"), User::new());
    let cases: Vec<serde_json::Value> = serde_json::from_slice(&fs::read(folder.join("cases.json")).unwrap()).unwrap();
    let import =
        |file: &std::path::Path| Ran::from_command(user.command("drop import --radius 50 --dry-run --json").arg(file));
    let rows = |ran: Ran| {
        let row = |it: &serde_json::Value| {
            json!([it["name"], it["lat"], it["lon"], it["radius"].as_f64().unwrap() as u64, it["cap"]])
        };
        ran.json().as_array().unwrap().iter().map(row).collect::<Vec<_>>()
    };
    for case in &cases {
        let right = &case["right"];
        let Some(name) = case["file"].as_str() else {
            user.write("typed.tsv", format!("name\tposition\nA\t{}\n", case["text"].as_str().unwrap()));
            let row = &rows(import(&user.path("typed.tsv")))[0];
            assert_eq!(&json!(format!("{},{}", row[1], row[2])), right);
            continue;
        };
        let (file, says) = (folder.join(name), |ran: Ran, words| drop(ran.fails(1, &[words])));
        let check = || Ran::from_command(user.command("attest --check --json").arg(&file));
        match name {
            "formula.xlsx" => says(import(&file), "no stored value"),
            "tie-semicolon.csv" => says(import(&file), "could be the latitude"),
            "address.kml" => says(import(&file), "an address but no coordinates"),
            "old-1.gpx" => says(check(), "before 1970"),
            "overpass-names.geojson" => {
                assert_eq!(super::column(&import(&file).json(), "name"), ["", "Halle", "", ""]);
            }
            // Of the cases that may be refused, only this one has two readings.
            "laenge.csv" => says(import(&file), "--lat-column"),
            _ if right.is_array() => assert_eq!(&json!(rows(import(&file))), right, "{name}"),
            _ => {
                let score = check().json();
                assert_eq!(score["verdict"], "proceed", "{name}");
                assert!(right["fixes"].is_null() || score["fixes"] == right["fixes"], "{name}: {score}");
            }
        }
    }
    assert!(cases.len() >= 40);
}

#[test]
fn an_import_shows_its_first_places_their_extent_and_any_far_from_the_rest() {
    let user = User::new();
    let islands: String = (1..=6).map(|n| format!("Isle {n},-16.8{n},{}179.99\n", ["-", ""][n % 2])).collect();
    user.write("fiji.csv", format!("name,lat,lon\n{islands}"));
    let shown = user.run("drop import fiji.csv --radius 50 --dry-run").stderr;
    for words in
        ["\"Isle 1\" at 16.81°S 179.99°E, 50 m", "and 1 more", "16.86°S 179.99°E and 16.81°S 179.99°W", "5.9 km"]
    {
        assert!(shown.contains(words) && !shown.contains("far from"), "{shown}");
    }
    user.write("two.csv", "lat,lon\n48.8,2.3\n52.5,13.4\n");
    assert!(!user.run("drop import two.csv --radius 50 --dry-run").stderr.contains("far from"));
    // It comes before the real run asks for a key.
    user.write("fiji.csv", format!("name,lat,lon\n{islands}Unsigned,16.8,179.99\n"));
    let shown = user.run("drop import fiji.csv --radius 50").stderr;
    assert!(shown.contains("1 place far from the rest") && shown.contains("\"Unsigned\" at 16.8°N"), "{shown}");
}

#[test]
fn bad_rows_are_listed_and_stop_the_run_before_it_looks_for_a_key() {
    let user = User::new();
    user.write("places.csv", format!("name,lat,lon,opens\nA,1,2,\nB,1,2,03/04/2027\n{}", "C,95,2,\n".repeat(24)));
    let ran =
        user.run("drop import places.csv --radius 50").fails(1, &["places.csv", "25 rows", "row 3", "03/04/2027"]);
    assert!(
        ran.stdout.is_empty() && ran.stderr.contains("row 22: the latitude 95") && ran.stderr.contains("and 5 more")
    );

    let ran =
        user.run("drop import places.csv --radius 50 --dry-run --skip-bad-rows --date-order mdy --timezone -05:00");
    assert!(ran.stderr.contains("Skipped 24 bad rows"), "{ran:?}");
    assert!(ran.ok().contains("2027-03-04T05:00:00Z"));
}

#[test]
fn a_missing_or_bad_option_is_named() {
    let user = User::new();
    user.write("places.csv", "lat,lon\n1,2\n");
    user.run("drop import places.csv --dry-run").fails(2, &["row 2", "--radius"]);
    user.run("drop import places.csv --dry-run --radius 0").fails(1, &["--radius", "1 m to 10 km"]);
    user.run("drop import places.csv --dry-run --radius 5 --timezone Mars/Olympus").fails(2, &["--timezone"]);
    user.run("drop import places.csv --dry-run --radius 5 --sheet 1").fails(2, &["no sheets"]);
    user.run("drop import nowhere.csv --dry-run --radius 5").fails(1, &["cannot read nowhere.csv"]);
}

#[test]
fn each_refusal_and_note_names_the_flag_that_resolves_it() {
    let user = User::new();
    let run = |file: &[u8], flags: &str| {
        user.write("places", file);
        user.run(format!("drop import places --dry-run --radius 50 {flags}").trim_end())
    };
    let feature = br#"{"lat":1,"lon":2,"capacity":80}"#;
    for (file, flags, code, words) in [
        (&b"2.5,48.5\n"[..], "", 1, "--lat-column 1 --lon-column 2, or the reverse"),
        (b"2.5 48.5 E\n", "--position-column x", 2, "give --position-column one of"),
        (b"name,a,b\nA,1,2\n", "", 1, "with --lat-column and --lon-column, or --position-column"),
        (b"from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n", "", 1, "choose one with --lat-column"),
        (b"lat,lon\n1,2\n", "--name-column x", 2, "give --name-column one of"),
        (b"lat,lon\n1,2\n", "--timezone-column x", 2, "give --timezone-column one of"),
        (b"lat,lon\n1,2\n", "--sheet 1", 2, "leave out --sheet"),
        (b"name,lat,lon\nA,,\n", "", 1, "or give --skip-bad-rows"),
        (b"lat,lon,opens\n1,2,03/04/2027\n", "", 1, "or give --date-order dmy, mdy or ymd"),
        (b"lat,lon,opens\n1,2,2027-04-03 10:00\n", "", 1, "or give --timezone, such as UTC"),
        (b"lat,lon,opens\n1,2,soon\n", "", 1, "or give --opens-column none"),
        (b"lat,lon,closes\n1,2,soon\n", "", 1, "or give --closes-column none"),
        (b"name,lat,lon\nZ\xfcrich,1,2\n", "--encoding utf-8", 1, "name its encoding with --encoding"),
        (br#"{"lat":1,"lon":2,"radius":5,"radius_km":1}"#, "", 1, "choose one with --radius-column"),
        (feature, "--cap-column seats", 2, "\"seats\"; check --cap-column"),
    ] {
        run(file, flags).fails(code, &[words]);
    }
    assert!(run(feature, "").stderr.contains("Did not take \"capacity\" as the cap; --cap-column does"));
    let workbook = fs::read(root().join("cli/tests/it/import/fixtures/places.xlsx")).unwrap();
    run(&workbook, "--sheet other").fails(2, &["give --sheet one of"]);
}

#[test]
fn a_files_text_cannot_drive_the_terminal() {
    let user = User::new();
    user.write("places.csv", "name,lat,lon,\u{1b}[1m\n\u{1b}[2J,1,2,\nB,\u{1b}[3J,2,\n");
    let ran = user.run("drop import places.csv --radius 50 --dry-run --skip-bad-rows");
    assert!(!ran.stderr.contains('\u{1b}') && ran.stderr.contains("[1m") && ran.stderr.contains("[3J"), "{ran:?}");
    assert!(ran.ok().contains("\\u{1b}[2J"));
}
