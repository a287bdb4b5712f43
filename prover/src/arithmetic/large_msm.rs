//! Pippenger's bucket method for thousands of bases, where the time to fetch a point from memory counts.
//!
//! The tables of [`Bases`] hold six multiples of each point. These hold only the point, in one cache line for G1. Each
//! bucket has a part for each of the six units, and only the part's sum is multiplied by its unit.

use ark_bn254::Fr;
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::Affine;
use ark_ff::AdditiveGroup;

use super::batch_affine::bucket_sums;
use super::windows::Windows;
use super::{Bases, Curve};

/// `±1`, `±λ` and `±λ²`.
const UNITS: usize = 6;

#[repr(align(64))]
struct Aligned<C: Curve>(Affine<C>);

/// Many points to be multiplied by many sets of scalars.
pub(crate) enum LargeBases<C: Curve> {
    /// Without tables the points fit in the cache, and too few fall in each bucket for parts to pay.
    Plain(Bases<C>),
    WithTables(Tables<C>),
}

impl<C: Curve> LargeBases<C> {
    pub(crate) fn new(bases: &[Affine<C>], tables: bool) -> Self {
        if tables { Self::WithTables(Tables::new(bases)) } else { Self::Plain(Bases::new(bases, false)) }
    }

    /// As [`Bases::sum`].
    pub(crate) fn sum(&self, scalars: &[Fr], addends: &[Affine<C>]) -> Vec<Affine<C>> {
        match self {
            Self::Plain(bases) => bases.sum(scalars, addends),
            Self::WithTables(tables) => tables.sum(scalars, addends),
        }
    }
}

pub(crate) struct Tables<C: Curve> {
    windows: Windows,
    /// For each base, each of its copies.
    points: Vec<Aligned<C>>,
}

impl<C: Curve> Tables<C> {
    fn new(bases: &[Affine<C>]) -> Self {
        let windows = Windows::new(bases.len(), true);
        Self { points: windows.copies(bases, |point| Aligned(*point)), windows }
    }

    fn sum(&self, scalars: &[Fr], addends: &[Affine<C>]) -> Vec<Affine<C>> {
        // An index past the end of the points refers to the addends.
        let mut entries: Vec<(u32, u32)> = Vec::with_capacity(scalars.len() * self.windows.count() + addends.len());
        self.windows.cut(scalars, |digit, bucket, point| {
            let unit = 2 * usize::from(digit.power) + usize::from(digit.negative);
            entries.push(((UNITS * bucket + unit) as u32, point as u32));
        });
        entries.extend((0..addends.len()).map(|addend| (0, (self.points.len() + addend) as u32)));
        let mut parts = bucket_sums(UNITS * self.windows.buckets(), &entries, |index| {
            *self.points.get(index as usize).map_or_else(|| &addends[index as usize - self.points.len()], |it| &it.0)
        });

        entries.clear();
        for (index, part) in parts.iter_mut().enumerate().filter(|(_, part)| !part.is_zero()) {
            let negated = |value| C::minus(&C::BaseField::ZERO, &value);
            match index % UNITS / 2 {
                0 => {}
                1 => part.x = C::times_lambda(part.x),
                // λ multiplies x by a cube root of unity β, and β² = −1 − β.
                _ => part.x = negated(C::plus(&part.x, &C::times_lambda(part.x))),
            }
            if index % 2 == 1 {
                part.y = negated(part.y);
            }
            entries.push(((index / UNITS) as u32, index as u32));
        }
        self.windows.weigh(&bucket_sums(self.windows.buckets(), &entries, |index| parts[index as usize]))
    }
}
