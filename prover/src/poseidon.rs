//! circomlib's Poseidon of three inputs. `circuit::poseidon` has the same as constraints.

use ark_bn254::Fr;
use light_poseidon::{Poseidon, PoseidonHasher};

pub(crate) fn hash(inputs: [Fr; 3]) -> Fr {
    let digest = Poseidon::<Fr>::new_circom(inputs.len()).and_then(|mut poseidon| poseidon.hash(&inputs));
    digest.expect("circomlib's Poseidon takes three inputs")
}
