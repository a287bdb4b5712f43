//! Set-up and proving by ark-groth16 as it comes, for any matrices.

use ark_bn254::{Bn254, Fr, G1Affine, G2Affine};
use ark_ff::UniformRand;
use ark_groth16::Groth16;
use geoclaim_prover::{
    Proof, VerifyingKey,
    r1cs::{Matrices, Row},
};
use serde_json::{Value, json};

use crate::Result;

/// One circuit's keys.
pub(crate) struct Stock {
    matrices: [Vec<Row>; 3],
    inputs: usize,
    proving_key: ark_groth16::ProvingKey<Bn254>,
    verifying_key: VerifyingKey,
}

/// A proof as arkworks returns it.
pub(crate) struct Points(ark_groth16::Proof<Bn254>);

impl Stock {
    pub(super) fn set_up(matrices: Matrices) -> Result<Self> {
        let circuit = matrices.synthesizer(None);
        let proving_key =
            Groth16::<Bn254>::generate_random_parameters_with_reduction(circuit, &mut rand::thread_rng())?;
        let key = &proving_key.vk;
        let snarkjs = json!({
            "nPublic": matrices.inputs - 1,
            "vk_alpha_1": g1(&key.alpha_g1),
            "vk_beta_2": g2(&key.beta_g2),
            "vk_gamma_2": g2(&key.gamma_g2),
            "vk_delta_2": g2(&key.delta_g2),
            "IC": key.gamma_abc_g1.iter().map(g1).collect::<Value>(),
        });
        let verifying_key = VerifyingKey::from_json(&snarkjs.to_string())?;
        let Matrices { a, b, c, inputs, .. } = matrices;
        Ok(Self { matrices: [a, b, c], inputs, proving_key, verifying_key })
    }

    pub(super) fn verifying_key(&self) -> &VerifyingKey {
        &self.verifying_key
    }

    /// Does not check `assignment`, so a cheat can get a proof of anything from it, for the verifier to judge.
    pub(crate) fn prove(&self, assignment: &[Fr]) -> Result<Points> {
        let [r, s] = [(); 2].map(|()| Fr::rand(&mut rand::thread_rng()));
        let (key, rows) = (&self.proving_key, self.matrices[0].len());
        let prove = Groth16::<Bn254>::create_proof_with_reduction_and_matrices;
        Ok(Points(prove(key, r, s, &self.matrices, self.inputs, rows, assignment)?))
    }
}

impl Points {
    /// The proof as the product's verifier reads it, through snarkjs's format.
    pub(crate) fn encoded(&self) -> Result<Proof> {
        let ark_groth16::Proof { a, b, c } = &self.0;
        Ok(Proof::from_json(&json!({ "pi_a": g1(a), "pi_b": g2(b), "pi_c": g1(c) }).to_string())?)
    }
}

fn g1(point: &G1Affine) -> Value {
    json!([point.x.to_string(), point.y.to_string(), "1"])
}

fn g2(point: &G2Affine) -> Value {
    let [x, y] = [point.x, point.y].map(|coordinate| [coordinate.c0.to_string(), coordinate.c1.to_string()]);
    json!([x, y, ["1", "0"]])
}
