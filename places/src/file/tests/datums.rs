//! Datums that a file names, in its headings, a column, a remark or its crs.

use super::*;

const ROWS: &str = "Café Opéra,48.87,2.3325\n\"Harbour, east\",-33.51,151.2525\n";
const OLD: [&str; 9] =
    ["NAD27", "ED 50", "OSGB36", "Tokyo Datum", "日本測地系", "旧日本測地系", "AGD66", "GCJ-02", "EPSG:4230"];
const NEAR: [&str; 9] =
    ["WGS 84", "ETRS89", "NAD83(2011)", "GDA2020", "NZGD2000", "JGD2011", "日本測地系2011", "SIRGAS 2000", "EPSG:4283"];

/// The clean table, with `datum` named in each place where people name one.
fn naming(datum: &str) -> [String; 7] {
    [
        format!("name,Latitude ({datum}),Longitude ({datum})\n{ROWS}"),
        format!("name,{datum}_lat,{datum}_lon\n{ROWS}"),
        format!("name,緯度{datum},経度{datum}\n{ROWS}"),
        format!("name,lat,lon,geodeticDatum\n{}", ROWS.replace('\n', &format!(",{datum}\n"))),
        format!("Wells of the valley (positions in {datum})\nname,lat,lon\n{ROWS}"),
        format!("座標は{datum}による\nname,lat,lon\n{ROWS}"),
        format!("name,lat,lon\n{ROWS}Note: all in {datum}\n"),
    ]
}

#[test]
fn an_old_datum_is_refused_wherever_it_is_named() {
    for file in OLD.into_iter().flat_map(naming) {
        assert_refused(file, &options(), &["names a datum", "WGS84"]);
    }
    let chosen = choosing(&[(Field::Latitude, "2"), (Field::Longitude, "3")]);
    assert_refused(&naming("NAD27")[0], &chosen, &["names a datum"]);
    for file in [
        "name,Lat (Tokyo),Lon (Tokyo)\nA,35.1,139.1",
        "name,lat,lon,Datum\nA,52.1,13.1,Potsdam",
        "name,lat,lon,srid\nA,35.1,139.1,4301",
        "name,Coordinates (NAD 27)\nA,\"35.1,-100.1\"",
        "name,lat,lon,coord_datum\nA,35.1,-100.1,NAD27",
        "name,lat,lon,Datum name\nA,35.1,-100.1,GCS_North_American_1927",
        "Datum: Tokyo\nname,lat,lon\nA,35.1,139.1",
        r#"[{"lat":35.1,"lon":-100.1,"datum":"NAD27"}]"#,
    ] {
        assert_refused(file, &options(), &["names a datum"]);
    }
}

#[test]
fn a_datum_near_wgs84_is_read() {
    for file in NEAR.into_iter().flat_map(naming) {
        assert_clean(file, &options());
    }
    let in_crs = |name: &str| {
        format!(r#"{{"type":"Point","coordinates":[2.5,1.5],"crs":{{"properties":{{"name":"{name}"}}}}}}"#)
    };
    for name in ["urn:ogc:def:crs:EPSG::7844", "EPSG:4612", "EPSG:4674", "urn:ogc:def:crs:OGC:1.3:CRS83"] {
        assert_eq!(read_with(in_crs(name), &options()).places[0].centre.lat(), 1.5);
    }
    assert_refused(in_crs("EPSG:4267"), &options(), &["another datum"]);
    assert_eq!(read_with("wkt\nSRID=4258;POINT(2.5 1.5)", &options()).places[0].centre.lat(), 1.5);
}

#[test]
fn a_word_that_is_not_about_the_degrees_refuses_nothing() {
    let with = |heading: &str, cells: &str| format!("{heading}\n{}", ROWS.replace('\n', &format!(",{cells}\n")));
    for file in [
        format!("Tokyo and Potsdam walks 4301\nname,lat,lon\n{ROWS}"),
        with("name,lat,lon,Datum", "25.04.2027"),
        with("name,lat,lon,city", "Tokyo"),
        with("name,lat,lon,verbatimSRS", "NAD27"),
        with("name,lat,lon,crs", "OSGB36 / British National Grid"),
        with("name,lat_wgs84,lon_wgs84,datum", "ED50"),
        with("name,lat,lon,lat_nad27,lon_nad27", "48.1,2.1"),
        with("name,lat,lon,lat_gda94,lon_gda94", "48.1,2.1"),
    ] {
        assert_clean(file, &options());
    }
    let notes = assert_clean(format!("Converted from NAD27 to WGS84\nname,lat,lon\n{ROWS}"), &options());
    assert!(notes.contains("warning: Row 1 names an old datum"), "{notes}");
    let notes = assert_clean(with("name,lat,lon,remark", "from an ED50 map"), &options());
    assert!(notes.contains("warning: Row 2 names an old datum"), "{notes}");
}

#[test]
fn a_town_beside_a_date_or_in_a_longer_name_is_no_datum() {
    for file in [
        format!("Schnitzeljagd Potsdam, Datum: 9.8.2031\nname,lat,lon\n{ROWS}"),
        format!("Datum: 9 juni 2031,Wandeling Amersfoort\nname,lat,lon\n{ROWS}"),
        format!("name,lat,lon,Ort und Datum\n{}", ROWS.replace('\n', ",\"Potsdam, 09.08.2031\"\n")),
    ] {
        let places = read(file.as_bytes(), &options()).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_eq!(places.places.len(), 2, "{file}");
    }
    assert_refused("name,Coordinates (Cape Verde)\nQuay,14.9177 -23.5092", &options(), &["is known to hold"]);
    assert_refused(format!("Wells, 9 August 2031, on the Tokyo datum\nname,lat,lon\n{ROWS}"), &options(), &["WGS84"]);
}
