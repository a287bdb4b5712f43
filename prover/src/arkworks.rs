//! Conversions to and from ark-groth16's types, and ark-serialize's traits with ark-groth16's own encoding.
//!
//! Decoding reads unchecked points and converts them, so the checks run even under `Validate::No`.

use ark_bn254::Bn254;
use ark_serialize::{
    CanonicalDeserialize, CanonicalSerialize, Compress, Read, SerializationError, Valid, Validate, Write,
};

use crate::key::Key;
use crate::key_file::bad_point;
use crate::prover::ArkProvingKey;
use crate::qap::domain_size;
use crate::verifying_key::words_of;
use crate::{Circuit, Error, KeyOrigin, Proof, ProvingKey, Result, VerifyingKey, points, trials};

/// The most that is read for one value. The larger key for circles takes under 200 KB. ark-serialize grows a list as it
/// reads the points, so this also bounds the memory, whatever length the input states.
const MAX_BYTES: u64 = 256 << 10;

/// Fails as [`Proof::from_words`] does.
impl TryFrom<ark_groth16::Proof<Bn254>> for Proof {
    type Error = Error;

    fn try_from(proof: ark_groth16::Proof<Bn254>) -> Result<Self> {
        Self::from_words(&Self(proof).to_words())
    }
}

/// Fails on a malformed or forgeable key, as [`VerifyingKey::from_json`] does.
impl TryFrom<ark_groth16::VerifyingKey<Bn254>> for VerifyingKey {
    type Error = Error;

    fn try_from(key: ark_groth16::VerifyingKey<Bn254>) -> Result<Self> {
        Self::from_words(&words_of(&key))
    }
}

/// Fails on a malformed or forgeable key, or one not made for either circuit with
/// [`CircomReduction`](crate::r1cs::CircomReduction), which it tests with 64 proofs. An arkworks key records no
/// origin, so the result is [`KeyOrigin::SingleParty`].
impl TryFrom<ark_groth16::ProvingKey<Bn254>> for ProvingKey {
    type Error = Error;

    fn try_from(key: ArkProvingKey) -> Result<Self> {
        let circuit = Circuit::ALL.into_iter().find(|circuit| has_lengths_of(*circuit, &key));
        let circuit = circuit.ok_or(Error::ForeignKey("it has another size"))?;
        check_points(&key)?;
        let key = Self::new(circuit, Key::new(circuit.relation(), KeyOrigin::SingleParty, key)?);
        same(key.verifying_key().points(), &key.points().vk).map_err(bad_point)?;
        if trials::circle_proofs_verify(&key)? { Ok(key) } else { Err(Error::ForeignKey(trials::FAILED)) }
    }
}

fn has_lengths_of(circuit: Circuit, key: &ArkProvingKey) -> bool {
    let matrices = &circuit.system().matrices;
    [key.a_query.len(), key.b_g1_query.len(), key.b_g2_query.len()] == [matrices.variables; 3]
        && key.vk.gamma_abc_g1.len() == matrices.inputs
        && key.h_query.len() == domain_size(matrices)
        && key.l_query.len() == matrices.variables - matrices.inputs
}

/// Checks the points that are not in the verifying key. A query has infinity for a variable that it does not use.
fn check_points(key: &ArkProvingKey) -> Result<()> {
    let in_g1 = [&[key.beta_g1, key.delta_g1][..], &key.a_query, &key.b_g1_query, &key.h_query, &key.l_query].concat();
    let g1 = in_g1.iter().map(|point| same(&points::g1_on_curve(&points::g1_words(point))?, point));
    let g2 = key.b_g2_query.iter().map(|point| same(&points::g2_in_group(&points::g2_words(point))?, point));
    g1.chain(g2).collect::<Result<(), _>>().map_err(bad_point)
}

/// Fails unless a point equals the copy that was checked. The copy's coordinates are reduced, so the two differ if the
/// original's Montgomery form is not.
fn same<T: PartialEq>(checked: &T, original: &T) -> Result<(), points::PointError> {
    if checked == original { Ok(()) } else { Err(points::PointError::Coordinate) }
}

macro_rules! impl_arkworks {
    ($name:ident, check: $check:expr) => {
        impl From<&$name> for ark_groth16::$name<Bn254> {
            fn from(value: &$name) -> Self {
                value.points().clone()
            }
        }

        impl CanonicalSerialize for $name {
            fn serialize_with_mode<W: Write>(&self, writer: W, compress: Compress) -> Result<(), SerializationError> {
                self.points().serialize_with_mode(writer, compress)
            }

            fn serialized_size(&self, compress: Compress) -> usize {
                self.points().serialized_size(compress)
            }
        }

        /// Makes the checks of `try_from` even under `Validate::No`, and reads at most 256 KiB.
        impl CanonicalDeserialize for $name {
            fn deserialize_with_mode<R: Read>(
                from: R,
                mode: Compress,
                _: Validate,
            ) -> Result<Self, SerializationError> {
                let unchecked = ark_groth16::$name::deserialize_with_mode(from.take(MAX_BYTES), mode, Validate::No)?;
                Self::try_from(unchecked).map_err(|cause| std::io::Error::other(cause).into())
            }
        }

        impl Valid for $name {
            fn check(&self) -> Result<(), SerializationError> {
                $check(self.points()).map_err(|_: Error| SerializationError::InvalidData)
            }
        }
    };
}

// A proof or a verifying key is checked in full, or made by this crate. A key file's G2 query has no subgroup check.
impl_arkworks!(Proof, check: |_| Ok(()));
impl_arkworks!(VerifyingKey, check: |_| Ok(()));
impl_arkworks!(ProvingKey, check: check_points);
