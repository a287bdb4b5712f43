//! Both coordinates in one piece of text.

use geoclaim_prover::Position;

use super::angle::{Angle, Axis};
use super::{Point, Shape, angle, link, plus_code, wkt};
use crate::text::normalize;

/// Longer text is refused without parsing.
const MAX_LENGTH: usize = 200;
const UNREADABLE: &str = "is not a position; write LAT,LON in degrees, like -33.8568,151.2153";
const NO_PIN: &str = "is a link or a geo: URI without its place's coordinates; drop a pin, or write LAT,LON";

/// Why text is no position. No message holds any part of the text.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PositionError {
    /// It is in no known spelling, or can be read in two ways. The words follow the value's name in a sentence.
    #[error("the text {0}")]
    Unreadable(&'static str),
    /// It is no point on the earth.
    #[error(transparent)]
    OutOfRange(#[from] geoclaim_prover::Error),
}

/// Reads a latitude and a longitude, in this order unless hemispheres or the format say otherwise.
///
/// It takes decimal degrees with points or commas, degrees with minutes and seconds, hemisphere letters, typographic
/// signs, a `geo:` URI, a full link to a map, a full Plus Code and a WKT point.
///
/// ```
/// # use geoclaim_places::parse_position;
/// assert_eq!(parse_position("33°30′S 151°15′E")?, parse_position("geo:-33.5,151.25;u=10")?);
/// # Ok::<(), geoclaim_places::PositionError>(())
/// ```
pub fn parse_position(text: &str) -> Result<Position, PositionError> {
    match shapes(text, None).map_err(PositionError::Unreadable)?[..] {
        [Shape::Point(Point { lat, lon })] => Ok(Position::from_degrees(lat, lon)?),
        _ => Err(PositionError::Unreadable("is not a single point; write LAT,LON in degrees")),
    }
}

/// What a cell holds. `first` is the axis that its heading puts first.
pub(crate) fn shapes(text: &str, first: Option<Axis>) -> Result<Vec<Shape>, &'static str> {
    let text = normalize(text);
    if let Some(shapes) = wkt::parse(&text) {
        return shapes;
    }
    let point = match link::positions(&text) {
        Some(texts) => texts?.iter().find_map(|text| in_link(text)).ok_or(NO_PIN)?,
        None => plus_code::parse(&text).unwrap_or_else(|| pair(&text, first))?,
    };
    Ok(vec![Shape::Point(point)])
}

/// Reads a position that was cut from a link, which writes a space as `+` and may add a label in brackets. Two numbers
/// with no comma or degree sign are refused, because they may be an address.
fn in_link(text: &str) -> Option<Point> {
    let text = normalize(text.split('(').next()?);
    let is_pair = text.contains([',', '°']) && text.matches(',').count() < 2;
    let as_pair = pair(text.replace('+', " ").trim(), None).ok().filter(|_| is_pair);
    as_pair.or(plus_code::parse(&text).and_then(Result::ok))
}

/// Tries every split of the text, and succeeds only if all that parse give the same point.
fn pair(text: &str, first: Option<Axis>) -> Result<Point, &'static str> {
    if text.len() > MAX_LENGTH {
        return Err(UNREADABLE);
    }
    let within = |open: char, close: char| text.strip_prefix(open)?.strip_suffix(close);
    let text = match within('[', ']') {
        Some(_) if first.is_none() => {
            return Err("is in square brackets, which hold the longitude first in GeoJSON and last elsewhere; write \
                        LAT,LON without them");
        }
        Some(inner) => inner,
        None => within('(', ')').or_else(|| within('"', '"')).unwrap_or(text),
    };

    let (mut reading, mut failure) = (None, UNREADABLE);
    for (at, c) in text.char_indices() {
        let separator = matches!(c, ',' | ';' | '/' | '|' | ' ');
        let (left, right) = (&text[..at], &text[at + usize::from(separator)..]);
        // Beside decimal points, a comma can only be a separator.
        if text.contains('.') && (left.contains(',') || right.contains(',')) {
            continue;
        }
        if !separator && !c.is_alphabetic() && !left.ends_with(char::is_alphabetic) {
            continue;
        }
        let (Ok(a), Ok(b)) = (angle::parse(left), angle::parse(right)) else { continue };
        let same_form = a.parts == b.parts || (a.marked && b.marked);
        if !same_form || !(separator || (a.axis.is_some() && b.axis.is_some())) {
            continue;
        }
        match ordered(a, b, first.unwrap_or(Axis::Latitude)) {
            Some(point) if reading.is_some_and(|other| other != point) => {
                return Err("can be divided in more than one way; write LAT,LON with decimal points");
            }
            Some(point) => reading = Some(point),
            None => failure = "has two hemispheres of one kind; give one of N and S, and one of E and W",
        }
    }
    reading.ok_or(failure)
}

