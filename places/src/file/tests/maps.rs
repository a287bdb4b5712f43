//! GeoJSON, GPX, KML and KMZ.

use encoding_rs::{ISO_8859_15, WINDOWS_1252};

use super::*;

const CAFE: &str = r#"{"type":"Feature","geometry":{"type":"Point","coordinates":[2.3325,48.87,35]},
    "properties":{"Name":"Caf\u00e9 Opéra","city":"Paris","start_date":"1875","capacity":"80","lat":1}}"#;
const HARBOUR: &str = r#"{"properties":{"title":"Harbour, east","radius":null},
    "geometry":{"coordinates":["151.2525","-33.51"],"type":"Point"},"type":"Feature"}"#;
const KML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<k:kml xmlns:k="http://www.opengis.net/kml/2.2"><k:Document><k:name>Ours</k:name><k:Folder>
  <k:Placemark><k:name> Caf&#233; <![CDATA[Opéra]]> </k:name>
    <k:LookAt><k:latitude>1</k:latitude></k:LookAt>
    <k:Point><k:coordinates>
      2.3325, 48.87, 35
    </k:coordinates></k:Point></k:Placemark>
  <k:Placemark><k:ExtendedData><k:SchemaData><k:SimpleData name="NAME">Harbour, east</k:SimpleData></k:SchemaData>
    </k:ExtendedData><k:MultiGeometry><k:Point><k:coordinates>151.2525,-33.51</k:coordinates></k:Point>
    <k:Polygon><k:outerBoundaryIs><k:LinearRing><k:coordinates>0,0 1,0 1,1 0,0</k:coordinates></k:LinearRing>
    </k:outerBoundaryIs></k:Polygon></k:MultiGeometry></k:Placemark>
  <k:Placemark><k:LineString><k:coordinates>1,2 3,4</k:coordinates></k:LineString></k:Placemark>
  <k:Placemark><k:name>Somewhere</k:name></k:Placemark><k:GroundOverlay/>
</k:Folder></k:Document></k:kml>"#;

