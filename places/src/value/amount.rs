//! Radii with their units, and caps.

use crate::text::{normalize, number, split_while};

/// The largest radius. It settles some ambiguous numbers: `50.000` beside decimal points is 50, as 50,000 is too large.
const MAX_METRES: f64 = 10_000.0;
pub(crate) const AMBIGUOUS: &str = "is ambiguous, as its mark may set off thousands or decimals; write 1500 or 1.5";
const UNITS: [(&str, f64); 5] = [
    ("m meter meters metre metres mètres metros metri metern м メートル", 1.0),
    ("km kilometer kilometers kilometre kilometres kilomètres kilómetros chilometri км", 1000.0),
    ("ft foot feet fuß pieds pies '", 0.3048),
    ("yd yds yard yards", 0.9144),
    ("mi mile miles meilen millas", 1609.344),
];

/// How a number was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// The file stores it as a number.
    Stored,
    /// The file stores it as text. This is the decimal mark of the row's coordinates, if they have one.
    Text(Option<char>),
}

/// The metres in a unit of length.
pub(crate) fn unit(name: &str) -> Option<f64> {
    let name = name.trim().trim_end_matches('.').to_lowercase();
    UNITS.iter().find(|(names, _)| names.split(' ').any(|known| known == name)).map(|(_, metres)| *metres)
}

/// A radius in metres. A unit in the text overrides the heading's, which has `heading_unit` metres.
pub(crate) fn radius(text: &str, notation: Notation, heading_unit: f64) -> Result<f64, &'static str> {
    const UNREADABLE: &str = "is not a length; write metres, or add m, km, ft, yd or mi";
    let text = normalize(text);
    let digits = text.trim_end_matches(|c: char| !c.is_ascii_digit());
    let scale = match &text[digits.len()..] {
        "" => heading_unit,
        name => unit(name).ok_or(UNREADABLE)?,
    };
    let value = quantity(digits, notation, MAX_METRES / scale)?.ok_or(UNREADABLE)?;
    // To the micrometre, so that 1.1 km is exactly 1100 m.
    Ok((value * scale * 1e6).round() / 1e6)
}

/// A number of claims.
pub(crate) fn cap(text: &str, notation: Notation) -> Result<u32, &'static str> {
    let max = f64::from(u32::MAX);
    match quantity(&normalize(text), notation, max)? {
        Some(0.0) => Err("would allow no claim; give at least 1, or leave it empty for no limit"),
        Some(value) if value.fract() == 0.0 && (1.0..=max).contains(&value) => Ok(value as u32),
        _ => Err("is not a whole number from 1 to 4294967295; give one, or leave it empty for no limit"),
    }
}

/// A number with either decimal mark and any marks between thousands. `None` if it is no number.
fn quantity(text: &str, notation: Notation, max: f64) -> Result<Option<f64>, &'static str> {
    let Notation::Text(decimal_mark) = notation else { return Ok(number(text)) };
    let decimal = number(&text.replacen(',', ".", 1));
    match (decimal, with_thousands(text)) {
        (Some(decimal), Some((mark, thousands))) => match decimal_mark {
            Some(decimal_mark) if decimal_mark != mark => Ok(Some(thousands)),
            Some(_) if thousands > max => Ok(Some(decimal)),
            _ => Err(AMBIGUOUS),
        },
        (decimal, thousands) => Ok(decimal.or(thousands.map(|(_, value)| value))),
    }
}

/// The mark between thousands and the value, if `text` is like `1,234.5`, `1.234,5` or `1 234`.
fn with_thousands(text: &str) -> Option<(char, f64)> {
    let is_digit = |c: char| c.is_ascii_digit();
    let (lead, mut rest) = split_while(text, is_digit);
    let mark = rest.chars().next().filter(|mark| matches!(mark, ',' | '.' | ' ' | '\''))?;
    if !(1..=3).contains(&lead.len()) || lead.starts_with('0') {
        return None;
    }
    let mut digits = lead.to_owned();
    while let Some(after) = rest.strip_prefix(mark) {
        let group;
        (group, rest) = split_while(after, is_digit);
        digits += (group.len() == 3).then_some(group)?;
    }
    if !rest.is_empty() {
        digits = format!("{digits}.{}", rest.strip_prefix(['.', ','])?);
    }
    Some((mark, number(&digits)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    const POINTS: Notation = Notation::Text(Some('.'));
    const COMMAS: Notation = Notation::Text(Some(','));

    #[test]
    fn a_radius_takes_units_and_either_decimal_mark() {
        for (text, notation, metres) in [
            ("50", POINTS, 50.0),
            ("50m", POINTS, 50.0),
            ("12,5\u{a0}Meters", COMMAS, 12.5),
            ("1.1 km", POINTS, 1100.0),
            ("1.234 km", POINTS, 1234.0),
            ("0,250 km", POINTS, 250.0),
            ("100 ft", POINTS, 30.48),
            ("5E+01", POINTS, 50.0),
            ("1,500", POINTS, 1500.0),
            ("1.500", COMMAS, 1500.0),
            ("1\u{202f}234,5", COMMAS, 1234.5),
            ("1,234.5", Notation::Text(None), 1234.5),
            ("50.000", POINTS, 50.0),
            ("1.234", Notation::Stored, 1.234),
        ] {
            assert_eq!(radius(text, notation, 1.0), Ok(metres), "{text}");
        }
        assert_eq!([radius("2", POINTS, 1000.0), radius("20 m", POINTS, 1000.0)], [Ok(2000.0), Ok(20.0)]);
    }

    #[test]
    fn a_number_with_two_readings_is_refused() {
        assert_eq!(radius("1.500", POINTS, 1.0), Err(AMBIGUOUS));
        assert_eq!(radius("1,500", Notation::Text(None), 1.0), Err(AMBIGUOUS));
        assert_eq!(cap("5.000", POINTS), Err(AMBIGUOUS));
        for text in ["about 50", "50 px", "5 0", "NaN", "1,2,3"] {
            assert!(radius(text, POINTS, 1.0).is_err(), "{text}");
        }
    }

    #[test]
    fn a_cap_is_a_whole_number_from_one() {
        assert_eq!(["12.0", "1,000", "1 000 000"].map(|text| cap(text, POINTS)), [Ok(12), Ok(1000), Ok(1_000_000)]);
        for text in ["0", "-1", "2.5", "4294967296", "many"] {
            assert!(cap(text, POINTS).is_err(), "{text}");
        }
    }
}
