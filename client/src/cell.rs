//! Coarse map cells, by which a claimant asks for drops without saying where they are.

use std::collections::BTreeMap;
use std::str::FromStr;

use geoclaim_prover::{Area, Circle, Position, Triangle};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

const SIZE: i64 = Cell::SIZE_MICRO as i64;
const ROWS: i64 = 180_000_000 / SIZE;
const COLUMNS: i64 = 360_000_000 / SIZE;

/// A quarter of a degree each way: about 28 km from south to north.
///
/// Its text is `ROW-COLUMN`, where `ROW = floor((lat + 90) * 4)` and `COLUMN = floor((lon + 180) * 4) mod 1440`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, derive_more::Display)]
#[display("{row}-{column}")]
#[serde(into = "String", try_from = "String")]
pub struct Cell {
    row: i64,
    column: i64,
}

impl Cell {
    /// A cell's side in microdegrees.
    pub const SIZE_MICRO: u32 = 250_000;

    /// The cell that holds `position`.
    pub fn containing(position: Position) -> Self {
        Self::at(row_of(position.lat_micro().into()), column_of(position.lon_micro().into()))
    }

    /// This cell and the up to eight around it, in sorted order.
    pub fn with_neighbours(self) -> Vec<Self> {
        Self::block([self.row - 1, self.row + 1], [self.column - 1, self.column + 1])
    }

    /// Every cell that holds part of the box around `circle`: at most 20.
    pub fn touched_by(circle: &Circle) -> Vec<Self> {
        let (lat, lon) = (i64::from(circle.centre().lat_micro()), i64::from(circle.centre().lon_micro()));
        let north = circle.radius_squared().isqrt() as i64;
        let east = (north + 1) * 1_000_000 / i64::from(circle.cos_scaled());
        Self::block([row_of(lat - north), row_of(lat + north)], [column_of(lon - east), column_of(lon + east)])
    }

    /// A number below 2^20 that no other cell has, for indexes.
    pub fn number(self) -> u32 {
        (self.row * COLUMNS + self.column) as u32
    }

    fn at(row: i64, column: i64) -> Self {
        Self { row: row.clamp(0, ROWS - 1), column: column.rem_euclid(COLUMNS) }
    }

    fn block([south, north]: [i64; 2], [west, east]: [i64; 2]) -> Vec<Self> {
        let mut cells: Vec<_> =
            (south..=north).flat_map(|row| (west..=east).map(move |column| Self::at(row, column))).collect();
        cells.sort_unstable();
        cells.dedup();
        cells
    }
}

/// One bit for each cell of a row.
type RowBits = [u64; (COLUMNS as usize).div_ceil(64)];

/// The cells that an area's triangles touch. It has one bit for each cell of a row that has any: 132 kB for the world.
#[derive(Clone, Debug)]
pub struct AreaCells(BTreeMap<i64, RowBits>);

impl AreaCells {
    /// Takes a few steps for each row of each triangle, however many cells that is.
    pub fn of(area: &Area) -> Self {
        let mut rows = vec![RowBits::default(); ROWS as usize];
        for triangle in area.triangles() {
            let [a, b, c] = triangle.corners().map(|corner| Cell::containing(corner).row);
            for row in a.min(b).min(c)..=a.max(b).max(c) {
                let [west, east] = longitudes_in_row(triangle, row).map(column_of);
                let bits = &mut rows[row as usize];
                set_bits(bits, west, east.min(COLUMNS - 1));
                // A position at 180° east is in the first column.
                bits[0] |= u64::from(east == COLUMNS);
            }
        }
        Self((0..).zip(rows).filter(|(_, bits)| *bits != RowBits::default()).collect())
    }

    /// Whether `cell` holds part of the area.
    pub fn contains(&self, cell: Cell) -> bool {
        self.0.get(&cell.row).is_some_and(|bits| (bits[cell.column as usize / 64] >> (cell.column % 64)) & 1 == 1)
    }
}

/// The least and the greatest longitude of the part of `triangle` in `row`, which must have such a part.
fn longitudes_in_row(triangle: &Triangle, row: i64) -> [i64; 2] {
    let south = row * SIZE - 90_000_000;
    // The last row also holds the pole.
    let north = south + SIZE - i64::from(row < ROWS - 1);
    let mut corners = triangle.corners().map(|it| (i64::from(it.lat_micro()), i64::from(it.lon_micro())));
    corners.sort_unstable();
    let [low, middle, high] = corners;
    let (mut west, mut east) = (i64::MAX, i64::MIN);
    // The extremes lie on the edges. The ends of a level edge are also ends of the other two.
    for ((from_lat, from_lon), (to_lat, to_lon)) in [(low, middle), (middle, high), (low, high)] {
        if from_lat < to_lat && from_lat <= north && to_lat >= south {
            for lat in [from_lat.max(south), to_lat.min(north)] {
                // The product is below 2⁵⁷.
                let lon = from_lon + ((lat - from_lat) * (to_lon - from_lon)).div_euclid(to_lat - from_lat);
                (west, east) = (west.min(lon), east.max(lon));
            }
        }
    }
    [west, east]
}

