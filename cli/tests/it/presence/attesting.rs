//! `attest`.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use geoclaim_client::{Address, Attestation, Wallet, recover_signer, utc};
use serde_json::{Value, json};

use super::receiver::{fix, now, stroll};
use super::tickets::offline;
use crate::user::{Ran, User};

const CLAIMANT: Address = Address::repeat_byte(0x22);

fn without_position(ran: Ran) -> Ran {
    let said = format!("{}{}", ran.stdout, ran.stderr);
    assert!(["33.25", "70.5", "3315.", "07030."].iter().all(|digits| !said.contains(digits)), "{said}");
    ran
}

fn attest(user: &User, attestor: &Wallet, rest: &str) -> Ran {
    without_position(user.run_as(attestor, &format!("attest {rest} --claimant {CLAIMANT}")))
}

/// Runs it on a pipe that gets `text` and is then left open, as a receiver's is.
fn attest_live(user: &User, text: &str, flags: &str) -> Ran {
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(text.as_bytes()).unwrap();
    let line = format!("attest - --claimant {CLAIMANT} --private-key {} {flags}", Wallet::random().secret());
    without_position(Ran::from_command(user.command(&line).stdin(Stdio::from(reader))))
}

#[test]
fn a_fresh_track_in_either_format_gives_a_private_attestation_of_its_last_fix() {
    let (user, attestor, end) = (offline(), Wallet::random(), now());
    let point = |step: u64| {
        let (lat, time) = (-33.25 - step as f64 * 4.5e-6, utc(end - 10 + step));
        format!("<trkpt lat='{lat}' lon='-70.5'><time>{time}</time></trkpt>")
    };
    user.write(
        "walk.gpx",
        format!("<gpx><trk><trkseg>{}</trkseg></trk></gpx>", (1..=10).map(point).collect::<String>()),
    );
    user.write("walk.nmea", stroll(end));
    for source in ["walk.gpx", "walk.nmea"] {
        let printed = attest(&user, &attestor, &format!("{source} --max-age 10m --json")).json();
        assert_eq!((&printed["fix_time"], &printed["fixes"]), (&json!(end), &json!(10)));
        let file = Attestation::from_json(&user.read("attestation.json")).unwrap();
        assert_eq!((file.claimant(), file.position().lat_micro()), (CLAIMANT, -33_250_045));
        assert_eq!(recover_signer(&file.signing_hash(), &file.public_part().signature), Some(attestor.address()));
        assert_eq!(user.path("attestation.json").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
    attest(&user, &attestor, "walk.nmea --out ./walk.nmea").fails(1, &["the track itself"]);
}

#[test]
fn nothing_is_signed_for_a_track_that_is_old_short_tripped_or_no_track() {
    let (user, attestor, end) = (offline(), Wallet::random(), now());
    let undated: String = stroll(end).split_inclusive('\n').filter(|line| line.contains("GGA")).collect();
    for (track, words) in [
        (stroll(end - 3 * 86_400), &["3 days old", "limit is 10 minutes"][..]),
        (stroll(end + 86_400), &["in the future"]),
        (stroll(end - 86_400) + &fix(end, 6.0), &["step up", "too few"]),
        (fix(end - 11, 150.0) + &fix(end - 10, 0.0) + &stroll(end), &["step up", "jumped 150 m"]),
        (stroll(end - 1) + &fix(end, 9000.0), &["deny", "faster than an airliner"]),
        (stroll(end) + &stroll(end), &["deny", "backwards by 9 s"]),
        ((end - 40..=end).map(|second| fix(second, 0.0)).collect(), &["step up", "frozen"]),
        (undated, &["no dated fix", "RMC"]),
        ("$GPRMC,,V,,,,,,,,,,N*53\r\n".into(), &["no fix", "open sky"]),
        ("lat,lon\n-33.25,-70.5\n".into(), &["no NMEA 0183 fix"]),
        (String::new(), &["no NMEA 0183 fix"]),
    ] {
        user.write("track", track);
        attest(&user, &attestor, "track --max-age 10m").fails(1, words);
    }
    attest(&user, &attestor, "missing").fails(1, &["missing", "cannot be read"]);
    attest(&user, &attestor, ".").fails(1, &["cannot be read"]);
    assert_eq!(fs::read_dir(user.folder()).unwrap().count(), 2);
}

#[test]
fn a_pipe_that_stays_open_is_read_only_until_there_is_a_verdict_or_the_wait_is_over() {
    let (user, end, patient) = (offline(), now(), "--wait 100d --max-age 10m");
    // The track could be signed before the jump, which is already in the pipe.
    attest_live(&user, &(stroll(end - 2) + &fix(end - 1, 200.0) + &fix(end, 201.0)), patient).fails(1, &["jumped"]);
    attest_live(&user, "", "--wait 1s").fails(1, &["standard input gave no"]);
    assert!(!user.path("attestation.json").exists());
    // A backlog of old fixes comes first, as from a device that has been buffering.
    attest_live(&user, &(stroll(end - 7200) + &stroll(end)), patient).ok();
    assert!(Attestation::from_json(&user.read("attestation.json")).unwrap().public_part().fix_time >= end - 1);
}

#[test]
fn a_device_that_never_gives_a_fix_and_a_pipe_that_nobody_opens_end_with_the_wait() {
    let user = offline();
    assert!(std::process::Command::new("mkfifo").arg(user.path("fifo")).status().unwrap().success());
    for source in ["/dev/zero", "fifo"] {
        attest(&user, &Wallet::random(), &format!("{source} --wait 1s")).fails(1, &[source]);
    }
}

#[test]
fn check_scores_an_old_track_without_a_key_or_settings() {
    let user = User::new();
    user.write("good", stroll(1_700_000_000));
    user.write("bad", stroll(1_700_000_000) + &fix(1_700_000_001, 105.0));
    assert_eq!(without_position(user.run("attest good --check")).ok(), "proceed, after 10 fixes\n");
    let ran = without_position(user.run("attest bad --check --json")).fails(1, &["step up"]);
    let printed: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!((&printed["verdict"], &printed["reasons"][0]["code"]), (&json!("step_up"), &json!("jump")));
}

#[test]
fn a_receiver_that_holds_its_position_is_told_of_the_setting_and_passes_with_it() {
    let (user, end) = (offline(), now());
    user.write("still", (0..40).map(|step| fix(end - 39 + step, 0.0)).collect::<String>());
    let ran = without_position(user.run("attest still --check")).fails(1, &["frozen"]);
    assert!(ran.stderr.contains("--static-hold"), "{ran:?}");
    assert!(user.run("attest still --check --static-hold").ok().starts_with("proceed"));
    attest(&user, &Wallet::random(), "still --static-hold --max-age 1h").ok();

    user.write("old", stroll(end - 1024 * 7 * 86_400));
    attest(&user, &Wallet::random(), "old").fails(1, &["GPS week roll-over"]);
}
