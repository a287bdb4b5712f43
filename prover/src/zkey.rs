//! Imports the `.zkey` that a snarkjs ceremony ends with.
//!
//! It is an iden3 container, little-endian, with coordinates in Montgomery form. Every length is compared with the
//! circuit's before it is used, so nothing in the file decides how much is allocated.

use ark_bn254::{Fq, Fr, G1Affine, G2Affine};
use ark_ff::{BigInt, PrimeField};
use ark_serialize::CanonicalDeserialize;

use crate::circuit::Relation;
use crate::circuit::area::AREA;
use crate::key::Key;
use crate::matrices::Matrices;
use crate::points::{self, PointError};
use crate::prover::{ArkProvingKey, Prove};
use crate::qap::domain_size;
use crate::scalar::{Word, to_word};
use crate::{AreaKey, Circuit, Error, KeyOrigin, ProvingKey, Result, trials};

const SECTIONS: usize = 10;
const GROTH16: u32 = 1;
/// The kind of a contribution whose randomness is public.
const BEACON: u32 = 1;

impl ProvingKey {
    /// Reads a snarkjs `.zkey` that was made from [`Circuit::to_r1cs`].
    ///
    /// Fails if the file is damaged, is for any other constraints, had no contribution to either phase, or had
    /// only beacons in phase 2. It does not check the contributions themselves: `snarkjs zkey verify` does.
    pub fn from_zkey(circuit: Circuit, bytes: &[u8]) -> Result<Self> {
        let foreign = |cause| Error::ForeignZkey(circuit, cause);
        let key = Self::new(circuit, Key::from_zkey(circuit.relation(), bytes, foreign)?);
        if trials::circle_proofs_verify(&key)? { Ok(key) } else { Err(foreign(trials::FAILED)) }
    }
}

impl AreaKey {
    /// Reads a snarkjs `.zkey` that was made from [`AreaCircuit::to_r1cs`](crate::AreaCircuit::to_r1cs). Fails as
    /// [`ProvingKey::from_zkey`] does.
    pub fn from_zkey(bytes: &[u8]) -> Result<Self> {
        let key = Self(Key::from_zkey(&AREA, bytes, Error::ForeignAreaKey)?.into());
        if trials::area_proofs_verify(&key)? { Ok(key) } else { Err(Error::ForeignAreaKey(trials::FAILED)) }
    }
}

impl<P: Prove> Key<P> {
    /// `foreign` makes the error for a key of other constraints. The caller must still run the trials.
    fn from_zkey(relation: &'static Relation, bytes: &[u8], foreign: impl Fn(&'static str) -> Error) -> Result<Self> {
        let [mut protocol, mut header, ic, coefficients, a, b_g1, b_g2, l, h, transcript] = sections(bytes)?;
        if protocol.u32()? != GROTH16 {
            return Err(malformed("its protocol is not Groth16"));
        }
        for modulus in [Fq::MODULUS, Fr::MODULUS] {
            if header.u32()? != 32 || header.number::<BigInt<4>>()? != modulus {
                return Err(malformed("its curve is not BN254"));
            }
        }
        let matrices = &relation.system().matrices;
        let (variables, inputs, domain) = (matrices.variables, matrices.inputs, domain_size(matrices));
        if [header.u32()?, header.u32()?, header.u32()?] != [variables, inputs - 1, domain].map(|count| count as u32) {
            return Err(foreign("it has another size"));
        }
        check_coefficients(matrices, coefficients, foreign("its constraints differ"))?;

        let (alpha_g1, beta_g1, beta_g2) = (header.g1()?, header.g1()?, header.g2()?);
        let (gamma_g2, delta_g1, delta_g2) = (header.g2()?, header.g1()?, header.g2()?);
        let gamma_abc_g1 = ic.all(inputs, Reader::g1)?;
        let points = ArkProvingKey {
            vk: ark_groth16::VerifyingKey { alpha_g1, beta_g2, gamma_g2, delta_g2, gamma_abc_g1 },
            beta_g1,
            delta_g1,
            a_query: a.all(variables, Reader::g1)?,
            b_g1_query: b_g1.all(variables, Reader::g1)?,
            b_g2_query: b_g2.all(variables, Reader::g2)?,
            h_query: h.all(domain, Reader::g1)?,
            l_query: l.all(variables - inputs, Reader::g1)?,
        };
        let contributions = count_contributions(transcript, delta_g1)?;
        Self::new(relation, KeyOrigin::Ceremony { contributions }, points)
    }
}

fn malformed(cause: &str) -> Error {
    Error::MalformedZkey(cause.to_owned())
}

