//! A dishonest prover, who sets the hints directly.

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, Field, Zero};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::bits::Bits;
use super::proximity::*;
use super::*;
use crate::Circle;
use crate::circle::{COS_SCALED, RADIUS_SQUARED};
use crate::position::{MICRO, TURN};

const NUMBERS: [Bits; 7] = [NORTH, GAP, EAST, REMAINDER, SLACK, WRAP, SIGN];

fn at(lat: i64, lon: i64) -> Position {
    Position::from_micro(lat as i32, ((lon + TURN / 2).rem_euclid(TURN) - TURN / 2) as i32).unwrap()
}

/// The first row that `hints` break, when N commits to `position`.
fn broken_row(circuit: Circuit, circle: Circle, position: Position, hints: &[Fr]) -> Option<usize> {
    let nonce_digest = position_commitment(position, Scalar(hints[BLIND]));
    let statement = Statement { circle, context_digest: 5.into(), epoch: 6, nonce_digest };
    circuit.system().solve(&statement.signals().map(|signal| signal.0), hints).err()
}

/// Makes the bits sum to any `value` at all, by putting it in the lowest.
pub(super) fn force(bits: Bits, hints: &mut [Fr], value: Fr) {
    hints[bits.hints()].fill(Fr::ZERO);
    hints[bits.hints().start] = value;
}

/// Circles, each with a position that is one step outside it.
fn just_outside(count: usize) -> impl Iterator<Item = (Circle, Position)> {
    let mut rng = StdRng::seed_from_u64(1);
    (0..count).map(move |case| {
        let lat = rng.gen_range(-85 * MICRO..=85 * MICRO);
        let lon = if case % 2 == 0 { TURN / 2 + rng.gen_range(-9..9) } else { rng.gen_range(0..TURN) };
        let radius_squared = (rng.gen_range(RADIUS_SQUARED) >> rng.gen_range(0..27)).max(80);
        let circle = Circle::from_parts(at(lat, lon), radius_squared, rng.gen_range(COS_SCALED) as u32).unwrap();
        let radius = radius_squared.isqrt().cast_signed();
        let (lat, side) = (lat + rng.gen_range(-radius..=radius), if rng.r#gen() { 1 } else { -1 });
        let mut gap = 0;
        for bit in (0..21).rev() {
            gap += i64::from(circle.contains(at(lat, lon + side * (gap + (1 << bit))))) << bit;
        }
        (circle, at(lat, lon + side * (gap + 1)))
    })
}

/// `north`, `gap` and `gap · cos`.
fn offsets(circle: Circle, position: Position) -> (i64, i64, i64) {
    let gap = i64::from(position.lon_micro() - circle.centre().lon_micro()).abs();
    let gap = gap.min(TURN - gap);
    ((position.lat_micro() - circle.centre().lat_micro()).into(), gap, gap * i64::from(circle.cos_scaled()))
}

#[test]
fn widths_hold_the_largest_circle_and_the_remainder_stops_below_a_million() {
    let range = |bits: Bits| {
        let weights = || (0..bits.hints().len()).map(|bit| bits.weight(bit));
        weights().filter(|weight| *weight < 0).sum::<i64>()..=weights().filter(|weight| *weight > 0).sum()
    };
    let radius = RADIUS_SQUARED.end().isqrt().cast_signed();
    assert!(range(NORTH).contains(&radius) && range(NORTH).contains(&-radius) && range(EAST).contains(&radius));
    assert!(range(GAP).contains(&((radius + 1) * MICRO / COS_SCALED.start().cast_signed())));
    assert!(range(SLACK).contains(&RADIUS_SQUARED.end().cast_signed()));
    assert_eq!(range(REMAINDER), 0..=MICRO - 1);
}

#[test]
fn every_hint_but_the_longitude_must_be_a_bit() {
    let circle = Circle::from_parts(at(0, 0), 80, 1_000_000).unwrap();
    assert_eq!(NUMBERS.into_iter().flat_map(Bits::hints).collect::<Vec<_>>(), (0..USER_LON).collect::<Vec<_>>());
    for index in 0..USER_LON {
        for value in [Fr::from(2), -Fr::ONE, Fr::from(2).inverse().unwrap()] {
            let mut hints = hints(&circle, at(1, 1));
            hints[index] = value;
            assert_eq!(broken_row(Circuit::Proximity, circle, at(1, 1), &hints), Some(index));
        }
    }
}

#[test]
fn a_quotient_rounded_down_further_leaves_no_remainder_in_range() {
    let mut within_20_bits = 0;
    for (circle, position) in just_outside(400) {
        let (north, _, scaled) = offsets(circle, position);
        let east = scaled / MICRO - 1;
        let (remainder, slack) = (scaled - east * MICRO, circle.radius_squared() as i64 - north * north - east * east);
        // These would pass a plain 20-bit check on the remainder.
        within_20_bits += usize::from(slack >= 0 && remainder < 1 << 20);
        let mut hints = hints(&circle, position);
        EAST.assign(&mut hints, east);
        SLACK.assign(&mut hints, slack);
        REMAINDER.assign(&mut hints, remainder);
        assert!(broken_row(Circuit::Proximity, circle, position, &hints).is_some());
        force(REMAINDER, &mut hints, remainder.into());
        assert_eq!(broken_row(Circuit::Proximity, circle, position, &hints), Some(REMAINDER.hints().start));
    }
    assert!(within_20_bits > 10, "{within_20_bits}");
}

#[test]
fn a_quotient_from_field_division_or_a_negative_slack_is_refused() {
    for (circle, position) in just_outside(100) {
        let (north, _, scaled) = offsets(circle, position);
        let left = |east: Fr| Fr::from(circle.radius_squared() as i64 - north * north) - east.square();

        let mut hints = hints(&circle, position);
        force(SLACK, &mut hints, left((scaled / MICRO).into()));
        assert_eq!(broken_row(Circuit::Proximity, circle, position, &hints), Some(SLACK.hints().start));

        let east = Fr::from(scaled - scaled % MICRO + 1) / Fr::from(MICRO);
        force(EAST, &mut hints, east);
        force(REMAINDER, &mut hints, (scaled % MICRO - 1).into());
        force(SLACK, &mut hints, left(east));
        assert_eq!(broken_row(Circuit::Proximity, circle, position, &hints), Some(EAST.hints().start));
    }
}

#[test]
fn no_sign_or_wrap_hint_proves_a_smaller_gap() {
    for (circle, position) in just_outside(100) {
        let (centre, (_, gap, _)) = (circle.centre(), offsets(circle, position));
        for claimed in [0, gap / 2, gap - 1] {
            let mut hints = hints(&circle, at(position.lat_micro().into(), i64::from(centre.lon_micro()) + claimed));
            assert_eq!(broken_row(Circuit::Proximity, circle, position, &hints), None);
            hints[USER_LON] = position.lon_micro().into();
            for (wrap, sign) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                WRAP.assign(&mut hints, wrap);
                SIGN.assign(&mut hints, sign);
                assert!(broken_row(Circuit::Proximity, circle, position, &hints).is_some());
            }
            // A fractional wrap balances the longitude's row, and only its own row stops it.
            let difference = Fr::from(position.lon_micro() - centre.lon_micro());
            SIGN.assign(&mut hints, 0);
            force(WRAP, &mut hints, (difference - Fr::from(claimed)) / Fr::from(TURN - 2 * claimed));
            assert_eq!(broken_row(Circuit::Proximity, circle, position, &hints), Some(WRAP.hints().start));
        }
    }
}

