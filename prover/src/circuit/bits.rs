//! Range checks.

use std::ops::Range;

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, Field};

use super::builder::{ConstraintSystem, Sum, hint};

/// A number that exists only as a weighted sum of hinted bits, so that it is in range by construction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bits {
    first: usize,
    width: usize,
    top_weight: i64,
}

impl Bits {
    pub(super) const fn binary(first: usize, width: usize) -> Self {
        Self { first, width, top_weight: 1 << (width - 1) }
    }

    pub(super) const fn with_top_weight(self, top_weight: i64) -> Self {
        Self { top_weight, ..self }
    }

    pub(super) const fn end(self) -> usize {
        self.first + self.width
    }

    /// Where its bits are among the hints, lowest first.
    pub(super) fn hints(self) -> Range<usize> {
        self.first..self.end()
    }

    pub(super) fn weight(self, bit: usize) -> i64 {
        if bit + 1 == self.width { self.top_weight } else { 1 << bit }
    }

    /// One row a bit. The sum stays below 2⁵⁶ in size, so it cannot wrap the field.
    pub(super) fn constrain(self, system: &mut ConstraintSystem) -> Sum {
        self.hints().enumerate().fold(Sum::default(), |sum, (bit, index)| {
            system.enforce(hint(index), hint(index), hint(index));
            sum + hint(index) * self.weight(bit).into()
        })
    }

    /// A value out of range gets bits that sum to something else, which a later row then refuses.
    pub(super) fn assign(self, hints: &mut [Fr], value: i64) {
        let top = !(0..1 << (self.width - 1)).contains(&value);
        let rest = value - i64::from(top) * self.top_weight;
        for (bit, index) in self.hints().enumerate() {
            let set = if bit + 1 == self.width { top } else { (rest >> bit) & 1 == 1 };
            hints[index] = if set { Fr::ONE } else { Fr::ZERO };
        }
    }
}
