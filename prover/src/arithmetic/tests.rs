//! The tuned arithmetic against arkworks' own, on the inputs that break such code.

use ark_bn254::{Fq, Fq2, Fr, G1Affine, g1, g2};
use ark_ec::CurveGroup;
use ark_ff::{AdditiveGroup, FftField, Field, UniformRand};
use ark_poly::{EvaluationDomain, Radix2EvaluationDomain};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::branchless::{minus, plus, products_in_small_limbs, sum_of_products, times};
use super::digits::{Digits, SCALAR_BITS};
use super::glv::decompose;
use super::{CosetFft, Curve, LAMBDA, batch_affine, horner};
use crate::differential::{self, edge_case_scalar};

#[test]
fn a_split_scalar_recombines_and_leaves_room_for_a_carry() {
    let mut rng = StdRng::seed_from_u64(3);
    for _ in 0..50_000 {
        let scalar = edge_case_scalar(&mut rng);
        let [a, b] = decompose(scalar);
        assert_eq!(Fr::from(a) + Fr::from(b) * LAMBDA, scalar);
        assert!(a.abs().max(b.abs()) < 9 << 123);
    }
    assert_eq!(decompose(Fr::from(-58_381_600)), [-58_381_600, 0]);
}

#[test]
fn digits_recombine_and_end_in_time_at_every_window() {
    let mut rng = StdRng::seed_from_u64(14);
    for window in 2..=7 {
        let (digits, radix) = (Digits::new(window), 1u64 << window);
        let pair = |a: u64, b: u64| Fr::from(a) + Fr::from(b) * LAMBDA;
        let every_residue = (0..radix * radix).map(|both| pair(both / radix, both % radix));
        for scalar in every_residue.chain((0..2000).map(|_| edge_case_scalar(&mut rng))) {
            let mut sum = Fr::ZERO;
            digits.cut(scalar, |index, digit| {
                assert!(index < SCALAR_BITS.div_ceil(window));
                let [a, b] = digits.buckets[usize::from(digit.bucket)].map(u64::from);
                let term = pair(a, b) * LAMBDA.pow([digit.power.into()]) * Fr::from(radix).pow([index as u64]);
                sum += if digit.negative { -term } else { term };
            });
            assert_eq!(sum, scalar, "{window}");
        }
    }
}

#[test]
fn branchless_sums_differences_and_products_agree() {
    let mut rng = StdRng::seed_from_u64(7);
    for _ in 0..20_000 {
        // The edges that matter here are those of the stored limbs.
        let [a, b] = [(); 2].map(|()| Fr::new_unchecked(edge_case_scalar(&mut rng).into()));
        assert_eq!((plus(&a, &b), minus(&a, &b), plus(&a, &-a), minus(&a, &a)), (a + b, a - b, Fr::ZERO, Fr::ZERO));
        assert_eq!([times(&a, &b), products_in_small_limbs([&a], [&b])], [a * b; 2]);
        // The product is stored as `b`, so its last reduction meets the same edges.
        assert!(a == Fr::ZERO || [times(&a, &(b / a)), products_in_small_limbs([&a], [&(b / a)])] == [b; 2]);
    }
}

#[test]
fn products_and_inverses_agree_in_both_groups_fields() {
    fn agree<C: Curve>(a: C::BaseField, b: C::BaseField) {
        assert_eq!((C::times(&a, &b), C::square(&a)), (a * b, a.square()));
        assert_eq!(C::inverse(&a), a.inverse().unwrap_or_default());
        if a * b != C::BaseField::ZERO {
            let mut quotients = [a, b, C::BaseField::ZERO];
            C::divide_each(&mut quotients, &[b, a, a]);
            assert_eq!(quotients, [a / b, b / a, C::BaseField::ZERO]);
        }
    }
    let mut rng = StdRng::seed_from_u64(13);
    for _ in 0..5000 {
        let [a, b, c, d] = [(); 4].map(|()| {
            let limbs = edge_case_scalar(&mut rng).into();
            let value = if rng.r#gen() { Fq::new_unchecked(limbs) } else { Fq::new(limbs) };
            if rng.r#gen() { value } else { -value }
        });
        assert_eq!(products_in_small_limbs([&a], [&b]), a * b);
        let sums = [sum_of_products([&a, &b], [&c, &d]), products_in_small_limbs([&a, &b], [&c, &d])];
        assert_eq!(sums, [a * c + b * d; 2]);
        agree::<g1::Config>(a, b);
        agree::<g2::Config>(Fq2::new(a, b), Fq2::new(c, d));
    }
}

