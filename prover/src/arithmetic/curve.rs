//! What the MSMs need of G1 and G2 beyond arkworks' traits.

use ark_bn254::{Fq, Fq2, Fr, g1, g2};
use ark_ec::scalar_mul::glv::GLVConfig;
use ark_ec::short_weierstrass::{Affine, SWCurveConfig};
use ark_ff::{AdditiveGroup, Field, MontFp};

use super::branchless::{minus, plus, sum_of_products, times};
use super::inversion::invert;

/// What [`Curve::times_lambda`] multiplies by, in both groups.
pub(crate) const LAMBDA: Fr = g1::Config::LAMBDA;

/// G1 or G2.
pub(crate) trait Curve: SWCurveConfig<ScalarField = Fr> {
    /// The `x` of `λ · (x, y)`, whose `y` is the same.
    fn times_lambda(x: Self::BaseField) -> Self::BaseField;

    /// `1 / a`, or zero for zero.
    fn inverse(a: &Self::BaseField) -> Self::BaseField;

    /// `a · b`.
    fn times(a: &Self::BaseField, b: &Self::BaseField) -> Self::BaseField;

    /// `a²`.
    #[inline(always)]
    fn square(a: &Self::BaseField) -> Self::BaseField {
        Self::times(a, a)
    }

    /// `a + b`, without a branch.
    fn plus(a: &Self::BaseField, b: &Self::BaseField) -> Self::BaseField;

    /// `a − b`, without a branch.
    fn minus(a: &Self::BaseField, b: &Self::BaseField) -> Self::BaseField;

    /// Divides each numerator by its denominator, with one inversion for all. No denominator is zero.
    fn divide_each(numerators: &mut [Self::BaseField], denominators: &[Self::BaseField]);

    /// Adds each pair's second point to its first with vector instructions, or returns false if there are none.
    fn try_add_pairs_simd(_points: &mut [Affine<Self>], _pairs: &[(usize, usize)]) -> bool {
        false
    }
}

impl Curve for g1::Config {
    fn times_lambda(x: Fq) -> Fq {
        times(&x, &Self::ENDO_COEFFS[0])
    }

    fn inverse(a: &Fq) -> Fq {
        invert(a)
    }

    #[inline(always)]
    fn times(a: &Fq, b: &Fq) -> Fq {
        times(a, b)
    }

    #[inline(always)]
    fn plus(a: &Fq, b: &Fq) -> Fq {
        plus(a, b)
    }

    #[inline(always)]
    fn minus(a: &Fq, b: &Fq) -> Fq {
        minus(a, b)
    }

    #[inline(always)]
    fn divide_each(numerators: &mut [Fq], denominators: &[Fq]) {
        let mut product = Fq::ONE;
        for (numerator, denominator) in numerators.iter_mut().zip(denominators) {
            *numerator = times(numerator, &product);
            product = times(&product, denominator);
        }
        let mut inverse = invert(&product);
        for (numerator, denominator) in numerators.iter_mut().zip(denominators).rev() {
            *numerator = times(numerator, &inverse);
            inverse = times(&inverse, denominator);
        }
    }

    #[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
    fn try_add_pairs_simd(points: &mut [Affine<Self>], pairs: &[(usize, usize)]) -> bool {
        super::ifma::try_add_pairs(points, pairs)
    }
}

impl Curve for g2::Config {
    fn times_lambda(x: Fq2) -> Fq2 {
        // On the twist, G1's cube root of unity multiplies by λ². The other one gives λ.
        scaled(&x, &MontFp!("2203960485148121921418603742825762020974279258880205651966"))
    }

    fn inverse(a: &Fq2) -> Fq2 {
        scaled(&conjugate(a), &invert(&norm(a)))
    }

    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn times(a: &Fq2, b: &Fq2) -> Fq2 {
        let real = sum_of_products([&a.c0, &a.c1], [&b.c0, &minus(&Fq::ZERO, &b.c1)]);
        Fq2::new(real, sum_of_products([&a.c0, &a.c1], [&b.c1, &b.c0]))
    }

    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn square(a: &Fq2) -> Fq2 {
        Fq2::new(times(&plus(&a.c0, &a.c1), &minus(&a.c0, &a.c1)), times(&plus(&a.c0, &a.c0), &a.c1))
    }

    #[inline(always)]
    fn plus(a: &Fq2, b: &Fq2) -> Fq2 {
        Fq2::new(plus(&a.c0, &b.c0), plus(&a.c1, &b.c1))
    }

    #[inline(always)]
    fn minus(a: &Fq2, b: &Fq2) -> Fq2 {
        Fq2::new(minus(&a.c0, &b.c0), minus(&a.c1, &b.c1))
    }

    /// Multiplying by the conjugate leaves a denominator in Fq, where the shared inversion takes a third of the work.
    fn divide_each(numerators: &mut [Fq2], denominators: &[Fq2]) {
        let norms: Vec<Fq> = denominators.iter().map(norm).collect();
        let mut inverses = vec![Fq::ONE; norms.len()];
        g1::Config::divide_each(&mut inverses, &norms);
        for ((numerator, denominator), inverse) in numerators.iter_mut().zip(denominators).zip(&inverses) {
            *numerator = Self::times(numerator, &scaled(&conjugate(denominator), inverse));
        }
    }
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn norm(a: &Fq2) -> Fq {
    sum_of_products([&a.c0, &a.c1], [&a.c0, &a.c1])
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn conjugate(a: &Fq2) -> Fq2 {
    Fq2::new(a.c0, minus(&Fq::ZERO, &a.c1))
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
fn scaled(a: &Fq2, factor: &Fq) -> Fq2 {
    Fq2::new(times(&a.c0, factor), times(&a.c1, factor))
}
