//! Parsers for one value, typed or in a cell.

pub(crate) mod amount;
pub(crate) mod angle;
pub(crate) mod datum;
mod link;
mod plus_code;
pub(crate) mod position;
mod shape;
pub(crate) mod time;
pub(crate) mod wkt;

pub(crate) use shape::{Coordinates, Point, Shape};
