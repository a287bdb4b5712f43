//! The scorer on tracks that people recorded. With `--nocapture`, this prints the figures of docs/reference/figures.md.

use std::fs::File;

use geoclaim_client::prover::Position;
use geoclaim_client::track::{Fix, Fixes, Track, Verdict, score};
use geoclaim_testbed::reference_dir;

/// Each file, with the dated fixes in it as `grep` counts them.
const FILES: [(&str, usize); 3] = [("cerknicko-jezero.gpx", 296), ("korita-zbevnica.gpx", 513), ("nmea1.log", 993)];
/// The fixes in one attempt to attest. A jump is spliced into its middle.
const WINDOW: usize = 10;
const JUMPS: [f64; 7] = [10.0, 30.0, 100.0, 300.0, 1000.0, 10_000.0, 100_000.0];

/// The window with its second half moved `metres` towards north, east, south or west.
fn spliced(window: &[Fix], metres: f64, quarter: usize) -> Vec<Fix> {
    let mut fixes = window.to_vec();
    let ((east, north), degrees) = ((quarter as f64 * 90.0).to_radians().sin_cos(), metres / 111_200.0);
    for fix in &mut fixes[WINDOW / 2..] {
        let (lat, lon) = (fix.position.lat(), fix.position.lon());
        fix.position =
            Position::from_degrees(lat + north * degrees, lon + east * degrees / lat.to_radians().cos()).unwrap();
    }
    fixes
}

#[test]
#[ignore = "needs GEOCLAIM_REFERENCE_DIR"]
fn reference_tracks_seldom_trip_and_spliced_jumps_do() {
    let folder = reference_dir();
    for (name, count) in FILES {
        let source = File::open(folder.join("places").join(name)).unwrap();
        let fixes: Vec<_> = Fixes::new(source).unwrap().map(Result::unwrap).collect();
        assert_eq!(fixes.len(), count, "{name}");
        let mut gaps: Vec<_> = fixes.windows(2).map(|pair| pair[0].time_ms.abs_diff(pair[1].time_ms) / 1000).collect();
        gaps.sort_unstable();
        let mut whole = Track::default();
        let first_trip = fixes.iter().position(|fix| {
            whole.push(*fix);
            whole.score().tripped()
        });
        println!("{name}: {count} fixes, median gap {} s", gaps[gaps.len() / 2]);
        println!("  whole track: {}; first trip at fix {:?}", score(&fixes), first_trip.map(|index| index + 1));

        let scores: Vec<_> = fixes.windows(WINDOW).map(score).collect();
        let tripped = scores.iter().filter(|score| score.tripped()).count();
        let denied = scores.iter().filter(|score| score.verdict == Verdict::Deny).count();
        let clean: Vec<_> = fixes.windows(WINDOW).filter(|window| score(window).verdict == Verdict::Proceed).collect();
        let (all, waiting) = (scores.len(), scores.len() - tripped - clean.len());
        println!(
            "  {all} windows: {} proceed, {waiting} too few or coarse, {tripped} tripped ({denied} denied)",
            clean.len()
        );
        assert!(tripped * 10 < all, "{name}");

        let caught = JUMPS.map(|metres| {
            let trials = clean.iter().flat_map(|window| (0..4).map(move |quarter| spliced(window, metres, quarter)));
            trials.filter(|trial| score(trial).tripped()).count() as f64 * 25.0 / clean.len() as f64
        });
        println!("  % caught of jumps of {JUMPS:?} m: {caught:.1?}");
        assert!(caught[0] < 10.0 && caught[6] > 90.0, "{name}");
    }
}
