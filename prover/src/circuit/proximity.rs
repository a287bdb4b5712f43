//! The relation `north² + ⌊gap · cos / 10⁶⌋² ≤ r²`, as constraints.
//!
//! The verifier supplies the circle, within [`Circle`]'s limits: `r² < 2³³` and `cos < 2²⁰`. The modulus is above 2²⁵³.

use ark_bn254::Fr;
use ark_ff::AdditiveGroup;
use zeroize::Zeroizing;

use super::bits::Bits;
use super::builder::{ConstraintSystem, Sum, hint};
use crate::position::{MICRO, TURN};
use crate::{Circle, Position};

/// `user_lat − lat`, in two's complement. The largest radius is 90,443 microdegrees, under 2¹⁷.
pub(super) const NORTH: Bits = Bits::binary(0, 18).with_top_weight(-(1 << 17));
/// The longitude gap the short way round. It reaches 1,037,725, under 2²⁰, for the largest circle at 85°.
pub(super) const GAP: Bits = Bits::binary(NORTH.end(), 20);
/// The quotient `⌊gap · cos / 10⁶⌋`, which is at most the radius.
pub(super) const EAST: Bits = Bits::binary(GAP.end(), 17);
/// The top weight makes the range exactly `0..10⁶`. With 2¹⁹, a prover could round the quotient down by one more.
pub(super) const REMAINDER: Bits = Bits::binary(EAST.end(), 20).with_top_weight(MICRO - (1 << 19));
/// `r² − north² − east²`.
pub(super) const SLACK: Bits = Bits::binary(REMAINDER.end(), 33);
/// Whether the short way crosses the 180th meridian.
pub(super) const WRAP: Bits = Bits::binary(SLACK.end(), 1);
/// Whether `user_lon < lon`.
pub(super) const SIGN: Bits = Bits::binary(WRAP.end(), 1);
pub(super) const USER_LON: usize = SIGN.end();
pub(super) const HINTS: usize = USER_LON + 1;

/// Adds the relation's rows and returns the position that they constrain.
///
/// C, the epoch and N are in no row here. The QAP gives every public signal a row of its own, which binds them.
pub(super) fn constrain(system: &mut ConstraintSystem) -> [Sum; 2] {
    let [out, lat, lon, radius_squared, cos] = [1, 2, 3, 4, 5].map(Sum::variable);
    let [north, gap, east, remainder, slack, wrap, sign] =
        [NORTH, GAP, EAST, REMAINDER, SLACK, WRAP, SIGN].map(|bits| bits.constrain(system));
    let (one, two) = (Sum::constant(1), Fr::from(2));

    // |user_lon − lon| is gap or 360° − gap, both below 2²⁹. As gap is under 180°, it is the smaller of the two.
    let wrap_term = system.product(Sum::constant(TURN) - gap.clone() * two, wrap);
    system.enforce(gap.clone() + wrap_term, one.clone() - sign * two, hint(USER_LON) - lon);

    // Both sides are below 2⁴⁰, so this holds over the integers, where the quotient is unique.
    system.enforce(gap, cos, east.clone() * MICRO.into() + remainder);

    // north² + east² + slack is below 2³⁶, so it equals r² over the integers, and slack is not negative.
    let north_squared = system.product(north.clone(), north.clone());
    system.enforce(east.clone(), east, radius_squared - north_squared - slack);

    system.enforce(out, one.clone(), one);
    [lat + north, hint(USER_LON)]
}

/// An honest prover's hints. The vector has the capacity for one more: the attested circuit's blind.
pub(super) fn hints(circle: &Circle, position: Position) -> Zeroizing<Vec<Fr>> {
    let north = i64::from(position.lat_micro()) - i64::from(circle.centre().lat_micro());
    let difference = i64::from(position.lon_micro()) - i64::from(circle.centre().lon_micro());
    let gap = difference.abs().min(TURN - difference.abs());
    let scaled = gap * i64::from(circle.cos_scaled());
    let east = scaled / MICRO;

    let mut hints = Zeroizing::new(vec![Fr::ZERO; HINTS + 1]);
    NORTH.assign(&mut hints, north);
    GAP.assign(&mut hints, gap);
    EAST.assign(&mut hints, east);
    REMAINDER.assign(&mut hints, scaled % MICRO);
    SLACK.assign(&mut hints, circle.radius_squared().cast_signed() - north * north - east * east);
    WRAP.assign(&mut hints, (gap != difference.abs()).into());
    SIGN.assign(&mut hints, (difference < 0).into());
    hints[USER_LON] = position.lon_micro().into();
    hints
}
