//! Every way a call can fail.

use std::io;
use std::path::PathBuf;

use crate::Circuit;

/// The result of a call into this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A refusal or failure. Each message is one sentence with the cause and the fix, and none holds a claimant's position.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages are the documentation")]
pub enum Error {
    /// The value is left out: if the pair is swapped, it is a real longitude.
    #[error("the latitude is out of range, as it must be within ±90°; are latitude and longitude swapped?")]
    Latitude,
    #[error("the longitude is out of range; give degrees within ±180°, negative to the west")]
    Longitude,
    #[error("a coordinate is not a finite number; give decimal degrees, such as 35.6595,139.7005")]
    NotFinite,
    #[error("the centre is too near a pole; choose a latitude within ±85°")]
    CentreLatitude,
    #[error("a radius of {0} m is out of range; choose one from 1 m to 10 km (10000 m)")]
    Radius(f64),
    #[error("the circle's {part} is {value}, outside {min} to {max}; build the circle from a centre and a radius")]
    CirclePart { part: &'static str, value: u64, min: u64, max: u64 },
    #[error("unknown earth model; choose wgs84 or paper")]
    UnknownEarthModel,
    #[error("unknown circuit; choose proximity or attested")]
    UnknownCircuit,
    #[error("a field element is not a decimal number; write it with digits only")]
    NotDecimal,
    #[error("a field element is not below the BN254 scalar modulus; reduce it where it is made")]
    Unreduced,
    #[error("the {field} is {bytes} bytes long; shorten it to at most 9999 bytes of UTF-8")]
    FieldTooLong { field: &'static str, bytes: usize },
    #[error("the public signals are malformed ({0}); use a public.json from snarkjs, or make one")]
    MalformedSignals(String),
    #[error("expected {expected} public signals but got {found}; use the signals that go with this key and proof")]
    SignalCount { expected: usize, found: usize },
    #[error("the position is {}; move closer and try again", outside(*distance_m, *radius_m))]
    Outside { distance_m: f64, radius_m: f64 },
    #[error("the position and blind do not match the attested commitment; use the attestation as it was issued")]
    CommitmentMismatch,
    #[error("the witness does not satisfy the circuit, so no proof was made; please report this as a bug")]
    Unsatisfied,
    #[error("only an attested proof takes a blind, and it needs one; give the attestation's, or change circuit")]
    Blind,
    #[error("the proof is malformed ({0}); use a proof exactly as it was written, or make another")]
    MalformedProof(String),
    #[error("the proof does not verify; check that it was made for these public signals and with this key")]
    InvalidProof,
    #[error("the verification key is malformed ({0}); use a Groth16 BN254 key in snarkjs's JSON format")]
    MalformedVerifyingKey(String),
    #[error("the key lets anyone forge proofs ({0}); make it again with a contribution to each phase of the ceremony")]
    ForgeableKey(&'static str),
    #[error("this is not a geoclaim proving key; make or import one")]
    NotAKey,
    #[error("the proving key is damaged ({0}); fetch or restore a good copy")]
    DamagedKey(String),
    #[error("the proving key is in format version {0}, which is newer than this program reads; upgrade geoclaim")]
    NewerKey(u16),
    #[error("the proving key is for another version of the {0} circuit; use the geoclaim release that made it")]
    Fingerprint(Circuit),
    #[error("the key is for the {found} circuit; use the key of the {expected} circuit")]
    WrongCircuit { expected: Circuit, found: Circuit },
    #[error("the .zkey is damaged or of another kind ({0}); use the final Groth16 BN254 key that snarkjs wrote")]
    MalformedZkey(String),
    #[error("the .zkey is not for the {0} circuit ({1}); run a ceremony on the .r1cs that you export")]
    ForeignZkey(Circuit, &'static str),
    #[error("there is no key for the {0} circuit; make or import one")]
    MissingKey(Circuit),
    #[error("there are no keys in {0:?}; name the keys folder, or make one")]
    NoKeys(PathBuf),
    #[error("{0:?} does not match the proving key beside it; restore both files from the same set-up")]
    MismatchedKeys(PathBuf),
    #[error("{0:?} already exists, and a key is never overwritten; choose another folder")]
    KeyExists(PathBuf),
    #[error("{path:?}: {cause}")]
    KeyFile { path: PathBuf, cause: Box<Error> },
    #[error("cannot {action} {path:?} ({cause}); check the path, its permissions and the free space")]
    Io { action: &'static str, path: PathBuf, cause: io::Error },
    #[error("the system gave no random bytes ({0}); run where its random number generator is available")]
    Randomness(String),
    #[error("the proving key is for neither circuit ({0}); make it from `r1cs::matrices`, with `CircomReduction`")]
    ForeignKey(&'static str),
    #[error("the area is malformed ({0}); use a good copy of its file, or make one")]
    MalformedArea(String),
    #[error("the area is in format version {0}, which is newer than this program reads; upgrade geoclaim")]
    NewerArea(u16),
    /// Holds about how many metres outside it is.
    #[error("the position is {} outside the area; move into it and try again", beyond(*.0))]
    OutsideArea(f64),
    #[error("the statement is for an area with another root; use the area that it was made for")]
    OtherArea,
    #[error("there is no key for the area circuit; make or import one")]
    MissingAreaKey,
    #[error("the key is not for the area circuit ({0}); use one made from the .r1cs that you export")]
    ForeignAreaKey(&'static str),
    #[error("the key is for the area circuit; use the key of a circuit for circles")]
    KeyForAreas,
}

fn length(metres: f64) -> String {
    if metres < 10_000.0 { format!("{metres:.1} m") } else { format!("{:.1} km", metres / 1000.0) }
}

/// A relation works in whole microdegrees, so it can refuse a position that the geodesic puts just inside.
fn beyond(metres: f64) -> String {
    if metres < 0.05 { "just".to_owned() } else { length(metres) }
}

fn outside(distance_m: f64, radius_m: f64) -> String {
    let beyond = beyond(distance_m - radius_m);
    format!("{beyond} outside the circle ({} from its centre, and the radius is {radius_m} m)", length(distance_m))
}
