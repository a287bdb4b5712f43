use geoclaim_prover::Position;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Reason::*;
use super::*;

const START: u64 = 1_800_000_000;

/// `north` metres from a point, `seconds` after the start.
fn fix(seconds: f64, north: f64) -> Fix {
    Fix::new(START * 1000 + (seconds * 1000.0) as u64, Position::from_degrees(45.0 + north / 111_132.0, 14.0).unwrap())
}

/// One fix a second.
fn steady(speed: f64, fixes: u32) -> Vec<Fix> {
    (0..fixes).map(f64::from).map(|second| fix(second, second * speed)).collect()
}

fn with_speed(mut fix: Fix, speed: f64) -> Fix {
    fix.speed = Some(speed);
    fix
}

fn with_hdop(mut fix: Fix, hdop: f64) -> Fix {
    fix.hdop = Some(hdop);
    fix
}

fn changed(mut fixes: Vec<Fix>, at: usize, change: impl FnOnce(&mut Fix)) -> Vec<Fix> {
    change(&mut fixes[at]);
    fixes
}

/// A walk that is `metres` further north from the fix `at` on.
fn shifted(at: u32, metres: f64) -> Vec<Fix> {
    (0..20).map(|i| fix(i.into(), f64::from(i) * 1.4 + if i >= at { metres } else { 0.0 })).collect()
}

#[test]
fn a_walk_a_train_an_airliner_and_a_crossing_of_the_180th_meridian_proceed() {
    for speed in [0.2, 1.4, 85.0, 280.0] {
        assert_eq!(score(&steady(speed, 60)), Score::new(vec![]), "{speed} m/s");
    }
    let east = |i: i32| Position::from_micro(0, (359_999_950 + i * 10) % 360_000_000 - 180_000_000).unwrap();
    let crossing: Vec<_> = (0..10).map(|i| Fix::new(fix(i.into(), 0.0).time_ms, east(i))).collect();
    assert_eq!(score(&crossing).verdict, Verdict::Proceed);
}

#[test]
fn a_jump_steps_up_and_a_teleport_is_denied_wherever_it_comes() {
    for at in [1, 2, 10, 19] {
        assert_eq!(score(&shifted(at, 25.0)).verdict, Verdict::Proceed);
        let jump = score(&shifted(at, 100.0));
        assert!(matches!((jump.verdict, &jump.reasons[..]), (Verdict::StepUp, [Jump { .. }])), "{jump:?}");
        let teleport = score(&shifted(at, 5000.0));
        assert!(matches!((teleport.verdict, teleport.reasons[0]), (Verdict::Deny, ImpossibleSpeed { .. })));
    }
}

#[test]
fn movement_that_the_reported_speed_does_not_explain_is_a_jump() {
    let reporting = |speed| steady(80.0, 10).into_iter().map(|fix| with_speed(fix, speed)).collect::<Track>();
    assert_eq!(reporting(80.0).score().verdict, Verdict::Proceed);
    assert!(matches!(reporting(0.0).score().reasons[..], [Jump { .. }]));
}

#[test]
fn a_fast_receiver_cannot_hide_an_impossible_speed_in_small_steps() {
    let fixes: Vec<_> = (0..200).map(f64::from).map(|i| fix(i / 20.0, i * 25.0)).collect();
    assert!(matches!(score(&fixes).reasons[..], [ImpossibleSpeed { .. }]));
}

#[test]
fn a_long_gap_allows_a_journey_but_leaves_too_few_recent_fixes() {
    let after_an_hour = |metres| score(&[steady(1.4, 10), vec![fix(3600.0, metres)]].concat());
    assert_eq!(after_an_hour(500_000.0).reasons, [TooFewFixes]);
    assert_eq!(after_an_hour(2_000_000.0).verdict, Verdict::Deny);
}

