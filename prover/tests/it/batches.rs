//! Checking many proofs at once.

use std::sync::LazyLock;

use ark_bn254::{Fr, G1Affine};
use ark_ec::{AffineRepr, CurveGroup};
use geoclaim_prover::{Proof, Scalar, nonce_digest};
use proptest::prelude::*;

use crate::samples::{claim, fr, g1, g1_words, key, scalar, seeded};

static GOOD: LazyLock<Vec<(Vec<Scalar>, Proof)>> = LazyLock::new(|| {
    let (mut statement, position) = claim();
    let prove = |nonce: u8| {
        statement.nonce_digest = nonce_digest(&[nonce]);
        (statement.signals().to_vec(), key().prove(&statement, position).unwrap())
    };
    (0..64).map(prove).collect()
});

fn shift_c(proof: &mut Proof, by: G1Affine) {
    let mut words = proof.to_words();
    let shifted = g1_words((g1(&words[6..]) + by).into_affine());
    words[6..].copy_from_slice(&shifted);
    *proof = Proof::from_words(&words).unwrap();
}

#[test]
fn one_bad_proof_in_64_is_found() {
    assert_eq!(key().verifying_key().verify_each(&GOOD), [true; 64]);
    for bad in [0, 31, 32, 45, 63] {
        let mut batch = GOOD.clone();
        batch[bad].0[6] = 8.into();
        assert_eq!(key().verifying_key().verify_each(&batch), (0..64).map(|i| i != bad).collect::<Vec<_>>());
    }
}

#[test]
fn two_bad_proofs_whose_errors_cancel_both_fail() {
    let mut in_c = GOOD[..4].to_vec();
    shift_c(&mut in_c[0].1, G1Affine::generator());
    shift_c(&mut in_c[1].1, -G1Affine::generator());
    let mut in_signals = GOOD[..4].to_vec();
    in_signals[0].0[7] = scalar(fr(GOOD[0].0[7]) + Fr::from(1));
    in_signals[1].0[7] = scalar(fr(GOOD[1].0[7]) - Fr::from(1));
    for batch in [in_c, in_signals] {
        assert_eq!(key().verifying_key().verify_each(&batch), [false, false, true, true]);
    }
}

#[test]
fn a_batch_may_be_empty_repetitive_or_all_bad() {
    let verify_each = |batch: &[(Vec<Scalar>, Proof)]| key().verifying_key().verify_each(batch);
    assert!(verify_each(&[]).is_empty());
    assert_eq!(verify_each(&vec![GOOD[0].clone(); 70]), [true; 70]);
    assert_eq!(verify_each(&vec![(GOOD[0].0.clone(), GOOD[1].1.clone()); 9]), [false; 9]);
    assert_eq!(verify_each(&vec![(vec![], GOOD[1].1.clone()); 3]), [false; 3]);
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_batch_says_of_each_proof_what_checking_it_alone_says(faults in prop::collection::vec(0..9, 1..24)) {
        let mut batch = GOOD[..faults.len()].to_vec();
        for ((signals, proof), fault) in batch.iter_mut().zip(&faults) {
            match fault {
                0 => signals[5] = 1.into(),
                1 => shift_c(proof, G1Affine::generator()),
                2 => signals.truncate(7),
                _ => {}
            }
        }
        let key = key().verifying_key();
        let alone: Vec<bool> = batch.iter().map(|(signals, proof)| key.verify(signals, proof).is_ok()).collect();
        prop_assert_eq!(&alone, &faults.iter().map(|fault| *fault > 2).collect::<Vec<_>>());
        prop_assert_eq!(key.verify_each(&batch), alone);
    }
}
