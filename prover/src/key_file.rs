//! The proving key's file. Numbers are big-endian, and points are uncompressed EVM words, with zeros for infinity.
//!
//! | Bytes | Holds |
//! |---|---|
//! | 12 | `geoclaim-key` |
//! | 2 | The format version, 1 |
//! | 1 | The circuit: 0 proximity, 1 attested, 2 area |
//! | 32 | The circuit's fingerprint |
//! | 4 | Contributions to phase 2; 0 for a single party |
//! | | α, β, γ, δ and IC; β and δ in G1; the queries A, B in G1, B in G2, H and L. The circuit fixes their lengths. |
//! | 32 | SHA-256 of all the above |

use ark_bn254::{G1Affine, G2Affine};
use sha2::{Digest, Sha256};

use crate::circuit::Relation;
use crate::key::Key;
use crate::points::{self, PointError};
use crate::prover::{ArkProvingKey, Prove};
use crate::qap::domain_size;
use crate::scalar::Word;
use crate::{Error, KeyOrigin, Result};

const MAGIC: &[u8; 12] = b"geoclaim-key";
const VERSION: u16 = 1;
const CHECKSUM_BYTES: usize = 32;

impl<P: Prove> Key<P> {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let contributions = match self.origin() {
            KeyOrigin::SingleParty => 0,
            KeyOrigin::Ceremony { contributions } => contributions,
        };
        let mut bytes = MAGIC.to_vec();
        bytes.extend(VERSION.to_be_bytes());
        bytes.push(self.relation().number);
        bytes.extend(self.relation().fingerprint());
        bytes.extend(contributions.to_be_bytes());
        bytes.extend(self.verifying_key().words().to_bytes());
        let ArkProvingKey { beta_g1, delta_g1, a_query, b_g1_query, b_g2_query, h_query, l_query, .. } = self.points();
        bytes.extend(
            [beta_g1, delta_g1].into_iter().chain(a_query).chain(b_g1_query).flat_map(points::g1_words).flatten(),
        );
        bytes.extend(b_g2_query.iter().flat_map(points::g2_words).flatten());
        bytes.extend(h_query.iter().chain(l_query).flat_map(points::g1_words).flatten());
        bytes.extend(Sha256::digest(&bytes));
        bytes
    }
}

/// A key's file whose checksum holds, read as far as its circuit.
pub(crate) struct KeyFile<'a> {
    pub(crate) circuit: u8,
    pub(crate) fingerprint: [u8; 32],
    rest: Reader<'a>,
}

impl<'a> KeyFile<'a> {
    pub(crate) fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = match bytes.strip_prefix(MAGIC) {
            Some(rest) => Reader(rest),
            None if MAGIC.starts_with(bytes) => return Err(cut_short()),
            None => return Err(Error::NotAKey),
        };
        match u16::from_be_bytes(reader.take()?) {
            VERSION => {}
            0 => return Err(damaged("its format version is 0")),
            newer => return Err(Error::NewerKey(newer)),
        }
        let (body, checksum) = bytes.split_last_chunk::<CHECKSUM_BYTES>().ok_or_else(cut_short)?;
        // A browser optimises a wasm function only between calls, so one call for the whole key would stay slow.
        if body.chunks(1 << 14).fold(Sha256::new(), Sha256::chain_update).finalize()[..] != checksum[..] {
            return Err(damaged("its checksum does not match"));
        }
        let [circuit] = reader.take()?;
        Ok(Self { circuit, fingerprint: reader.take()?, rest: reader })
    }

    /// Reads the points. The caller has compared the file's circuit and fingerprint with `relation`'s.
    pub(crate) fn read<P: Prove>(self, relation: &'static Relation) -> Result<Key<P>> {
        let mut reader = self.rest;
        let origin = match u32::from_be_bytes(reader.take()?) {
            0 => KeyOrigin::SingleParty,
            contributions => KeyOrigin::Ceremony { contributions },
        };
        let matrices = &relation.system().matrices;
        let points = ArkProvingKey {
            vk: ark_groth16::VerifyingKey {
                alpha_g1: reader.g1()?,
                beta_g2: reader.g2()?,
                gamma_g2: reader.g2()?,
                delta_g2: reader.g2()?,
                gamma_abc_g1: reader.many(matrices.inputs, Reader::g1)?,
            },
            beta_g1: reader.g1()?,
            delta_g1: reader.g1()?,
            a_query: reader.many(matrices.variables, Reader::g1)?,
            b_g1_query: reader.many(matrices.variables, Reader::g1)?,
            b_g2_query: reader.many(matrices.variables, Reader::g2)?,
            h_query: reader.many(domain_size(matrices), Reader::g1)?,
            l_query: reader.many(matrices.variables - matrices.inputs, Reader::g1)?,
        };
        if reader.0.len() != CHECKSUM_BYTES {
            return Err(damaged("it has the wrong length"));
        }
        Key::new(relation, origin, points)
    }
}

fn damaged(cause: &str) -> Error {
    Error::DamagedKey(cause.to_owned())
}

fn cut_short() -> Error {
    damaged("it is cut short")
}

pub(crate) fn bad_point(error: PointError) -> Error {
    Error::DamagedKey(error.of("a point"))
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (taken, rest) = self.0.split_first_chunk().ok_or_else(cut_short)?;
        self.0 = rest;
        Ok(*taken)
    }

    fn g1(&mut self) -> Result<G1Affine> {
        points::g1_on_curve(&[self.take()?, self.take()?]).map_err(bad_point)
    }

    /// Reads a point of the query B in G2, with no subgroup check. Checking them all would take as long as several
    /// proofs, so the prover checks the B of each proof instead.
    fn g2(&mut self) -> Result<G2Affine> {
        let words: [Word; 4] = [self.take()?, self.take()?, self.take()?, self.take()?];
        points::g2_on_curve(&words).map_err(bad_point)
    }

    fn many<T>(&mut self, count: usize, one: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..count).map(|_| one(self)).collect()
    }
}