#[test]
fn an_attested_position_outside_the_circle_satisfies_no_witness() {
    let last_row = Circuit::Attested.constraints() - 1;
    for (circle, position) in just_outside(40) {
        assert!(broken_row(Circuit::Attested, circle, position, &hints(&circle, position)).is_some());
        // Hints for a position inside get as far as the commitment, which is to the one outside.
        for inside in [circle.centre(), at(position.lat_micro().into(), circle.centre().lon_micro().into())] {
            let hints = hints(&circle, inside);
            assert_eq!(broken_row(Circuit::Attested, circle, inside, &hints), None);
            assert_eq!(broken_row(Circuit::Attested, circle, position, &hints), Some(last_row));
        }
    }
}

#[test]
fn changing_any_one_private_value_breaks_a_constraint() {
    let (circle, position) = (Circle::from_parts(at(7, -3), 900, 900_000).unwrap(), at(-4, 11));
    let blind = Scalar::from(9);
    let nonce_digest = position_commitment(position, blind);
    let statement = Statement { circle, context_digest: 5.into(), epoch: 6, nonce_digest };
    for (circuit, blind) in [(Circuit::Proximity, None), (Circuit::Attested, Some(blind))] {
        let matrices = &circuit.system().matrices;
        let honest = circuit.witness(&statement, position, blind).unwrap().assignment;
        assert!(matrices.is_satisfied(&honest));
        for variable in (1..2).chain(matrices.inputs..matrices.variables) {
            let mut changed = honest.clone();
            changed[variable] = if honest[variable].is_zero() { Fr::ONE } else { Fr::ZERO };
            assert!(!matrices.is_satisfied(&changed), "{circuit}: variable {variable} is free");
        }
    }
}
