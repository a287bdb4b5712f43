//! What a proof is about: the eight public signals and the digests among them.

use ark_bn254::Fr;
use ark_ff::{BigInt, PrimeField};
use sha2::{Digest, Sha256};

use crate::{Circle, Error, Position, Result, Scalar, json, poseidon};

/// How many public signals every circuit has.
pub(crate) const SIGNALS: usize = 8;

/// "I know a position inside this circle", said in one context, in one epoch, for one nonce.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Statement {
    /// Where the position must be.
    pub circle: Circle,
    /// C, from [`context_digest`].
    pub context_digest: Scalar,
    /// The epoch that C was made for.
    pub epoch: u64,
    /// N, from [`nonce_digest`], or from [`position_commitment`] for the attested circuit.
    pub nonce_digest: Scalar,
}

impl Statement {
    /// `(1, lat, lon, r², cos, C, epoch, N)`. A negative coordinate `-x` is `p - x`.
    pub fn signals(&self) -> [Scalar; 8] {
        let centre = self.circle.centre();
        [
            1.into(),
            Scalar(centre.lat_micro().into()),
            Scalar(centre.lon_micro().into()),
            self.circle.radius_squared().into(),
            u64::from(self.circle.cos_scaled()).into(),
            self.context_digest,
            self.epoch.into(),
            self.nonce_digest,
        ]
    }

    /// The inverse of [`signals`](Self::signals). Fails unless there are eight, and each is within its limits.
    pub fn from_signals(signals: &[Scalar]) -> Result<Self> {
        let &[out, lat, lon, radius_squared, cos, context_digest, epoch, nonce_digest] = signals else {
            return Err(Error::SignalCount { expected: SIGNALS, found: signals.len() });
        };
        if out != 1.into() {
            return Err(Error::MalformedSignals("the first is not 1".to_owned()));
        }
        let centre = Position::from_micro(integer(lat, "latitude")?, integer(lon, "longitude")?)?;
        let circle = Circle::from_parts(centre, integer(radius_squared, "r²")?, integer(cos, "cos")?)?;
        Ok(Self { circle, context_digest, epoch: integer(epoch, "epoch")?, nonce_digest })
    }
}

pub(crate) fn integer<T: TryFrom<i128>>(signal: Scalar, name: &str) -> Result<T> {
    let small = |value: Fr| match value.into_bigint() {
        BigInt([low, 0, 0, 0]) => Some(i128::from(low)),
        _ => None,
    };
    small(signal.0)
        .or_else(|| small(-signal.0).map(|magnitude| -magnitude))
        .and_then(|value| value.try_into().ok())
        .ok_or_else(|| Error::MalformedSignals(format!("the {name} is out of range")))
}

/// C: SHA-256, reduced mod `p`, of the three fields, each after its length in bytes as four decimal digits.
///
/// Fails if a field is over 9,999 bytes.
pub fn context_digest(drop_id: &str, policy: &str, epoch: u64) -> Result<Scalar> {
    let mut preimage = String::new();
    for (field, text) in [("drop id", drop_id), ("policy version", policy), ("epoch", &epoch.to_string())] {
        if text.len() > 9999 {
            return Err(Error::FieldTooLong { field, bytes: text.len() });
        }
        preimage += &format!("{:04}{text}", text.len());
    }
    Ok(hash_to_field(preimage.as_bytes()))
}

/// N for the proximity circuit: SHA-256 of the nonce, reduced mod `p`.
pub fn nonce_digest(nonce: &[u8]) -> Scalar {
    hash_to_field(nonce)
}

fn hash_to_field(bytes: &[u8]) -> Scalar {
    Scalar(Fr::from_be_bytes_mod_order(&Sha256::digest(bytes)))
}

/// N for the attested circuit: circomlib's `Poseidon(lat, lon, blind)`.
///
/// It hides the position only if `blind` is secret and unguessable, as from [`Scalar::random`].
pub fn position_commitment(position: Position, blind: Scalar) -> Scalar {
    Scalar(poseidon::hash([position.lat_micro().into(), position.lon_micro().into(), blind.0]))
}

/// Writes snarkjs's `public.json`.
pub fn signals_to_json(signals: &[Scalar]) -> String {
    json::write(&signals)
}

/// Reads snarkjs's `public.json`, of at most 1 MiB. Fails on anything but an array of decimal strings below `p`.
pub fn signals_from_json(text: &str) -> Result<Vec<Scalar>> {
    let signals: Vec<String> = json::parse(text).map_err(Error::MalformedSignals)?;
    let parse = |(index, signal): (usize, &String)| {
        signal.parse().map_err(|cause| {
            let fault = match cause {
                Error::Unreduced => "is not below the BN254 scalar modulus",
                _ => "is not a decimal number",
            };
            Error::MalformedSignals(format!("signal {} {fault}", index + 1))
        })
    };
    signals.iter().enumerate().map(parse).collect()
}
