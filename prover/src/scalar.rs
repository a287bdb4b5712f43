//! Elements of BN254's scalar field, and the strict encodings that both of the curve's fields share.

use std::fmt;
use std::str::FromStr;

use ark_bn254::Fr;
use ark_ff::{BigInt, PrimeField};
use rand::RngCore;
use rand::rngs::OsRng;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use zeroize::Zeroizing;

use crate::{Error, Result};

/// A 256-bit number, big-endian, as the EVM holds it.
pub(crate) type Word = [u8; 32];

/// A number below BN254's scalar modulus `p`. It is written in decimal, and in JSON as a string.
///
/// `x + p` is refused wherever a scalar is read, so that no value has two encodings.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Scalar(pub(crate) Fr);

impl Scalar {
    /// Reads a big-endian number. Fails unless it is below `p`.
    pub fn from_be_bytes(bytes: [u8; 32]) -> Result<Self> {
        from_word(&bytes).map(Self).ok_or(Error::Unreduced)
    }

    /// The number, big-endian.
    pub fn to_be_bytes(&self) -> [u8; 32] {
        to_word(self.0)
    }

    /// A uniform scalar from the operating system's generator. Fails if there is none.
    pub fn random() -> Result<Self> {
        // Twice the field's width leaves a bias below 2^-256.
        let mut bytes = Zeroizing::new([0; 64]);
        fill_random(&mut *bytes)?;
        Ok(Self(Fr::from_le_bytes_mod_order(&*bytes)))
    }
}

impl From<u64> for Scalar {
    fn from(value: u64) -> Self {
        Self(value.into())
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&to_decimal(self.0))
    }
}

impl fmt::Debug for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Scalar {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_be_bytes(word_from_decimal(text)?)
    }
}

impl Serialize for Scalar {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

pub(crate) fn fill_random(bytes: &mut [u8]) -> Result<()> {
    OsRng.try_fill_bytes(bytes).map_err(|cause| Error::Randomness(cause.to_string()))
}

/// `None` unless the word is below the field's modulus.
pub(crate) fn from_word<F: PrimeField<BigInt = BigInt<4>>>(word: &Word) -> Option<F> {
    let limbs = word.as_chunks::<8>().0;
    F::from_bigint(BigInt(std::array::from_fn(|i| u64::from_be_bytes(limbs[3 - i]))))
}

pub(crate) fn to_word<F: PrimeField<BigInt = BigInt<4>>>(value: F) -> Word {
    word_from_limbs(value.into_bigint().0)
}

/// arkworks' own `to_string` would add a library of big integers to the pages' download.
pub(crate) fn to_decimal<F: PrimeField<BigInt = BigInt<4>>>(value: F) -> String {
    ruint::aliases::U256::from_limbs(value.into_bigint().0).to_string()
}

fn word_from_limbs(limbs: [u64; 4]) -> Word {
    std::array::from_fn(|i| limbs[3 - i / 8].to_be_bytes()[i % 8])
}

/// Digits only. arkworks' own parser takes a sign and reduces, which would let `x + p` pass for `x`.
pub(crate) fn word_from_decimal(text: &str) -> Result<Word> {
    if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(Error::NotDecimal);
    }
    let mut limbs = [0u64; 4];
    for digit in text.bytes() {
        let mut carry = u128::from(digit - b'0');
        for limb in &mut limbs {
            carry += u128::from(*limb) * 10;
            *limb = carry as u64;
            carry >>= 64;
        }
        if carry != 0 {
            return Err(Error::Unreduced);
        }
    }
    Ok(word_from_limbs(limbs))
}
