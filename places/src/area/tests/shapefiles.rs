//! Shapefiles, zipped and bare.

use shapefile::dbase::{FieldValue, Record, TableWriterBuilder};
use shapefile::{Point, Polygon, PolygonRing, ShapeWriter};

use super::*;

const WGS84: &[u8] = br#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]]]"#;

fn shp<S: shapefile::record::EsriShape>(shapes: &[S]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    ShapeWriter::new(&mut bytes).write_shapes(shapes).unwrap();
    bytes.into_inner()
}

/// The two parts of [`PARK`].
fn park() -> Vec<u8> {
    let ring = |vertices: &[(f64, f64)]| vertices.iter().map(|&(x, y)| Point::new(x, y)).collect();
    let outer = PolygonRing::Outer(ring(&[(10.0, 50.0), (10.4, 50.0), (10.4, 50.3), (10.2, 50.2), (10.0, 50.3)]));
    let pond = PolygonRing::Inner(ring(&[(10.1, 50.05), (10.1, 50.1), (10.2, 50.1)]));
    let island = PolygonRing::Outer(ring(&[(10.5, 50.0), (10.6, 50.0), (10.6, 50.1)]));
    shp(&[Polygon::with_rings(vec![outer, pond]), Polygon::new(island)])
}

fn dbf(column: &str, values: &[&str]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let record = |text: &&str| {
        let mut record = Record::default();
        record.insert(column.into(), FieldValue::Character(Some((*text).into())));
        record
    };
    let table = TableWriterBuilder::new().add_character_field(column.try_into().unwrap(), 20);
    table.build_with_dest(&mut bytes).write_records(&values.iter().map(record).collect::<Vec<_>>()).unwrap();
    bytes.into_inner()
}

#[test]
fn a_zip_from_a_mac_gives_the_shapes_and_their_names() {
    let file = zipped(&[
        ("__MACOSX/map/._Park.shp", b"\0\x05\x16\x07"),
        ("map/._Park.shp", b"\0\x05\x16\x07"),
        ("map/Park.shp", &park()),
        ("map/PARK.DBF", &dbf("NAME", &["Park", "Île"])),
        ("map/Park.prj", WGS84),
    ]);
    let whole = made(&file);
    assert_eq!((whole.area, whole.format, whole.warnings), (made(PARK).area, "shapefile", vec![]));
    assert_covers(&made_with(&file, &picking(&["île"])), &[(10.59, 50.01)], &[(10.3, 50.1)]);
}

#[test]
fn names_follow_the_cpg_and_a_deleted_row_is_left_out() {
    let mut table = dbf("NAME", &["Park", "@"]);
    let at = table.iter().rposition(|&byte| byte == b'@').unwrap();
    table[at] = 0xc6;
    table[at - 22] = b'*';
    let report = made(zipped(&[("a.shp", &park()), ("a.dbf", &table), ("a.cpg", b"1251")]));
    assert_eq!((report.features[0].number, report.features[0].name.as_str()), (2, "Ж"));
    assert_warns(&report, "Left out: 1 deleted feature.");
}

#[test]
fn points_take_their_radius_from_the_dbf() {
    let file = zipped(&[("a.shp", &shp(&[Point::new(10.0, 50.0)])), ("a.dbf", &dbf("RADIUS", &["250"]))]);
    assert_eq!(made(file).area, made_with("POINT (10 50)", &with_radius(250.0)).area);
}

#[test]
fn a_missing_prj_is_a_warning() {
    assert_warns(&made(park()), "A .shp alone has no names and no datum");
    assert_warns(&made(zipped(&[("a.shp", &park())])), "\"a.shp\" has no .prj");
}

#[test]
fn another_reference_system_is_refused_by_name() {
    let file =
        |kind: &str, name: &str| zipped(&[("a.shp", &park()), ("a.prj", format!("{kind}[\"{name}\",").as_bytes())]);
    for (kind, name) in [("PROJCS", "WGS_1984_UTM_Zone_32N"), ("PROJCS", "NAD_1983_Albers"), ("GEOGCS", "GCS_Tokyo")] {
        assert_refused(file(kind, name), &Options::default(), &format!("{name}\", which is projected or on another"));
    }
    for name in ["GCS_North_American_1983", "GCS_ETRS_1989", "NAD83"] {
        assert!(made(file("GEOGCS", name)).notes[0].contains("a metre or two apart"));
    }
}

#[test]
fn damage_is_refused_and_an_import_still_refuses_a_shapefile() {
    let whole = park();
    assert_refused(&whole[..whole.len() - 9], &Options::default(), "cut short");
    assert_refused(zipped(&[("a.shp", &whole), ("a.dbf", &dbf("NAME", &["One"]))]), &Options::default(), "fewer rows");
    let imported = crate::file::read(&whole, &Default::default(), Ok);
    assert!(imported.unwrap_err().to_string().contains("this is a shapefile"));
}
