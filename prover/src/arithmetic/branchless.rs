//! Field addition, subtraction and multiplication without an unpredictable branch.
//!
//! arkworks branches on whether to reduce. On random values the branch is mispredicted half the time, which shows in
//! loops that subtract as often as they multiply. In wasm these are not inlined, which keeps the download small.

use std::hint::select_unpredictable;

use ark_ff::{BigInt, Fp256, MontBackend, MontConfig};

/// Either of BN254's fields. Their moduli are below 2²⁵⁴, so a sum of two elements fits.
type Element<C> = Fp256<MontBackend<C, 4>>;

/// Repeats a statement for each number. A build for size would not unroll a loop.
macro_rules! unrolled {
    ($index:ident in $($number:literal)* => $body:block) => {$(#[allow(unused_assignments, reason = "the last carry")] {
        let $index: usize = $number;
        $body
    })*};
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub(crate) fn plus<C: MontConfig<4>>(a: &Element<C>, b: &Element<C>) -> Element<C> {
    let (mut sum, mut carry) = (a.0.0, false);
    unrolled!(i in 0 1 2 3 => { (sum[i], carry) = sum[i].carrying_add(b.0.0[i], carry) });
    difference(sum, C::MODULUS.0)
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub(crate) fn minus<C: MontConfig<4>>(a: &Element<C>, b: &Element<C>) -> Element<C> {
    difference(a.0.0, b.0.0)
}

/// `a − b`, plus the modulus if that is negative.
#[inline(always)]
fn difference<C: MontConfig<4>>(mut a: [u64; 4], b: [u64; 4]) -> Element<C> {
    let (mut borrow, mut carry) = (false, false);
    unrolled!(i in 0 1 2 3 => { (a[i], borrow) = a[i].borrowing_sub(b[i], borrow) });
    let correction = |i: usize| select_unpredictable(borrow, C::MODULUS.0[i], 0);
    let correction = [correction(0), correction(1), correction(2), correction(3)];
    unrolled!(i in 0 1 2 3 => { (a[i], carry) = a[i].carrying_add(correction[i], carry) });
    Element::new_unchecked(BigInt(a))
}

#[inline(always)]
fn add<const N: usize>(mut a: [u64; N], b: [u64; N]) -> [u64; N] {
    let mut carry = false;
    for i in 0..N {
        (a[i], carry) = a[i].carrying_add(b[i], carry);
    }
    a
}

/// Montgomery's product. Each row is summed in a carry chain of its own, which compiles better than arkworks' loop.
#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub(crate) fn times<C: MontConfig<4>>(a: &Element<C>, b: &Element<C>) -> Element<C> {
    if cfg!(not(target_pointer_width = "64")) {
        return products_in_small_limbs([a], [b]);
    }
    let (a, b) = (&a.0.0, &b.0.0);
    let sum = reduce::<C>(row(a, b[0]));
    let sum = reduce::<C>(add(sum, row(a, b[1])));
    let sum = reduce::<C>(add(sum, row(a, b[2])));
    let [limbs @ .., _] = reduce::<C>(add(sum, row(a, b[3])));
    below_modulus(limbs)
}

/// `a[0] · b[0] + a[1] · b[1]`, with one reduction for both products.
#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub(super) fn sum_of_products<C: MontConfig<4>>(a: [&Element<C>; 2], b: [&Element<C>; 2]) -> Element<C> {
    if cfg!(not(target_pointer_width = "64")) {
        return products_in_small_limbs(a, b);
    }
    // The modulus is below 2²⁵⁴, so three rows and what is carried fit in five limbs.
    let rows = |i: usize| add(row(&a[0].0.0, b[0].0.0[i]), row(&a[1].0.0, b[1].0.0[i]));
    let sum = reduce::<C>(rows(0));
    let sum = reduce::<C>(add(sum, rows(1)));
    let sum = reduce::<C>(add(sum, rows(2)));
    let [limbs @ .., _] = reduce::<C>(add(sum, rows(3)));
    below_modulus(limbs)
}