fn collection(features: &[&str]) -> String {
    format!(r#"{{"features":[{}],"type":"FeatureCollection"}}"#, features.join(","))
}

fn feature(geometry: &str) -> String {
    format!(r#"{{"type":"Feature","properties":null,"geometry":{geometry}}}"#)
}

#[test]
fn geojson_is_read_whole_by_line_or_as_plain_objects() {
    let crs = r#"{"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:OGC:1.3:CRS84"}},"#;
    for file in [
        collection(&[CAFE, HARBOUR]),
        collection(&[CAFE, HARBOUR]).replacen('{', crs, 1),
        format!("\u{feff}{CAFE}\r\n{HARBOUR}\r\n"),
        format!("\u{1e}{CAFE}\n\u{1e}{HARBOUR}\n"),
        r#"[{"name":"Café Opéra","lat":48.87,"lng":2.3325},{"name":"Harbour, east","position":"-33.51,151.2525"}]"#
            .into(),
    ] {
        assert_clean(file, &options());
    }
}

#[test]
fn a_maps_own_dates_and_capacities_set_no_terms_unless_chosen() {
    let file = read_with(CAFE, &options());
    assert_eq!((file.places[0].cap, file.places[0].opens_at), (None, None));
    assert!(file.notes.concat().contains("Did not take \"capacity\" as the cap; `columns[Cap]` does"));
    assert_eq!(read_with(CAFE, &choosing(&[(Field::Cap, "capacity")])).places[0].cap, Some(80));
    assert_refused(CAFE, &choosing(&[(Field::Cap, "seats")]), &["\"seats\"", "`columns[Cap]`"]);
}

#[test]
fn every_point_of_a_geometry_is_a_place_and_the_rest_is_counted() {
    let line = r#"{"type":"LineString","coordinates":[[1,2],[3,4]]}"#;
    let points = r#"{"type":"MultiPoint","coordinates":[[1,2],[3,4]]}"#;
    let mixed = feature(&format!(r#"{{"type":"GeometryCollection","geometries":[{points},{line}]}}"#));
    let polygon = feature(r#"{"type":"MultiPolygon","coordinates":[]}"#);
    let file = read_with(collection(&[&mixed, &polygon, &feature("null"), &feature(line)]), &options());
    assert_eq!(summaries(&file), [(String::new(), 2.0, 1.0, 50.0), (String::new(), 4.0, 3.0, 50.0)]);
    assert_eq!(file.notes.last().unwrap(), "Not imported: 1 feature with no geometry, 2 lines, 1 polygon.");
    assert_refused(collection(&[&polygon]), &options(), &["no places, only 1 polygon"]);
}

#[test]
fn bad_geojson_is_named() {
    let point = |coordinates: &str| {
        collection(&[CAFE, &feature(&format!(r#"{{"type":"Point","coordinates":{coordinates}}}"#))])
    };
    let mercator = r#"{"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::3857"}},"#;
    for (file, words) in [
        (point("[-33.51,151.2525]"), &["feature 2", "151.2525", "swapped"][..]),
        (point("[259652.7,6252853.1]"), &["feature 2", "projected"]),
        (point("[1]"), &["feature 2", "[1]"]),
        (point("[1,null]"), &["feature 2", "latitude is missing"]),
        (point("[1,2]").replacen('{', mercator, 1), &["EPSG::3857", "WGS84"]),
        (point("[1,2,]"), &["not valid JSON", "line 2"]),
        (CAFE[..60].into(), &["not valid JSON"]),
        (r#"{"places":[]}"#.into(), &["feature 1", "neither"]),
        (CAFE.replace("\"lat\":1", "\"radius\":5,\"radius_km\":1"), &["feature 1", "`columns[Radius]`"]),
    ] {
        assert_refused(file, &options(), words);
    }
}

#[test]
fn json_is_read_whatever_its_spacing_and_whatever_its_strings_hold() {
    let file = "[ {\t\"n\\u0061me\" :\r\n\", ]: }\" , \"tags\":[ ] ,\"lat\":1,\"lon\":2} ,\n{\"lat\":3 , \"lon\":4 } ]";
    assert_eq!(
        summaries(&read_with(file, &options())),
        [(", ]: }".into(), 1.0, 2.0, 50.0), (String::new(), 3.0, 4.0, 50.0)]
    );
}

#[test]
fn gpx_gives_waypoints_and_route_points_and_counts_tracks() {
    let file = r#"<?xml version="1.0" encoding="ISO-8859-1"?><gpx xmlns="http://www.topografix.com/GPX/1/1">
        <metadata><name>Ours</name></metadata>
        <wpt lon="2.3325" lat=" 48.87"><ele>35</ele><time>2010-01-01T00:00:00Z</time><name>Café Opéra</name>
          <extensions><c:cache xmlns:c="urn:c"><c:name>Other</c:name></c:cache></extensions></wpt>
        <rte><name>Walk</name><rtept lat="-33.51" lon="151.2525"><name>Harbour&#x2c; east</name></rtept></rte>
        <trk><trkseg><trkpt lat="1" lon="2"/><trkpt lat="3" lon="4"/></trkseg></trk></gpx>"#;
    for bytes in [WINDOWS_1252.encode(file).0, file.as_bytes().into()] {
        let notes = assert_clean(bytes, &options());
        assert!(notes.ends_with("Not imported: 1 track, 2 track points.") && !notes.contains("guessed"), "{notes}");
    }
    let wide = r#"<gpx><wpt lat="1" lon="2"><extensions><radius>80</radius></extensions></wpt></gpx>"#;
    assert_eq!(read_with(wide, &options()).places[0].radius, 80.0);
    assert_refused("<gpx>\n\n<wpt lat=\"91\" lon=\"2\"/></gpx>", &options(), &["line 3", "91"]);
}

#[test]
fn a_declared_code_page_is_used_where_a_guess_would_be_wrong() {
    let file = r#"<?xml version="1.0" encoding="ISO-8859-15"?>
        <gpx><wpt lat="1" lon="2"><name>Sacré-Cœur</name></wpt></gpx>"#;
    assert_eq!(read_with(ISO_8859_15.encode(file).0, &options()).places[0].name, "Sacré-Cœur");
}

#[test]
fn kml_and_kmz_give_points_and_count_the_rest() {
    let left_out = "Not imported: 1 feature with no geometry, 1 line, 1 overlay, 1 polygon.";
    assert!(assert_clean(KML, &options()).ends_with(left_out));
    let kmz = zipped(&[("files/icon.png", "png"), ("doc.KML", KML), ("__MACOSX/._doc.kml", "\0")]);
    assert!(assert_clean(kmz, &options()).ends_with(left_out));
    let linked = zipped(&[("doc.kml", "<kml><NetworkLink/></kml>"), ("layers/ours.kml", KML)]);
    assert!(assert_clean(linked, &options()).contains("1 link to another file"));
}

#[test]
fn extended_data_sets_terms() {
    let file = r#"<kml><Placemark><name>A &amp; B</name><ExtendedData>
        <Data name="Radius"><displayName>Size</displayName><value>0.1 km</value></Data>
        <Data name="cap"><value>7</value></Data><Data name="title"><value>Other</value></Data>
        </ExtendedData><Point><coordinates>2,1</coordinates></Point></Placemark></kml>"#;
    let file = read_with(file, &options());
    assert_eq!((summaries(&file), file.places[0].cap), (vec![("A & B".into(), 1.0, 2.0, 100.0)], Some(7)));
}

#[test]
fn bad_xml_is_named_and_no_entity_is_expanded() {
    let entity = r#"<!DOCTYPE gpx [<!ENTITY a "text">]><gpx><wpt lat="1" lon="2"><name>&a;</name></wpt></gpx>"#;
    assert_refused(entity, &options(), &["line 1", "entity \"a\""]);
    assert_refused(&KML[..KML.find("</k:Folder>").unwrap()], &options(), &["cut short"]);
    assert_refused(KML.replace("151.2525,-33.51", "151,2525,-33,51"), &options(), &["line 8", "LON,LAT"]);
    assert_refused("<!DOCTYPE html><html></html>", &options(), &["\"html\"", "not GPX or KML"]);
}
