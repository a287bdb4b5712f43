//! Affine additions in G1, eight at a time, on processors with AVX-512 IFMA. The results are those of the portable
//! code, limb for limb.
//!
//! The intrinsics here touch registers only, so they are safe once the processor is known to have them. The crate's
//! one `unsafe` block is the call that follows that check.

use std::arch::x86_64::*;

use ark_bn254::{Fq, FqConfig, G1Affine};
use ark_ff::{BigInt, Field, MontConfig};

use super::inversion::invert;

/// Does what [`add_pairs`](super::batch_affine::add_pairs) does and returns true, or does nothing and returns false.
pub(super) fn try_add_pairs(points: &mut [G1Affine], pairs: &[(usize, usize)]) -> bool {
    let available = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma");
    if available {
        // SAFETY: `add_pairs` needs only these two processor features, which were just detected.
        #[allow(unsafe_code)]
        unsafe {
            add_pairs(points, pairs);
        }
    }
    available
}

/// Eight elements of Fq, as five limbs of 52 bits each: fully reduced, in arkworks' Montgomery form (times 2²⁵⁶).
type Lanes = [__m512i; 5];

const MASK: i64 = (1 << 52) - 1;

#[target_feature(enable = "avx512f,avx512ifma")]
fn add_pairs(points: &mut [G1Affine], pairs: &[(usize, usize)]) {
    // The last group repeats its last pair to fill up. A group is read before it is written, so that is harmless.
    let padded = |group: &[(usize, usize)]| std::array::from_fn(|lane| group[lane.min(group.len() - 1)]);
    let groups: Vec<[(usize, usize); 8]> = pairs.chunks(8).map(padded).collect();

    // Each lane keeps a running product of its own.
    let mut product = load([&Fq::ONE; 8]);
    let mut operands = Vec::with_capacity(groups.len());
    for group in &groups {
        let (p, q) = (group.map(|(front, _)| &points[front]), group.map(|(_, back)| &points[back]));
        let (px, py) = (load(p.map(|p| &p.x)), load(p.map(|p| &p.y)));
        let (qx, qy) = (load(q.map(|q| &q.x)), load(q.map(|q| &q.y)));
        operands.push([px, py, qx, multiply(minus(qy, py), product)]);
        product = multiply(product, minus(qx, px));
    }
    let mut inverse = load(invert_each(store(product)).each_ref());
    for (group, &[px, py, qx, scaled_dy]) in groups.iter().zip(&operands).rev() {
        let slope = multiply(scaled_dy, inverse);
        inverse = multiply(inverse, minus(qx, px));
        let x = minus(minus(multiply(slope, slope), px), qx);
        let y = minus(multiply(slope, minus(px, x)), py);
        for ((&(front, _), x), y) in group.iter().zip(store(x)).zip(store(y)) {
            points[front] = G1Affine::new_unchecked(x, y);
        }
    }
}

/// Inverts eight elements, none of them zero, with one inversion.
fn invert_each(mut elements: [Fq; 8]) -> [Fq; 8] {
    let mut product = Fq::ONE;
    let earlier = elements.map(|element| {
        let earlier = product;
        product *= element;
        earlier
    });
    let mut inverse = invert(&product);
    for (element, earlier) in elements.iter_mut().zip(earlier).rev() {
        (*element, inverse) = (inverse * earlier, inverse * *element);
    }
    elements
}

/// Montgomery multiplication. It divides by 2⁵² four times and then by 2⁴⁸, to match arkworks' 2²⁵⁶.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn multiply(a: Lanes, b: Lanes) -> Lanes {
    let (zero, modulus) = (_mm512_setzero_si512(), modulus());
    // A column takes at most twenty terms of 52 bits and a carry, so it stays below 2⁵⁷.
    let mut columns = [zero; 10];
    let accumulate = |columns: &mut [__m512i], number: &Lanes, limb: __m512i| {
        for i in 0..5 {
            columns[i] = _mm512_madd52lo_epu64(columns[i], number[i], limb);
            columns[i + 1] = _mm512_madd52hi_epu64(columns[i + 1], number[i], limb);
        }
    };
    for i in 0..5 {
        accumulate(&mut columns[i..], &a, b[i]);
    }
    let negated_inverse = _mm512_set1_epi64(FqConfig::INV.cast_signed());
    for i in 0..4 {
        let factor = _mm512_madd52lo_epu64(zero, columns[i], negated_inverse);
        accumulate(&mut columns[i..], &modulus, factor);
        columns[i + 1] = _mm512_add_epi64(columns[i + 1], _mm512_srli_epi64::<52>(columns[i]));
    }
    let factor = _mm512_madd52lo_epu64(zero, columns[4], negated_inverse);
    accumulate(&mut columns[4..], &modulus, _mm512_and_si512(factor, _mm512_set1_epi64(MASK >> 4)));

    // What is left is below twice the modulus, with limbs below 2⁶².
    let mut excess = modulus;
    for i in 0..5 {
        excess[i] = _mm512_sub_epi64(_mm512_slli_epi64::<4>(columns[5 + i]), modulus[i]);
    }
    excess[0] = _mm512_add_epi64(excess[0], _mm512_srli_epi64::<48>(columns[4]));
    reduce(excess)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn minus(mut a: Lanes, b: Lanes) -> Lanes {
    for i in 0..5 {
        a[i] = _mm512_sub_epi64(a[i], b[i]);
    }
    reduce(a)
}

