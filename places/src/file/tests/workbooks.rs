//! xlsx.

use super::*;

/// A workbook of sheets, each with its name, its state and the XML within its `worksheet`. Style 1 is a date.
pub(super) fn workbook(sheets: &[(&str, &str, &str)]) -> Vec<u8> {
    formatted(sheets, "0")
}

/// Style 2 has the number format `code`.
fn formatted(sheets: &[(&str, &str, &str)], code: &str) -> Vec<u8> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut list, mut relations, mut parts) = (String::new(), String::new(), Vec::new());
    for (id, (name, state, content)) in (1..).zip(sheets) {
        list += &format!(r#"<sheet name="{name}" sheetId="{id}" state="{state}" r:id="r{id}"/>"#);
        relations += &format!(r#"<Relationship Id="r{id}" Type="{RELATION}/worksheet" Target="worksheets/{id}.xml"/>"#);
        parts.push((format!("xl/worksheets/{id}.xml"), format!("<worksheet>{content}</worksheet>")));
    }
    let root = format!(r#"<Relationship Id="r" Type="{RELATION}/officeDocument" Target="xl/workbook.xml"/>"#);
    let styles = format!(
        r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="{}"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/></cellXfs></styleSheet>"#,
        code.replace('"', "&quot;").replace('<', "&lt;")
    );
    parts.extend([
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        ("xl/workbook.xml".into(), format!(r#"<workbook xmlns:r="{RELATION}"><sheets>{list}</sheets></workbook>"#)),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{relations}</Relationships>")),
        ("xl/styles.xml".into(), styles),
    ]);
    zipped(&parts.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect::<Vec<_>>())
}

/// Rows of cells between bars. A cell is a number after `=`, a date after `@`, in style 2 after `%`, a formula
/// with no value after `?`, and otherwise text.
pub(super) fn sheet(rows: &[&str]) -> String {
    let cell = |text: &str| match text.split_at_checked(1) {
        Some(("=", number)) => format!("<c><v>{number}</v></c>"),
        Some(("%", number)) => format!(r#"<c s="2"><v>{number}</v></c>"#),
        Some(("?", formula)) => format!("<c><f>{formula}</f></c>"),
        Some(("@", serial)) => format!(r#"<c s="1"><v>{serial}</v></c>"#),
        _ => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let rows = rows.iter().map(|row| format!("<row>{}</row>", row.split('|').map(cell).collect::<String>()));
    format!("<sheetData>{}</sheetData>", rows.collect::<String>())
}

fn clean_sheet() -> String {
    sheet(&["Our places", "", "|Name|Lat|Lon", "|Café Opéra|=48.87|=2.3325", "|Harbour, east|-33,51|151.2525"])
}

#[test]
fn numbers_may_be_stored_as_numbers_or_as_text() {
    assert_clean(workbook(&[("Sheet1", "visible", &clean_sheet())]), &options());
}

#[test]
fn the_one_visible_sheet_with_places_is_read_and_the_others_are_named() {
    let (notes, old) = (sheet(&["Read me"]), sheet(&["lat|lon", "=1|=2"]));
    let file =
        workbook(&[("Notes", "visible", &notes), ("Old", "hidden", &old), ("Places", "visible", &clean_sheet())]);
    assert!(assert_clean(&file, &options()).contains(r#"Read the sheet "Places", and not "Notes", "Old""#));
    assert_eq!(read_with(&file, &Options { sheet: Some("old".into()), ..options() }).places.len(), 1);
    assert_refused(&file, &Options { sheet: Some("New".into()), ..options() }, &["no sheet \"New\"", "\"Places\""]);

    let two = workbook(&[("Old", "visible", &old), ("Places", "visible", &clean_sheet())]);
    assert_refused(&two, &options(), &["\"Old\", \"Places\"", "`sheet`"]);
    assert_clean(&two, &Options { sheet: Some("2".into()), ..options() });
}

#[test]
fn a_date_cell_needs_only_a_zone() {
    let file = workbook(&[("S", "visible", &sheet(&["lat|lon|opens|radius", "=1|=2|@46502.749999999|=1.234"]))]);
    assert_refused(&file, &options(), &["row 2", "2027-04-25T18:00:00", "`timezone`"]);
    let place = &read_with(&file, &Options { timezone: Some("UTC".into()), ..options() }).places[0];
    assert_eq!((place.opens_at, place.radius), (Some(1_808_676_000), 1.234));

    let bare = workbook(&[("S", "visible", &sheet(&["lat|lon|opens", "=1|=2|=46502.75", "=1|=2|@0.75"]))]);
    assert_refused(&bare, &options(), &["2 rows", "row 2", "serial"]);
}

#[test]
fn a_merged_cell_counts_for_each_of_its_rows() {
    let rows = sheet(&["lat|lon|radius", "=1|=2|=20", "=3|=4|", "=5|=6|"]);
    let file = workbook(&[("S", "visible", &format!(r#"{rows}<mergeCells><mergeCell ref="C2:C3"/></mergeCells>"#))]);
    let radii: Vec<f64> = read_with(file, &options()).places.iter().map(|place| place.radius).collect();
    assert_eq!(radii, [20.0, 20.0, 50.0]);
}

#[test]
fn a_cell_in_the_far_corner_costs_one_cell() {
    let corner = r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>"#;
    let content = format!(r#"<dimension ref="A1:XFD1048576"/>{}"#, clean_sheet().replace("</sheetData>", corner));
    assert_refused(workbook(&[("S", "visible", &content)]), &options(), &["row 1048576", "no position"]);
}

#[test]
fn other_files_are_named() {
    let file = workbook(&[("S", "visible", &clean_sheet())]);
    assert_refused(&file[..file.len() / 2], &options(), &["damaged"]);
    assert_refused(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", &options(), &[".xls", "password"]);
    assert_refused(zipped(&[("content.xml", "<a/>")]), &options(), &["neither xlsx nor KMZ"]);
}

#[test]
fn a_number_format_that_shows_a_unit_or_a_hemisphere_counts() {
    let file = |row: &str, code| formatted(&[("S", "visible", &sheet(&["lat|lon|radius|cap", row]))], code);
    for (row, code, lon, radius) in [
        ("=1|%70.6693", r#"0.00"° W""#, -70.6693, 50.0),
        ("=1|%70.6693", r"\W\ General", -70.6693, 50.0),
        ("=1|%-70.6693", r#"0.0"E";[Red]0.0"W""#, -70.6693, 50.0),
        ("=1|%-70.6693", r#"0.0"E""#, -70.6693, 50.0),
        ("=1|%70.6693", r"[$-409]#,##0.00°_);(0.00)", 70.6693, 50.0),
        ("=1|=2|%1.234", r"0.0\ \k\m", 2.0, 1234.0),
        ("=1|=2|%100", r#"0" ft""#, 2.0, 30.48),
        ("=1|=2|%100", "0.00E+00", 2.0, 100.0),
    ] {
        let place = &read_with(file(row, code), &options()).places[0];
        assert_eq!((place.centre.lon(), place.radius), (lon, radius), "{code}");
    }
    assert_eq!(read_with(file("=1|=2||%186", "00000"), &options()).places[0].cap, None);
    for code in [r#"0" furlongs""#, r#"[>=1000]0.0," km";0" m""#] {
        assert_refused(file("=1|=2|%5", code), &options(), &["row 2", "the radius"]);
    }
}

#[test]
fn a_formula_with_no_stored_value_is_an_error_where_it_is_read() {
    let file = |row| workbook(&[("S", "visible", &sheet(&["name|lat|lon|limit|notes", row]))]);
    for (row, field) in [("?B1|=1|=2", "name"), ("A|?1+1|=2", "latitude"), ("A|=1|=2|?5*4", "cap")] {
        assert_refused(file(row), &options(), &["row 2", field, "formula with no stored value"]);
    }
    assert_eq!(read_with(file("A|=1|=2||?5*4"), &options()).places.len(), 1);
}
