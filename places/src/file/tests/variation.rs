//! One table under varied headings, orders and languages gives its places or a refusal, and never other places.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{RngSeed, TestRunner};

use super::*;

/// Each place's name, latitude and longitude, in the south and the west. Swapped, they are still on the earth.
const PLACES: [(&str, f64, f64); 3] =
    [("Muelle", -12.0464, -77.0428), ("Faro", -12.1237, -77.0402), ("Isla", -12.0911, -77.2203)];

/// A heading, and how a careful author writes the place's value under it.
type Column = (&'static str, fn(usize) -> String);

fn lat(row: usize) -> String {
    PLACES[row].1.to_string()
}

fn lon(row: usize) -> String {
    PLACES[row].2.to_string()
}

fn each(headings: &'static str, value: fn(usize) -> String) -> Vec<Column> {
    headings.split('|').map(|heading| (heading, value)).collect()
}

fn coordinates() -> impl Strategy<Value = Vec<Column>> {
    let lats = [
        each("lat|Latitude|Latitud|Breite|Y|緯度|위도|Широта|site_lat|Lat (WGS84)|Latitude Nord|Latitud Sur", lat),
        each("Lat (S)|Latitud Sur|Latitude sul|南緯|Südliche Breite|Latitude eteläinen|Jižní lat", |row| {
            lat(row)[1..].into()
        }),
        each("Latitude (rad)|lat_radians", |row| PLACES[row].1.to_radians().to_string()),
    ];
    let lons = [
        each(
            "lon|lng|Longitude|Longitud|Länge|X|経度|경도|Долгота|site_lon|Long. (°)|Longitude Est|Longitud Oeste",
            lon,
        ),
        each("Lon W|Longitud Oeste|Longitude (O)|Longitudine ovest|西経|Longitude zachodnia|Batı boylam", |row| {
            lon(row)[1..].into()
        }),
        each("Longitude (rad)|rad_lon", |row| PLACES[row].2.to_radians().to_string()),
    ];
    let pairs = [
        each("coordinates|GPS|lat/lon|Coordenadas|Koordinaten (Breite, Länge)|YX", |row| {
            format!("{} {}", lat(row), lon(row))
        }),
        each("lon/lat|XY coordinates|coordonneesXY|Coordinates (lon first)|GPS (E, N)", |row| {
            format!("{} {}", lon(row), lat(row))
        }),
        each("wkt|geometry", |row| format!("POINT ({} {})", lon(row), lat(row))),
    ];
    let apart = (select(lats.concat()), select(lons.concat())).prop_map(|(lat, lon)| vec![lat, lon]);
    prop_oneof![3 => apart, 1 => select(pairs.concat()).prop_map(|pair| vec![pair])]
}

fn table() -> impl Strategy<Value = String> {
    let names = each("name|Nombre|Nom du lieu|Denominazione|施設名|Facility Name|Title", |row| PLACES[row].0.into());
    let decoys = [
        each("Longitud (km)|Länge (m)|route_long_name|max|Capacity (t)|Radius (nm)|lat_error", |row| {
            format!("{}", row + 3)
        }),
        each("City|Ville|Owner Name|radio|from|end", |_| "Lima".into()),
        each("CAP", |row| format!("1510{row}")),
        each("open|closes", |_| "09:00".into()),
    ];
    // A length and a width are told from coordinates only beside other coordinates that are understood.
    let sizes = select(vec![vec![], vec![], each("Länge|Breite", |row| format!("{row}.5"))]);
    let columns = (coordinates(), select(names), subsequence(decoys.concat(), 0..4), sizes)
        .prop_map(|(coordinates, name, decoys, sizes)| [coordinates, vec![name], decoys, sizes].concat());
    (columns.prop_shuffle(), select(vec![";", "\t", "|"]), any::<bool>()).prop_map(|(columns, separator, commas)| {
        let line =
            |cell: &dyn Fn(&Column) -> String| columns.iter().map(cell).collect::<Vec<_>>().join(separator) + "\n";
        let number = |text: String| if commas && !text.starts_with('P') { text.replace('.', ",") } else { text };
        line(&|column| column.0.into()) + &(0..3).map(|row| line(&|column| number(column.1(row)))).collect::<String>()
    })
}

#[test]
fn a_table_gives_its_own_places_or_a_refusal() {
    let config =
        ProptestConfig { rng_seed: RngSeed::Fixed(14), cases: 300, failure_persistence: None, ..Default::default() };
    let expected: Vec<Summary> = PLACES.iter().map(|&(name, lat, lon)| (name.into(), lat, lon, 50.0)).collect();
    let imported = std::cell::Cell::new(0);
    let check = |file: String| {
        let Ok(read) = read(file.as_bytes(), &options()) else { return Ok(()) };
        imported.set(imported.get() + 1);
        prop_assert_eq!(&summaries(&read), &expected);
        prop_assert!(read.places.iter().all(|it| (it.cap, it.opens_at, it.closes_at) == (None, None, None)));
        Ok(())
    };
    TestRunner::new(config).run(&table(), check).unwrap();
    // Refusing everything would pass too.
    assert!(imported.get() > 90, "{}", imported.get());
}