/// Takes signed limbs whose total is from minus the modulus up to the modulus, and adds the modulus if it is negative.
#[inline]
#[target_feature(enable = "avx512f")]
fn reduce(limbs: Lanes) -> Lanes {
    let (mut limbs, modulus) = (carry(limbs), modulus());
    let negative = _mm512_cmplt_epi64_mask(limbs[4], _mm512_setzero_si512());
    for i in 0..5 {
        limbs[i] = _mm512_mask_add_epi64(limbs[i], negative, limbs[i], modulus[i]);
    }
    carry(limbs)
}

/// Leaves 52 bits in each lower limb, and the sign in the top one.
#[inline]
#[target_feature(enable = "avx512f")]
fn carry(mut limbs: Lanes) -> Lanes {
    for i in 0..4 {
        limbs[i + 1] = _mm512_add_epi64(limbs[i + 1], _mm512_srai_epi64::<52>(limbs[i]));
        limbs[i] = _mm512_and_si512(limbs[i], _mm512_set1_epi64(MASK));
    }
    limbs
}

#[inline]
#[target_feature(enable = "avx512f")]
fn modulus() -> Lanes {
    let word = |i: usize| _mm512_set1_epi64(FqConfig::MODULUS.0[i].cast_signed());
    limbs([word(0), word(1), word(2), word(3)])
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load(elements: [&Fq; 8]) -> Lanes {
    let word = |i: usize| {
        let lane = |lane: usize| elements[lane].0.0[i].cast_signed();
        _mm512_setr_epi64(lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7))
    };
    limbs([word(0), word(1), word(2), word(3)])
}

/// From four words of 64 bits to five limbs of 52.
#[inline]
#[target_feature(enable = "avx512f")]
fn limbs([a, b, c, d]: [__m512i; 4]) -> Lanes {
    let joined = |low, high| _mm512_and_si512(_mm512_or_si512(low, high), _mm512_set1_epi64(MASK));
    [
        joined(a, a),
        joined(_mm512_srli_epi64::<52>(a), _mm512_slli_epi64::<12>(b)),
        joined(_mm512_srli_epi64::<40>(b), _mm512_slli_epi64::<24>(c)),
        joined(_mm512_srli_epi64::<28>(c), _mm512_slli_epi64::<36>(d)),
        _mm512_srli_epi64::<16>(d),
    ]
}

#[inline]
#[target_feature(enable = "avx512f")]
fn store([a, b, c, d, e]: Lanes) -> [Fq; 8] {
    let four = |words: __m256i| {
        [
            _mm256_extract_epi64::<0>(words),
            _mm256_extract_epi64::<1>(words),
            _mm256_extract_epi64::<2>(words),
            _mm256_extract_epi64::<3>(words),
        ]
    };
    let lanes = |low, high| {
        let words = _mm512_or_si512(low, high);
        [four(_mm512_extracti64x4_epi64::<0>(words)), four(_mm512_extracti64x4_epi64::<1>(words))]
    };
    let words = [
        lanes(a, _mm512_slli_epi64::<52>(b)),
        lanes(_mm512_srli_epi64::<12>(b), _mm512_slli_epi64::<40>(c)),
        lanes(_mm512_srli_epi64::<24>(c), _mm512_slli_epi64::<28>(d)),
        lanes(_mm512_srli_epi64::<36>(d), _mm512_slli_epi64::<16>(e)),
    ];
    let mut elements = [Fq::ONE; 8];
    for (lane, element) in elements.iter_mut().enumerate() {
        let word = |i: usize| words[i].as_flattened()[lane].cast_unsigned();
        *element = Fq::new_unchecked(BigInt([word(0), word(1), word(2), word(3)]));
    }
    elements
}
