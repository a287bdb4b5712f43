//! Pippenger's bucket method over fixed bases, with or without tables.

use ark_bn254::Fr;
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, Projective};

use super::Curve;
use super::batch_affine::bucket_sums;
use super::glv::{HALF_BITS, decompose, wnaf};
use super::jacobian::{double, horner, normalize, total};
use super::windows::Windows;

/// Without tables, fewer bases than this go to [`small_sum`].
const MIN_BASES: usize = 24;

/// Points to be multiplied by many sets of scalars.
pub(crate) struct Bases<C: Curve> {
    windows: Windows,
    /// For each base, each of its copies.
    points: Vec<SignedGlvPoints<C>>,
}

/// `±P`, `±λP` and `±λ²P`, so that a digit chooses a point with no branch and no arithmetic.
struct SignedGlvPoints<C: Curve> {
    x: [C::BaseField; 3],
    y: [C::BaseField; 2],
}

impl<C: Curve> SignedGlvPoints<C> {
    fn of(point: &Affine<C>) -> Self {
        let turned = C::times_lambda(point.x);
        Self { x: [point.x, turned, -C::plus(&point.x, &turned)], y: [point.y, -point.y] }
    }

    /// Packs a point's index, its power of λ and its sign into the number that [`choose`](Self::choose) takes.
    fn source(index: usize, power: usize, negative: bool) -> u32 {
        (8 * index + 2 * power + usize::from(negative)) as u32
    }

    /// The point that `source` stands for. An index past the end of `points` refers to `addends`.
    fn choose(points: &[Self], addends: &[Affine<C>], source: u32) -> Affine<C> {
        let (index, power, sign) = (source as usize / 8, source as usize / 2 % 4, source as usize % 2);
        match points.get(index) {
            Some(variants) => Affine::new_unchecked(variants.x[power], variants.y[sign]),
            None => addends[index - points.len()],
        }
    }
}

impl<C: Curve> Bases<C> {
    pub(crate) fn new(bases: &[Affine<C>], tables: bool) -> Self {
        let windows = Windows::new(bases.len(), tables);
        Self { points: windows.copies(bases, SignedGlvPoints::of), windows }
    }

    /// `Σ scalar · base + Σ addend`, with one scalar for each base, as the points to give to [`horner`].
    pub(crate) fn sum(&self, scalars: &[Fr], addends: &[Affine<C>]) -> Vec<Affine<C>> {
        if !self.windows.has_tables() && self.points.len() < MIN_BASES {
            let bases = self.points.iter().map(|it| Affine::new_unchecked(it.x[0], it.y[0]).into_group());
            return small_sum(&bases.zip(scalars.iter().copied()).collect::<Vec<_>>(), &normalize(&[total(addends)]));
        }
        let source = SignedGlvPoints::<C>::source;
        let mut entries: Vec<(u32, u32)> = Vec::with_capacity(scalars.len() * self.windows.count() + addends.len());
        self.windows.cut(scalars, |digit, bucket, point| {
            entries.push((bucket as u32, source(point, digit.power.into(), digit.negative)));
        });
        // The addends go in bucket 0, whose sum is multiplied by 1.
        entries.extend((0..addends.len()).map(|addend| (0, source(self.points.len() + addend, 0, false))));
        let point = |source| SignedGlvPoints::choose(&self.points, addends, source);
        self.windows.weigh(&bucket_sums(self.windows.buckets(), &entries, point))
    }
}

/// `Σ scalar · point` for a few points of the prime-order group, with one chain of doublings for all (Straus).
pub(crate) fn small_msm<C: Curve>(terms: impl IntoIterator<Item = (Projective<C>, Fr)>) -> Projective<C> {
    horner(&small_sum(&terms.into_iter().collect::<Vec<_>>(), &[]))
}

/// `Σ scalar · point` over `terms`, plus `Σ 2ⁱ · places[i]`, as the points to give to [`horner`].
pub(crate) fn small_sum<C: Curve>(terms: &[(Projective<C>, Fr)], places: &[Affine<C>]) -> Vec<Affine<C>> {
    let (mut odd_multiples, mut entries) = (Vec::new(), Vec::new());
    for &(point, scalar) in terms {
        for (half, value) in decompose(scalar).into_iter().enumerate() {
            for (place, digit) in (0..).zip(wnaf(value, 4)).filter(|&(_, digit)| digit != 0) {
                let index = odd_multiples.len() + usize::from(digit.unsigned_abs() / 2);
                entries.push((place, SignedGlvPoints::<C>::source(index, half, digit < 0)));
            }
        }
        let mut twice = point;
        double(&mut twice);
        odd_multiples.push(point);
        (1..4).for_each(|_| odd_multiples.push(odd_multiples[odd_multiples.len() - 1] + twice));
    }
    let points: Vec<_> = normalize(&odd_multiples).iter().map(SignedGlvPoints::of).collect();
    entries.extend((0..places.len()).map(|i| (i as u32, SignedGlvPoints::<C>::source(points.len() + i, 0, false))));
    bucket_sums(HALF_BITS.max(places.len()), &entries, |source| SignedGlvPoints::choose(&points, places, source))
}