fn ordered(a: Angle, b: Angle, first: Axis) -> Option<Point> {
    let lat_first = match (a.axis, b.axis) {
        (Some(a), Some(b)) if a == b => return None,
        (Some(axis), _) => axis == Axis::Latitude,
        (None, Some(axis)) => axis == Axis::Longitude,
        (None, None) => first == Axis::Latitude,
    };
    let (lat, lon) = if lat_first { (a.degrees, b.degrees) } else { (b.degrees, a.degrees) };
    Some(Point { lat, lon })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn micro(text: &str) -> (i32, i32) {
        let position = parse_position(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        (position.lat_micro(), position.lon_micro())
    }

    #[test]
    fn every_spelling_gives_the_same_position() {
        for text in [
            "-33.51,151.2525",
            " -33.51 , +151.2525 ",
            "-33.51 151.2525",
            "-33.51\t151.2525",
            "(-33.51, 151.2525)",
            "-33.51/151.2525",
            "−33.51,\u{a0}151.2525\u{200e}",
            "–33.51°, 151.2525°",
            "－３３．５１，１５１．２５２５",
            "-33,51;151,2525",
            "-33,51 151,2525",
            "-33,51, 151,2525",
            "-33,51,151,2525",
            "-3.351E+01,1.512525e2",
            "33.51S 151.2525E",
            "33.51s151.2525e",
            "S33.51 E151.2525",
            "33.51° S, 151.2525° E",
            "151.2525E 33.51S",
            "33.51 south, 151.2525 East",
            "33°30'36\"S 151°15'09\"E",
            "33°30′36″S, 151°15′9″E",
            "33º30’36”S 151º15’09”E",
            "33° 30' 36'' S 151° 15' 9'' E",
            "33°30'36,0\"S 151°15'09,0\"E",
            "-33°30'36\" 151°15'09\"",
            "S 33° 30.600 E 151° 15.150",
            "33 30 36 S 151 15 9 E",
            "-33 30 36, 151 15 9",
            "-33:30:36,151:15:09",
            "33-30-36S 151-15-09E",
            "33d30m36sS 151d15m9sE",
            "33 deg 30' 36.00\" S, 151 deg 15' 9.00\" E",
            "南緯33度30分36秒 東経151度15分9秒",
            "geo:-33.51,151.2525",
            "GEO:-33.51,151.2525,12.5;crs=WGS84;u=35",
            "geo:-33.51,151.2525?z=17",
            "geo:0,0?q=-33.51%2C151.2525(Here)",
            "geo:-33.51,151.2525(The+Quay)?z=3",
            "geo:-33,151?q=-33.51,151.2525(Pin)&z=9",
            "https://www.google.com/maps/place/Quay/@-33.4,151.1,14z/data=!4m6!3m5!8m2!3d-33.51!4d151.2525!16s?hl=en",
            "https://www.google.co.jp/maps/place/33%C2%B030'36.0%22S+151%C2%B015'09.0%22E/@-33.4,151.1,17z",
            "google.com/maps/@-33.51,151.2525,17z",
            "https://www.google.com/maps/search/?api=1&query=-33.51%2C151.2525",
            "http://maps.google.de/?ll=-33,151&q=loc:-33.51,+151.2525",
            "https://maps.apple.com/?q=The%20Quay&ll=-33.51,151.2525",
            "https://maps.apple.com/place?name=Quay&coordinate=-33.51%2C151.2525",
            "https://www.openstreetmap.org/?mlat=-33.51&mlon=151.2525#map=12/-33.4/151.1",
            "https://osm.org/#map=12/-33.51/151.2525&layers=C",
            "POINT(151.2525 -33.51)",
            "SRID=4326;point z (151.2525 -33.51 40)",
        ] {
            assert_eq!(micro(text), (-33_510_000, 151_252_500), "{text}");
        }
    }

    #[test]
    fn a_plus_code_gives_the_centre_of_its_cell() {
        // The cell of ten digits starts at -33.51,151.2525 and is 125 millionths wide. An eleventh divides it 5 by 4.
        assert_eq!(micro("4RRHF7R3+22"), (-33_509_938, 151_252_562));
        assert_eq!(micro("https://plus.codes/4rrhf7r3%2B22X"), (-33_509_888, 151_252_609));
    }

    #[test]
    fn a_sign_covers_the_minutes_of_zero_degrees() {
        assert_eq!(micro("51°30', -0°30'"), (51_500_000, -500_000));
    }

    #[test]
    fn what_is_unclear_is_refused() {
        for text in [
            "",
            "sydney",
            "35.6",
            "NaN,1",
            "inf,1",
            "1,2,3",
            "35.6,139.7,40",
            "35.6 139 40",
            "[2.29, 48.85]",
            "35N 139N",
            "-33.5S 151E",
            "48N 2O",
            "35°61'N 139°E",
            "35.5°30'N 139°E",
            "35'N 139'E",
            "1E5",
            "geo:1",
            "geo:0,0?q=Sydney",
            "geo:1,2;crs=moon-2011",
            "https://www.google.com/maps/place/Quay/@-33.4,151.1,14z",
            "https://www.google.com/maps/dir/1,2/3,4/@2,3,9z/data=!3d1!4d2",
            "https://maps.google.com/?q=12+14&ll=1,2",
            "https://maps.apple.com/?q=Quay&sll=1,2",
            "https://www.openstreetmap.org/node/7#map=12/1/2",
            "https://www.openstreetmap.org/?way=7#map=12/1/2",
            "https://www.google.com/maps/@1,2,17z/data=!4m2!3m1!1s0x47:0x8d",
            "https://www.google.com/maps/d/viewer?mid=a1B2&ll=1,2",
            "https://goo.gl/maps/a1B2",
            "https://maps.example/@1,2",
            "F7R3+22 Sydney",
            "4RRHF700+",
            "POINT EMPTY",
            "POINT(1)",
            "POINT(1 2) and more",
            "LINESTRING(1 2, 3 4)",
            "SRID=3857;POINT(1 2)",
        ] {
            assert!(matches!(parse_position(text), Err(PositionError::Unreadable(_))), "{text}");
        }
    }

    #[test]
    fn a_swapped_pair_is_out_of_range_and_is_not_quoted() {
        let message = parse_position("151.2153,-33.8568").unwrap_err().to_string();
        assert!(message.contains("swapped") && !message.contains("2153"), "{message}");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), ..ProptestConfig::default() })]

        #[test]
        fn minutes_and_seconds_keep_every_microdegree(
            lat in -90_000_000..=90_000_000,
            lon in -180_000_000..=180_000_000,
        ) {
            let spell = |micro: i32, sides: [char; 2]| {
                let units = u64::from(micro.unsigned_abs()) * 36; // Ten-thousandths of a second.
                let (degrees, minutes, seconds) = (units / 36_000_000, units / 600_000 % 60, units % 600_000);
                let side = sides[usize::from(micro < 0)];
                format!("{degrees}°{minutes}′{}.{:04}″{side}", seconds / 10_000, seconds % 10_000)
            };
            let text = format!("{} {}", spell(lat, ['N', 'S']), spell(lon, ['E', 'W']));
            prop_assert_eq!(micro(&text), (lat, lon));
            prop_assert_eq!(micro(&text.replace('.', ",")), (lat, lon));
        }

        #[test]
        fn no_message_holds_the_text(text in "(geo:|POINT\\()?[-7.,;°′″ NSEWdms:()é度]{0,24}") {
            if let Err(error) = parse_position(&text) {
                prop_assert!(!error.to_string().contains('7'));
            }
        }
    }
}
