//! `demo`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use geoclaim_client::Wallet;
use geoclaim_client::contracts::tools;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::user::{Ran, User};

/// The demo, with its temporary files in `tmp/`, and an Anvil that notes its process id in `anvil.pid`.
fn demo(user: &User, flags: &str) -> Command {
    let anvil = tools::anvil(&|_| {}).unwrap();
    // Written by a shell, since a file that this process has open for writing cannot be run.
    let script = format!("#!/bin/sh\necho $$ > anvil.pid\nexec '{}' \"$@\"\n", anvil.display());
    let mut write = Command::new("sh");
    Ran::from_command(write.args(["-c", "printf %s \"$0\" > anvil"]).arg(script).current_dir(user.folder())).ok();
    fs::set_permissions(user.path("anvil"), PermissionsExt::from_mode(0o755)).unwrap();
    fs::create_dir(user.path("tmp")).unwrap();
    let mut command = user.command(&format!("demo --json {flags}"));
    command.env("GEOCLAIM_ANVIL", user.path("anvil")).env("TMPDIR", user.path("tmp"));
    command
}

fn assert_nothing_is_left(user: &User) {
    let anvil = Pid::from_raw(user.read("anvil.pid").trim().parse().unwrap());
    assert!(kill(anvil, None).is_err(), "Anvil is still running");
    assert_eq!(fs::read_dir(user.path("tmp")).unwrap().count(), 0);
}

#[test]
fn the_demo_shows_each_refusal_and_leaves_nothing_behind() {
    let user = User::new();
    let report = Ran::from_command(&mut demo(&user, "--target -33.8568,-70.6")).json();
    let steps = report["steps"].as_array().unwrap();
    let refusals: Vec<_> = steps.iter().filter_map(|step| step["refused"].as_str()).collect();
    let expected = "invalid_proof invalid_proof epoch_expired outside ticket_required attestation_not_from_attestor \
                    no_confirmed_claim already_claimed";
    assert_eq!(refusals.join(" "), expected);
    let relayed =
        steps.iter().filter(|step| step["gas"].as_u64().is_some_and(|gas| gas < 400_000) && step["ms"].is_f64());
    assert_eq!(relayed.count(), 6, "{report:#}");
    assert!(steps.iter().any(|step| step["step"].as_str().unwrap().contains("third bench")));
    assert_eq!(steps.last().unwrap()["step"], "lastVisit counts 2 visits");
    assert_nothing_is_left(&user);
}

#[test]
fn a_served_demo_takes_claims_until_it_is_stopped() {
    let user = User::new();
    let mut child =
        demo(&user, "--serve --listen 127.0.0.1:0 --target 51.5,-0.12").stdout(Stdio::piped()).spawn().unwrap();
    let first_line = BufReader::new(child.stdout.take().unwrap()).lines().next();
    let claimed = first_line.map(|line| {
        let served: Value = serde_json::from_str(&line.unwrap()).unwrap();
        let [url, ticket] = ["url", "ticket_url"].map(|key| served[key].as_str().unwrap());
        let links = ["card_url", "console_url", "kiosk_url"].map(|key| served[key].as_str().unwrap().replace(url, ""));
        assert!(links[0] == "/card" && links[1].starts_with("/console#pair=") && links[2].starts_with("/kiosk#pair="));
        user.run_as(&Wallet::random(), &format!("claim 5 --at 51.5,-0.12 --relayer {url}")).ok();
        user.run_as(&Wallet::random(), &format!("claim 1 2 --at 51.5,-0.12 --relayer {url} --ticket {ticket}"))
    });
    kill(Pid::from_raw(child.id().cast_signed()), Signal::SIGTERM).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0));
    assert!(claimed.unwrap().ok().contains("claimed drop 2"));
    assert_nothing_is_left(&user);
}
