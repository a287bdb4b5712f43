//! The relation "a hidden position lies in a hidden triangle under this root", as constraints.
//!
//! Coordinates are offset to be positive. The modulus is above 2²⁵³.

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, Field};
use zeroize::Zeroizing;

use super::bits::Bits;
use super::builder::{ConstraintSystem, Sum, hint};
use super::{Relation, Witness};
use crate::area::tree::{DEPTH, Path};
use crate::area::triangle::{COORDINATE_BITS, OFFSETS, Point, cross, edges, offset};
use crate::{Area, AreaStatement, Error, Position, Result, Scalar, iden3, poseidon};

/// What a key's file calls this circuit.
pub(crate) const NUMBER: u8 = 2;
/// [`AreaCircuit::fingerprint`], stored because computing it would slow the loading of every key. A test compares them.
pub(crate) const FINGERPRINT: [u8; 32] = [
    0x58, 0x69, 0x69, 0x1c, 0x5e, 0xdd, 0x73, 0x6d, 0x09, 0x33, 0x4f, 0x3a, 0x89, 0x55, 0xf4, 0x95, 0x29, 0x1b, 0x19,
    0xdc, 0x11, 0x59, 0x3f, 0xf9, 0x15, 0xd5, 0x9f, 0x81, 0x67, 0xca, 0x3a, 0x07,
];
pub(crate) static AREA: Relation = Relation::new(NUMBER, system);

const POINT_BITS: usize = COORDINATE_BITS[0] + COORDINATE_BITS[1];
/// Twice a triangle's area is at most 360° × 180°, which is under 2⁵⁶ in microdegrees.
pub(crate) const CROSS_BITS: usize = 56;

const fn point(index: usize) -> [Bits; 2] {
    let lon = Bits::binary(index * POINT_BITS, COORDINATE_BITS[0]);
    [lon, Bits::binary(lon.end(), COORDINATE_BITS[1])]
}

const fn cross_product(index: usize) -> Bits {
    Bits::binary(POSITION[1].end() + index * CROSS_BITS, CROSS_BITS)
}

pub(super) const CORNERS: [[Bits; 2]; 3] = [point(0), point(1), point(2)];
pub(super) const POSITION: [Bits; 2] = point(3);
/// For each edge, twice the area of the triangle that it forms with the position.
pub(super) const CROSSES: [Bits; 3] = [cross_product(0), cross_product(1), cross_product(2)];
/// One over the sum of those three. It is the first hint that is not a bit.
pub(super) const INVERSE: usize = CROSSES[2].end();
pub(super) const BLIND: usize = INVERSE + 1;
/// `Poseidon(lat, lon, blind)`.
pub(super) const COMMITMENT: usize = BLIND + 1;
/// The three children at each level of the path, from the leaves up.
pub(super) const CHILDREN: usize = COMMITMENT + 1;
/// The hash of each level's children, but for the last, which is the root.
pub(super) const PARENTS: usize = CHILDREN + 3 * DEPTH;
const HINTS: usize = PARENTS + DEPTH - 1;

fn system() -> ConstraintSystem {
    let mut system = ConstraintSystem::new(HINTS, INVERSE);
    constrain(&mut system);
    system
}

/// The two zeros, C and the epoch are in no row here. The QAP gives every public signal a row of its own.
fn constrain(system: &mut ConstraintSystem) {
    let [out, root, attested, nonce_digest] = [1, 2, 3, 8].map(Sum::variable);
    let corners = CORNERS.map(|corner| corner.map(|bits| bits.constrain(system)));
    let [x, y] = POSITION.map(|bits| bits.constrain(system));
    let crosses = CROSSES.map(|bits| bits.constrain(system));
    let one = Sum::constant(1);

    // Each product is below 2⁵⁷ in size, so this holds over the integers, and no cross product is negative.
    for ([[from_x, from_y], [to_x, to_y]], cross) in edges(corners.clone()).into_iter().zip(&crosses) {
        let first = system.product(to_x - from_x.clone(), y.clone() - from_y.clone());
        system.enforce(to_y - from_y, x.clone() - from_x, first - cross.clone());
    }
    // Their sum is twice the triangle's area. A flat triangle would hold its whole line, and an empty leaf every point.
    system.enforce(hint(INVERSE), crosses.into_iter().fold(Sum::default(), |sum, cross| sum + cross), one.clone());

    // Working out a hash's rows takes far longer than copying them, and a page does it before its first proof.
    let mut hash = ConstraintSystem::new(4, 0);
    super::poseidon::constrain(&mut hash, [0, 1, 2].map(hint), hint(3));

    // The leaf is below 2¹⁷¹, so no other corners pack to the same field element.
    let [lon_range, lat_range] = COORDINATE_BITS.map(|width| Fr::from(1u64 << width));
    let pack = |packed: Sum, [lon, lat]: [Sum; 2]| (packed * lat_range + lat) * lon_range + lon;
    let mut node = corners.into_iter().rfold(Sum::default(), pack);
    for level in 0..DEPTH {
        // The node is one of the three children, and no variable says which.
        let children = [0, 1, 2].map(|child| hint(CHILDREN + 3 * level + child));
        let [first, second, third] = children.clone().map(|child| node.clone() - child);
        let neither_of_two = system.product(first, second);
        system.enforce(neither_of_two, third, Sum::default());
        node = if level + 1 < DEPTH { hint(PARENTS + level) } else { root.clone() };
        system.include(&hash, &[&children[..], std::slice::from_ref(&node)].concat());
    }

    let [lon, lat] = [x - Sum::constant(OFFSETS[0]), y - Sum::constant(OFFSETS[1])];
    system.include(&hash, &[lat, lon, hint(BLIND), hint(COMMITMENT)]);
    system.enforce(nonce_digest - hint(COMMITMENT), attested, Sum::default());

    system.enforce(out, one.clone(), one);
}

