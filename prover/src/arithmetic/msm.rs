//! Pippenger's bucket method over fixed bases, with or without tables.
//!
//! Each scalar is split in two halves, and each half into signed digits. Without tables, every window has its own
//! round of buckets. With them, each base is stored once for every window, so all digits share one round, and the
//! windows can be much wider.

use ark_bn254::Fr;
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, Projective};

use super::Curve;
use super::batch_affine::bucket_sums;
use super::glv::{HALF_BITS, decompose, wnaf};
use super::jacobian::{double, horner, normalize};
use crate::threads;

/// Without tables, fewer bases than this go to [`small_msm`].
const MIN_BASES: usize = 24;

/// How scalars are split into digits.
#[derive(Clone, Copy)]
struct Layout {
    /// Bits in a digit.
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
            let count = HALF_BITS.div_ceil(window);
            if tables { Self { window, copies: count, rounds: 1 } } else { Self { window, copies: 1, rounds: count } }
        };
        let cost = |layout: &Self| {
            let digits = 2 * bases * layout.copies;
            layout.rounds * (digits + layout.buckets())
        };
        (2..=13).map(layout).min_by_key(cost).unwrap_or(layout(2))
    }

    /// Buckets in a round: one for each absolute value of a digit.
    fn buckets(self) -> usize {
        1 << (self.window - 1)
    }
}

/// Points to be multiplied by many sets of scalars.
pub(crate) struct Bases<C: Curve> {
    layout: Layout,
    /// For each base, each of its copies.
    points: Vec<SignedGlvPoints<C>>,
}

/// `±P` and `±λP`, so that a digit's half and sign choose a point with no branch and no arithmetic.
struct SignedGlvPoints<C: Curve> {
    x: [C::BaseField; 2],
    y: [C::BaseField; 2],
}

impl<C: Curve> SignedGlvPoints<C> {
    fn of(point: &Affine<C>) -> Self {
        Self { x: [point.x, C::times_lambda(point.x)], y: [point.y, -point.y] }
    }

    /// The number by which [`choose`](Self::choose) finds a point.
    fn source(index: usize, half: usize, negative: bool) -> u32 {
        (4 * index + 2 * half + usize::from(negative)) as u32
    }

    /// `addends` are numbered after `points`.
    fn choose(points: &[Self], addends: &[Affine<C>], source: u32) -> Affine<C> {
        let (index, half, sign) = (source as usize / 4, source as usize / 2 % 2, source as usize % 2);
        match points.get(index) {
            Some(variants) => Affine::new_unchecked(variants.x[half], variants.y[sign]),
            None => addends[index - points.len()],
        }
    }
}

impl<C: Curve> Bases<C> {
    /// Tables take about 120 doublings a base.
    pub(crate) fn new(bases: &[Affine<C>], tables: bool) -> Self {
        let layout = Layout::best(bases.len(), tables);
        if !tables {
            return Self { layout, points: bases.iter().map(SignedGlvPoints::of).collect() };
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
        Self { layout, points: shifted.iter().flatten().map(SignedGlvPoints::of).collect() }
    }

    /// `Σ scalar · base + Σ addend`, with one scalar for each base.
    pub(crate) fn sum(&self, scalars: impl Iterator<Item = Fr>, addends: &[Affine<C>]) -> Projective<C> {
        let Layout { window, copies, rounds } = self.layout;
        let buckets = self.layout.buckets();
        if rounds > 1 && self.points.len() < MIN_BASES {
            let bases = self.points.iter().map(|it| Affine::new_unchecked(it.x[0], it.y[0]).into_group());
            let entries: Vec<_> = (0..addends.len() as u32).map(|addend| (0, addend)).collect();
            return small_msm(bases.zip(scalars)) + bucket_sums(1, &entries, |addend| addends[addend as usize])[0];
        }
        let source = SignedGlvPoints::<C>::source;
        let mut entries: Vec<(u32, u32)> = Vec::with_capacity(2 * self.points.len() * rounds + addends.len());
        for (base, scalar) in scalars.enumerate() {
            for (half, mut value) in decompose(scalar).into_iter().enumerate() {
                let mut window_index = 0;
                while value != 0 {
                    let digit = ((value as i32) << (32 - window)) >> (32 - window);
                    // Half the radix could take either sign. Using the value's sign avoids a carry past the last window.
                    let digit = if digit == -(buckets as i32) && value > 0 { -digit } else { digit };
                    value = (value - i128::from(digit)) >> window;
                    if digit != 0 {
                        let (round, copy) = if rounds == 1 { (0, window_index) } else { (window_index, 0) };
                        let bucket = round * buckets + digit.unsigned_abs() as usize - 1;
                        entries.push((bucket as u32, source(base * copies + copy, half, digit < 0)));
                    }
                    window_index += 1;
                }
            }
        }
        entries.extend((0..addends.len()).map(|addend| (0, source(self.points.len() + addend, 0, false))));
        let point = |source| SignedGlvPoints::choose(&self.points, addends, source);
        self.weigh(&bucket_sums(rounds * buckets, &entries, point))
    }

    /// `Σ 2^(window · round) · digit · bucket`.
    ///
    /// A running sum would take two projective additions a bucket. Each is instead added to one second-level bucket
    /// for the low bits of its digit and one for the high bits, and each of those to one bucket for each of its bits.
    /// All those additions are affine, and leave one point for each power of two.
    fn weigh(&self, buckets: &[Affine<C>]) -> Projective<C> {
        let Layout { window, rounds, .. } = self.layout;
        let low_bits = window / 2;
        let radix = 1 << (window - low_bits);
        let mut entries = Vec::with_capacity(2 * buckets.len());
        for (index, _) in buckets.iter().enumerate().filter(|(_, sum)| !sum.is_zero()) {
            let (round, digit) = (index >> (window - 1), (index & (self.layout.buckets() - 1)) + 1);
            let parts = [(2 * round, digit & ((1 << low_bits) - 1)), (2 * round + 1, digit >> low_bits)];
            let parts = parts.into_iter().filter(|&(_, digit)| digit != 0);
            entries.extend(parts.map(|(part, digit)| ((part * radix + digit) as u32, index as u32)));
        }
        let second_level = bucket_sums(2 * rounds * radix, &entries, |index| buckets[index as usize]);

        entries.clear();
        for (index, _) in second_level.iter().enumerate().filter(|(_, sum)| !sum.is_zero()) {
            let (part, digit) = (index / radix, index % radix);
            let places = (0..window).filter(|bit| digit >> bit & 1 == 1);
            entries.extend(places.map(|bit| ((part / 2 * window + part % 2 * low_bits + bit) as u32, index as u32)));
        }
        horner(&bucket_sums(rounds * window, &entries, |index| second_level[index as usize]))
    }
}

/// `Σ scalar · point` for a few points of the prime-order group, with one chain of doublings for all (Straus).
pub(crate) fn small_msm<C: Curve>(terms: impl IntoIterator<Item = (Projective<C>, Fr)>) -> Projective<C> {
    let (mut odd_multiples, mut entries) = (Vec::new(), Vec::new());
    for (point, scalar) in terms {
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
    horner(&bucket_sums(HALF_BITS, &entries, |source| SignedGlvPoints::choose(&points, &[], source)))
}
