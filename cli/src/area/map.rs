//! Where an area lies, how large it is, and where each of its positions goes in a picture.

use eyre::Result;
use geoclaim_places::area::{self, Report};
use geoclaim_prover::{Area, Position};

use crate::output::grouped;

/// In pixels: the longer side of the area, the least of either side, and the margin round it.
const LONG_SIDE: f64 = 900.0;
const LEAST_SIDE: f64 = 420.0;
pub(super) const MARGIN: f64 = 40.0;
const METRES_PER_DEGREE: f64 = 111_195.0;

/// A map with north up, on which edges that are straight in longitude and latitude are straight.
pub(crate) struct Map {
    /// In degrees. `east` is over 180 if the area lies across that meridian.
    west: f64,
    east: f64,
    south: f64,
    north: f64,
}

impl Map {
    /// The map leaves out the widest band of longitudes that the area does not reach, so that Fiji is in one piece.
    pub(crate) fn new(report: &Report) -> Self {
        let mut spans: Vec<_> = report.outline.iter().map(|part| range(part.outer.iter().map(Position::lon))).collect();
        spans.sort_by(|one, other| one[0].total_cmp(&other[0]));
        let [mut west, mut east] = range(spans.iter().flatten().copied());
        let mut reached = west;
        for [start, end] in spans {
            if start - reached > 360.0 - (east - west) {
                (west, east) = (start, reached + 360.0);
            }
            reached = reached.max(end);
        }
        let [south, north] = range(report.outline.iter().flat_map(|part| &part.outer).map(Position::lat));
        Self { west, east, south, north }
    }

    /// West, south, east and north. As in GeoJSON, west is the greater if the area lies across 180°.
    pub(crate) fn bbox(&self) -> [f64; 4] {
        let east = if self.east > 180.0 { ((self.east - 360.0) * 1e6).round() / 1e6 } else { self.east };
        [self.west, self.south, east, self.north]
    }

    /// The latitude and the longitude of the middle of the [`bbox`](Self::bbox), to four decimals.
    pub(crate) fn middle(&self) -> [f64; 2] {
        let lon = self.west.midpoint(self.east);
        [self.south.midpoint(self.north), if lon > 180.0 { lon - 360.0 } else { lon }]
            .map(|it| (it * 1e4).round() / 1e4)
    }

    /// The [`bbox`](Self::bbox) in words, from which a person sees whether latitude and longitude were swapped.
    pub(crate) fn extent(&self) -> String {
        let [west, south, east, north] = self.bbox();
        let angle =
            |degrees: f64, sides: [char; 2]| format!("{:.4}°{}", degrees.abs(), sides[usize::from(degrees < 0.0)]);
        let [south, north] = [south, north].map(|lat| angle(lat, ['N', 'S']));
        let [west, east] = [west, east].map(|lon| angle(lon, ['E', 'W']));
        format!("{south} to {north}, {west} to {east}")
    }

    /// The picture's width and height, in pixels.
    pub(super) fn size(&self) -> [u32; 2] {
        let sides = [(self.east - self.west) * self.squeeze(), self.north - self.south];
        sides.map(|degrees| ((degrees * self.scale()).max(LEAST_SIDE) + 2.0 * MARGIN).round() as u32)
    }

    /// The pixels of a ring or a triangle, from the top left corner.
    pub(super) fn project(&self, ring: &[Position]) -> Vec<[f32; 2]> {
        let turn = if ring.iter().all(|vertex| vertex.lon() < self.west) { 360.0 } else { 0.0 };
        let [middle_x, middle_y] = self.size().map(|side| f64::from(side) / 2.0);
        let (scale, squeeze) = (self.scale(), self.squeeze());
        let pixel = |vertex: &Position| {
            let x = middle_x + (vertex.lon() + turn - self.west.midpoint(self.east)) * squeeze * scale;
            let y = middle_y - (vertex.lat() - self.south.midpoint(self.north)) * scale;
            [x as f32, y as f32]
        };
        ring.iter().map(pixel).collect()
    }

    /// From north to south.
    pub(super) fn metres_per_pixel(&self) -> f64 {
        METRES_PER_DEGREE / self.scale()
    }

    /// How much shorter a degree of longitude is drawn than one of latitude. The scale is true at the middle latitude.
    fn squeeze(&self) -> f64 {
        self.south.midpoint(self.north).to_radians().cos()
    }

    /// The pixels in a degree of latitude.
    fn scale(&self) -> f64 {
        LONG_SIDE / ((self.east - self.west) * self.squeeze()).max(self.north - self.south)
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], value| [least.min(value), most.max(value)])
}

/// An area's size and place, for one line of a list.
#[derive(Clone, Copy)]
pub(crate) struct Summary {
    pub(crate) square_metres: f64,
    pub(crate) middle: Position,
}

impl Summary {
    pub(crate) fn of(area: Area) -> Result<Self> {
        let report = area::describe(area)?;
        let [lat, lon] = Map::new(&report).middle();
        Ok(Self { square_metres: report.surface, middle: Position::from_degrees(lat, lon)? })
    }
}

/// A surface in m² or km².
pub(crate) fn surface(square_metres: f64) -> String {
    match square_metres {
        ..10.0 => format!("{square_metres:.2} m²"),
        ..1e6 => format!("{} m²", grouped(square_metres.round() as u64)),
        ..1e9 => format!("{:.2} km²", square_metres / 1e6),
        _ => format!("{} km²", grouped((square_metres / 1e6).round() as u64)),
    }
}
