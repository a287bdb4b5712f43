//! The circuits that the paper compares. The product's verifier checks the proofs of all of them.

mod prototype;
mod stock;

use std::sync::OnceLock;

use ark_bn254::Fr;
use geoclaim_prover::r1cs::{self, Matrices, Row};
use geoclaim_prover::{self as product, Position, Proof, ProvingKey, Scalar, Statement, VerifyingKey};
pub(crate) use stock::Stock;

use crate::Result;
use crate::error::premise;

/// How many signals come before the context: `(1, lat, lon, r², cos)`.
pub(crate) const GEOMETRY: usize = 5;
/// How many signals the product has: those, and `(C, epoch, N)`.
const SIGNALS: usize = 8;

/// A set of constraints, and the prover that is used for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::Display)]
#[display(rename_all = "lowercase")]
pub(crate) enum Circuit {
    /// Geometry only, with the comparison left unconstrained (V2).
    Prototype,
    /// The product's constraints, without its three context signals.
    #[display("geometry only")]
    GeometryOnly,
    /// The product's constraints, without C.
    #[display("level (ii)")]
    LevelTwo,
    /// The product's constraints and signals, proved by stock ark-groth16 like the three above.
    #[display("level (iii)")]
    LevelThree,
    /// The same, with the product's own key and prover.
    Product,
}

/// A proof with the signals that it is claimed for: all that an eavesdropper records.
#[derive(Clone, Debug)]
pub(crate) struct Transcript {
    pub(crate) proof: Proof,
    pub(crate) signals: Vec<Scalar>,
}

impl Circuit {
    pub(crate) const ALL: [Self; 5] =
        [Self::Prototype, Self::GeometryOnly, Self::LevelTwo, Self::LevelThree, Self::Product];

    /// The indexes of the product's signals that this circuit has.
    fn kept(self) -> &'static [usize] {
        match self {
            Self::Prototype | Self::GeometryOnly => &[0, 1, 2, 3, 4],
            Self::LevelTwo => &[0, 1, 2, 3, 4, 6, 7],
            Self::LevelThree | Self::Product => &[0, 1, 2, 3, 4, 5, 6, 7],
        }
    }

    pub(crate) fn has_context_signals(self) -> bool {
        self.kept().len() > GEOMETRY
    }

    /// The signals of `statement` that this circuit has.
    pub(crate) fn signals(self, statement: &Statement) -> Vec<Scalar> {
        let all = statement.signals();
        self.kept().iter().map(|&index| all[index]).collect()
    }

    /// The product's variables that this circuit has, in order.
    fn variables(self) -> Vec<usize> {
        let whole = r1cs::matrices(product::Circuit::Proximity);
        let kept = |&variable: &usize| !(1..=SIGNALS).contains(&variable) || self.kept().contains(&(variable - 1));
        (0..whole.variables).filter(kept).collect()
    }

    pub(crate) fn matrices(self) -> Result<Matrices> {
        if self == Self::Prototype {
            return Ok(prototype::matrices());
        }
        let (whole, variables) = (r1cs::matrices(product::Circuit::Proximity), self.variables());
        let mut terms = [&whole.a, &whole.b, &whole.c].into_iter().flatten().flatten();
        premise(terms.all(|(_, index)| variables.contains(index)), "a constraint mentions a context signal")?;
        let renumber = |&(weight, old): &(Fr, usize)| (weight, variables.partition_point(|&kept| kept < old));
        let [a, b, c] = [&whole.a, &whole.b, &whole.c]
            .map(|rows| rows.iter().map(|row| row.iter().map(renumber).collect::<Row>()).collect());
        Ok(Matrices { a, b, c, inputs: 1 + self.kept().len(), variables: variables.len() })
    }

    /// A witness that `position` is inside. Only the prototype has one where it is not.
    pub(crate) fn assignment(self, statement: &Statement, position: Position) -> Result<Vec<Fr>> {
        if self == Self::Prototype {
            return Ok(prototype::assignment(&statement.circle, position));
        }
        let whole = r1cs::assignment(product::Circuit::Proximity, statement, position, None)?;
        Ok(self.variables().into_iter().map(|index| whole[index]).collect())
    }

    /// The keys that stock ark-groth16 makes for this circuit, once in a run.
    pub(crate) fn stock(self) -> Result<&'static Stock> {
        static KEYS: [OnceLock<Stock>; Circuit::ALL.len()] = [const { OnceLock::new() }; Circuit::ALL.len()];
        once(&KEYS[self as usize], || Stock::set_up(self.matrices()?))
    }

    pub(crate) fn verifying_key(self) -> Result<&'static VerifyingKey> {
        Ok(if self == Self::Product { product_key()?.verifying_key() } else { &self.stock()?.verifying_key })
    }

    pub(crate) fn prove(self, statement: &Statement, position: Position) -> Result<Transcript> {
        let proof = match self {
            Self::Product => product_key()?.prove(statement, position)?,
            _ => self.stock()?.prove(&self.assignment(statement, position)?)?.try_into()?,
        };
        Ok(Transcript { proof, signals: self.signals(statement) })
    }

    /// Whether the prover makes a proof for `position`, and the verifier accepts it.
    pub(crate) fn admits(self, statement: &Statement, position: Position) -> Result<bool> {
        match self.prove(statement, position) {
            Ok(transcript) => self.verifies(&transcript),
            Err(crate::Error::Prover(product::Error::Outside { .. })) => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The pairing check alone. Signals of the wrong length are an error, never a verdict.
    pub(crate) fn verifies(self, transcript: &Transcript) -> Result<bool> {
        match self.verifying_key()?.verify(&transcript.signals, &transcript.proof) {
            Ok(()) => Ok(true),
            Err(product::Error::InvalidProof) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }
}

/// The product's proximity key, from its own set-up, once in a run.
pub(crate) fn product_key() -> Result<&'static ProvingKey> {
    static KEY: OnceLock<ProvingKey> = OnceLock::new();
    once(&KEY, || Ok(ProvingKey::generate(product::Circuit::Proximity)?))
}

fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(made) => Ok(made),
        None => make().map(|made| cell.get_or_init(|| made)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::{Context, shibuya};

    #[test]
    fn every_circuit_binds_each_of_its_signals() {
        let (circle, position) = shibuya().unwrap();
        let statement = Context::EXAMPLE.digests().on(circle);
        for circuit in Circuit::ALL {
            assert!(circuit.matrices().unwrap().is_satisfied(&circuit.assignment(&statement, position).unwrap()));
            let honest = circuit.prove(&statement, position).unwrap();
            assert!(circuit.verifies(&honest).unwrap(), "{circuit}");
            for index in 0..honest.signals.len() {
                let mut altered = honest.clone();
                altered.signals[index] = 12_345.into();
                assert!(!circuit.verifies(&altered).unwrap(), "{circuit}, signal {index}");
            }
        }
    }

    #[test]
    fn only_the_prototype_admits_the_other_side_of_the_earth() {
        let statement = Context::EXAMPLE.digests().on(shibuya().unwrap().0);
        let antipode = Position::from_degrees(-35.6595, -40.2995).unwrap();
        let admitted = Circuit::ALL.map(|circuit| circuit.admits(&statement, antipode).unwrap());
        assert_eq!(admitted, [true, false, false, false, false]);
    }
}
