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
    let correction = [0, 1, 2, 3].map(|i| select_unpredictable(borrow, C::MODULUS.0[i], 0));
    Element::new_unchecked(BigInt(add(a, correction)))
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
    // wasm32 has no 128-bit product, and arkworks works round that.
    if cfg!(not(target_pointer_width = "64")) {
        return *a * b;
    }
    let (a, b) = (&a.0.0, &b.0.0);
    let sum = reduce::<C>(row(a, b[0]));
    let sum = reduce::<C>(add(sum, row(a, b[1])));
    let sum = reduce::<C>(add(sum, row(a, b[2])));
    let [limbs @ .., _] = reduce::<C>(add(sum, row(a, b[3])));
    // This is below twice the modulus, and below the modulus 19 times in 20, so a branch is well predicted.
    if limbs[3] < C::MODULUS.0[3] {
        return Element::new_unchecked(BigInt(limbs));
    }
    std::hint::cold_path();
    difference(limbs, C::MODULUS.0)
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
