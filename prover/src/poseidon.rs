//! circomlib's Poseidon of three inputs. `circuit::poseidon` has the same as constraints.

use ark_bn254::Fr;
use light_poseidon::{Poseidon, PoseidonHasher};

pub(crate) fn hash(inputs: [Fr; 3]) -> Fr {
    hasher()(inputs)
}

/// [`hash`] for many inputs. It reads the constants only once.
pub(crate) fn hasher() -> impl FnMut([Fr; 3]) -> Fr {
    let mut poseidon = Poseidon::<Fr>::new_circom(3).expect("circomlib's Poseidon takes three inputs");
    move |inputs| poseidon.hash(&inputs).expect("it was made for three inputs")
}