/// The ten sections by number. snarkjs writes them in more than one order.
fn sections(bytes: &[u8]) -> Result<[Reader<'_>; SECTIONS]> {
    let mut file = Reader(bytes.strip_prefix(b"zkey").ok_or_else(|| malformed("it does not start with `zkey`"))?);
    if file.u32()? != 1 {
        return Err(malformed("its format version is not 1"));
    }
    if file.u32()? != SECTIONS as u32 {
        return Err(malformed("it does not have a Groth16 key's ten sections"));
    }
    let mut found = [None; SECTIONS];
    for _ in 0..SECTIONS {
        let slot = found.get_mut((file.u32()? as usize).wrapping_sub(1)).filter(|slot| slot.is_none());
        let slot = slot.ok_or_else(|| malformed("a section is unknown or repeated"))?;
        let length: u64 = file.number()?;
        *slot = Some(file.take(length.try_into().unwrap_or(usize::MAX))?);
    }
    file.end()?;
    Ok(found.map(|section| Reader(section.unwrap_or_default())))
}

/// The file lists A and B, with the row that snarkjs appends to A for each public variable.
fn check_coefficients(matrices: &Matrices, mut section: Reader<'_>, differs: Error) -> Result<()> {
    let radix = montgomery_radix::<Fr>();
    let entry = |matrix: usize, row: usize, (value, variable): (Fr, usize)| {
        ([matrix, row, variable].map(|index| index as u32), (value * radix * radix).into_bigint())
    };
    let mut expected: Vec<_> = (0..matrices.inputs).map(|i| entry(0, matrices.a.len() + i, (1.into(), i))).collect();
    for (matrix, rows) in [&matrices.a, &matrices.b].into_iter().enumerate() {
        for (row, terms) in rows.iter().enumerate() {
            expected.extend(terms.iter().map(|&term| entry(matrix, row, term)));
        }
    }
    if section.u32()? as usize != expected.len() {
        return Err(differs);
    }
    let mut found =
        section.all(expected.len(), |file| Ok(([file.u32()?, file.u32()?, file.u32()?], file.number()?)))?;
    expected.sort_unstable();
    found.sort_unstable();
    if found == expected { Ok(()) } else { Err(differs) }
}

/// Reads the transcript of phase 2, which must end at the key's own δ.
fn count_contributions(mut section: Reader<'_>, delta: G1Affine) -> Result<u32> {
    let _circuit_hash = section.take(64)?;
    let (count, mut last_delta, mut has_secret) = (section.u32()?, None, false);
    for _ in 0..count {
        last_delta = Some(section.g1()?);
        let _proof_of_knowledge_and_hash = section.take(64 + 64 + 128 + 64)?;
        has_secret |= section.u32()? != BEACON;
        let parameters = section.u32()?;
        section.take(parameters as usize)?;
    }
    section.end()?;
    match last_delta {
        None => Err(Error::ForgeableKey("phase 2 had no contribution, which leaves delta equal to gamma")),
        Some(last) if last != delta => Err(malformed("its delta is not that of its last contribution")),
        Some(_) if !has_secret => Err(Error::ForgeableKey("phase 2 had only a beacon, whose randomness is public")),
        Some(_) => Ok(count),
    }
}

/// 2²⁵⁶, the factor that Montgomery form carries.
fn montgomery_radix<F: PrimeField>() -> F {
    F::from(1u128 << 64).pow([4])
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(|| malformed("it is cut short"))
    }

    fn end(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(malformed("it has bytes to spare")) }
    }

    fn all<T>(mut self, count: usize, one: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let items = (0..count).map(|_| one(&mut self)).collect::<Result<_>>()?;
        self.end()?;
        Ok(items)
    }

    fn u32(&mut self) -> Result<u32> {
        self.number()
    }

    /// A little-endian integer of any width.
    fn number<T: CanonicalDeserialize>(&mut self) -> Result<T> {
        T::deserialize_uncompressed(&mut self.0).map_err(|_| malformed("it is cut short"))
    }

    fn coordinate(&mut self) -> Result<Word> {
        let montgomery: BigInt<4> = self.number()?;
        // arkworks holds an element in the same form.
        if montgomery < Fq::MODULUS {
            Ok(to_word(Fq::new_unchecked(montgomery)))
        } else {
            Err(bad_point(PointError::Coordinate))
        }
    }

    fn g1(&mut self) -> Result<G1Affine> {
        points::g1_on_curve(&[self.coordinate()?, self.coordinate()?]).map_err(bad_point)
    }

    fn g2(&mut self) -> Result<G2Affine> {
        let [x0, x1, y0, y1] = [self.coordinate()?, self.coordinate()?, self.coordinate()?, self.coordinate()?];
        points::g2_in_group(&[x1, x0, y1, y0]).map_err(bad_point)
    }
}

fn bad_point(error: PointError) -> Error {
    Error::MalformedZkey(error.of("a point"))
}
