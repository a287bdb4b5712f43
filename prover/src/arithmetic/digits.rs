//! Cuts a scalar into digits that are Eisenstein integers, `a + bλ`, where `λ² + λ + 1 = 0`.
//!
//! Multiplying a point by one of the six units `±1`, `±λ` and `±λ²` is free. So six digits share a bucket, against
//! two with ordinary signed digits, and a window can be wider for the same number of buckets.

use ark_bn254::Fr;

use super::glv::decompose;

/// Windows that cover this many bits hold all of a scalar's digits. `|a + bλ|` starts below 2¹²⁷, and a digit is at
/// most `1/√3` of the radix, so the remainder after those windows is below 1, and therefore zero.
pub(super) const SCALAR_BITS: usize = 129;

/// A digit, which equals its bucket's `[a, b]` in [`Digits::buckets`] times `±λ^power`.
#[derive(Clone, Copy, Default)]
pub(super) struct Digit {
    value: [i8; 2],
    pub(super) bucket: u16,
    pub(super) power: u8,
    pub(super) negative: bool,
}

/// The digits for a radix of `2^window`: of each residue class, the member nearest to zero. They fill a hexagon.
pub(super) struct Digits {
    window: usize,
    by_residue: Vec<Digit>,
    /// For each bucket, the digit `[a, b]` that its sum is multiplied by. These fill the sixth
    /// of the hexagon where `0 ≤ b < a`.
    pub(super) buckets: Vec<[u8; 2]>,
}

impl Digits {
    /// `window` is from 2 to 7.
    pub(super) fn new(window: usize) -> Self {
        let radix = 1 << window;
        let mut digits = Self { window, by_residue: vec![Digit::default(); 1 << (2 * window)], buckets: vec![] };
        let sector = (1..radix).flat_map(|a| (0..a).map(move |b| [a, b]));
        for (bucket, own) in (0..).zip(sector.filter(|[a, b]: &[i32; 2]| 2 * a - b <= radix && a + b <= radix)) {
            let mut value = own.map(|part| part as i8);
            for turn in 0..6 {
                let residue = digits.residue(value.map(i128::from));
                digits.by_residue[residue] = Digit { value, bucket, power: 2 * turn % 3, negative: turn % 2 == 1 };
                // Times 1 + λ, which is −λ².
                value = [value[0] - value[1], value[0]];
            }
            digits.buckets.push(own.map(|part| part as u8));
        }
        digits
    }

    fn residue(&self, [a, b]: [i128; 2]) -> usize {
        let mask = (1 << self.window) - 1;
        (a as usize & mask) << self.window | b as usize & mask
    }

    /// Calls `take` with each digit that is not zero, and the number of its window.
    pub(super) fn cut(&self, scalar: Fr, mut take: impl FnMut(usize, Digit)) {
        let (mut rest, mut index) = (decompose(scalar), 0);
        while rest != [0, 0] {
            let digit = self.by_residue[self.residue(rest)];
            if digit.value != [0, 0] {
                take(index, digit);
            }
            rest = [0, 1].map(|part| (rest[part] - i128::from(digit.value[part])) >> self.window);
            index += 1;
        }
    }
}
