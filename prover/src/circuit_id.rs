//! The two circuits for circles, by name. Errors name them too, so this depends on nothing. The constraints are in
//! `circuit`.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Which relation a [`ProvingKey`](crate::ProvingKey) is for. Both are about a circle, and have the same eight public
/// signals. Areas have [`AreaCircuit`](crate::AreaCircuit).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Circuit {
    /// The prover knows a position inside the circle.
    Proximity,
    /// That, and N is the [`position_commitment`](crate::position_commitment) to the same position.
    Attested,
}

impl Circuit {
    /// Both circuits.
    pub const ALL: [Circuit; 2] = [Self::Proximity, Self::Attested];
}

impl fmt::Display for Circuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Proximity => "proximity",
            Self::Attested => "attested",
        })
    }
}
