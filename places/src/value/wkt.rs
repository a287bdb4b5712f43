//! Well-known text, as GIS programs put it in a cell. Points are parsed; other shapes keep their text.
//!
//! The `wkt` crate (0.14) is not used: it refuses `POINT (1 2 3)` and curves, ignores whatever follows a geometry, and
//! overflows the stack on deeply nested collections.

use super::datum::{self, Datum};
use super::{Coordinates, Point, Shape};
use crate::limits::MAX_PLACES;
use crate::text::{number, split_while};

pub(crate) const MALFORMED: &str =
    "is not well-formed WKT; write it like POINT (151.2153 -33.8568), with the longitude first";
const CURVED: &str = "it has curves; export it with straight edges, as QGIS's Segmentize gives";

#[derive(Clone, Copy)]
enum Kind {
    Point,
    Points,
    Collection,
    /// This and the next two hold the variant of [`Shape`] that they become.
    Single(fn(Coordinates) -> Shape),
    Multiple(fn(Coordinates) -> Shape),
    Curved(fn(Coordinates) -> Shape),
}

/// `None` if the text does not start as WKT does.
pub(crate) fn parse(text: &str) -> Option<Result<Vec<Shape>, &'static str>> {
    let text = match text.split_once(';') {
        Some((srid, rest)) if srid.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("srid=")) => {
            if datum::of_system(srid[5..].trim()).is_none_or(|datum| datum == Datum::Other) {
                return Some(Err("is not in WGS84 degrees; export it in EPSG:4326"));
            }
            rest
        }
        _ => text,
    };
    keyword(text)?;
    Some(shapes(text).ok_or(MALFORMED))
}

/// `None` if the text is malformed. Nested collections are counted in `depth`, so no input can overflow the stack.
fn shapes(mut rest: &str) -> Option<Vec<Shape>> {
    let (mut shapes, mut depth) = (Vec::new(), 0usize);
    loop {
        let (kind, after) = keyword(rest)?;
        let (word, past_word) = split_while(after, |c| c.is_ascii_alphabetic());
        if word.eq_ignore_ascii_case("empty") {
            rest = past_word;
        } else if let Kind::Collection = kind {
            (depth, rest) = (depth + 1, after.strip_prefix('(')?);
            continue;
        } else {
            let body;
            (body, rest) = bracketed(after)?;
            match kind {
                Kind::Single(shape) => {
                    shapes.push(shape(Coordinates::Wkt { text: ["(", body, ")"].concat(), lat_first: false }));
                }
                Kind::Multiple(shape) => shapes.push(shape(Coordinates::Wkt { text: body.into(), lat_first: false })),
                Kind::Curved(shape) => shapes.push(shape(Coordinates::Unusable(CURVED.into()))),
                Kind::Point => shapes.push(Shape::Point(point(body)?)),
                _ => {
                    for part in body.split(',').take(MAX_PLACES + 1) {
                        shapes.push(Shape::Point(point(part.trim_matches([' ', '(', ')']))?));
                    }
                }
            }
        }
        while let Some(after) = rest.trim_start().strip_prefix(')') {
            (depth, rest) = (depth.checked_sub(1)?, after);
        }
        if depth == 0 {
            return rest.trim().is_empty().then_some(shapes);
        }
        rest = rest.trim_start().strip_prefix(',')?;
    }
}

/// The kind of geometry that `text` starts with, and what follows it and its `Z`, `M` or `ZM`.
fn keyword(text: &str) -> Option<(Kind, &str)> {
    let (word, rest) = split_while(text.trim_start(), |c| c.is_ascii_alphabetic());
    let kind = match word.to_ascii_lowercase().trim_end_matches(['z', 'm']) {
        "point" => Kind::Point,
        "multipoint" => Kind::Points,
        "geometrycollection" => Kind::Collection,
        "linestring" => Kind::Single(Shape::Line),
        "multilinestring" => Kind::Multiple(Shape::Line),
        "circularstring" | "compoundcurve" | "multicurve" => Kind::Curved(Shape::Line),
        "polygon" => Kind::Single(Shape::Polygon),
        "multipolygon" => Kind::Multiple(Shape::Polygon),
        "curvepolygon" | "multisurface" => Kind::Curved(Shape::Polygon),
        _ => return None,
    };
    Some((kind, rest.trim_start_matches([' ', '\r', '\n', 'Z', 'M', 'z', 'm'])))
}

/// What is within the brackets that `text` starts with, and what follows them.
pub(crate) fn bracketed(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix('(')?;
    let mut depth = 1;
    let end = text.bytes().position(|byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        depth == 0
    })?;
    Some((&text[..end], &text[end + 1..]))
}

/// Two to four numbers with spaces between them, of which the first is the longitude.
pub(crate) fn point(text: &str) -> Option<Point> {
    match text.split_whitespace().take(5).map(number).collect::<Option<Vec<_>>>()?[..] {
        [lon, lat] | [lon, lat, _] | [lon, lat, _, _] => Some(Point { lat, lon }),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POINT: Shape = Shape::Point(Point { lat: 2.0, lon: 1.0 });

    #[test]
    fn an_altitude_needs_no_z_and_a_curve_is_a_line_or_a_polygon() {
        for (text, shape) in [
            ("POINT (1 2 3)", POINT),
            ("MULTIPOINT (1 2 3 4)", POINT),
            ("CIRCULARSTRING (0 0, 1 1, 2 0)", Shape::Line(Coordinates::Unusable(CURVED.into()))),
            ("MULTISURFACE (((0 0, 1 0, 1 1, 0 0)))", Shape::Polygon(Coordinates::Unusable(CURVED.into()))),
        ] {
            assert_eq!(parse(text), Some(Ok(vec![shape])), "{text}");
        }
    }

    #[test]
    fn a_second_geometry_is_refused_and_not_dropped() {
        assert_eq!(parse("POINT (1 2), POINT (3 4)"), Some(Err(MALFORMED)));
    }

    #[test]
    fn deep_nesting_does_not_overflow_the_stack() {
        let text = format!("{}POINT (1 2){}", "GEOMETRYCOLLECTION (".repeat(100_000), ")".repeat(100_000));
        assert_eq!(parse(&text), Some(Ok(vec![POINT])));
    }
}
