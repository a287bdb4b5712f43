//! What is proved: a circuit with its key, and random claims for it.

use ark_bn254::Fr;
use geoclaim_prover::r1cs::{self, Matrices};
use geoclaim_prover::{
    Area, AreaCircuit, AreaKey, AreaStatement, Circle, Circuit, EarthModel, Position, Proof, ProvingKey, Result,
    Scalar, Statement, Triangle, VerifyingKey, context_digest, position_commitment,
};
use rand::Rng;
use rand::rngs::OsRng;

const CENTRE: (f64, f64) = (40.758, -73.9855);
const EPOCH: u64 = 29_000_000;
/// Claims are within this many microdegrees of the centre, each way.
const REACH: i32 = 300;

pub(crate) enum Claim {
    InCircle(Circuit, Statement, Position, Option<Scalar>),
    InArea(Area, AreaStatement, Position),
}

/// A fresh nonce and a fresh position each time, so that no branch predictor learns the witness.
fn random_position() -> Result<(Position, Scalar, Scalar)> {
    let near = |degrees: f64| degrees + f64::from(OsRng.gen_range(-REACH..REACH)) / 1e6;
    let position = Position::from_degrees(near(CENTRE.0), near(CENTRE.1))?;
    Ok((position, Scalar::random()?, context_digest("drop-42", "2", EPOCH)?))
}

/// A square around the claims, cut into `count` triangles. Any of them may hold a claim.
pub(crate) fn square(count: i32) -> Result<Area> {
    let centre = Position::from_degrees(CENTRE.0, CENTRE.1)?;
    let at = |north: i32, east: i32| Position::from_micro(centre.lat_micro() + north, centre.lon_micro() + east);
    let columns = (count / 2).min(100);
    let rows = count / 2 / columns;
    let line = |index: i32, of: i32| 2 * REACH * index / of - REACH;
    let mut triangles = Vec::new();
    for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
        let corner = |up: i32, right: i32| at(line(row + up, rows), line(column + right, columns));
        triangles.push(Triangle::new([corner(0, 0)?, corner(0, 1)?, corner(1, 1)?])?);
        triangles.push(Triangle::new([corner(0, 0)?, corner(1, 1)?, corner(1, 0)?])?);
    }
    assert_eq!(triangles.len(), count as usize);
    Area::new(triangles)
}

impl Claim {
    pub(crate) fn in_circle(circuit: Circuit) -> Result<Self> {
        let (position, blind, context_digest) = random_position()?;
        let circle = Circle::new(Position::from_degrees(CENTRE.0, CENTRE.1)?, 50.0, EarthModel::Wgs84)?;
        let nonce_digest = position_commitment(position, blind);
        let statement = Statement { circle, context_digest, epoch: EPOCH, nonce_digest };
        Ok(Self::InCircle(circuit, statement, position, (circuit == Circuit::Attested).then_some(blind)))
    }

    pub(crate) fn in_area(area: &Area) -> Result<Self> {
        let (position, nonce, context) = random_position()?;
        Ok(Self::InArea(area.clone(), AreaStatement::new(area.root(), context, EPOCH, nonce), position))
    }

    pub(crate) fn position(&self) -> Position {
        let (Self::InCircle(_, _, position, _) | Self::InArea(_, _, position)) = self;
        *position
    }

    pub(crate) fn signals(&self) -> [Scalar; 8] {
        match self {
            Self::InCircle(_, statement, ..) => statement.signals(),
            Self::InArea(_, statement, _) => statement.signals(),
        }
    }

    pub(crate) fn assignment(&self) -> Result<Vec<Fr>> {
        match self {
            Self::InCircle(circuit, statement, at, blind) => r1cs::assignment(*circuit, statement, *at, *blind),
            Self::InArea(area, statement, at) => r1cs::area_assignment(statement, area, *at, None),
        }
    }

    /// The `.r1cs` and `.wtns` files.
    pub(crate) fn files(&self) -> Result<[Vec<u8>; 2]> {
        Ok(match self {
            Self::InCircle(it, statement, at, blind) => [it.to_r1cs(), it.witness_file(statement, *at, *blind)?],
            Self::InArea(area, statement, at) => {
                [AreaCircuit::to_r1cs(), AreaCircuit::witness_file(statement, area, *at, None)?]
            }
        })
    }
}

pub(crate) enum Subject {
    Circle(ProvingKey),
    Area(AreaKey, Area),
}

impl Subject {
    pub(crate) fn claim(&self) -> Result<Claim> {
        match self {
            Self::Circle(key) => Claim::in_circle(key.circuit()),
            Self::Area(_, area) => Claim::in_area(area),
        }
    }

    pub(crate) fn prove(&self, claim: &Claim) -> Result<Proof> {
        match (self, claim) {
            (Self::Circle(key), Claim::InCircle(_, statement, at, None)) => key.prove(statement, *at),
            (Self::Circle(key), Claim::InCircle(_, statement, at, Some(blind))) => {
                key.prove_attested(statement, *at, *blind)
            }
            (Self::Area(key, _), Claim::InArea(area, statement, at)) => key.prove(statement, area, *at),
            _ => panic!("the claim is for another circuit"),
        }
    }

    /// The same key, as it is before its first proof.
    pub(crate) fn reloaded(&self) -> Result<Self> {
        Ok(match self {
            Self::Circle(key) => Self::Circle(ProvingKey::from_bytes(&key.to_bytes())?),
            Self::Area(key, area) => Self::Area(AreaKey::from_bytes(&key.to_bytes())?, area.clone()),
        })
    }

    pub(crate) fn precompute(&self) {
        match self {
            Self::Circle(key) => key.precompute(),
            Self::Area(key, _) => key.precompute(),
        }
    }

    pub(crate) fn verifying_key(&self) -> &VerifyingKey {
        match self {
            Self::Circle(key) => key.verifying_key(),
            Self::Area(key, _) => key.verifying_key(),
        }
    }

    pub(crate) fn matrices(&self) -> &'static Matrices {
        match self {
            Self::Circle(key) => r1cs::matrices(key.circuit()),
            Self::Area(..) => r1cs::area_matrices(),
        }
    }
}
