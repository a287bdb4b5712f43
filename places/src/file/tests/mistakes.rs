//! Files that could be misread in silence, or refused for the wrong cause.

use super::*;

fn notes(file: &str) -> String {
    read_with(file, &options()).notes.join("\n")
}

#[test]
fn wkt_under_a_heading_that_puts_the_latitude_first() {
    let latitude = |file: &str, options: &Options| read_with(file, options).places[0].centre.lat();
    assert_eq!(latitude("WKT (lat lon)\nPOINT (48.87 2.33)", &options()), 48.87);
    assert_eq!(latitude("wkt_lon_lat\nPOINT (2.33 48.87)", &options()), 48.87);
    for values in ["POINT (48.87 2.33)\nPOINT (-33.5 151.2)", "POINT (2.33 48.87)\nPOINT (151.2 -33.5)"] {
        assert_eq!(latitude(&format!("Lat/Long\n{values}"), &options()), 48.87);
    }
    let unclear = "Lat/Long\nPOINT (2.33 48.87)";
    assert_refused(unclear, &options(), &["latitude first", "longitude first"]);
    assert_eq!(latitude(unclear, &choosing(&[(Field::Position, "Lat/Long")])), 48.87);
}

#[test]
fn ditto_marks_and_inches_swallow_no_row() {
    for rows in [
        "name,lat,lon,town\nA,1.51,2.51,Ely\nB,1.52,2.52,\"\nC,1.53,2.53,\"\nD,1.54,2.54,Rye",
        "name;town;lat;lon\nA;Ely;1,51;2,51\nB; \" ;1,52;2,52\nC; \" ;1,53;2,53",
        "town,name,lat,lon\nEly,A,1.51,2.51\n\",B,1.52,2.52\n\",C,1.53,2.53",
        "name,town,shire,lat,lon,height\nA,Ely,Fen,1.51,2.51,3.5\nB,\",\",1.52,2.52,3.5",
        "name,lat,lon,remark\nA,1.51,2.51,\"big gun\nB,1.52,2.52,bore of 12\"",
    ] {
        assert_refused(rows, &options(), &["quote", "ditto"]);
    }
    assert_refused("name,lat,lon\nA,1.51,2.51\n〃,1.52,2.52", &options(), &["row 3", "ditto"]);
    let file = "name,lat,lon,remark\nA,1.51,2.51,\"\nPrices:\nadult,4.50,3.50\n\"\nB,1.52,2.52,\",\"";
    assert_eq!(read_with(file, &options()).places.len(), 2);
}

#[test]
fn a_misspelt_heading_gets_a_warning_and_another_word_gets_none() {
    for (heading, field) in [("Raduis", "Radius"), ("clsoes", "Closes"), ("time zome", "Timezone"), ("opnes", "Opens")]
    {
        let notes = notes(&format!("name,lat,lon,{heading}\nA,1.51234,2.5,7"));
        assert!(notes.contains(&format!("warning: \"{heading}\"")) && notes.contains(field), "{notes}");
    }
    assert!(!notes("name,lat,lon,closed,status,owner,presense\nA,1.51234,2.5,no,b,c,d").contains("warning"));
}

#[test]
fn places_with_no_names_or_few_decimals_get_a_warning() {
    let unnamed = "Libellé du point,lat,lon\nPuits,1.51234,2.5";
    assert!(notes(unnamed).contains("warning: The places have no names. If a column holds them, give `columns[Name]`"));
    assert!(!read_with(unnamed, &choosing(&[(Field::Name, "none")])).notes.concat().contains("warning"));
    assert!(
        notes("name,lat,lon\nA,1.51,2.5\nB,1.6,2.53").contains("of 0.01°. If they were rounded, a place may be 556 m")
    );
    for fine in ["name,lat,lon\nA,1.51,2.5\nB,1.6001,2.53", "name,lat,lon,radius\nA,1.51,2.5,900"] {
        assert!(!notes(fine).contains("warning"), "{fine}");
    }
}

#[test]
fn a_heading_may_say_degrees_minutes_and_seconds_in_other_words() {
    for unit in ["（度分秒）", " (GMS)", " (deg min sec)", "(60進数)"] {
        let header = format!("name,Latitude{unit},Longitude{unit}\n");
        let place = &read_with(format!("{header}A,10°30′36″,20°15′"), &options()).places[0];
        assert_eq!((place.centre.lat(), place.centre.lon()), (10.51, 20.25));
        assert_refused(format!("{header}A,10.3036,20.15"), &options(), &["plain numbers"]);
    }
}

#[test]
fn a_file_of_wkt_is_read_as_that() {
    let file = read_with("POINT (2.5 1.5)\r\n\r\nLINESTRING (1 2, 3 4)\r\nMULTIPOINT (4 3, 6 5)\r\n", &options());
    assert_eq!((file.format, file.places.len(), file.places[0].centre.lat()), ("WKT", 3, 1.5));
    assert_refused("POLYGON ((1 2,\n 3 4,\n 5 2, 1 2))\n", &options(), &["only 1 polygon"]);
}

#[test]
fn a_shapefile_or_a_geopackage_is_named() {
    assert_refused(zipped(&[("a/wells.SHP", ""), ("a/wells.dbf", "")]), &options(), &["shapefile", "GeoJSON"]);
    assert_refused(b"\0\0\x27\x0a\0\0", &options(), &["shapefile"]);
    assert_refused(b"SQLite format 3\0", &options(), &["GeoPackage"]);
}

#[test]
fn only_a_link_that_leaves_a_kmz_is_counted_as_left_out() {
    let link = |href: &str| format!("<NetworkLink><Link><href>{href}</href></Link></NetworkLink>");
    let index = format!("<kml>{}{}</kml>", link("layers/old%20wells.kml"), link("https://example.org/more.kml"));
    let layer = "<kml><Placemark><Point><coordinates>2,1</coordinates></Point></Placemark></kml>";
    let notes = read_with(zipped(&[("doc.kml", &index), ("layers/old wells.kml", layer)]), &options()).notes;
    assert!(notes.contains(&"Not imported: 1 link to another file.".into()), "{notes:?}");
}