#[test]
fn time_running_backwards_and_a_simulated_fix_are_denied() {
    let backwards = score(&changed(steady(1.4, 10), 5, |fix| fix.time_ms -= 3000));
    assert_eq!(
        (backwards.verdict, backwards.reasons[0]),
        (Verdict::Deny, TimeBackwards { at: START + 2, seconds: 2.0 })
    );
    let simulated = score(&changed(steady(1.4, 10), 5, |fix| fix.simulated = true));
    assert_eq!((simulated.verdict, simulated.reasons), (Verdict::Deny, vec![Simulated { at: START + 5 }]));
}

#[test]
fn an_accuracy_that_is_implausible_trips_and_a_poor_one_only_waits() {
    for (hdop, accuracy) in [(Some(0.0), None), (Some(f64::NAN), None), (None, Some(0.0)), (None, Some(-1.0))] {
        let fixes = changed(steady(1.4, 10), 3, |fix| (fix.hdop, fix.accuracy) = (hdop, accuracy));
        assert_eq!(score(&fixes).reasons, [ImplausibleAccuracy { at: START + 3 }]);
    }
    let good = || steady(1.4, 10).into_iter().map(|fix| with_hdop(fix, 1.0)).collect();
    let poor_at = |at| score(&changed(good(), at, |fix| fix.hdop = Some(20.0)));
    assert_eq!(poor_at(9).reasons, [Coarse { metres: 100.0 }]);
    assert_eq!(poor_at(8).verdict, Verdict::Proceed);
}

#[test]
fn a_huge_error_or_a_nan_speed_does_not_hide_a_jump() {
    let fixes = shifted(10, 200.0).into_iter().map(|fix| with_speed(fix, f64::NAN)).collect();
    assert!(matches!(score(&changed(fixes, 10, |fix| fix.accuracy = Some(1e9))).reasons[..], [Jump { .. }]));
}

#[test]
fn a_frozen_position_never_proceeds_and_trips_sooner_if_it_claims_to_move() {
    let still = steady(0.0, 31);
    assert!((0..=30).all(|length| score(&still[..length]).reasons == [TooFewFixes]));
    assert_eq!(score(&still).reasons, [Frozen { at: START + 30, seconds: 30.0 }]);
    let moving: Track = still[..5].iter().map(|fix| with_speed(*fix, 3.0)).collect();
    assert_eq!(moving.score().reasons, [Frozen { at: START + 4, seconds: 4.0 }]);
}

#[test]
fn static_hold_lets_a_receiver_stand_still_but_not_while_it_claims_to_move() {
    let held = |fixes: Vec<Fix>| {
        let mut track = Track::with_static_hold();
        fixes.into_iter().for_each(|fix| track.push(fix));
        track.score().verdict
    };
    assert_eq!([held(steady(0.0, 60)), held(steady(0.0, 4))], [Verdict::Proceed, Verdict::StepUp]);
    assert_eq!(held(steady(0.0, 60).into_iter().map(|fix| with_speed(fix, 3.0)).collect()), Verdict::StepUp);
    assert_eq!(held(shifted(5, 100_000.0)), Verdict::Deny);
}

#[test]
fn only_a_clock_step_under_a_second_at_the_first_fix_is_forgiven() {
    let ahead = |at, ms: u64| score(&changed(steady(1.4, 10), at, |fix| fix.time_ms += ms)).verdict;
    assert_eq!([ahead(0, 1999), ahead(0, 2000), ahead(1, 1001)], [Verdict::Proceed, Verdict::Deny, Verdict::Deny]);
}

#[test]
fn a_week_rollover_is_named() {
    let weeks = 1024 * 7 * 86_400;
    let fallen = score(&changed(steady(1.4, 10), 9, |fix| fix.time_ms -= weeks * 1000));
    assert!(matches!((fallen.verdict, &fallen.reasons[..]), (Verdict::Deny, [WeekRollover { .. }])), "{fallen}");
    let (track, now) = (steady(1.4, 10).into_iter().collect::<Track>(), fix(10.0, 0.0).second());
    assert_eq!(track.trusted_fix(now + weeks, 60), Err(Withheld::WeekRollover));
}

