//! An area's file. Numbers are big-endian.
//!
//! | Bytes | Holds |
//! |---|---|
//! | 13 | `geoclaim-area` |
//! | 2 | The format version, 1 |
//! | 32 | The root, which serves as a checksum |
//! | 24 for each triangle | Each corner's latitude and longitude, in signed microdegrees |

use super::{Area, Triangle};
use crate::{Error, Position, Result};

const MAGIC: &[u8; 13] = b"geoclaim-area";
const VERSION: u16 = 1;
const TRIANGLE_BYTES: usize = 24;

impl Area {
    /// The size of the largest area's file.
    pub const MAX_BYTES: usize = MAGIC.len() + 2 + 32 + TRIANGLE_BYTES * Self::MAX_TRIANGLES;

    /// Whether `bytes` start as an area's file does, whatever its version.
    pub fn is_file(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    /// The area's file: a format version, the root and the triangles.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &VERSION.to_be_bytes(), &self.root().to_be_bytes()].concat();
        for corner in self.triangles().iter().flat_map(Triangle::corners) {
            bytes.extend([corner.lat_micro(), corner.lon_micro()].into_iter().flat_map(i32::to_be_bytes));
        }
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. Fails on a file that is damaged, too large or in a newer format.
    ///
    /// The root is computed anew. To know that this is the area you mean, compare it with a root that you trust.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let malformed = |cause: &str| Error::MalformedArea(cause.to_owned());
        let cut_short = || malformed("its file is cut short");
        let rest = match bytes.strip_prefix(MAGIC) {
            Some(rest) => rest,
            None if MAGIC.starts_with(bytes) => return Err(cut_short()),
            None => return Err(malformed("this is not an area's file")),
        };
        let (version, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
        match u16::from_be_bytes(*version) {
            VERSION => {}
            0 => return Err(malformed("its format version is 0")),
            newer => return Err(Error::NewerArea(newer)),
        }
        if bytes.len() > Self::MAX_BYTES {
            return Err(super::too_many());
        }
        let (root, rest) = rest.split_first_chunk::<32>().ok_or_else(cut_short)?;
        let (triangles, []) = rest.as_chunks::<TRIANGLE_BYTES>() else { return Err(cut_short()) };
        let triangle = |bytes: &[u8; TRIANGLE_BYTES]| {
            let coordinate = |index: usize| i32::from_be_bytes(bytes.as_chunks().0[index]);
            let corner = |index: usize| Position::from_micro(coordinate(2 * index), coordinate(2 * index + 1));
            let [Ok(a), Ok(b), Ok(c)] = [0, 1, 2].map(corner) else { return Err(malformed("a corner is off the map")) };
            Triangle::new([a, b, c])
        };
        let area = Self::new(triangles.iter().map(triangle).collect::<Result<_>>()?)?;
        if area.root().to_be_bytes() == *root { Ok(area) } else { Err(malformed("its triangles do not give its root")) }
    }
}
