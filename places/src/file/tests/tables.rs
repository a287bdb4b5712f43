//! CSV and TSV.

use encoding_rs::{SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use super::*;
use crate::DateOrder;
use crate::file::Origin;

const CLEAN: &str = "name,lat,lon\nCafé Opéra,48.87,2.3325\n\"Harbour, east\",-33.51,151.2525\n";

#[test]
fn a_table_as_people_save_it_gives_the_clean_places() {
    for file in [
        CLEAN,
        &format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        &CLEAN.replace('\n', "\r"),
        CLEAN.trim_end(),
        &format!("```csv\n{CLEAN}```\n"),
        &CLEAN.replace("Café Opéra", "Café\u{a0}Opéra\0\0"),
        &CLEAN.replace("lon\n", "lon\n-,-,-\n"),
        &format!("sep=,\n{CLEAN},,\n,,\n\n"),
        &format!("Coordinates\nLocation,Paris\nExported: 2027-01-01,,\n\n{CLEAN}\nSource: our own survey\n"),
        &format!("{CLEAN}name,lat,lon\nTotal,15.36,153.585\n"),
        "Name;Breite;Länge\nCafé Opéra;48,87;2,3325\n;;\nHarbour, east;-33,51;151,2525\n",
        "\"sep=;\"\r\nNAME;LAT;LNG;\r\nCafé Opéra;48,87;2,3325;\r\nHarbour, east;-33,51;151,2525;\r\n",
        "name,lat,lon\nCafé Opéra,\"48,87\",\"2,3325\"\n\"Harbour, east\",\"-33,51\",\"151,2525\"\n",
        "Long \tid\t Lat (°)\tTitle\n2.3325\t1\t48.87\t Café Opéra\u{a0}\n151.2525\t2\t−33.51\tHarbour, east\n",
        "X|Y|place\n2.3325|48.87|Café Opéra\n151.2525|-33.51|Harbour, east\n",
        "lat, lon, name\n48.87, 2.3325, \"Café Opéra\"\n-33.51, 151.2525, \"Harbour, east\"\n",
        "name,lat,lon\n,deg,deg\nCafé Opéra,'48.87,=\"2.3325\"\n# a comment\n\"Harbour, east\",-3.351E1,151.2525\n",
        "name,location\nCafé Opéra,\"48.87, 2.3325\"\n\"Harbour, east\",\"geo:-33.51,151.2525\"\n",
        "name;lat,lon\nCafé Opéra;48.87,2.3325\nHarbour, east;33°30′36″S 151°15′9″E\n",
        "name;Lng/Lat\nCafé Opéra;2,3325 48,87\nHarbour, east;[151.2525, -33.51]\n",
        "WKT,name\nPOINT (2.3325 48.87),Café Opéra\nPOINT Z (151.2525 -33.51 8),\"Harbour, east\"\n",
        "name,lat,lon\nCafé Opéra,48°52'12\"N,2° 19.95' E\n\"Harbour, east\",\"33°30'36\"\"S\",151º15’09”\n",
        "location,lat,lon,notes\nCafé Opéra,48.87,2.3325,\"two\nlines\"\n\"Harbour, east\",-33.51,151.2525\n",
        "Café Opéra,48.87,2.3325\n\"Harbour, east\",-33.51,151.2525\n",
    ] {
        assert_clean(file, &options());
    }
}

#[test]
fn utf_16_is_read_with_a_mark_or_without() {
    for mark in ["", "\u{feff}"] {
        let units: Vec<u16> = format!("{mark}{CLEAN}").encode_utf16().collect();
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_clean(units.iter().copied().flat_map(order).collect::<Vec<_>>(), &options());
        }
    }
}

