//! Inversion in Fq.

use ark_bn254::Fq;
use ark_ff::{BigInt, PrimeField};
use ruint::aliases::U256;

/// `1 / a`, or zero for zero. ruint's Lehmer algorithm takes a sixth of the time of arkworks' binary one.
pub(super) fn invert(a: &Fq) -> Fq {
    let inverse = U256::from_limbs(a.into_bigint().0).inv_mod(U256::from_limbs(Fq::MODULUS.0));
    BigInt(inverse.unwrap_or_default().into_limbs()).into()
}
