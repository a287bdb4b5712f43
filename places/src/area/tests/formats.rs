//! Each format, and choosing features.

use super::*;
use crate::file::Field;

const OUTER: &str = "[[10,50],[10.4,50],[10.4,50.3],[10.2,50.2],[10,50.3],[10,50]]";
const POND: &str = "[[10.1,50.05],[10.1,50.1],[10.2,50.1],[10.1,50.05]]";
const ISLAND: &str = "[[10.5,50,7],[10.6,50,7],[10.6,50.1,7],[10.5,50,7]]";
const KML: &str = "<kml><Placemark><name>Park</name><MultiGeometry><Polygon>
    <innerBoundaryIs><LinearRing><coordinates>10.1,50.05 10.1,50.1 10.2,50.1</coordinates></LinearRing>
    </innerBoundaryIs>
    <outerBoundaryIs><LinearRing><coordinates>
        10,50,0 10.4, 50, 0\t10.4,50.3,0
        10.2,50.2,0 10,50.3,0 10,50,0
    </coordinates></LinearRing></outerBoundaryIs></Polygon>
    <Polygon><outerBoundaryIs><LinearRing><coordinates>10.5,50 10.6,50 10.6,50.1</coordinates></LinearRing>
    </outerBoundaryIs></Polygon></MultiGeometry></Placemark></kml>";