#[test]
fn a_guessed_code_page_is_reported_and_can_be_overruled() {
    let notes = assert_clean(WINDOWS_1252.encode(CLEAN).0, &options());
    assert!(notes.contains("guessed: windows-1252") && notes.contains("Café Opéra"), "{notes}");
    for (encoding, name) in
        [(WINDOWS_1251, "Красная площадь"), (SHIFT_JIS, "渋谷のハチ公前"), (WINDOWS_1250, "Łódź Kaliska")]
    {
        let file = encoding.encode(&format!("name,lat,lon\n{name},1,2\n")).0.into_owned();
        assert_eq!(summaries(&read_with(&file, &options()))[0].0, name);
    }
    let angles = read_with(b"lat;lon\n48.5\xbaN;2.5\xbaE\n", &options());
    assert_eq!(summaries(&angles), [(String::new(), 48.5, 2.5, 50.0)]);
    let chosen = Options { encoding: Some("cp1251".into()), ..options() };
    let file = read_with(WINDOWS_1252.encode(CLEAN).0, &chosen);
    assert!(file.places[0].name == "Cafй Opйra" && !file.notes.concat().contains("guessed"));
    assert_refused(CLEAN, &Options { encoding: Some("klingon".into()), ..options() }, &["unknown"]);
}

#[test]
fn one_stray_byte_does_not_garble_a_utf_8_file() {
    let file = [CLEAN.as_bytes(), "渋谷,1,2\n".as_bytes(), b"Z\xfcrich,1,2\n"].concat();
    assert_refused(file, &options(), &["line 5", "UTF-8"]);
}

#[test]
fn a_control_character_in_a_code_page_is_named_with_its_line() {
    assert_refused(b"name,lat,lon\nZ\xfcrich,1,2\nB\x03,1,2\n", &options(), &["line 3", "U+0003"]);
}

#[test]
fn a_bad_row_is_named_with_its_value_and_the_cause() {
    for (row, words) in [
        ("A,95.5,10,,", &["95.5", "±90°", "swapped"][..]),
        ("A,10,190,,", &["190", "±180°"]),
        ("A,86,10,,", &["86", "±85°"]),
        ("A,5411932,448251,,", &["5411932", "projected"]),
        ("A,0,0,,", &["0,0", "unknown"]),
        ("A,,,,", &["no position"]),
        ("A,1,,,", &["longitude is missing"]),
        ("A,north,2,,", &["\"north\"", "degrees"]),
        ("A,2°E,48°N,,", &["\"2°E\"", "swapped"]),
        ("A,(33.5),2,,", &["(33.5)"]),
        ("A,48,87,2,33,50", &["6 cells", "quotes"]),
        ("A,1,2,20 km,", &["20000 m", "10 km"]),
        ("A,1.5,2.5,1.500,", &["1.500", "ambiguous"]),
        ("A,1,2,,03/04/2027", &["03/04/2027", "ambiguous", "`date_order`"]),
        ("A,1,2,,2027-04-03 10:00", &["time zone", "`timezone`"]),
    ] {
        let file = format!("sep=,\r\nname,lat,lon,radius,opens\r\n\r\n\"two\r\nlines\",1,2,,\r\n{row}\r\n");
        assert_refused(file, &options(), &[&["row 5: "], words].concat());
    }
}

#[test]
fn a_date_order_and_a_zone_resolve_dates() {
    let resolved = Options { date_order: Some(DateOrder::Dmy), timezone: Some("+01:00".into()), ..options() };
    let file = read_with("lat,lon,closes\n1,2,03/04/2027\n", &resolved);
    assert_eq!(file.places[0].closes_at, Some(1_806_706_800));
    assert!(file.notes.concat().contains("as that day begins"));
}

#[test]
fn all_bad_rows_are_counted_and_twenty_are_kept() {
    let file = format!("{CLEAN}{}", "Nowhere,0,0\n".repeat(30));
    let Error::Rows(problems) = assert_refused(&file, &options(), &["30 rows", "row 4"]) else { panic!() };
    assert_eq!((problems.first.len(), problems.first[19].origin), (20, Origin::Row(23)));
    let skipping = read_with(&file, &Options { skip_bad_rows: true, ..options() });
    assert_eq!((summaries(&skipping), skipping.skipped), (clean(), problems));
}

