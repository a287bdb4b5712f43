//! Whole files through [`read`].

mod datums;
mod evidence;
mod exports;
mod limits;
mod maps;
mod mistakes;
mod stops;
mod tables;
mod variation;
mod workbooks;

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{Error, Field, OptionKey, Options, Place};

type Places = super::Places<Place>;

/// A place's name, latitude, longitude and radius.
type Summary = (String, f64, f64, f64);

fn read(bytes: &[u8], options: &Options) -> Result<Places, Error> {
    super::read(bytes, options, Ok)
}

fn options() -> Options {
    Options { radius: Some(50.0), ..Options::default() }
}

fn choosing(columns: &[(Field, &str)]) -> Options {
    Options { columns: columns.iter().map(|&(field, choice)| (field, choice.into())).collect(), ..options() }
}

#[track_caller]
fn read_with(file: impl AsRef<[u8]>, options: &Options) -> Places {
    match read(file.as_ref(), options) {
        Ok(places) => places,
        Err(error) => panic!("{error}\n{}", String::from_utf8_lossy(file.as_ref())),
    }
}

fn summaries(file: &Places) -> Vec<Summary> {
    let summary = |place: &Place| (place.name.clone(), place.centre.lat(), place.centre.lon(), place.radius);
    file.places.iter().map(summary).collect()
}

/// What the clean file holds, and so what each of its spellings must give.
fn clean() -> Vec<Summary> {
    vec![("Café Opéra".into(), 48.87, 2.3325, 50.0), ("Harbour, east".into(), -33.51, 151.2525, 50.0)]
}

/// Checks that `file` holds the clean places, and gives its notes.
#[track_caller]
fn assert_clean(file: impl AsRef<[u8]>, options: &Options) -> String {
    let read = read_with(&file, options);
    assert_eq!(summaries(&read), clean(), "{}", String::from_utf8_lossy(file.as_ref()));
    read.notes.join("\n")
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, options: &Options, words: &[&str]) -> Error {
    let error = read(file.as_ref(), options).map(|file| summaries(&file)).unwrap_err();
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{words:?} are not all in: {error}");
    error
}

fn zipped(entries: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in entries {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn messages_call_an_option_what_the_caller_does() {
    let options = Options { sheet: Some("1".into()), ..options() };
    assert_refused("lat,lon\n1,2\n", &options, &["leave out `sheet`"]);
    let named = Options { names: [(OptionKey::Sheet, "the tab")].into(), ..options };
    assert_refused("lat,lon\n1,2\n", &named, &["leave out the tab"]);
}

#[test]
fn a_place_that_the_caller_refuses_makes_its_whole_row_bad() {
    let file = b"wkt\n\"MULTIPOINT (1 2, 3 4)\"\nPOINT (5 6)\n";
    let convert = |place: Place| if place.centre.lat() == 4.0 { Err("no".into()) } else { Ok(place.centre.lat()) };
    let file = super::read(file, &Options { skip_bad_rows: true, ..options() }, convert).unwrap();
    assert_eq!((file.places, file.skipped.to_string()), (vec![6.0], "row 2: no".into()));
}
