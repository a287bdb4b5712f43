//! circomlib's Poseidon of three inputs, as constraints. It is field arithmetic throughout, so wrapping is meant.

use ark_bn254::Fr;
use ark_ff::Field;
use light_poseidon::parameters::bn254_x5::get_poseidon_parameters;

use super::builder::{Sum, System};

const WIDTH: usize = 4;

/// Adds three rows for each S-box, and returns the digest.
pub(super) fn constrain(system: &mut System, [first, second, third]: [Sum; WIDTH - 1]) -> Sum {
    let parameters = get_poseidon_parameters::<Fr>(WIDTH as u8).expect("light-poseidon has parameters for width 4");
    let partial_rounds = parameters.full_rounds / 2..parameters.full_rounds / 2 + parameters.partial_rounds;
    let mut state = [Sum::default(), first, second, third];
    for (round, constants) in parameters.ark.chunks(WIDTH).enumerate() {
        for (lane, (value, &constant)) in state.iter_mut().zip(constants).enumerate() {
            *value = std::mem::take(value) + Sum::constant(constant);
            if lane == 0 || !partial_rounds.contains(&round) {
                *value = fifth_power(system, value);
            }
        }
        state = std::array::from_fn(|lane| {
            let terms = state.iter().zip(&parameters.mds[lane]);
            terms.fold(Sum::default(), |sum, (value, &weight)| sum + value.clone() * weight)
        });
    }
    let [digest, ..] = state;
    digest
}

fn fifth_power(system: &mut System, x: &Sum) -> Sum {
    if let Some(constant) = x.as_constant() {
        return Sum::constant(constant.pow([5]));
    }
    let square = system.product(x.clone(), x.clone());
    let fourth = system.product(square.clone(), square);
    // x goes in B, where it already is: each further variable there would cost a multiplication in G2.
    system.product(fourth, x.clone())
}
