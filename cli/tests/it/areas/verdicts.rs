//! Published shapes, against shapely's verdicts on positions in and around them.

use std::fs;

use geoclaim_client::places::area::{Options, Report, read};
use geoclaim_prover::{AreaStatement, Error, Position};
use geoclaim_testbed::{keys, reference_dir};
use serde::Deserialize;

/// One feature of a file in the reference folder.
#[derive(Deserialize)]
struct Case {
    file: String,
    /// Counted from 0.
    feature: usize,
    why_invalid: Option<String>,
    /// The latitude, the longitude, and whether that is inside.
    positions: Vec<(f64, f64, bool)>,
}

impl Case {
    fn all() -> Vec<Self> {
        serde_json::from_slice(&fs::read(reference_dir().join("areas/verdicts.json")).unwrap()).unwrap()
    }

    fn make(&self) -> Report {
        let mut options = Options::default();
        options.features = vec![(self.feature + 1).to_string()];
        read(&fs::read(reference_dir().join("areas").join(&self.file)).unwrap(), &options).unwrap()
    }
}

#[test]
#[ignore = "needs GEOCLAIM_REFERENCE_DIR"]
fn reference_areas_and_their_proofs_agree_with_every_verdict() {
    let (key, mut verdicts) = (keys().area().unwrap(), 0);
    for case in Case::all() {
        let report = case.make();
        let name = format!("feature {} of {}", case.feature, case.file);
        for &(lat, lon, inside) in &case.positions {
            let position = Position::from_degrees(lat, lon).unwrap();
            assert_eq!(report.area.contains(position), inside, "{lat},{lon} in {name}");
            let statement = AreaStatement::new(report.area.root(), 5.into(), 6, verdicts.into());
            match key.prove(&statement, &report.area, position) {
                Ok(proof) if inside => key.verifying_key().verify(&statement.signals(), &proof).unwrap(),
                Err(Error::OutsideArea(metres)) if !inside => assert!(metres > 1.5, "{lat},{lon} in {name}: {metres}"),
                other => panic!("{lat},{lon} in {name}: {other:?}"),
            }
            verdicts += 1;
        }
        if case.why_invalid.is_some_and(|why| why.starts_with("Self-intersection")) {
            assert!(report.warnings.iter().any(|warning| warning.contains("crosses itself")), "{name}");
        }
    }
    assert!(verdicts > 1000, "{verdicts}");
}
