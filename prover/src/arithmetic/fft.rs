//! The coset FFT: from a polynomial's values on a domain to those on the odd half of the domain twice its size.
//!
//! That is an inverse FFT, a scaling and an FFT. The first leaves its output in bit-reversed order and the last takes
//! that order, so nothing is permuted, and every root is computed once.

use ark_bn254::Fr;
use ark_ff::{FftField, Field};

use super::branchless::{minus, plus, times};

pub(crate) struct CosetFft {
    /// The first half of the domain, and its inverses.
    roots: Vec<Fr>,
    inverse_roots: Vec<Fr>,
    /// For each coefficient, in bit-reversed order: its power of the larger domain's root, over the size.
    scales: Vec<Fr>,
}

impl CosetFft {
    /// `size` is a power of two, from 2 to 2²⁷.
    pub(crate) fn new(size: usize) -> Self {
        let coset_shift = Fr::get_root_of_unity(2 * size as u64).expect("the field has domains up to 2²⁸");
        let powers: Vec<Fr> =
            std::iter::successors(Some(Fr::ONE), |power| Some(*power * coset_shift)).take(size + 1).collect();
        let size_inverse = Fr::ONE / Fr::from(size as u64);
        Self {
            roots: (0..size / 2).map(|i| powers[2 * i]).collect(),
            // The shift to the power `size` is −1.
            inverse_roots: (0..size / 2).map(|i| -powers[size - 2 * i]).collect(),
            scales: (0..size).map(|i| powers[i.reverse_bits() >> (size - 1).leading_zeros()] * size_inverse).collect(),
        }
    }

    /// `values` is padded with zeros to the domain's size.
    pub(crate) fn apply(&self, values: impl Iterator<Item = Fr>) -> Vec<Fr> {
        let size = self.scales.len();
        let mut values: Vec<Fr> = values.chain(std::iter::repeat(Fr::default())).take(size).collect();
        let butterfly = |low: &mut Fr, high: &mut Fr| (*low, *high) = (plus(low, high), minus(low, high));
        for half in (0..size.ilog2()).rev().map(|level| 1 << level) {
            for (low, high) in values.chunks_exact_mut(2 * half).map(|block| block.split_at_mut(half)) {
                low.iter_mut().zip(&mut *high).for_each(|(low, high)| butterfly(low, high));
                twiddle(high, &self.inverse_roots);
            }
        }
        values.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value = times(value, scale));
        for half in (0..size.ilog2()).map(|level| 1 << level) {
            for (low, high) in values.chunks_exact_mut(2 * half).map(|block| block.split_at_mut(half)) {
                twiddle(high, &self.roots);
                low.iter_mut().zip(high).for_each(|(low, high)| butterfly(low, high));
            }
        }
        values
    }
}

/// Multiplies by evenly spaced roots, of which the first is 1.
fn twiddle(values: &mut [Fr], roots: &[Fr]) {
    let stride = roots.len() >> values.len().ilog2();
    for i in 1..values.len() {
        values[i] = times(&values[i], &roots[i * stride]);
    }
}
