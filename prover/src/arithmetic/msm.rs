//! Pippenger's bucket method over fixed bases, with or without tables.
//!
//! Each scalar is split in two halves, and each half into signed digits. Without tables, every digit's place has a
//! round of buckets to itself. With them, each base is stored once for every place, so all digits share one round,
//! and its window can be much wider.

use std::ops::Range;

use ark_bn254::Fr;
use ark_ec::{
    CurveGroup,
    short_weierstrass::{Affine, Bucket, Projective},
};
use ark_ff::AdditiveGroup;

use super::{
    Curve,
    batch_affine::Piles,
    glv::{HALF_BITS, split},
};
use crate::threads;

/// A thread's share repeats some inversions, so it must have at least this many additions.
const MIN_SHARE: usize = 1000;

/// How scalars are cut up.
#[derive(Clone, Copy)]
struct Shape {
    /// Bits in a digit.
    window: usize,
    /// How many multiples of each base are stored: one, or one for each place.
    copies: usize,
    /// How many rounds of buckets there are: one for each place, or one.
    rounds: usize,
}

impl Shape {
    /// The shape that takes the fewest field multiplications, by estimate.
    fn best(bases: usize, tables: bool) -> Self {
        let shape = |window: usize| {
            let places = HALF_BITS.div_ceil(window);
            if tables { Self { window, copies: places, rounds: 1 } } else { Self { window, copies: 1, rounds: places } }
        };
        let cost = |shape: &Self| {
            let digits = 2 * bases * shape.copies;
            let rows_and_columns = (1 << shape.low_bits()) + (shape.buckets() >> shape.low_bits());
            shape.rounds * (6 * (digits + shape.buckets().min(digits)) + 24 * rows_and_columns)
        };
        (2..=13).map(shape).min_by_key(cost).unwrap_or(shape(2))
    }

    /// Buckets in a round: one for each size of digit.
    fn buckets(self) -> usize {
        1 << (self.window - 1)
    }

    fn low_bits(self) -> usize {
        self.window.div_ceil(2)
    }
}

/// Points to be multiplied by many sets of scalars.
pub(crate) struct Bases<C: Curve> {
    shape: Shape,
    /// For each base, each of its copies.
    points: Vec<Images<C>>,
}

/// `±P` and `±λP`, so that a digit's half and sign choose a point with no branch and no arithmetic.
struct Images<C: Curve> {
    x: [C::BaseField; 2],
    y: [C::BaseField; 2],
}

impl<C: Curve> Images<C> {
    fn of(point: &Affine<C>) -> Self {
        Self { x: [point.x, C::times_lambda(point.x)], y: [point.y, -point.y] }
    }
}

impl<C: Curve> Bases<C> {
    /// Tables take about 120 doublings a base.
    pub(crate) fn new(bases: &[Affine<C>], tables: bool) -> Self {
        let shape = Shape::best(bases.len(), tables);
        if !tables {
            return Self { shape, points: bases.iter().map(Images::of).collect() };
        }
        let shifted = threads::map(&bases.chunks(16).collect::<Vec<_>>(), |bases| {
            let mut copies = Vec::with_capacity(bases.len() * shape.copies);
            for &base in *bases {
                let mut copy = Projective::from(base);
                copies.push(copy);
                for _ in 1..shape.copies {
                    double(&mut copy, shape.window);
                    copies.push(copy);
                }
            }
            Projective::normalize_batch(&copies)
        });
        Self { shape, points: shifted.iter().flatten().map(Images::of).collect() }
    }

    /// `Σ scalar · base + Σ addend`, with one scalar for each base.
    pub(crate) fn sum(&self, scalars: impl Iterator<Item = Fr>, addends: &[Affine<C>]) -> Projective<C> {
        let Shape { window, copies, rounds } = self.shape;
        let buckets = self.shape.buckets();
        // An entry is a bucket, and a point's index above one bit for the half and one for the sign.
        let mut entries: Vec<(u32, u32)> = Vec::with_capacity(2 * self.points.len() * rounds + addends.len());
        for (base, scalar) in scalars.enumerate() {
            for (half, mut value) in split(scalar).into_iter().enumerate() {
                let mut place = 0;
                while value != 0 {
                    let digit = ((value as i32) << (32 - window)) >> (32 - window);
                    // Half the radix could take either sign. The value's own leaves no carry past the last place.
                    let digit = if digit == -(buckets as i32) && value > 0 { -digit } else { digit };
                    value = (value - i128::from(digit)) >> window;
                    if digit != 0 {
                        let (round, copy) = if rounds == 1 { (0, place) } else { (place, 0) };
                        let bucket = round * buckets + digit.unsigned_abs() as usize - 1;
                        let index = (base * copies + copy) * 2 + half;
                        entries.push((bucket as u32, 2 * index as u32 + u32::from(digit < 0)));
                    }
                    place += 1;
                }
            }
        }
        entries.extend((0..addends.len()).map(|addend| (0, 4 * (self.points.len() + addend) as u32)));
        let point = |source: u32| {
            let (index, half, sign) = (source as usize / 4, source as usize / 2 % 2, source as usize % 2);
            match self.points.get(index) {
                Some(images) => Affine::new_unchecked(images.x[half], images.y[sign]),
                None => addends[index - self.points.len()],
            }
        };

        // One share more than threads evens the load, since the other sums of a proof keep one thread busy at first.
        let most = if threads::count() > 1 { threads::count() + 1 } else { 1 };
        let (all, count) = (rounds * buckets, (entries.len() / MIN_SHARE).clamp(1, most));
        let shares: Vec<Range<usize>> = (0..count).map(|i| all * i / count..all * (i + 1) / count).collect();
        let sums = threads::map(&shares, |share| {
            let own = entries.iter().filter(|(bucket, _)| share.contains(&(*bucket as usize)));
            let own: Vec<(u32, u32)> = own.copied().collect();
            self.weigh(&Piles::new(all, &own, point))
        });
        sums.into_iter().sum()
    }

    /// `Σ 2^(window · round) · size · bucket`.
    ///
    /// A running sum would take two projective additions a bucket. Each bucket goes instead into one pile for the low
    /// bits of its size and one for the high bits. Those additions are affine, and far fewer piles are left to weigh.
    fn weigh(&self, buckets: &Piles<C>) -> Projective<C> {
        let (shape, low_bits) = (self.shape, self.shape.low_bits());
        let sizes = 1 << low_bits;
        let mut entries = Vec::new();
        for round in 0..shape.rounds {
            for size in 1..=shape.buckets() {
                for place in buckets.places(round * shape.buckets() + size - 1) {
                    let parts = [(2 * round, size % sizes), (2 * round + 1, size / sizes)];
                    let parts = parts.into_iter().filter(|&(_, size)| size != 0);
                    entries.extend(parts.map(|(part, size)| ((part * sizes + size) as u32, place as u32)));
                }
            }
        }
        let piles = Piles::new(2 * shape.rounds * sizes, &entries, |place| buckets.point(place as usize));

        let mut sum = Projective::ZERO;
        for part in (0..2 * shape.rounds).rev() {
            double(&mut sum, if part % 2 == 0 { low_bits } else { shape.window - low_bits });
            let (mut running, mut weighed) = (Bucket::ZERO, Bucket::ZERO);
            for size in (1..sizes).rev() {
                piles.places(part * sizes + size).for_each(|place| running += piles.point(place));
                weighed += &running;
            }
            sum += &weighed;
        }
        sum
    }
}

fn double<C: Curve>(point: &mut Projective<C>, times: usize) {
    for _ in 0..times {
        point.double_in_place();
    }
}
