//! circomlib's Poseidon of three inputs, as constraints. It is field arithmetic throughout, so wrapping is intended.

use ark_bn254::Fr;
use ark_ff::Field;
use light_poseidon::parameters::bn254_x5::get_poseidon_parameters;

use super::builder::{ConstraintSystem, Sum};

const WIDTH: usize = 4;

/// Requires that `digest` is the hash of the inputs, with three rows for each S-box.
pub(super) fn constrain(system: &mut ConstraintSystem, [first, second, third]: [Sum; WIDTH - 1], digest: Sum) {
    let parameters = get_poseidon_parameters::<Fr>(WIDTH as u8).expect("light-poseidon has parameters for width 4");
    let partial_rounds = parameters.full_rounds / 2..parameters.full_rounds / 2 + parameters.partial_rounds;
    let last_round = parameters.full_rounds + parameters.partial_rounds - 1;
    let mix = |lanes: &[Sum], output: usize| {
        let terms = lanes.iter().zip(&parameters.mds[output]);
        terms.fold(Sum::default(), |sum, (value, &weight)| sum + value.clone() * weight)
    };
    let mut state = [Sum::default(), first, second, third];
    for (round, constants) in parameters.ark.chunks(WIDTH).enumerate() {
        if round > 0 {
            state = std::array::from_fn(|output| mix(&state, output));
        }
        for (lane, (value, &constant)) in state.iter_mut().zip(constants).enumerate() {
            *value = std::mem::take(value) + Sum::constant(constant);
            if (lane == 0 || !partial_rounds.contains(&round)) && (round, lane) != (last_round, WIDTH - 1) {
                *value = fifth_power(system, value);
            }
        }
    }
    // The last S-box's row also does the last mixing. With a separate, linear row `hash · 1 = digest`, a malicious key
    // could have `hash · 1 = hash` in its place. That key would not bind the digest, yet it would accept every honest
    // proof, so the trial proofs made when a key is imported could not detect it.
    let [others @ .., x] = state;
    let fourth = fourth_power(system, &x);
    system.enforce(fourth * parameters.mds[0][WIDTH - 1], x, digest - mix(&others, 0));
}

fn fourth_power(system: &mut ConstraintSystem, x: &Sum) -> Sum {
    let square = system.product(x.clone(), x.clone());
    system.product(square.clone(), square)
}

fn fifth_power(system: &mut ConstraintSystem, x: &Sum) -> Sum {
    if let Some(constant) = x.as_constant() {
        return Sum::constant(constant.pow([5]));
    }
    let fourth = fourth_power(system, x);
    // x is the right-hand factor, because squaring it has put its variables in the matrix B already. Each further
    // variable in B would cost the prover a multiplication in G2.
    system.product(fourth, x.clone())
}
