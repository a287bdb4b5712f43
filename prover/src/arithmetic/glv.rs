//! Halves a scalar's length with the endomorphism `(x, y) ↦ (βx, y)` (Gallant, Lambert and Vanstone, CRYPTO 2001).

use ark_bn254::Fr;
use ark_ff::{BigInt, BigInteger, PrimeField};

/// Every half of a split scalar is below 2¹²⁷ in absolute value, which leaves one bit for a signed digit's carry.
pub(super) const HALF_BITS: usize = 128;

// The GLV lattice basis: (LONG, −SHORT) and (SHORT, LONG + SHORT) span the pairs (a, b) with a + bλ = 0.
const LONG: u128 = 147_946_756_881_789_319_000_765_030_803_803_410_728;
const SHORT: u128 = 9_931_322_734_385_697_763;
// LONG + SHORT and SHORT, times 2²⁵⁶ / p, rounded.
const RECIPROCALS: [BigInt<4>; 2] =
    [BigInt!("782660544089080853131326142527431468389"), BigInt!("52538187511802934231")];

/// `[a, b]` with `scalar = a + bλ`. A small scalar of either sign comes back as `[scalar, 0]`.
///
/// arkworks' own decomposition allocates big integers, and this runs for every scalar of every proof.
pub(super) fn decompose(scalar: Fr) -> [i128; 2] {
    let low_bits = |number: BigInt<4>| u128::from(number.0[0]) | (u128::from(number.0[1]) << 64);
    let scalar = scalar.into_bigint();
    let [first, second] = RECIPROCALS.map(|reciprocal| {
        let (fraction, whole) = scalar.mul(&reciprocal);
        low_bits(whole) + u128::from(fraction.0[3] >> 63)
    });
    // Each rounding is off by under 0.6, so both results are below 0.6 · (LONG + 2 · SHORT) and fit, though terms wrap.
    let a = low_bits(scalar).wrapping_sub(first.wrapping_mul(LONG)).wrapping_sub(second.wrapping_mul(SHORT));
    let b = first.wrapping_mul(SHORT).wrapping_sub(second.wrapping_mul(LONG + SHORT));
    [a.cast_signed(), b.cast_signed()]
}

/// The non-adjacent form of a `width`, lowest first: each digit is zero, or odd and below `2^(width − 1)` in size.
pub(crate) fn wnaf(mut value: i128, width: u32) -> impl Iterator<Item = i8> {
    std::iter::from_fn(move || {
        let digit = if value & 1 == 1 { ((value as i8) << (8 - width)) >> (8 - width) } else { 0 };
        (value != 0).then(|| {
            value = (value - i128::from(digit)) >> 1;
            digit
        })
    })
}
