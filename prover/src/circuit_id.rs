//! The circuits, by name. Errors name them too, so this depends on nothing. The constraints are in `circuit`.

use std::fmt;
use std::str::FromStr;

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

/// Any of the three circuits, each of which has its own key and its own verifier on chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum AnyCircuit {
    /// One of the two for circles.
    ForCircles(Circuit),
    /// The one for areas, attested or not.
    Area,
}

impl AnyCircuit {
    /// Every circuit, in the order of the registry's constructor.
    pub const ALL: &'static [Self] =
        &[Self::ForCircles(Circuit::Proximity), Self::ForCircles(Circuit::Attested), Self::Area];

    /// `None` for the area circuit.
    pub fn for_circles(self) -> Option<Circuit> {
        if let Self::ForCircles(circuit) = self { Some(circuit) } else { None }
    }
}

impl From<Circuit> for AnyCircuit {
    fn from(circuit: Circuit) -> Self {
        Self::ForCircles(circuit)
    }
}

impl fmt::Display for AnyCircuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ForCircles(circuit) => circuit.fmt(f),
            Self::Area => f.pad("area"),
        }
    }
}

impl FromStr for AnyCircuit {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let named = Self::ALL.iter().find(|circuit| name.eq_ignore_ascii_case(&circuit.to_string()));
        named.copied().ok_or("unknown circuit; choose proximity, attested or area")
    }
}