/// The hints for a position in a triangle, and the commitment among them.
pub(crate) fn hints(corners: [Point; 3], position: Point, path: &Path, blind: Fr) -> (Zeroizing<Vec<Fr>>, Fr) {
    let mut hints = Zeroizing::new(vec![Fr::ZERO; HINTS]);
    let coordinates = corners.into_iter().chain([position]).flatten();
    for (bits, value) in CORNERS.into_iter().chain([POSITION]).flatten().zip(coordinates) {
        bits.assign(&mut hints, value);
    }
    for (bits, [from, to]) in CROSSES.into_iter().zip(edges(corners)) {
        bits.assign(&mut hints, cross(from, to, position));
    }
    hints[INVERSE] = Fr::from(cross(corners[0], corners[1], corners[2])).inverse().unwrap_or_default();
    hints[BLIND] = blind;
    let commitment = poseidon::hash([(position[1] - OFFSETS[1]).into(), (position[0] - OFFSETS[0]).into(), blind]);
    hints[COMMITMENT] = commitment;
    hints[CHILDREN..PARENTS].copy_from_slice(path.children.as_flattened());
    hints[PARENTS..].copy_from_slice(&path.parents[..DEPTH - 1]);
    (hints, commitment)
}

pub(crate) fn witness(
    statement: &AreaStatement,
    area: &Area,
    position: Position,
    blind: Option<Scalar>,
) -> Result<Witness> {
    if blind.is_some() != statement.attested {
        return Err(Error::Blind);
    }
    if area.root() != statement.root {
        return Err(Error::OtherArea);
    }
    let (triangle, path) = area.locate(position).ok_or_else(|| Error::OutsideArea(area.distance_to(position)))?;
    let blind = blind.map_or(Fr::ZERO, |blind| blind.0);
    let (hints, commitment) = hints(triangle.points(), offset(position), &path, blind);
    // The constraints alone decide whether the statement holds. The check below only chooses which error to return.
    AREA.system().solve(&statement.signals().map(|signal| signal.0), &hints).map_err(|_| {
        let mismatch = statement.attested && commitment != statement.nonce_digest.0;
        if mismatch { Error::CommitmentMismatch } else { Error::Unsatisfied }
    })
}

/// The circuit that shows a position to be in an [`Area`]. [`Circuit`](crate::Circuit) names the two for circles.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AreaCircuit;

impl AreaCircuit {
    /// How many rank-1 constraints it has.
    pub fn constraints() -> usize {
        AREA.system().matrices.a.len()
    }

    /// SHA-256 of [`to_r1cs`](Self::to_r1cs). It changes whenever a constraint does.
    pub fn fingerprint() -> [u8; 32] {
        AREA.fingerprint()
    }

    /// The constraints as an iden3 `.r1cs` file, from which snarkjs starts a ceremony.
    pub fn to_r1cs() -> Vec<u8> {
        AREA.to_r1cs()
    }

    /// The witness as an iden3 `.wtns` file, for another prover. **It holds the position.**
    ///
    /// An attested statement needs `blind`, and any other refuses one. Fails for a false statement, as proving does.
    pub fn witness_file(
        statement: &AreaStatement,
        area: &Area,
        position: Position,
        blind: Option<Scalar>,
    ) -> Result<Vec<u8>> {
        Ok(iden3::wtns(&witness(statement, area, position, blind)?.assignment))
    }
}
