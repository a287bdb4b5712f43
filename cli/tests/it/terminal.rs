//! Help, completions, man pages and progress.

use std::net::TcpListener;
use std::process::{Command, Stdio};

use geoclaim_client::Wallet;
use geoclaim_testbed::faults::until;

use crate::user::{Ran, User};

const SETTINGS: &str = "version = 1\nchain_id = 1\nregistry = '0x0000000000000000000000000000000000000001'\nblock = 1\n\
                        keys = 'keys'\ndatabase = 'db'";

#[test]
fn help_lists_the_organisers_commands_first() {
    let user = User::new();
    let help = user.run("--help").ok();
    let at = |words| help.find(words).unwrap_or_else(|| panic!("{words} in {help}"));
    assert!(["organiser:", "  rally ", "  serve ", "claimant:", "  claim ", "  prove ", "--json"].map(at).is_sorted());
    assert_eq!([user.run("help").ok(), user.run("").stderr], [help.clone(), help]);
    assert!(user.run("rally --help").ok().contains("  login "));
}

#[test]
fn bash_completes_a_command_and_each_has_a_man_page() {
    let user = User::new();
    user.write("script", user.run("completions bash").ok());
    let script =
        ". ./script; COMP_WORDS=(geoclaim rally pl); COMP_CWORD=2; _geoclaim geoclaim pl rally; echo $COMPREPLY";
    assert_eq!(Ran::from_command(Command::new("bash").args(["-c", script]).current_dir(user.folder())).ok(), "plan\n");
    assert!(["zsh", "fish"].iter().all(|shell| user.run(&format!("completions {shell}")).ok().contains("gateway")));
    user.run("man-pages man").ok();
    assert!(user.read("man/geoclaim-serve.1").contains("GEOCLAIM_WEBHOOK_SECRET"));
}

#[test]
fn many_tickets_show_progress_without_a_terminal_too() {
    let user = User::new();
    user.write("geoclaim.toml", SETTINGS);
    let ran = user.run_as(&Wallet::random(), "ticket 1 --count 501 --json");
    assert!(ran.stderr.contains("Signing tickets: 500 of 501"));
    assert_eq!(ran.json().as_array().unwrap().len(), 501);
}

/// util-linux's `script` gives it a terminal.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_command_that_waits_shows_a_spinner_on_a_terminal_and_clears_it() {
    let (user, node) = (User::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    user.write("geoclaim.toml", SETTINGS);
    user.write("screen", "");
    let line =
        format!("'{}' drop list --rpc-url http://{}", env!("CARGO_BIN_EXE_geoclaim"), node.local_addr().unwrap());
    let mut script = Command::new("script");
    script.args(["-qfec", &line, "screen"]).env("TERM", "xterm").current_dir(user.folder());
    let mut script = script.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let screen = || String::from_utf8_lossy(&std::fs::read(user.path("screen")).unwrap()).into_owned();
    until("it shows progress", async || screen().contains("Working…")).await;
    drop(node);
    assert_eq!(script.wait().unwrap().code(), Some(1));
    assert!(screen().contains("\x1b[2Kerror: no node"), "{:?}", screen());
}
