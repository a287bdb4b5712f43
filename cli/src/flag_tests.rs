//! Checks every command's flags against each release's `flags.txt`. Only clap knows the hidden flags, so this is a unit
//! test.

use std::collections::BTreeSet;
use std::path::Path;
use std::{env, fs};

use clap::{Arg, ArgAction, Command, CommandFactory};

/// One line for each thing that a user's script may rely on. A new flag changes no existing line, unless the flag is
/// required.
fn describe(mut command: Command) -> BTreeSet<String> {
    command.build();
    describe_at("geoclaim", &command).into_iter().collect()
}

fn describe_at(path: &str, command: &Command) -> Vec<String> {
    let name = |arg: &Arg| match arg.get_long() {
        Some(long) => format!("--{long}"),
        None => format!("<{}>", arg.get_index().unwrap_or_default()),
    };
    let required: BTreeSet<_> = command.get_arguments().filter(|arg| arg.is_required_set()).map(name).collect();
    let mut lines = vec![format!("{path}: requires [{}]", Vec::from_iter(required).join(" "))];
    lines.extend(command.get_all_aliases().map(|alias| format!("{path}: alias {alias}")));
    for arg in command.get_arguments() {
        lines.extend(properties(arg).iter().map(|property| format!("{path} {}: {property}", name(arg))));
    }
    for child in command.get_subcommands().filter(|child| child.get_name() != "help") {
        lines.extend(describe_at(&format!("{path} {}", child.get_name()), child));
    }
    lines
}

/// Whether a released line still holds. A command may come to require fewer flags, as every old script gives them all.
fn still_holds(line: &str, present: &BTreeSet<String>) -> bool {
    let Some((path, required)) = line.strip_suffix(']').and_then(|it| it.split_once(": requires [")) else {
        return present.contains(line);
    };
    let now = present.iter().find_map(|it| it.strip_prefix(path)?.strip_prefix(": requires [")?.strip_suffix(']'));
    now.is_some_and(|now| now.split_whitespace().all(|flag| required.split(' ').any(|old| old == flag)))
}

fn properties(arg: &Arg) -> Vec<String> {
    let takes_value = arg.get_action().takes_values();
    let mut found = vec![if takes_value { "takes a value" } else { "switch" }.to_owned()];
    let shorts = arg.get_short().into_iter().chain(arg.get_all_short_aliases().unwrap_or_default());
    found.extend(shorts.map(|short| format!("short -{short}")));
    found.extend(arg.get_all_aliases().unwrap_or_default().iter().map(|alias| format!("alias --{alias}")));
    found.extend(arg.get_env().map(|variable| format!("env {}", variable.display())));
    if takes_value {
        found.extend(arg.get_default_values().iter().map(|value| format!("default {value:?}")));
        found.extend(arg.get_possible_values().iter().map(|value| format!("choice {}", value.get_name())));
        found.extend(arg.get_value_delimiter().map(|delimiter| format!("splits at {delimiter:?}")));
        found.extend(matches!(arg.get_action(), ArgAction::Append).then(|| "repeats".into()));
        found.extend(arg.is_allow_hyphen_values_set().then(|| "may start with a hyphen".into()));
        found.extend(arg.is_allow_negative_numbers_set().then(|| "may be negative".into()));
    }
    found
}

#[test]
fn released_flags_are_kept() {
    let present = describe(crate::Cli::command());
    let releases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/released");
    let own = releases.join(env!("CARGO_PKG_VERSION")).join("flags.txt");
    if env::var_os("GEOCLAIM_PIN").is_some() && !own.exists() {
        fs::write(own, present.iter().map(|line| format!("{line}\n")).collect::<String>()).unwrap();
    }
    let entries = fs::read_dir(releases).unwrap().map(|entry| entry.unwrap().path());
    let read = |folder: std::path::PathBuf| fs::read_to_string(folder.join("flags.txt")).unwrap();
    let released: String = entries.filter(|path| path.is_dir()).map(read).collect();
    assert!(!released.is_empty());
    let lost: Vec<_> = released.lines().filter(|line| !still_holds(line, &present)).collect();
    assert!(lost.is_empty(), "released, and no longer so: {lost:#?}");
}

#[test]
fn a_removal_or_a_change_loses_a_line_and_an_addition_does_not() {
    let flag = || Arg::new("at").long("at").short('a').alias("position").env("AT").default_value("1").help("Where");
    let command = |args: &[Arg]| describe(Command::new("geoclaim").subcommand(Command::new("claim").args(args)));
    let kept_from = |old: Arg, args: &[Arg]| command(&[old]).iter().all(|line| still_holds(line, &command(args)));
    let kept = |args: &[Arg]| kept_from(flag(), args);
    let bare = || Arg::new("at").long("at");

    assert!(kept(&[flag().help("Reworded").alias("spot"), Arg::new("new").long("new")]));
    assert!(kept_from(bare().required(true), &[bare()]) && !kept_from(bare(), &[bare().required(true)]));
    assert!(!kept(&[]));
    assert!(!kept(&[flag(), Arg::new("new").long("new").required(true)]));
    for changed in
        [flag().long("on"), flag().short('b'), flag().alias(None), flag().env("ON"), flag().default_value("2")]
    {
        assert!(!kept(std::slice::from_ref(&changed)), "{changed:?}");
    }
}