/// Sets the bits from `first` to `last`, a word at a time.
fn set_bits(bits: &mut RowBits, first: i64, last: i64) {
    for word in first / 64..=last / 64 {
        let (low, high) = ((first - word * 64).max(0), (last - word * 64).min(63));
        bits[word as usize] |= (u64::MAX << low) & (u64::MAX >> (63 - high));
    }
}

fn row_of(lat_micro: i64) -> i64 {
    (lat_micro + 90_000_000).div_euclid(SIZE)
}

fn column_of(lon_micro: i64) -> i64 {
    (lon_micro + 180_000_000).div_euclid(SIZE)
}

impl FromStr for Cell {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.split_once('-').and_then(|(row, column)| Some((row.parse().ok()?, column.parse().ok()?)));
        match parts {
            Some((row @ 0..ROWS, column @ 0..COLUMNS)) => Ok(Self { row, column }),
            _ => Err(Error::Invalid(format!(
                "this is not a cell; write ROW-COLUMN, with a row below {ROWS} and a column below {COLUMNS}"
            ))),
        }
    }
}

impl From<Cell> for String {
    fn from(cell: Cell) -> Self {
        cell.to_string()
    }
}

impl TryFrom<String> for Cell {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each corner is its latitude and longitude, in microdegrees.
    fn area(triangles: impl IntoIterator<Item = [(i32, i32); 3]>) -> Area {
        let triangle =
            |corners: [_; 3]| Triangle::new(corners.map(|(lat, lon)| Position::from_micro(lat, lon).unwrap()));
        Area::new(triangles.into_iter().map(|corners| triangle(corners).unwrap()).collect()).unwrap()
    }

    fn touched(area: &Area) -> Vec<Cell> {
        let cells = AreaCells::of(area);
        let world = (0..ROWS).flat_map(|row| (0..COLUMNS).map(move |column| Cell { row, column }));
        world.filter(|cell| cells.contains(*cell)).collect()
    }

    #[test]
    fn a_triangle_touches_the_cells_that_hold_part_of_it_and_not_the_rest_of_its_box() {
        // Half of a square of 100 by 100 cells. Its long edge passes through the corners of cells.
        let half = area([[(0, 0), (0, 25_000_000), (25_000_000, 0)]]);
        let expected = (0..=100).flat_map(|north| (0..=100 - north).map(move |east| Cell::at(360 + north, 720 + east)));
        assert_eq!(touched(&half), expected.collect::<Vec<_>>());

        // A sliver crosses cells that hold none of its corners, and whose corners it does not hold.
        let sliver = area([[(100_000, 100_000), (100_000, 100_009), (600_000, 700_000)]]);
        let expected = [(0, 0), (0, 1), (1, 1), (1, 2), (2, 2)].map(|(north, east)| Cell::at(360 + north, 720 + east));
        assert_eq!(touched(&sliver), expected);
    }

    #[test]
    fn the_pole_and_the_180th_meridian_are_in_the_cells_of_their_positions() {
        let corner = area([[(89_900_000, 179_900_000), (89_900_000, 180_000_000), (90_000_000, 180_000_000)]]);
        assert_eq!(touched(&corner), [Cell::at(ROWS - 1, 0), Cell::at(ROWS - 1, COLUMNS - 1)]);
    }

    #[test]
    fn the_largest_area_can_cover_the_world() {
        let squares = (0..120).flat_map(|row| (0..240).map(move |column| (row, column)));
        let halves = squares.flat_map(|(row, column)| {
            let [south, north] = [row, row + 1].map(|row| row * 1_500_000 - 90_000_000);
            let [west, east] = [column, column + 1].map(|column| column * 1_500_000 - 180_000_000);
            [[(south, west), (south, east), (north, east)], [(south, west), (north, east), (north, west)]]
        });
        let half_of_the_world = [(-90_000_000, -180_000_000), (-90_000_000, 180_000_000), (90_000_000, 0)];
        let world = area(halves.chain(std::iter::repeat(half_of_the_world)).take(Area::MAX_TRIANGLES));
        assert_eq!(touched(&world).len() as i64, ROWS * COLUMNS);
    }
}
