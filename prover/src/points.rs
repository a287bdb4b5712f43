//! Curve points as EVM words and as snarkjs's JSON. Every point from outside comes in through here.

use ark_bn254::{Config, Fq, Fq2, G1Affine, G2Affine, G2Projective};
use ark_ec::AffineRepr;
use ark_ec::bn::BnConfig;
use ark_ec::short_weierstrass::{Affine, SWCurveConfig};
use ark_ff::AdditiveGroup;

use crate::arithmetic::{horner, wnaf};
use crate::scalar::{Word, from_word, to_decimal, to_word, word_from_decimal};

/// `[x, y, z]`, in decimal.
pub(crate) type G1Json = [String; 3];
/// `[x, y, z]`, each as `[real, imaginary]`: the reverse of the EVM's order.
pub(crate) type G2Json = [[String; 2]; 3];

/// Why a point was refused. The message follows the point's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PointError {
    #[error("has a coordinate that is not a number below the field's modulus")]
    Coordinate,
    #[error("is not in affine form")]
    NotAffine,
    #[error("is not on the curve")]
    OffCurve,
    #[error("is not in the prime-order subgroup")]
    OffSubgroup,
    #[error("is the point at infinity")]
    Infinity,
}

impl PointError {
    pub(crate) fn of(self, name: &str) -> String {
        format!("{name} {self}")
    }
}

pub(crate) fn g1_words(point: &G1Affine) -> [Word; 2] {
    let (x, y) = point.xy().unwrap_or_default();
    [x, y].map(to_word)
}

/// EIP-197's order: the imaginary part first.
pub(crate) fn g2_words(point: &G2Affine) -> [Word; 4] {
    let (x, y) = point.xy().unwrap_or_default();
    [x.c1, x.c0, y.c1, y.c0].map(to_word)
}

/// A point on the curve, or infinity for all zeros. G1 has no cofactor, so it is in the group.
pub(crate) fn g1_on_curve([x, y]: &[Word; 2]) -> Result<G1Affine, PointError> {
    on_curve(coordinate(x)?, coordinate(y)?)
}

/// A point on the twist, or infinity for all zeros. It may be outside the subgroup.
pub(crate) fn g2_on_curve([x1, x0, y1, y0]: &[Word; 4]) -> Result<G2Affine, PointError> {
    on_curve(Fq2::new(coordinate(x0)?, coordinate(x1)?), Fq2::new(coordinate(y0)?, coordinate(y1)?))
}

/// A point of G2, or infinity for all zeros.
pub(crate) fn g2_in_group(words: &[Word; 4]) -> Result<G2Affine, PointError> {
    Some(g2_on_curve(words)?).filter(in_g2).ok_or(PointError::OffSubgroup)
}

/// A point of G1 other than infinity.
pub(crate) fn g1_checked(words: &[Word; 2]) -> Result<G1Affine, PointError> {
    finite(g1_on_curve(words)?)
}

/// A point of G2 other than infinity.
pub(crate) fn g2_checked(words: &[Word; 4]) -> Result<G2Affine, PointError> {
    finite(g2_in_group(words)?)
}

/// Whether a point on the twist has the prime order: `(x + 1)P + ψ(xP) + ψ²(xP) = ψ³(2xP)`, for the curve's `x`.
///
/// This is the test of El Housni, Guillevic and Piellard (IACR ePrint 2022/352), at half the cost of arkworks' own.
pub(crate) fn in_g2(point: &G2Affine) -> bool {
    let psi = |mut point: G2Projective| {
        for coordinate in [&mut point.x, &mut point.y, &mut point.z] {
            coordinate.conjugate_in_place();
        }
        G2Projective::new_unchecked(point.x * Config::TWIST_MUL_BY_Q_X, point.y * Config::TWIST_MUL_BY_Q_Y, point.z)
    };
    let by_digit = [-*point, Affine::zero(), *point];
    let x_times = horner(&wnaf(Config::X[0].into(), 2).map(|digit| by_digit[(digit + 1) as usize]).collect::<Vec<_>>());
    x_times + point == psi(psi(psi(x_times.double()) - x_times) - x_times)
}

fn coordinate(word: &Word) -> Result<Fq, PointError> {
    from_word(word).ok_or(PointError::Coordinate)
}

fn on_curve<P: SWCurveConfig>(x: P::BaseField, y: P::BaseField) -> Result<Affine<P>, PointError> {
    if (x, y) == Default::default() {
        return Ok(Affine::identity());
    }
    let point = Affine::new_unchecked(x, y);
    if point.is_on_curve() { Ok(point) } else { Err(PointError::OffCurve) }
}

fn finite<P: AffineRepr>(point: P) -> Result<P, PointError> {
    if point.is_zero() { Err(PointError::Infinity) } else { Ok(point) }
}

pub(crate) fn fq2_json(value: &Fq2) -> [String; 2] {
    [value.c0, value.c1].map(to_decimal)
}

pub(crate) fn g1_json(point: &G1Affine) -> G1Json {
    [point.x, point.y, 1.into()].map(to_decimal)
}

pub(crate) fn g2_json(point: &G2Affine) -> G2Json {
    [point.x, point.y, 1.into()].each_ref().map(fq2_json)
}

/// The words of a JSON point, still unchecked.
pub(crate) fn g1_json_words([x, y, z]: &G1Json) -> Result<[Word; 2], PointError> {
    match z.as_str() {
        "1" => Ok([decimal(x)?, decimal(y)?]),
        "0" => Err(PointError::Infinity),
        _ => Err(PointError::NotAffine),
    }
}

/// The words of a JSON point, still unchecked.
pub(crate) fn g2_json_words([x, y, z]: &G2Json) -> Result<[Word; 4], PointError> {
    match (z[0].as_str(), z[1].as_str()) {
        ("1", "0") => Ok([decimal(&x[1])?, decimal(&x[0])?, decimal(&y[1])?, decimal(&y[0])?]),
        ("0", "0") => Err(PointError::Infinity),
        _ => Err(PointError::NotAffine),
    }
}

fn decimal(text: &str) -> Result<Word, PointError> {
    word_from_decimal(text).map_err(|_| PointError::Coordinate)
}

#[cfg(test)]
mod tests {
    use ark_bn254::{Fr, g2};
    use ark_ec::{CurveConfig, CurveGroup, PrimeGroup};
    use ark_ff::{BigInt, BigInteger, PrimeField, Zero};

    use super::*;

    /// The twist's order is a product of five distinct primes, and the test is linear. So one point of each order
    /// covers every point.
    #[test]
    fn the_subgroup_test_refuses_each_prime_factor_of_the_cofactor() {
        let primes = crate::differential::TWIST_PRIMES;
        let cofactor = primes[1..].iter().fold(BigInt::one(), |product, prime| product.mul_low(prime));
        assert_eq!(cofactor.0, g2::Config::COFACTOR);
        let any = (1..).find_map(|x: u64| G2Affine::get_point_from_x_unchecked(x.into(), true)).unwrap();
        for order in primes {
            let others = primes.iter().filter(|prime| **prime != order);
            let point = others.fold(any.into_group(), |point, prime| point.mul_bigint(prime));
            assert!(!point.is_zero() && point.mul_bigint(order).is_zero());
            assert_eq!(in_g2(&point.into_affine()), order == Fr::MODULUS);
            assert_eq!(in_g2(&(point + G2Affine::generator()).into_affine()), order == Fr::MODULUS);
        }
    }
}
