//! Headings that are understood only in part, and values that say otherwise.

use super::*;

#[track_caller]
fn only(file: &str, options: &Options) -> (Place, String) {
    let read = read_with(file, options);
    (read.places[0].clone(), read.notes.join("\n"))
}

#[track_caller]
fn assert_at(file: &str, options: &Options, lat: f64, lon: f64) {
    let centre = only(file, options).0.centre;
    assert_eq!((centre.lat(), centre.lon()), (lat, lon), "{file}");
}

#[test]
fn a_hemisphere_in_a_heading_is_honoured_or_refused() {
    let by_number = choosing(&[(Field::Latitude, "1"), (Field::Longitude, "2")]);
    for header in ["Lat (°S);Long (°W)", "Latitud Sur;Longitud Oeste", "Südliche Breite;Westliche Länge", "南緯;西経"]
    {
        for values in ["12.0464;77.0428", "-12.0464;-77.0428", "12.0464S;77.0428W"] {
            assert_at(&format!("{header}\n{values}\n"), &options(), -12.0464, -77.0428);
            assert_at(&format!("{header}\n{values}\n"), &by_number, -12.0464, -77.0428);
        }
    }
    assert_at("Lat (S),Lon (W)\n-,-\n0,78.45\n", &options(), 0.0, -78.45);
    assert_at("Lat (N/S),Lon (E/W)\n33.8S,151.2E\n", &options(), -33.8, 151.2);
    assert_at("Latitude Nord,Longitude Est\n-33.8,151.2\n", &options(), -33.8, 151.2);
    assert_refused("lat,Longitude W\n51.5,0.12\n51.4,-0.1\n", &options(), &["row 2", "sign"]);
    for header in [
        "Lat,Lon (+W/-E)",
        "Lat,Lon (O)",
        "Lat,Lon (-W)",
        "Lat,Longitude (west is negative)",
        "South gate lat,South gate lon",
    ] {
        assert_refused(format!("{header}\n33.8,151.2\n"), &options(), &["row 1", "hemisphere"]);
        assert_refused(format!("{header}\n33.8,151.2\n"), &by_number, &["row 1", "hemisphere"]);
    }
    assert_refused("\"Lat (S), Lon (E)\"\n\"33.8,151.2\"\n", &options(), &["hemisphere"]);
    assert_refused("lat,lon\ndegrees_north,degrees_west\n40.7,104.5\n", &options(), &["row 2"]);
    assert_refused("lat,,lon,b\n12.04,S,77.04,Oeste\n", &options(), &["hemisphere"]);
    assert_refused("lat,lon,b\n12.04,77.04,Oeste\n", &options(), &["\"b\"", "hemisphere"]);
    assert_at("lat,lon,faces\n12.04,-77.04,W\n12.05,-77.04,E\n", &options(), 12.04, -77.04);
    assert_at("lat,lon,faces\n12.04,77.04,W\n12.05,77.04,N\n", &options(), 12.04, 77.04);
}

#[test]
fn a_word_that_is_left_over_needs_the_option_unless_it_says_whose_coordinates_they_are() {
    for header in [
        "Latitude,Longitude läntinen",
        "Latitude,Zahodna longitude",
        "Latitude (rad),Longitude (rad)",
        "baidu_lat,baidu_lng",
        "city.lat,city.lon",
        "max_lat,max_lon",
        "Latitud,Longitud (km)",
        "Latitud,Longitud del sendero",
        "Latitude (DDMM),Longitude (DDMM)",
        "X (m),Y (m)",
    ] {
        let file = format!("{header}\n0.7123,1.2345\n");
        assert_refused(&file, &options(), &["row 1", "`columns[Longitude]`"]);
        assert_at(&file, &choosing(&[(Field::Latitude, "1"), (Field::Longitude, "2")]), 0.7123, 1.2345);
    }
    for header in
        ["school_lat,school_lon", "Latitude du phare,Longitude du phare", "Lat (dd.dddd),Lon (WGS 84)", "Y,lng"]
    {
        assert_at(&format!("{header},route_long_name\n0.7123,1.2345,Express\n"), &options(), 0.7123, 1.2345);
    }
    assert_at("Longitud (km);Latitud;Lng\n3,2;42,8805;-8,5457\n", &options(), 42.8805, -8.5457);
    assert_at("Coordonnées (X, Y);nom\n[5.3698, 43.2965];Port\n", &options(), 43.2965, 5.3698);
    assert_refused("Lat DMS,Lon DMS\n48.5130,2.1740\n", &options(), &["\"Lat DMS\"", "plain numbers"]);
    assert_at("Latitud;Longitud;Longitud GMS\n42,8805;-8,5457;8°32'45\"W\n", &options(), 42.8805, -8.5457);
    assert_refused("lat_deg,lat_m,lon_deg,lon_m\n48,52,2,20\n", &options(), &["lat_m", "part"]);
}

