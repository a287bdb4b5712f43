//! The fields that only a rally's stops have.

use std::io::Cursor;

use super::workbooks::{sheet, workbook};
use super::*;

/// The first stop's `field`, and the notes.
fn first(file: impl AsRef<[u8]>, field: Field) -> (Option<String>, String) {
    let mut read = read_with(file, &Options { stops: true, ..options() });
    (read.places[0].texts.remove(&field), read.notes.join("\n"))
}

#[test]
fn a_column_of_presences_is_taken_or_warned_of_whatever_its_heading() {
    let table = |heading: &str, value: &str| format!("name,lat,lon,{heading}\nA,1.5123,2.5,{value}\nB,1.6,2.5,");
    for heading in ["presance", "Présence", "Presence type", "stop_prescence"] {
        assert_eq!(first(table(heading, "Kiosk"), Field::Presence).0.as_deref(), Some("Kiosk"), "{heading}");
    }
    for (heading, value) in [("Mode", "guide"), ("presance", "tablet")] {
        let (taken, notes) = first(table(heading, value), Field::Presence);
        assert!(taken.is_none() && notes.contains(&format!("warning: \"{heading}\" was not read as the presence")));
    }
    assert!(!first(table("Status", "open"), Field::Presence).1.contains("warning"));
    for heading in ["Photo file", "pictures", "discription", "Contents"] {
        assert!(first(table(heading, "x"), Field::Picture).1.contains(&format!("warning: \"{heading}\"")));
    }
}

#[test]
fn a_placemarks_description_is_read_as_plain_text() {
    let described = |inner: &str| {
        let point = "<Point><coordinates>2.5,1.5123</coordinates></Point>";
        first(format!("<kml><Placemark><name>A</name>{inner}{point}</Placemark></kml>"), Field::Description)
    };
    for (written, plain) in [
        ("Ring twice.\nWait.", "Ring twice.\nWait."),
        ("Under &lt; 3 t &amp; by the &lt;north gate&gt;", "Under < 3 t & by the <north gate>"),
        ("<![CDATA[<p>Ring\n<i>twice</i>.</p><p>Caf&eacute;&nbsp;&amp; bar</p>]]>", "Ring twice.\nCafé & bar"),
        ("<![CDATA[<style>a{}</style>One<br><br>two<script>if (a<b) c</script>]]>", "One\n\ntwo"),
        ("Ring <b>twice</b>.<br/>Wait.", "Ring twice.\nWait."),
    ] {
        assert_eq!(described(&format!("<description>{written}</description>")).0.as_deref(), Some(plain));
    }
    let data = "<ExtendedData><Data name='description'><value>Own</value></Data></ExtendedData>";
    assert_eq!(described(&format!("<description>All the data</description>{data}")).0.as_deref(), Some("Own"));
    let (_, notes) = described("<description><![CDATA[<img src='a.jpg'>Gate]]></description>");
    assert!(notes.contains("warning: The pictures inside the descriptions are left out"), "{notes}");
}

#[test]
fn a_workbooks_own_pictures_get_a_warning() {
    let plain = workbook(&[("Stops", "visible", &sheet(&["name|lat|lon", "A|=1.5123|=2.5"]))]);
    assert!(!first(&plain, Field::Picture).1.contains("warning"));
    let mut zip = ZipWriter::new_append(Cursor::new(plain)).unwrap();
    zip.start_file("xl/media/image1.jpeg", SimpleFileOptions::default()).unwrap();
    let (_, notes) = first(zip.finish().unwrap().into_inner(), Field::Picture);
    assert!(notes.contains("warning: The pictures inside the workbook are left out"), "{notes}");
}