#[test]
fn a_track_stays_tripped_long_after_the_cause_is_no_longer_recent() {
    let mut track: Track = shifted(10, 100.0).into_iter().collect();
    let first = track.score();
    for second in (20..5000).map(f64::from) {
        track.push(fix(second, 100.0 + second * 1.4));
    }
    assert!(first.tripped() && track.score() == first);
    assert_eq!(track.trusted_fix(START + 5000, 60), Err(Withheld::Objection(first)));
}

#[test]
fn only_a_fresh_fix_of_a_long_enough_track_is_trusted() {
    let (fixes, last) = (steady(1.4, 5), START + 4);
    let trusted = |fixes: &[Fix], now| fixes.iter().copied().collect::<Track>().trusted_fix(now, 60);
    assert_eq!(trusted(&[], last), Err(Withheld::NoFix));
    assert_eq!(trusted(&fixes[1..], last), Err(Withheld::Objection(Score::new(vec![TooFewFixes]))));
    assert_eq!([last - 60, last + 60].map(|now| trusted(&fixes, now)), [Ok(fixes[4]), Ok(fixes[4])]);
    assert_eq!(trusted(&fixes, last + 61), Err(Withheld::Stale { age: 61, limit: 60 }));
    assert_eq!(trusted(&fixes, last - 61), Err(Withheld::InFuture { ahead: 61 }));
}

/// The limit of the method, kept as a test so that nobody claims more.
#[test]
fn a_careful_forgery_passes() {
    let invented = (0..60).map(f64::from).map(|second| with_hdop(fix(second, second.sin()), 0.9));
    assert_eq!(invented.collect::<Track>().score().verdict, Verdict::Proceed);
}

#[test]
fn a_last_fix_that_states_no_error_does_not_hide_a_coarse_track() {
    let coarse = steady(1.4, 10).into_iter().map(|fix| with_hdop(fix, 40.0)).collect();
    assert_eq!(score(&changed(coarse, 9, |fix| fix.hdop = None)).reasons, [Coarse { metres: 200.0 }]);
}

/// The fixes in a good NMEA sentence followed by `body`.
fn read_after_a_fix(body: &str) -> Vec<Fix> {
    let sentence = |body: &str| format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte));
    let log = sentence("GPRMC,000000,A,3315.000,S,07030.000,W,,,010127,,,A") + &sentence(body);
    Fixes::new(log.as_bytes()).unwrap().map(Result::unwrap).collect()
}

#[test]
fn two_places_at_one_moment_are_denied() {
    assert_eq!(score(&read_after_a_fix("GNGLL,3415.000,S,07030.000,W,000000,A,A")).verdict, Verdict::Deny);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_field_with_a_right_checksum_causes_a_panic(
        kind in 0..4_usize,
        field in 1..12_usize,
        value in "|nan|inf|1e99|-1|00nan|00001e9|[-+.0-9A-Ze]{0,12}",
    ) {
        let mut fields: Vec<_> = [
            "GPRMC,000001,A,3315.000,S,07030.000,W,1.0,1.0,010127,,,A",
            "GPGGA,000001,3315.000,S,07030.000,W,1,09,1.5,520.0,M,30.0,M,,",
            "GNGNS,000001,3315.000,S,07030.000,W,AA,10,0.5,520.0,30.0,,",
            "GPZDA,000001,01,01,2027,00,00",
        ][kind].split(',').collect();
        let field = field.min(fields.len() - 1);
        fields[field] = &value;
        let fixes = read_after_a_fix(&fields.join(","));
        prop_assert_eq!(fixes[0].position, Position::from_degrees(-33.25, -70.5).unwrap());
        prop_assert_ne!(score(&fixes).verdict, Verdict::Proceed);
    }
}
