//! The pairing check `e(A, B) = e(α, β) · e(X, γ) · e(C, δ)`, for one proof or for many at once.

use ark_bn254::{Bn254, Fq12, Fr, G1Affine, G1Projective};
use ark_ec::{CurveGroup, VariableBaseMSM, pairing::Pairing};
use ark_ff::{Field, One, Zero};

use crate::{Proof, Scalar, scalar::fill_random, threads};

type Lines = <Bn254 as Pairing>::G2Prepared;

pub(crate) struct Verifier {
    key: ark_groth16::PreparedVerifyingKey<Bn254>,
}

/// A proof in a batch, with its equation raised to `weight`.
struct Weighted<'a> {
    index: usize,
    signals: &'a [Scalar],
    weight: Fr,
    a: G1Affine,
    b: Lines,
    c: G1Affine,
}

impl Verifier {
    pub(crate) fn new(key: &ark_groth16::VerifyingKey<Bn254>) -> Self {
        Self { key: ark_groth16::prepare_verifying_key(key) }
    }

    pub(crate) fn alpha_beta(&self) -> Fq12 {
        self.key.alpha_g1_beta_g2
    }

    pub(crate) fn holds(&self, signals: &[Scalar], proof: &Proof) -> bool {
        let inputs: Vec<Fr> = signals.iter().map(|signal| signal.0).collect();
        self.fits(signals) && ark_groth16::Groth16::<Bn254>::verify_proof(&self.key, &proof.0, &inputs) == Ok(true)
    }

    pub(crate) fn each_holds(&self, proofs: &[(Vec<Scalar>, Proof)]) -> Vec<bool> {
        let mut random = vec![[0; 16]; proofs.len()];
        if proofs.len() < 2 || fill_random(random.as_flattened_mut()).is_err() {
            return proofs.iter().map(|(signals, proof)| self.holds(signals, proof)).collect();
        }
        let indices: Vec<usize> = (0..proofs.len()).filter(|&index| self.fits(&proofs[index].0)).collect();
        let batch = threads::map(&indices, |&index| {
            let (signals, Proof(proof)) = &proofs[index];
            let weight = Fr::from(u128::from_le_bytes(random[index])) + Fr::ONE;
            Weighted { index, signals, weight, a: (proof.a * weight).into_affine(), b: proof.b.into(), c: proof.c }
        });
        let mut verdicts = vec![false; proofs.len()];
        self.bisect(&batch, &mut verdicts);
        verdicts
    }

    fn fits(&self, signals: &[Scalar]) -> bool {
        signals.len() + 1 == self.key.vk.gamma_abc_g1.len()
    }

    fn bisect(&self, batch: &[Weighted<'_>], verdicts: &mut [bool]) {
        if self.all_hold(batch) {
            batch.iter().for_each(|proof| verdicts[proof.index] = true);
        } else if batch.len() > 1 {
            let (left, right) = batch.split_at(batch.len() / 2);
            self.bisect(left, verdicts);
            self.bisect(right, verdicts);
        }
    }

    fn all_hold(&self, batch: &[Weighted<'_>]) -> bool {
        let key = &self.key.vk;
        let mut folded = vec![Fr::zero(); key.gamma_abc_g1.len()];
        for proof in batch {
            folded[0] += proof.weight;
            folded[1..].iter_mut().zip(proof.signals).for_each(|(sum, signal)| *sum += proof.weight * signal.0);
        }
        let (cs, weights): (Vec<G1Affine>, Vec<Fr>) = batch.iter().map(|proof| (proof.c, proof.weight)).unzip();
        let fixed = G1Projective::normalize_batch(&[
            -(key.alpha_g1 * folded[0]),
            G1Projective::msm_unchecked(&key.gamma_abc_g1, &folded),
            G1Projective::msm_unchecked(&cs, &weights),
        ]);
        let lines = [key.beta_g2.into(), self.key.gamma_g2_neg_pc.clone(), self.key.delta_g2_neg_pc.clone()];
        let product = Bn254::multi_miller_loop(
            batch.iter().map(|proof| proof.a).chain(fixed),
            batch.iter().map(|proof| proof.b.clone()).chain(lines),
        );
        Bn254::final_exponentiation(product).is_some_and(|output| output.0.is_one())
    }
}