#[test]
fn an_unclear_table_is_refused_with_the_option_that_resolves_it() {
    for (file, words) in [
        ("2.3325,48.87,Café\n", &["row 1", "no header", "`columns[Latitude]` 1"][..]),
        ("name,a,b\nA,1,2\n", &["\"a\"", "`columns[Latitude]`"]),
        ("name;lat;height\nA;1;2\n", &["\"height\"", "the longitude"]),
        ("name,Easting,Northing\nA,448251,5411932\n", &["row 1", "projected"]),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n", &["from_lat", "to_lat", "`columns[Latitude]`"]),
        ("lat_deg,lat_min,lon_deg,lon_min\n48,52,2,20\n", &["lat_min", "part"]),
        ("lat,lon,name\n1,2,\"A\n3,4,B\n", &["row 2", "quote"]),
        ("lat,lon,name\n1,2,\"A\n3,4,\"B\"\n", &["row 2", "quote"]),
        ("name,lat,lon\n", &["no places"]),
        ("name,coordinates\n", &["no places"]),
        ("name,geom\nA,SRID=3857;POINT(1 2)\n", &["row 2", "EPSG:4326"]),
        ("name,location\nA,1 Main Street\n", &["row 2", "not a position"]),
        ("\n \n", &["empty"]),
        ("\0\0\0\0\u{1}", &["not UTF-8"]),
    ] {
        assert_refused(file, &options(), words);
    }
}

#[test]
fn columns_can_be_chosen_by_heading_or_number() {
    let rows = "2.3325,48.87,Café Opéra,x\n151.2525,-33.51,\"Harbour, east\",y\n";
    let headed = format!("My places\na,b,c,radius\n{rows}");
    assert_clean(rows, &choosing(&[(Field::Latitude, "2"), (Field::Longitude, "1")]));
    for (lat, lon, name) in [("B", "a", "c"), ("2", "1", "3")] {
        let columns = [(Field::Latitude, lat), (Field::Longitude, lon), (Field::Name, name), (Field::Radius, "none")];
        assert_clean(&headed, &choosing(&columns));
    }
    assert_refused(CLEAN, &choosing(&[(Field::Cap, "seats")]), &["no column \"seats\"", "\"lat\""]);
    assert_refused(CLEAN, &choosing(&[(Field::Latitude, "north")]), &["no column \"north\""]);
}

#[test]
fn wkt_lines_and_polygons_are_counted() {
    let file = "name;wkt\n\
        Road;LINESTRING (1 2, 3 4)\n\
        Park;MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)))\n\
        Nothing;POINT EMPTY\n\
        Gates;GEOMETRYCOLLECTION (MULTIPOINT ((1 2), (3 4)), LINESTRING (1 2, 3 4))\n";
    let file = read_with(file, &options());
    assert_eq!(summaries(&file), [("Gates".into(), 2.0, 1.0, 50.0), ("Gates".into(), 4.0, 3.0, 50.0)]);
    assert_eq!(file.notes.last().unwrap(), "Not imported: 1 feature with no geometry, 2 lines, 1 polygon.");
}

#[test]
fn a_place_called_total_stays() {
    assert_eq!(read_with(format!("{CLEAN}Total,48.9,2.4\n"), &options()).places.len(), 3);
}

#[test]
fn decimal_commas_that_happen_to_fill_the_columns_are_pointed_out() {
    let notes = read_with("name,lat,lon,radius,cap\nA,48,85,2,35\n", &options()).notes.concat();
    assert!(notes.contains("Row 2 has whole degrees"), "{notes}");
    assert!(!assert_clean(CLEAN, &options()).contains("whole degrees"));
}
