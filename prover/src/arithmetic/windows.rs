//! What both ways of running Pippenger's bucket method share: cutting scalars into windows, and weighing the buckets.
//!
//! Without tables, every window of digits has its own round of buckets. With them, each base is stored once for every
//! window, so all digits share one round, and the windows can be wider.

use ark_bn254::Fr;
use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::{Affine, Projective};

use super::Curve;
use super::batch_affine::bucket_sums;
use super::digits::{Digit, Digits, SCALAR_BITS};
use super::jacobian::{double, normalize};
use crate::threads;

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

pub(super) struct Windows {
    layout: Layout,
    digits: Digits,
}

impl Windows {
    pub(super) fn new(bases: usize, tables: bool) -> Self {
        let layout = Layout::best(bases, tables);
        Self { layout, digits: Digits::new(layout.window) }
    }

    pub(super) fn has_tables(&self) -> bool {
        self.layout.rounds == 1
    }

    /// How many buckets all the rounds have.
    pub(super) fn buckets(&self) -> usize {
        self.layout.rounds * self.digits.buckets.len()
    }

    /// At most how many digits a scalar has.
    pub(super) fn count(&self) -> usize {
        self.layout.rounds * self.layout.copies
    }

    /// For each base, each of its copies, in the form that `stored` gives. Tables take about 128 doublings a base.
    pub(super) fn copies<C: Curve, T>(&self, bases: &[Affine<C>], stored: impl Fn(&Affine<C>) -> T) -> Vec<T> {
        let layout = self.layout;
        if !self.has_tables() {
            return bases.iter().map(stored).collect();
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
        shifted.iter().flatten().map(stored).collect()
    }

    /// Calls `take` with each digit that is not zero, its bucket, and the index of its point among the
    /// [`copies`](Self::copies).
    pub(super) fn cut(&self, scalars: &[Fr], mut take: impl FnMut(Digit, usize, usize)) {
        let buckets = self.digits.buckets.len();
        for (base, &scalar) in scalars.iter().enumerate() {
            self.digits.cut(scalar, |window, digit| {
                let (round, copy) = if self.has_tables() { (0, window) } else { (window, 0) };
                take(digit, round * buckets + usize::from(digit.bucket), base * self.layout.copies + copy);
            });
        }
    }

    /// `Σ 2^(window · round) · digit · bucket`, as one point for each power of two.
    ///
    /// Each bucket is added to one second-level bucket for its digit's `a` and one for its `b`, and each of those to
    /// one bucket for each of its bits. All those additions are affine.
    pub(super) fn weigh<C: Curve>(&self, buckets: &[Affine<C>]) -> Vec<Affine<C>> {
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
