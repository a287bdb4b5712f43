//! Field addition, subtraction and multiplication without an unpredictable branch.
//!
//! arkworks branches on whether to reduce. On random values the branch is mispredicted half the time, which shows in
//! loops that subtract as often as they multiply. In wasm these are not inlined, which keeps the download small.

use std::hint::select_unpredictable;

use ark_ff::{BigInt, Fp256, MontBackend, MontConfig};

/// Either of BN254's fields. Their moduli are below 2²⁵⁴, so a sum of two elements fits.
type Element<C> = Fp256<MontBackend<C, 4>>;

#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub(super) fn plus<C: MontConfig<4>>(a: &Element<C>, b: &Element<C>) -> Element<C> {
    difference(add(a.0.0, b.0.0), C::MODULUS.0)
}

#[cfg_attr(not(target_family = "wasm"), inline(always))]
pub(super) fn minus<C: MontConfig<4>>(a: &Element<C>, b: &Element<C>) -> Element<C> {
    difference(a.0.0, b.0.0)
}

/// `a − b`, plus the modulus if that is negative.
#[inline(always)]
fn difference<C: MontConfig<4>>(mut a: [u64; 4], b: [u64; 4]) -> Element<C> {
    let mut borrow = false;
    for i in 0..4 {
        (a[i], borrow) = a[i].borrowing_sub(b[i], borrow);
    }
    let correction = |i: usize| select_unpredictable(borrow, C::MODULUS.0[i], 0);
    Element::new_unchecked(BigInt(add(a, [correction(0), correction(1), correction(2), correction(3)])))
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
pub(super) fn times<C: MontConfig<4>>(a: &Element<C>, b: &Element<C>) -> Element<C> {
    if cfg!(not(target_pointer_width = "64")) {
        return times_in_halves(a, b);
    }
    let (a, b) = (&a.0.0, &b.0.0);
    let sum = reduce::<C>(row(a, b[0]));
    let sum = reduce::<C>(add(sum, row(a, b[1])));
    let sum = reduce::<C>(add(sum, row(a, b[2])));
    let [limbs @ .., _] = reduce::<C>(add(sum, row(a, b[3])));
    below_modulus(limbs)
}

/// A product is below twice the modulus, and below the modulus 19 times in 20, so a branch is well predicted.
#[inline(always)]
fn below_modulus<C: MontConfig<4>>(limbs: [u64; 4]) -> Element<C> {
    if limbs[3] < C::MODULUS.0[3] {
        return Element::new_unchecked(BigInt(limbs));
    }
    std::hint::cold_path();
    difference(limbs, C::MODULUS.0)
}

/// The same product in limbs of 32 bits (CIOS), for wasm32, which has no 128-bit product.
pub(super) fn times_in_halves<C: MontConfig<4>>(a: &Element<C>, b: &Element<C>) -> Element<C> {
    const LOW: u64 = u32::MAX as u64;
    let (mut sum, a) = ([0; 8], a.0.0);
    for i in 0..8 {
        let limb = b.0.0[i >> 1] >> (32 * (i & 1)) & LOW;
        let first = sum[0] + (a[0] & LOW) * limb;
        let factor = first.wrapping_mul(C::INV) & LOW;
        let mut product = first;
        let mut reduced = (first & LOW) + factor * (C::MODULUS.0[0] & LOW);
        // A build for size would not unroll a loop. A product of two limbs, plus two more, fits in 64 bits.
        macro_rules! columns {
            ($($j:literal)*) => {$(
                product = sum[$j] + (a[$j / 2] >> (32 * ($j % 2)) & LOW) * limb + (product >> 32);
                reduced = (product & LOW) + factor * (C::MODULUS.0[$j / 2] >> (32 * ($j % 2)) & LOW) + (reduced >> 32);
                sum[$j - 1] = reduced & LOW;
            )*};
        }
        columns!(1 2 3 4 5 6 7);
        // The sum stays below twice the modulus, so this fits in a limb.
        sum[7] = (product >> 32) + (reduced >> 32);
    }
    below_modulus([sum[0] | sum[1] << 32, sum[2] | sum[3] << 32, sum[4] | sum[5] << 32, sum[6] | sum[7] << 32])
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