#[test]
fn a_coset_fft_agrees_with_two_ffts() {
    let mut rng = StdRng::seed_from_u64(8);
    for size in [2, 4, 128, 512] {
        let domain = Radix2EvaluationDomain::<Fr>::new(size).unwrap();
        let coset = domain.get_coset(Fr::get_root_of_unity(2 * size as u64).unwrap()).unwrap();
        let values: Vec<Fr> = (1..size).map(|_| edge_case_scalar(&mut rng)).collect();
        assert_eq!(CosetFft::new(size).apply(values.iter().copied()), coset.fft(&domain.ifft(&values)));
    }
}

/// The chord's formula needs no curve, so the coordinates can be any limbs that stress a carry.
fn additions_follow_the_chord(add_pairs: fn(&mut [G1Affine], &[(usize, usize)])) {
    let mut rng = StdRng::seed_from_u64(9);
    let mut coordinate = || {
        let power = Fq::from(2).pow([[0, 48, 52, 64, 104, 128, 156, 192, 208, 253][rng.gen_range(0..10)]]);
        let limbs = [power, -power, Fq::rand(&mut rng)][rng.gen_range(0..3)] + Fq::from(rng.gen_range(-1..=1));
        Fq::new_unchecked(limbs.into())
    };
    for count in (0..=33).chain([20_000]) {
        let points: Vec<G1Affine> =
            (0..2 * count).map(|_| G1Affine::new_unchecked(coordinate(), coordinate())).collect();
        let pairs: Vec<_> = (0..count).zip(count..).filter(|&(p, q)| points[p].x != points[q].x).collect();
        let mut expected = points.clone();
        for &(front, back) in &pairs {
            let (p, q) = (points[front], points[back]);
            let slope = (q.y - p.y) / (q.x - p.x);
            let x = slope.square() - p.x - q.x;
            expected[front] = G1Affine::new_unchecked(x, slope * (p.x - x) - p.y);
        }
        let mut sums = points;
        add_pairs(&mut sums, &pairs);
        assert!(sums == expected, "{count} pairs");
    }
}

#[test]
fn portable_additions_follow_the_chord() {
    additions_follow_the_chord(batch_affine::add_pairs_portable);
}

#[test]
fn the_additions_chosen_for_this_processor_follow_the_chord() {
    additions_follow_the_chord(batch_affine::add_pairs);
}

#[test]
#[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
#[ignore = "needs a processor with AVX-512 IFMA"]
fn ifma_additions_follow_the_chord() {
    additions_follow_the_chord(|points, pairs| {
        assert!(super::ifma::try_add_pairs(points, pairs), "this processor lacks AVX-512 IFMA");
    });
}

#[test]
fn horners_rule_meets_equal_points_opposite_points_and_infinity() {
    fn agrees<C: Curve>() {
        let point = |multiple: i64| (C::GENERATOR * Fr::from(multiple)).into_affine();
        for multiples in [&[][..], &[0], &[2, 1], &[-2, 1], &[1, -2, 1], &[4, 0, 1], &[1, 0]] {
            let points: Vec<_> = multiples.iter().copied().map(point).collect();
            assert_eq!(horner(&points), point(multiples.iter().rev().fold(0, |sum, next| 2 * sum + next)));
        }
    }
    agrees::<g1::Config>();
    agrees::<g2::Config>();
}

fn sums_agree<C: Curve>(sizes: &[usize]) {
    let mut rng = StdRng::seed_from_u64(4);
    for (&size, distinct) in sizes.iter().flat_map(|size| [(size, 1), (size, 2), (size, 40)]) {
        differential::sums_agree::<C>(&mut rng, size, distinct);
    }
}

#[test]
fn sums_in_g1_agree_with_repeated_opposite_and_infinite_points() {
    sums_agree::<g1::Config>(&[0, 1, 2, 3, 5, 13, 40, 131, 830]);
}

#[test]
fn sums_in_g2_agree_with_repeated_opposite_and_infinite_points() {
    sums_agree::<g2::Config>(&[0, 1, 3, 20, 180]);
}
