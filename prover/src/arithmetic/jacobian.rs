//! Doubling and mixed addition in Jacobian coordinates, for `y² = x³ + b`, with no branch in their field arithmetic.

use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, Projective};
use ark_ff::{AdditiveGroup, Field, Zero};

use super::Curve;

pub(super) fn double<C: Curve>(Projective { x, y, z }: &mut Projective<C>) {
    let twice = |a: &C::BaseField| C::plus(a, a);
    let (xx, yy2) = (C::square(x), twice(&C::square(y)));
    let (slope, xyy4) = (C::plus(&twice(&xx), &xx), twice(&C::times(x, &yy2)));
    *z = C::times(z, &twice(y));
    *x = C::minus(&C::square(&slope), &twice(&xyy4));
    *y = C::minus(&C::times(&slope, &C::minus(&xyy4, x)), &twice(&C::square(&yy2)));
}

fn add<C: Curve>(sum: &mut Projective<C>, point: &Affine<C>) {
    if point.is_zero() {
        return;
    }
    let zz = C::square(&sum.z);
    let dx = C::minus(&C::times(&point.x, &zz), &sum.x);
    if sum.is_zero() || dx.is_zero() {
        return *sum += point;
    }
    let dy = C::minus(&C::times(&C::times(&point.y, &sum.z), &zz), &sum.y);
    let dx2 = C::square(&dx);
    let (dx3, scaled_x) = (C::times(&dx2, &dx), C::times(&dx2, &sum.x));
    sum.z = C::times(&sum.z, &dx);
    sum.x = C::minus(&C::minus(&C::square(&dy), &dx3), &C::plus(&scaled_x, &scaled_x));
    sum.y = C::minus(&C::times(&dy, &C::minus(&scaled_x, &sum.x)), &C::times(&dx3, &sum.y));
}

/// The sum of a few points.
pub(crate) fn total<C: Curve>(points: &[Affine<C>]) -> Projective<C> {
    let mut sum = Projective::ZERO;
    points.iter().for_each(|point| add(&mut sum, point));
    sum
}

/// `Σ 2ⁱ · points[i]`, by Horner's rule.
pub(crate) fn horner<C: Curve>(points: &[Affine<C>]) -> Projective<C> {
    let mut sum = Projective::ZERO;
    for point in points.iter().rev().skip_while(|point| point.is_zero()) {
        double(&mut sum);
        add(&mut sum, point);
    }
    sum
}

/// The points in affine form, with one inversion for all.
pub(crate) fn normalize<C: Curve>(points: &[Projective<C>]) -> Vec<Affine<C>> {
    let mut affine = vec![Affine::<C>::zero(); points.len()];
    let mut product = C::BaseField::ONE;
    for (point, affine) in points.iter().zip(&mut affine).filter(|(point, _)| !point.is_zero()) {
        affine.x = product;
        product *= point.z;
    }
    let mut inverse = C::inverse(&product);
    for (point, affine) in points.iter().zip(&mut affine).filter(|(point, _)| !point.is_zero()).rev() {
        let scale = affine.x * inverse;
        let squared = scale.square();
        *affine = Affine::new_unchecked(point.x * squared, point.y * squared * scale);
        inverse *= point.z;
    }
    affine
}
