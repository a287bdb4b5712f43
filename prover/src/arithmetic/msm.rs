//! Pippenger's bucket method over fixed bases, with or without tables.
//!
//! Without tables, every window of digits has its own round of buckets. With them, each base is stored once for every
//! window, so all digits share one round, and the windows can be wider.

use ark_bn254::Fr;
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, Projective};

use super::Curve;
use super::batch_affine::bucket_sums;
use super::digits::{Digits, SCALAR_BITS};
use super::glv::{HALF_BITS, decompose, wnaf};
use super::jacobian::{double, horner, normalize, total};
use crate::threads;

/// Without tables, fewer bases than this go to [`small_sum`].
const MIN_BASES: usize = 24;

/// How scalars are split into digits.
#[derive(Clone, Copy)]
struct Layout {
    /// Bits in each of a digit's two parts.
    window: usize,
    /// How many multiples of each base are stored: one, or one for each window.
    copies: usize,
    /// How many rounds of buckets there are: one for each window, or one.
    rounds: usize,
}

impl Layout {
    /// The layout that takes the fewest additions, by estimate.
    fn best(bases: usize, tables: bool) -> Self {
        let layout = |window: usize| {
            let count = SCALAR_BITS.div_ceil(window);
            if tables { Self { window, copies: count, rounds: 1 } } else { Self { window, copies: 1, rounds: count } }
        };
        // A sixth of the digits have a bucket, and each bucket costs a little over one more addition.
        let cost = |layout: &Self| layout.rounds * (bases * layout.copies + (1 << (2 * layout.window)) / 5);
        (2..=7).map(layout).min_by_key(cost).unwrap_or(layout(2))
    }
}

/// Points to be multiplied by many sets of scalars.
pub(crate) struct Bases<C: Curve> {
    layout: Layout,
    digits: Digits,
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
    /// Tables take about 128 doublings a base.
    pub(crate) fn new(bases: &[Affine<C>], tables: bool) -> Self {
        let layout = Layout::best(bases.len(), tables);
        let digits = Digits::new(layout.window);
        if !tables {
            return Self { layout, digits, points: bases.iter().map(SignedGlvPoints::of).collect() };
        }
        let shifted = threads::map(&bases.chunks(16).collect::<Vec<_>>(), |bases| {
            let mut copies = Vec::with_capacity(bases.len() * layout.copies);
            for &base in *bases {
                let mut copy = Projective::from(base);
                copies.push(copy);
                for _ in 1..layout.copies {
                    (0..layout.window).for_each(|_| double(&mut copy));
                    copies.push(copy);
                }
            }
            normalize(&copies)
        });
        Self { layout, digits, points: shifted.iter().flatten().map(SignedGlvPoints::of).collect() }
    }

    /// `Σ scalar · base + Σ addend`, with one scalar for each base, as the points to give to [`horner`].
    pub(crate) fn sum(&self, scalars: &[Fr], addends: &[Affine<C>]) -> Vec<Affine<C>> {
        let (Layout { copies, rounds, .. }, buckets) = (self.layout, self.digits.buckets.len());
        if rounds > 1 && self.points.len() < MIN_BASES {
            let bases = self.points.iter().map(|it| Affine::new_unchecked(it.x[0], it.y[0]).into_group());
            return small_sum(&bases.zip(scalars.iter().copied()).collect::<Vec<_>>(), &normalize(&[total(addends)]));
        }
        let source = SignedGlvPoints::<C>::source;
        let mut entries: Vec<(u32, u32)> = Vec::with_capacity(self.points.len() * rounds + addends.len());
        for (base, &scalar) in scalars.iter().enumerate() {
            self.digits.cut(scalar, |window, digit| {
                let (round, copy) = if rounds == 1 { (0, window) } else { (window, 0) };
                let bucket = round * buckets + usize::from(digit.bucket);
                entries.push((bucket as u32, source(base * copies + copy, digit.power.into(), digit.negative)));
            });
        }
        // The addends go in bucket 0, whose sum is multiplied by 1.
        entries.extend((0..addends.len()).map(|addend| (0, source(self.points.len() + addend, 0, false))));
        let point = |source| SignedGlvPoints::choose(&self.points, addends, source);
        self.weigh(&bucket_sums(rounds * buckets, &entries, point))
    }

    /// `Σ 2^(window · round) · digit · bucket`, as one point for each power of two.
    ///
    /// Each bucket is added to one second-level bucket for its digit's `a` and one for its `b`, and each of those to
    /// one bucket for each of its bits. All those additions are affine.
    fn weigh(&self, buckets: &[Affine<C>]) -> Vec<Affine<C>> {
        let Layout { window, rounds, .. } = self.layout;
        let mut entries = Vec::with_capacity(2 * buckets.len());
        let digits = (0..rounds).flat_map(|round| self.digits.buckets.iter().map(move |digit| (round, digit)));
        for (index, (round, digit)) in digits.enumerate().filter(|(index, _)| !buckets[*index].is_zero()) {
            for part in (0..2).filter(|&part| digit[part] != 0) {
                entries.push((((2 * round + part) << window) as u32 + u32::from(digit[part]), index as u32));
            }
        }
        let mut second_level = bucket_sums((2 * rounds) << window, &entries, |index| buckets[index as usize]);

        entries.clear();
        for (index, sum) in second_level.iter_mut().enumerate().filter(|(_, sum)| !sum.is_zero()) {
            let (round, part) = (index >> window >> 1, index >> window & 1);
            if part == 1 {
                sum.x = C::times_lambda(sum.x);
            }
            let bits = (0..window).filter(|bit| index >> bit & 1 == 1);
            entries.extend(bits.map(|bit| ((round * window + bit) as u32, index as u32)));
        }
        bucket_sums(rounds * window, &entries, |index| second_level[index as usize])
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
