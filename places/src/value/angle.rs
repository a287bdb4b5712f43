//! One coordinate: decimal degrees, or degrees with minutes and seconds, with a sign or a hemisphere.

use crate::text::{number, split_while};

/// Longer text is refused without parsing.
const MAX_LENGTH: usize = 100;
const UNREADABLE: &str = "is not in degrees; write it like -33.8568 or 33°51'24\"S";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axis {
    Latitude,
    Longitude,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Angle {
    pub(crate) degrees: f64,
    /// The axis of its hemisphere, if it has one.
    pub(crate) axis: Option<Axis>,
    /// How many of degrees, minutes and seconds were written.
    pub(crate) parts: usize,
    /// Whether a hemisphere or a degree sign shows it to be an angle.
    pub(crate) marked: bool,
}

/// Reads text from [`normalize`](crate::text::normalize). The error is the end of a sentence that starts with the
/// value, and quotes no part of the value.
pub(crate) fn parse(text: &str) -> Result<Angle, &'static str> {
    let text = text.trim();
    if text.len() > MAX_LENGTH {
        return Err(UNREADABLE);
    }
    if let Some(degrees) = decimal(text) {
        return Ok(Angle { degrees, axis: None, parts: 1, marked: false });
    }
    let (word, after_word) = split_while(text, char::is_alphabetic);
    let before = hemisphere(word);
    let text = if before.is_some() { after_word.trim_start() } else { text };
    let (sign, mut rest) = match text.strip_prefix(['-', '+']) {
        Some(rest) => (text.chars().next(), rest.trim_start()),
        None => (None, text),
    };

    let (mut degrees, mut parts, mut marked, mut hyphens, mut after_m) = (0.0, 0, false, false, false);
    let mut fraction = false;
    while parts < 3 && rest.starts_with(|c: char| c.is_ascii_digit()) {
        let (digits, after) = split_while(rest, |c| c.is_ascii_digit() || matches!(c, '.' | ','));
        let value = decimal(digits).filter(|_| !fraction).ok_or(UNREADABLE)?;
        let whole_digits = digits.find(['.', ',']).unwrap_or(digits.len());
        // Three digits would be the thousands of a projected coordinate, as in `4 012 034`.
        if parts > 0 && (value >= 60.0 || whole_digits > 2) {
            return Err("has minutes or seconds of 60 or more; check it, and give degrees on WGS84");
        }
        degrees += value / [1.0, 60.0, 3600.0][parts];
        fraction = whole_digits < digits.len();
        rest = after.trim_start();
        if let Some((mark, after)) = unit_mark(rest, parts, after_m) {
            (marked, after_m, rest) = (true, mark == "m", after.trim_start());
        } else if let Some(after) = rest.strip_prefix([':', '-']).filter(|_| parts < 2)
            && after.starts_with(|c: char| c.is_ascii_digit())
        {
            (hyphens, rest) = (hyphens || rest.starts_with('-'), after);
        }
        parts += 1;
    }

    let after = hemisphere(rest);
    if rest.eq_ignore_ascii_case("o") && parts > 0 {
        return Err("ends in O, which is east in some languages and west in others; write E or W");
    }
    let side = before.or(after);
    let leftover = !rest.is_empty() && (after.is_none() || before.is_some());
    // Without a hemisphere, `12-05-30` is more likely a date.
    if parts == 0 || leftover || (hyphens && side.is_none()) {
        return Err(UNREADABLE);
    }
    let negative = match (sign, side) {
        (Some('-'), Some(_)) | (Some(_), Some((_, true))) => {
            return Err("has both a sign and a hemisphere; keep one of them");
        }
        (_, Some((_, negative))) => negative,
        (sign, None) => sign == Some('-'),
    };
    let degrees = if negative { -degrees } else { degrees };
    Ok(Angle { degrees, axis: side.map(|(axis, _)| axis), parts, marked: marked || side.is_some() })
}

/// A number with a decimal point or comma. No coordinate reaches a thousand, so a comma never separates thousands.
fn decimal(text: &str) -> Option<f64> {
    match text.split_once(',') {
        None => number(text),
        Some((whole, fraction)) if whole.ends_with(|c: char| c.is_ascii_digit()) && !fraction.is_empty() => {
            number(&format!("{whole}.{fraction}"))
        }
        Some(_) => None,
    }
}

/// The sign of degrees, minutes or seconds at the start of `text`, and what follows it.
fn unit_mark(text: &str, part: usize, after_m: bool) -> Option<(&'static str, &str)> {
    let marks: &[&str] = match part {
        0 => &["°", "degrees", "deg", "d", "*", "度"],
        1 => &["'", "min", "m", "分"],
        // A lone `s` is south, unless the minutes were marked `m`.
        _ if after_m => &["sec", "s"],
        _ => &["\"", "''", "sec", "秒"],
    };
    marks.iter().find_map(|&mark| Some((mark, text.strip_prefix(mark)?)))
}

/// The axis, and whether the hemisphere is the negative one.
fn hemisphere(word: &str) -> Option<(Axis, bool)> {
    match word.to_lowercase().as_str() {
        "n" | "north" | "北緯" | "北纬" => Some((Axis::Latitude, false)),
        "s" | "south" | "南緯" | "南纬" => Some((Axis::Latitude, true)),
        "e" | "east" | "東経" | "东经" => Some((Axis::Longitude, false)),
        "w" | "west" | "西経" | "西经" => Some((Axis::Longitude, true)),
        _ => None,
    }
}
