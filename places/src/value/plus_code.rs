//! Plus Codes (Open Location Codes), such as `8FW4V75V+9R`.

use super::Point;

const DIGITS: &str = "23456789CFGHJMPQRVWX";

/// The centre of its cell. `None` if the text does not start as a code does.
pub(super) fn parse(text: &str) -> Option<Result<Point, &'static str>> {
    let code = text.split([' ', ',']).next()?.to_ascii_uppercase();
    let (area, local) = code.split_once('+').filter(|(area, _)| [4, 6, 8].contains(&area.len()))?;
    let digits = area.trim_end_matches('0').chars().chain(local.chars()).map(|c| DIGITS.find(c).map(|at| at as f64));
    let digits: Vec<f64> = digits.collect::<Option<_>>()?;
    if area.len() < 8 || area.ends_with('0') || !(10..=15).contains(&digits.len()) {
        return Some(Err("is a short Plus Code, or a whole area's; give the full one, with eight signs before the +"));
    }
    // In millionths of a degree. Five pairs divide the cell 20 by 20, and each further digit 5 by 4.
    let (mut lat, mut lon, mut height, mut width) = (-90e6, -180e6, 400e6, 400e6);
    let pairs = digits[..10].chunks(2).map(|pair| (pair[0], pair[1], 20.0, 20.0));
    for (row, column, rows, columns) in
        pairs.chain(digits[10..].iter().map(|it| ((it / 4.0).floor(), it % 4.0, 5.0, 4.0)))
    {
        (height, width) = (height / rows, width / columns);
        (lat, lon) = (lat + row * height, lon + column * width);
    }
    let [lat, lon] = [lat + height / 2.0, lon + width / 2.0].map(|micro: f64| micro.round_ties_even() / 1e6);
    Some(Ok(Point { lat, lon }))
}
