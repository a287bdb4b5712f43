//! What other programs export.

use super::*;

const CAFE: &str = r#"{"type":"Point","coordinates":[2.3325,48.87]}"#;
const HARBOUR: &str = r#"{"type":"Point","coordinates":[151.2525,-33.51]}"#;

fn feature(geometry: &str, properties: &str) -> String {
    format!(r#"{{"type":"Feature","geometry":{geometry},"properties":{properties}}}"#)
}

fn collection(features: &[String]) -> String {
    format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(","))
}

#[test]
fn each_gives_the_clean_places() {
    let layers = [(CAFE, "Café Opéra"), (HARBOUR, "Harbour, east")]
        .map(|(point, name)| collection(&[feature(point, &format!(r#"{{"name":"{name}"}}"#))]));
    let pin = r#"{"google_maps_url":"http://maps.google.com/?q=-33.51,151.2525","location":{"name":"Harbour, east"}}"#;
    let in_cell = |json: &str| json.replace('"', "\"\"");
    for file in [
        format!(r#"{{"type":"umap","geometry":{CAFE},"properties":{{"name":"Map"}},"layers":[{}]}}"#, layers.join(",")),
        collection(&[
            feature(CAFE, r#"{"date":"2026-01-01T00:00:00Z","location":{"address":"Paris","name":"Café Opéra"}}"#),
            feature(r#"{"type":"Point","coordinates":[0,0]}"#, pin),
        ]),
        r#"{"osm3s":{},"elements":[{"type":"node","lat":48.87,"lon":2.3325,"tags":{"name":"Café Opéra","capacity":"9"}},
            {"type":"node","lat":1,"lon":2},{"type":"way","nodes":[1,2],"tags":{"name":"Lane"}},
            {"type":"way","center":{"lat":-33.51,"lon":151.2525},"tags":{"name":"Harbour, east"}}]}"#.into(),
        r#"{"spatialReference":{"wkid":4326},"fields":[{"name":"Title"}],"features":[
            {"attributes":{"Title":"Café Opéra"},"geometry":{"x":2.3325,"y":48.87}},
            {"attributes":{"Title":"Lane"},"geometry":{"paths":[[[1,2],[3,4]]]}},
            {"attributes":{"Title":"Harbour, east"},"geometry":{"points":[[151.2525,-33.51]]}}]}"#.into(),
        format!(
            r#"{{"count":3,"results":[{{"name":"Café Opéra","owner":{{"name":"Us"}},"geometry":{{
                "viewport":{{"lat":1,"lng":2}},"location":{{"lat":48.87,"lng":2.3325}}}}}},
                {{"name":"Harbour, east","location":{HARBOUR}}}]}}"#
        ),
        format!(r#"[{{"title":"Café Opéra","geometry":{CAFE}}},{{"title":"Harbour, east","gps":{{"lon":151.2525,"lat":-33.51}}}}]"#),
        format!("name,geom\nCafé Opéra,\"{}\"\n\"Harbour, east\",\"{}\"\n", in_cell(CAFE), in_cell(HARBOUR)),
        "Title;Note;URL\nCafé Opéra;;https://www.google.com/maps/search/48.87,2.3325\n\
         Harbour, east;;https://www.openstreetmap.org/?mlat=-33.51&mlon=151.2525#map=9/-33/151\n".into(),
    ] {
        assert_clean(file, &options());
    }
}

#[test]
fn a_maps_centre_or_a_projected_point_is_no_place() {
    let map = r#"{"center":{"lat":47,"lng":5},"markers":[{"name":"A","lat":48.87,"lng":2.3325}]}"#;
    let read = read_with(map, &options());
    assert!(summaries(&read) == [("A".into(), 48.87, 2.3325, 50.0)] && read.notes[0].contains("\"markers\""));
    assert_refused(format!(r#"{{"type":"umap","geometry":{CAFE},"layers":[]}}"#), &options(), &["no places"]);
    let mercator = r#"{"spatialReference":{"wkid":102100,"latestWkid":3857},"features":[{"geometry":{"x":9,"y":5}}]}"#;
    assert_refused(mercator, &options(), &["3857", "EPSG:4326"]);
}

#[test]
fn openstreetmaps_other_tags_are_no_names_and_stop_nothing() {
    let tags = [r#""short_name":"A","loc_name":"B""#, r#""place":"islet""#, r#""name":"Own","name:fr":"Propre""#];
    let features = tags.map(|tags| feature(CAFE, &format!(r#"{{"@id":"node/7",{tags}}}"#)));
    let names: Vec<_> = read_with(collection(&features), &options()).places.into_iter().map(|it| it.name).collect();
    assert_eq!(names, ["", "", "Own"]);
}

#[test]
fn garmins_proximity_is_a_radius() {
    let file = r#"<gpx><wpt lat="1" lon="2"><extensions><g:Proximity>35.5</g:Proximity></extensions></wpt></gpx>"#;
    assert_eq!(read_with(file, &options()).places[0].radius, 35.5);
}