#[test]
fn two_readings_that_both_fit_are_both_shown() {
    let file = "Breite;Länge;Koordinaten\n3,5;20;53.5461, 9.9661\n";
    assert_refused(file, &options(), &["\"Breite\"", "\"3,5\"", "\"Koordinaten\"", "53.5461", "`columns[Position]`"]);
    assert_at(file, &choosing(&[(Field::Position, "Koordinaten")]), 53.5461, 9.9661);
    assert_refused("Breite;Länge;X;Y\n4,35;1,15;564012;5933456\n", &options(), &["\"Breite\"", "\"X\""]);
    assert_refused("Breite;Länge;Höhe\n3,5;20;4\n", &options(), &["a width and a length", "`columns[Latitude]`"]);
    assert_refused("Breite;Länge;X;Y\n3,5;20;564012;5933456\n", &options(), &["\"Breite\"", "\"X\""]);
    assert_refused(r#"[{"breite":3.5,"länge":20,"x":9.9661,"y":53.5461}]"#, &options(), &["\"breite\"", "\"x\""]);
    assert_refused(
        "Ort;lng;Longitude;Lat\nKai;9,9661;9,9661;53,5461\n",
        &options(),
        &["both \"lng\"", "the longitude"],
    );
    for file in [
        "Breite;Länge;X;Y\n53,5461;9,9661;564012;5933456\n",
        "Breite;Länge;WKT\n53,5461;9,9661;POINT (9.96612 53.54608)\n",
        "Breite;Länge;Lat;Lon\n3,5;20;53,5461;9,9661\n",
        "X;Y;geo_point_2d\n564012;5933456;53.5461, 9.9661\n",
    ] {
        assert_at(file, &options(), 53.5461, 9.9661);
    }
}

#[test]
fn a_column_that_only_might_set_a_term_is_left_out_with_a_warning() {
    for (heading, value) in [
        ("cap", "09124"),
        ("CAP", "80133"),
        ("C.A.P.", "80133"),
        ("CAP;Indirizzo", "184;Via Lunga"),
        ("radius;unit", "2;km"),
        ("Cap;Comune", "80100;Napoli"),
        ("max", "31"),
        ("capacity", "about a dozen"),
        ("Capacity (MW)", "40"),
        ("Limit (km)", "30"),
        ("opens", "08:30"),
        ("End", "Old pier"),
        ("from", "2027-05-01"),
        ("radio", "UMTS"),
        ("Radius (nm)", "2"),
    ] {
        let (place, notes) = only(&format!("lat;lon;{heading}\n40,8518;14,2681;{value}\n"), &options());
        assert_eq!((place.radius, place.cap, place.opens_at, place.closes_at), (50.0, None, None, None), "{heading}");
        assert!(notes.contains(&format!("Did not take \"{}\"", heading.split(';').next().unwrap())), "{notes}");
    }
    let feature = r#"{"lat":40.8518,"lon":14.2681,"cap":"80133","comune":"Napoli","start":"Old pier"}"#;
    assert!(matches!(only(feature, &options()).0, Place { cap: None, opens_at: None, .. }));
    assert_eq!(only("lat,lon,max\n1,2,31\n", &choosing(&[(Field::Cap, "max")])).0.cap, Some(31));
}

#[test]
fn the_promised_headings_keep_their_meaning_where_their_values_fit() {
    for (heading, cap) in
        [("CAP", 10000), ("cap", 12345), ("Cap", 80), ("limit", 5), ("capacity", 70), ("max claims", 1)]
    {
        assert_eq!(only(&format!("lat,lon,{heading}\n1,2,{cap}\n"), &options()).0.cap, Some(cap), "{heading}");
    }
    for header in ["start,end", "start date,end date", "valid from,until", "opens_at,expires", "from,to"] {
        let place = only(&format!("lat,lon,{header}\n1,2,2027-01-01T00:00Z,2027-01-02T00:00Z\n"), &options()).0;
        assert_eq!((place.opens_at, place.closes_at), (Some(1_798_761_600), Some(1_798_848_000)), "{header}");
    }
    assert_eq!(only("lat;lon;Radio (kilómetros)\n1;2;0,5\n", &options()).0.radius, 500.0);
    assert_refused("lat,lon,limit\n1,2,5\n1,2,6\n1,2,seven\n", &options(), &["row 4", "\"seven\""]);
    assert_refused("lat,lon,radius\n1,2,wide\n", &options(), &["row 2", "\"wide\""]);
}

#[test]
fn a_name_is_the_places_own_and_is_no_json_or_position() {
    for (header, values) in [
        ("City;Library Name", "Leeds;Right"),
        ("Owner Name;Pool Name", "Council;Right"),
        ("nom_commune;Nom de la plage;Nombre de douches", "Nice;Right;4"),
        ("Città;Denominazione", "Bari;Right"),
        ("市区町村名;店舗名", "港区;Right"),
        ("설명;장소명", "Good;Right"),
        ("location;city", "53.8008, -1.5491;Right"),
        ("label;title", "Right;{\"en\": 1}"),
        ("owner.name;city", "Council;Right"),
        ("name;name_de", "Right;Richtig"),
    ] {
        assert_eq!(only(&format!("{header};lat;lon\n{values};1;2\n"), &options()).0.name, "Right", "{header}");
    }
    for name in ["[1] Gate", "12, 14", "1901"] {
        assert_eq!(only(&format!("name;lat;lon\n{name};1;2\n"), &options()).0.name, name);
    }
    assert_refused("Stop Name,Station Name,lat,lon\nA,B,1,2\n", &options(), &["\"A\"", "\"B\"", "`columns[Name]`"]);
}

#[test]
fn a_refusal_names_the_true_cause() {
    for (file, words) in [
        ("name,lat,lon\nA,1,2\nB\u{3},1,2\n".to_owned(), &["line 3", "control character U+0003"][..]),
        (format!("lat,lon{}\n1,2\n", ",a".repeat(16_384)), &["limit", "16384 columns"]),
        (format!("{}lat,lon\n1,2\n", "Notes\n".repeat(100)), &["first 100 rows"]),
        ("<kml><Placemark><address>Pier 4</address></Placemark></kml>".into(), &["an address but no coordinates"]),
        ("name,link\nA,https://maps.app.goo.gl/a1B2\n".into(), &["row 2", "short link", "network"]),
    ] {
        assert_refused(file, &options(), words);
    }
}
