//! `attest`.

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use eyre::{Result, WrapErr, bail};
use geoclaim_client::node::local_time;
use geoclaim_client::track::{Fix, Fixes, ReadError, Skipped, Track, Verdict, Withheld};
use geoclaim_client::{Address, Attestation, utc};
use serde_json::json;

use super::node::Clock;
use crate::args::{ChainArgs, WalletArgs, values};
use crate::files::{self, Access, Draft};
use crate::output::{self, Output, grouped};
use crate::settings::Settings;

/// How long a live source is still read once there is a verdict: a pipe may hold later fixes that change it.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// NMEA 0183 or GPX, from a file, a pipe or a device such as /dev/ttyACM0; - reads standard input
    source: PathBuf,
    /// Who is with the receiver
    #[arg(long, value_name = "ADDRESS", value_parser = values::address, required_unless_present = "check")]
    claimant: Option<Address>,
    /// Where to write the attestation, which holds the position and is for the claimant alone; - prints it
    #[arg(long, value_name = "FILE", default_value = "attestation.json")]
    out: PathBuf,
    /// Only score the track, whatever its age; this needs no key or settings, and exits with 0 on proceed
    #[arg(long, conflicts_with_all = ["claimant", "out", "max_age"])]
    check: bool,
    /// Accept a receiver that repeats its position while it stands still; a fixed mock location then passes too
    #[arg(long)]
    static_hold: bool,
    /// The oldest fix to sign
    #[arg(long, value_name = "SPAN", value_parser = values::seconds, default_value = "60s")]
    max_age: u32,
    /// How long to read a pipe or a device at most
    #[arg(long, value_name = "SPAN", value_parser = values::seconds, default_value = "60s")]
    wait: u32,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

/// What a source gave.
#[derive(Default)]
struct Reading {
    track: Track,
    fixes: u64,
    skipped: Skipped,
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let Some(claimant) = args.claimant else { return check(&args, out) };
    let settings = Settings::load(&args.chain.config)?;
    let attestor = args.wallet.load()?;
    let max_age = args.max_age.into();
    let to_file = args.out != Path::new("-");
    if to_file && args.out.canonicalize().is_ok_and(|out| args.source.canonicalize().is_ok_and(|source| source == out))
    {
        bail!("--out names the track itself; name another file");
    }
    // Checks before the wait that the file can be written, and leaves nothing behind if the wait is interrupted.
    to_file.then(|| Draft::new(&args.out, Access::Private)).transpose()?;

    let clock = Clock::read(&args.chain, &settings).await;
    let reading = read(&args, |track| track.score().tripped() || track.trusted_fix(clock.now(), max_age).is_ok())?;
    let fix = reading.track.trusted_fix(clock.now(), max_age)?;
    let attestation = Attestation::new(settings.domain(), claimant, fix.position, fix.second())?;
    let attestation = attestor.sign_attestation(attestation).await?;
    if !to_file {
        return output::line(attestation.to_json());
    }
    files::write(&args.out, (attestation.to_json() + "\n").as_bytes(), Access::Private)?;
    let attestor = attestor.address();
    let time = fix.second();
    let file = args.out.to_string_lossy();
    out.result(
        &json!({ "claimant": claimant, "attestor": attestor, "fix_time": time, "fixes": reading.fixes, "file": file }),
        format_args!(
            "{attestor} attested the fix of {} for {claimant}.\n\
             {file} holds the position: give it to the claimant alone.",
            utc(time)
        ),
    )
}

fn check(args: &Args, out: Output) -> Result<()> {
    let Reading { track, fixes, skipped } = read(args, |track| track.score().tripped())?;
    let score = track.score();
    if let Err(cause @ Withheld::WeekRollover) = track.trusted_fix(local_time(), 0) {
        output::note(format_args!("warning: {cause}"));
    }
    let reasons: Vec<_> = score.reasons.iter().map(|reason| format!("\n- {reason}")).collect();
    out.result(
        &json!({ "verdict": score.verdict, "reasons": score.reasons, "fixes": fixes, "skipped": skipped }),
        format_args!("{}, after {} fixes{}", score.verdict, grouped(fixes), reasons.concat()),
    )?;
    if score.verdict == Verdict::Proceed { Ok(()) } else { Err(Withheld::Objection(score).into()) }
}

/// Reads the track. A file is read to its end. A pipe or a device is read until it ends, `--wait` is over, or `decided`
/// has held for `GRACE_PERIOD`.
fn read(args: &Args, decided: impl Fn(&Track) -> bool) -> Result<Reading> {
    let name = files::source_name(&args.source);
    let live = args.source == Path::new("-") || args.source.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir());
    let wait = if live { Duration::from_secs(args.wait.into()) } else { Duration::MAX };
    if live {
        output::note(format_args!("Reading {} for up to {} s…", output::printable(&name), args.wait));
    }
    let steps = spawn_reader(args.source.clone());
    let started = Instant::now();
    let (mut reading, mut held) = (Reading::default(), Track::with_static_hold());
    if args.static_hold {
        reading.track = held.clone();
    }
    let mut until = wait;
    while let Some(left) = until.checked_sub(started.elapsed())
        && let Ok(step) = steps.recv_timeout(left)
    {
        let (fix, skipped) = step.wrap_err_with(|| name.clone())?;
        reading.skipped = skipped;
        if let Some(fix) = fix {
            reading.track.push(fix);
            held.push(fix);
            reading.fixes += 1;
            until = if live && decided(&reading.track) { until.min(started.elapsed() + GRACE_PERIOD) } else { wait };
        }
    }
    let Skipped { damaged, no_fix, undated, .. } = reading.skipped;
    if reading.skipped != Skipped::default() {
        output::note(format_args!("Passed over: {damaged} damaged, {no_fix} without a fix, {undated} without a date."));
    }
    if [&reading.track, &held].map(|track| track.score().verdict) == [Verdict::StepUp, Verdict::Proceed] {
        output::note("Its position does not move. If the receiver holds it while it stands still, give --static-hold.");
    }
    match reading.fixes {
        1.. => Ok(reading),
        0 if undated > 0 => {
            bail!("{name} has no dated fix; turn on RMC or ZDA sentences, or export GPX with its times")
        }
        0 if no_fix > 0 => Err(Withheld::NoFix.into()),
        0 => bail!("{name} gave no NMEA 0183 fix and no GPX track point; check the source, and a device's baud rate"),
    }
}

/// Reads on a thread of its own, because opening or reading a pipe may block forever.
fn spawn_reader(path: PathBuf) -> mpsc::Receiver<Result<(Option<Fix>, Skipped), ReadError>> {
    let (sender, receiver) = mpsc::sync_channel(1024);
    thread::spawn(move || {
        let forward = || {
            let mut fixes = Fixes::new(files::open(&path)?)?;
            while let Some(fix) = fixes.step().transpose()?
                && sender.send(Ok((fix, fixes.skipped()))).is_ok()
            {}
            Ok(())
        };
        if let Err(error) = forward() {
            // This fails only if the caller has stopped reading, and then the error no longer matters.
            let _ = sender.send(Err(error));
        }
    });
    receiver
}