/// A product, or a sum of two, is below twice the modulus. It is nearly always below the modulus, so a branch is well
/// predicted.
#[inline(always)]
fn below_modulus<C: MontConfig<4>>(limbs: [u64; 4]) -> Element<C> {
    if limbs[3] < C::MODULUS.0[3] {
        return Element::new_unchecked(BigInt(limbs));
    }
    std::hint::cold_path();
    difference(limbs, C::MODULUS.0)
}

const SMALL_LIMB: u64 = (1 << 29) - 1;

/// Nine limbs of 29 bits that hold `number · 2^SHIFT`.
#[inline(always)]
const fn small_limbs<const SHIFT: usize>([a, b, c, d]: [u64; 4]) -> [u64; 9] {
    [
        (a << SHIFT) & SMALL_LIMB,
        (a >> (29 - SHIFT)) & SMALL_LIMB,
        (a >> (58 - SHIFT) | b << (6 + SHIFT)) & SMALL_LIMB,
        (b >> (23 - SHIFT)) & SMALL_LIMB,
        (b >> (52 - SHIFT) | c << (12 + SHIFT)) & SMALL_LIMB,
        (c >> (17 - SHIFT)) & SMALL_LIMB,
        (c >> (46 - SHIFT) | d << (18 + SHIFT)) & SMALL_LIMB,
        (d >> (11 - SHIFT)) & SMALL_LIMB,
        d >> (40 - SHIFT),
    ]
}

/// The sum of one or two products, in limbs of 29 bits, for wasm32, which has no 128-bit product. A column is the sum
/// of at most 27 products of two limbs, so it fits in 64 bits with no carrying until the end.
pub(super) fn products_in_small_limbs<C: MontConfig<4>, const N: usize>(
    a: [&Element<C>; N],
    b: [&Element<C>; N],
) -> Element<C> {
    // The nine rounds divide by 2²⁶¹, and Montgomery's form needs 2²⁵⁶.
    let (a, other_a) = (small_limbs::<5>(a[0].0.0), small_limbs::<5>(a[N - 1].0.0));
    let (b, other_b) = (small_limbs::<0>(b[0].0.0), small_limbs::<0>(b[N - 1].0.0));
    let (mut sum, modulus) = ([0; 9], const { small_limbs::<0>(C::MODULUS.0) });
    for round in 0..9 {
        let (limb, other_limb) = (b[round], if N == 2 { other_b[round] } else { 0 });
        let first = sum[0] + a[0] * limb + other_a[0] * other_limb;
        let factor = first.wrapping_mul(C::INV) & SMALL_LIMB;
        unrolled!(i in 1 2 3 4 5 6 7 8 => {
            sum[i - 1] = sum[i] + a[i] * limb + other_a[i] * other_limb + factor * modulus[i];
        });
        sum[0] += (first + factor * modulus[0]) >> 29;
    }
    unrolled!(i in 0 1 2 3 4 5 6 7 => { (sum[i], sum[i + 1]) = (sum[i] & SMALL_LIMB, sum[i + 1] + (sum[i] >> 29)) });
    below_modulus([
        sum[0] | sum[1] << 29 | sum[2] << 58,
        sum[2] >> 6 | sum[3] << 23 | sum[4] << 52,
        sum[4] >> 12 | sum[5] << 17 | sum[6] << 46,
        sum[6] >> 18 | sum[7] << 11 | sum[8] << 40,
    ])
}

/// `a · limb`.
#[inline(always)]
fn row(a: &[u64; 4], limb: u64) -> [u64; 5] {
    let times = |i: usize| a[i].carrying_mul(limb, 0);
    let p = [times(0), times(1), times(2), times(3)];
    let high = add([p[1].0, p[2].0, p[3].0, 0], [p[0].1, p[1].1, p[2].1, p[3].1]);
    [p[0].0, high[0], high[1], high[2], high[3]]
}

/// Adds the multiple of the modulus that clears the lowest limb, and drops that limb.
#[inline(always)]
fn reduce<C: MontConfig<4>>(sum: [u64; 5]) -> [u64; 5] {
    let [_, a, b, c, d] = add(sum, row(&C::MODULUS.0, sum[0].wrapping_mul(C::INV)));
    [a, b, c, d, 0]
}