fn collection(features: &[(&str, &str, &str)]) -> String {
    let feature = |(name, kind, coordinates): &(&str, &str, &str)| {
        let geometry = format!(r#"{{"type":"{kind}","coordinates":{coordinates}}}"#);
        format!(r#"{{"type":"Feature","properties":{{"name":"{name}"}},"geometry":{geometry}}}"#)
    };
    let features: Vec<_> = features.iter().map(feature).collect();
    format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(","))
}

fn park_and_island() -> String {
    collection(&[("Island", "Polygon", &format!("[{ISLAND}]")), ("Park", "Polygon", &format!("[{OUTER},{POND}]"))])
}

#[test]
fn one_shape_has_one_root_in_every_format() {
    let park = made(PARK);
    let files = [
        park_and_island().into_bytes(),
        format!(r#"{{"type":"MultiPolygon","coordinates":[[{OUTER},{POND}],[{ISLAND}]]}}"#).into(),
        format!(r#"{{"features":[{{"attributes":{{}},"geometry":{{"rings":[{POND},{ISLAND},{OUTER}]}}}}]}}"#).into(),
        format!(r#"{{"rings":[{OUTER},{POND},{ISLAND}],"spatialReference":{{"wkid":4326}}}}"#).into(),
        KML.into(),
        zipped(&[("doc.kml", KML.as_bytes())]),
        format!("SRID=4326;{}", PARK.replace(", ", ",\n")).into(),
        format!("name,WKT\nPark,\"{PARK}\"\n").into(),
        park.to_geojson().into(),
        park.area.to_bytes(),
    ];
    for file in files {
        let report = made(&file);
        assert_eq!(report.area, park.area, "{}", String::from_utf8_lossy(&file));
        assert_eq!((report.surface, report.warnings), (park.surface, vec![]));
    }
}

/// A change here gives users another root for the same file. It needs a line in the guide to upgrading.
#[test]
fn roots_are_the_same_on_every_machine() {
    let thinned = Options { simplify: Some(300.0), ..with_radius(2000.0) };
    let roots = [
        made(PARK),
        made_with("MULTIPOINT (151.2153 -33.8568, 179.9999 65, 20 89.9999)", &with_radius(50.0)),
        made_with("LINESTRING (10 60, 10.5 60.2, 10.1 60.3, 10.2 59.9)", &thinned),
    ];
    let pinned = [
        "5764394454959439018887698212826934904711299864820931266493734028959817884355",
        "13681423161993622784162381133895743539857097952440687808988906729856254320548",
        "7460065071577996815537697721902758421287583129603841452227169080813110374456",
    ];
    assert_eq!(roots.map(|report| report.area.root().to_string()), pinned);
}

#[test]
fn one_line_has_one_root_in_every_format() {
    let points = r#"<P lon="10" lat="50"/><P lon="10.01" lat="50.01"/><P lon="10.02" lat="50"/>"#;
    let coords = "<gx:coord>10 50 3</gx:coord><gx:coord>10.01 50.01 3</gx:coord><gx:coord>10.02 50 3</gx:coord>";
    let line = made_with("LINESTRING (10.02 50, 10.01 50.01, 10 50)", &with_radius(30.0));
    assert_covers(&line, &[(10.005, 50.005)], &[(10.01, 50.0)]);
    for file in [
        format!("<gpx><trk><name>Walk</name><trkseg>{}</trkseg></trk></gpx>", points.replace('P', "trkpt")),
        format!("<gpx><rte>{}</rte></gpx>", points.replace('P', "rtept")),
        format!("<kml><Placemark><gx:Track>{coords}</gx:Track></Placemark></kml>"),
        "<Placemark><LineString><coordinates>10,50 10.01,50.01 10.02,50</coordinates></LineString></Placemark>".into(),
        collection(&[("Walk", "LineString", "[[10,50],[10.01,50.01],[10.02,50]]")]),
        r#"{"paths":[[[10,50],[10.01,50.01],[10.02,50]]]}"#.into(),
        "name;wkt_lat_lon\nWalk;LINESTRING (50 10, 50.01 10.01, 50 10.02)".into(),
    ] {
        assert_eq!(made_with(&file, &with_radius(30.0)).area, line.area, "{file}");
    }
}

#[test]
fn the_segments_of_a_track_are_not_joined() {
    let segment =
        |lon: f64| format!(r#"<trkseg><trkpt lon="{lon}" lat="50"/><trkpt lon="{lon}" lat="50.1"/></trkseg>"#);
    let report = made_with(format!("<gpx><trk>{}{}</trk></gpx>", segment(10.0), segment(10.1)), &with_radius(30.0));
    assert_covers(&report, &[(10.0, 50.05), (10.1, 50.05)], &[(10.05, 50.05)]);
}

#[test]
fn a_rows_own_radius_wins_and_its_times_are_not_read() {
    let table = "name,lat,lon,radius,opens\nBig,50,10,1 km,soon\nSmall,50,11,,\n";
    assert_covers(&made_with(table, &with_radius(50.0)), &[(10.0, 50.008), (11.0, 50.0004)], &[(11.0, 50.0006)]);
    assert_refused(table, &Options::default(), "feature 2 (\"Small\", row 3) is a point or a line with no radius");
}

#[test]
fn points_among_polygons_are_left_out_with_a_warning_unless_they_have_a_radius() {
    let file = collection(&[("Island", "Polygon", &format!("[{ISLAND}]")), ("Gate", "Point", "[11,50]")]);
    let without = made(&file);
    assert_warns(&without, "Left out the points and lines of feature 2 (\"Gate\")");
    assert_covers(&without, &[(10.59, 50.01)], &[(11.0, 50.0)]);
    assert_covers(&made_with(&file, &with_radius(10.0)), &[(10.59, 50.01), (11.0, 50.0)], &[]);
    assert_warns(&made_with(PARK, &with_radius(10.0)), "has no effect");
}

#[test]
fn features_are_picked_by_name_or_by_number() {
    let file = park_and_island();
    let park = made_with(&file, &picking(&[" pARK"]));
    assert_covers(&park, &[(10.3, 50.1)], &[(10.59, 50.01)]);
    assert_eq!((park.features[0].number, park.features[0].name.as_str(), park.features.len()), (2, "Park", 1));
    assert_eq!(made_with(&file, &picking(&["2"])).area, park.area);
    assert_eq!(made_with(&file, &picking(&["Park", "1"])).area, made(PARK).area);
    assert_refused(&file, &picking(&["3"]), "a number from 1 to 2, or one of \"Island\" (1), \"Park\" (2)");
    assert_warns(&made_with(file.replace("Park", "1"), &picking(&["1"])), "the name of feature 2");

    let nameless = file.replace("\"name\"", "\"ward\"");
    assert_refused(&nameless, &picking(&["Park"]), "none has a name");
    let mut by_ward = picking(&["Park"]);
    by_ward.reading.columns.insert(Field::Name, "ward".into());
    assert_eq!(made_with(&nameless, &by_ward).area, park.area);
}

#[test]
fn a_bad_feature_matters_only_if_it_is_used() {
    let file = collection(&[("Island", "Polygon", &format!("[{ISLAND}]")), ("Flat", "Polygon", OUTER)]);
    assert_refused(&file, &Options::default(), "feature 2: in \"Flat\", its coordinates do not fit its type");
    let mut skipping = Options::default();
    skipping.reading.skip_bad_rows = true;
    let skipped = made_with(&file, &skipping);
    assert_eq!((skipped.area, skipped.skipped.count), (made_with(&file, &picking(&["Island"])).area, 1));
}

#[test]
fn mistakes_are_named() {
    for (file, words) in [
        ("POLYGON ((35 139, 36 139, 36 140))", "are latitude and longitude swapped?"),
        ("POLYGON ((530000 180000, 531000 180000, 531000 181000))", "look projected"),
        ("SRID=3857;POLYGON ((1 1, 2 1, 2 2))", "is not in WGS84 degrees"),
        ("POLYGON ((1 1, 2 1, 2 2)", "not well-formed WKT"),
        ("POLYGON ((1 1, 2 1, 2 x))", "not well-formed at \"2 x\""),
        ("POLYGON ((1 1, 2 2, 3 3))", "cover no surface"),
        ("CURVEPOLYGON (CIRCULARSTRING (0 0, 1 1, 0 0))", "it has curves"),
        ("POINT (0 0)", "what programs write for an unknown one"),
        (r#"{"rings":[[[1,1],[2,1],[2,2]]],"spatialReference":{"wkid":3857}}"#, "crs is \"3857\""),
        (r#"{"type":"FeatureCollection","features":[]}"#, "holds no shapes"),
    ] {
        assert_refused(file, &Options::default(), words);
    }
    assert_refused(PARK, &with_radius(f64::NAN), "from 1 to 5000000 metres");
    assert_refused(made(PARK).area.to_bytes(), &picking(&["1"]), "is made already");
}

#[test]
fn lines_of_wkt_may_end_in_any_way() {
    let lines = ["POLYGON ((1 1, 2 1, 2 2, 1 1))", "POLYGON ((5 5, 6 5, 6 6, 5 5))"];
    let areas = ["\n", "\r\n", "\r"].map(|ending| made(lines.join(ending)).area);
    assert!(areas.iter().all(|area| *area == areas[0] && area.triangles().len() == 2));
}

#[test]
fn an_outline_is_taken_over_its_centre_unless_a_radius_makes_that_doubtful() {
    let (wkt, json) = ("POLYGON ((8 47, 9 47, 9 48))", r#"{"type":"Polygon","coordinates":[[[8,47],[9,47],[9,48]]]}"#);
    for file in [
        format!("name,lat,lon,geometry\nPark,47.3,8.6,\"{wkt}\"\n"),
        format!("name,lat,lon,boundary\nPark,47.3,8.6,\"{wkt}\"\n"),
        format!("Geo Point;Geo Shape;name\n47.375, 8.635;\"{}\";Park\n", json.replace('"', "\"\"")),
        format!(r#"[{{"lat":"47.3","lon":"8.6","name":"Park","geojson":{json}}}]"#),
        format!(r#"[{{"geo_point_2d":{{"lon":8.6,"lat":47.3}},"geo_shape":{{"type":"Feature","geometry":{json}}}}}]"#),
    ] {
        assert_eq!(made(&file).area, made(wkt).area, "{file}");
        assert_refused(&file, &with_radius(50.0), "or the outline in");
    }
    let mut centres = with_radius(50.0);
    centres.reading.columns.insert(crate::file::Field::Latitude, "lat".into());
    let report = made_with(format!("lat,lon,geometry\n47.3,8.6,\"{wkt}\"\n"), &centres);
    assert_covers(&report, &[(8.6, 47.3)], &[(8.9, 47.3)]);
}
