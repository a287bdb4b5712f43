//! Turns the keys under `[serve]` in the settings into flags.
//!
//! The keys are clap's own list of `serve`'s flags, so a new flag needs no code here. A key's value is added to the
//! command line, unless a flag or a variable has given one. It then counts as given, like any flag.

use std::error::Error;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command};
use eyre::{Result, bail, ensure, eyre};
use toml::Value;
use url::Url;

use super::serve;
use crate::args::relayer::SendingArgs;
use crate::args::{ContentArgs, JsonArg};
use crate::output::{self, printable};
use crate::settings::ServeTable;

/// The sub-table that is not a flag.
const LOGIN: &str = "login";
/// The `value_name`s of the flags that take a secret, and of those that take a path.
const SECRETS: [&str; 4] = ["KEY", "PASSWORD", "SECRET", "TOKEN"];
const PATHS: [&str; 3] = ["FILE", "DIR", "FILE|URL"];
/// Each flag, with the keys that it overrides besides its own, because they are another way to say the same thing.
const OVERRIDES: [(&str, &[&str]); 4] = [
    ("private_key", &["keystore", "signer_url", "from"]),
    ("keystore", &["signer_url", "from"]),
    ("signer_url", &["keystore"]),
    ("webhook_secret", &["webhook_secret_file"]),
];

/// How a command uses `[serve]`. Every command also gets its `database` and `keys`, through the settings.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    /// It takes every key.
    Serve,
    /// It takes the keys for which it has flags, and reports a mistake as one of its findings.
    Doctor,
    /// It takes the nodes, the confirmations, the content's files and the limits on sending, but never the relayer's
    /// key.
    Shared,
    /// It reads the table itself, since `restore` may find it in a backup. A mistake is only a warning.
    Backup,
}

const COMMANDS: [(&[&str], Use); 12] = [
    (&["serve"], Use::Serve),
    (&["doctor"], Use::Doctor),
    (&["relay"], Use::Shared),
    (&["claims"], Use::Shared),
    (&["seal"], Use::Shared),
    (&["ipfs", "export"], Use::Shared),
    (&["ipfs", "restore"], Use::Shared),
    (&["rally", "plan"], Use::Shared),
    (&["rally", "up"], Use::Shared),
    (&["rally", "login"], Use::Shared),
    (&["backup"], Use::Backup),
    (&["restore"], Use::Backup),
];

impl Use {
    fn takes(self, key: &str) -> bool {
        match self {
            Self::Serve => true,
            Self::Doctor => key != "json",
            Self::Shared => {
                let shared = ContentArgs::augment_args(SendingArgs::augment_args(Command::new("shared")));
                ["rpc_url", "confirmations"].contains(&key) || flag_for(&shared, key).is_some()
            }
            Self::Backup => false,
        }
    }
}

/// The program's `arguments`, with the flags that `[serve]` gives to the command which they name.
pub(crate) fn with_flags(cli: fn() -> Command, mut arguments: Vec<OsString>) -> Result<Vec<OsString>> {
    // Only switches can stand before a command's name.
    let is_name = |place: &usize| !arguments[*place].as_encoded_bytes().starts_with(b"-");
    let places: Vec<_> = (1..arguments.len()).filter(is_name).take(2).collect();
    let words: Vec<_> = places.iter().map(|place| arguments[*place].to_str().unwrap_or_default()).collect();
    let Some((names, used)) = COMMANDS.into_iter().find(|(names, _)| words.starts_with(names)) else {
        return Ok(arguments);
    };
    // Errors wait for the second parse, since a flag may require another that only the file gives.
    let mut cli = cli().ignore_errors(true);
    let Ok(matches) = cli.try_get_matches_from_mut(&arguments) else { return Ok(arguments) };
    let chosen = names.iter().try_fold((&cli, &matches), |(command, matches), name| {
        command.find_subcommand(name).zip(matches.subcommand_matches(name))
    });
    let Some((command, given)) = chosen else { return Ok(arguments) };
    let Some(path) = given.get_one::<PathBuf>("config") else { return Ok(arguments) };

    let is_wanted =
        |key: &str| used.takes(key) && flag_for(command, key).is_some() && !is_overridden(key, command, given);
    match (flags(path, is_wanted), used) {
        (Ok(flags), _) => {
            let after_names = places[names.len() - 1] + 1;
            arguments.splice(after_names..after_names, flags);
        }
        (Err(_), Use::Doctor) => {}
        (Err(mistake), Use::Backup) => output::note(format_args!("warning: {}", printable(&mistake.to_string()))),
        (Err(mistake), _) => return Err(mistake),
    }
    Ok(arguments)
}

/// Fails if `serve` would refuse any key under `[serve]` in the settings at `path`.
pub(super) fn check(path: &Path) -> Result<()> {
    flags(path, |_| true).map(drop)
}

fn serve_command() -> Command {
    JsonArg::augment_args(serve::Args::augment_args(Command::new("serve")))
}

fn key_of(flag: &Arg) -> String {
    flag.get_long().unwrap_or_default().replace('-', "_")
}

fn flag_for<'a>(command: &'a Command, key: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|flag| flag.get_long().is_some() && key_of(flag) == key)
}

fn takes_one_of(flag: &Arg, value_names: &[&str]) -> bool {
    flag.get_value_names().unwrap_or_default().iter().any(|name| value_names.contains(&name.as_str()))
}

/// Whether a flag or a variable wins over `key`. An empty variable counts as unset.
fn is_overridden(key: &str, command: &Command, given: &ArgMatches) -> bool {
    let is_given = |flag: &Arg| match given.value_source(flag.get_id().as_str()) {
        Some(ValueSource::CommandLine) => true,
        // `ETH_FROM` may be set for Foundry, and must not choose another of the relayer's signer's keys.
        Some(ValueSource::EnvVariable) if key_of(flag) != "from" => {
            given.get_raw(flag.get_id().as_str()).into_iter().flatten().any(|it| !it.is_empty())
        }
        _ => false,
    };
    let others = OVERRIDES.iter().filter(|(_, keys)| keys.contains(&key)).map(|(other, _)| *other);
    others.chain([key]).filter_map(|key| flag_for(command, key)).any(is_given)
}

/// The flags for the wanted keys. Every key must be known and hold no secret, wanted or not.
fn flags(path: &Path, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<OsString>> {
    let table = ServeTable::read(path)?;
    let serve = serve_command();
    let mut flags = Vec::new();
    for (key, value) in table.entries.iter().filter(|(key, _)| *key != LOGIN) {
        let located = |mistake| eyre!("in {}, {:.60} under [serve] {mistake}", path.display(), printable(key));
        let flag = allowed_flag(&serve, key, value).map_err(located)?;
        let spelt = spell(flag, value, &table.folder).map_err(located)?;
        if is_wanted(key) {
            check_values(flag, &spelt).map_err(located)?;
            flags.extend(spelt);
        }
    }
    Ok(flags)
}

/// The flag that `key` stands for. Here and below, an error completes the sentence "KEY under `[serve]`".
fn allowed_flag<'a>(serve: &'a Command, key: &str, value: &Value) -> Result<&'a Arg> {
    let Some(flag) = flag_for(serve, key) else {
        ensure!(!value.is_table(), "is not a setting; the only table there is [serve.{LOGIN}]");
        let spelling = key.trim_start_matches('-').to_lowercase().replace('-', "_");
        let known = serve.get_arguments().map(key_of);
        match known.map(|known| (strsim::damerau_levenshtein(&known, &spelling), known)).min() {
            Some((..=3, closest)) => bail!("is not a setting; write {closest}"),
            _ => bail!("is not a setting; the keys are the flags in `geoclaim serve --help`, with underscores"),
        }
    };
    if key == "config" {
        bail!("would name this file itself; remove it, and give --config");
    }
    if takes_one_of(flag, &SECRETS) {
        bail!("is a secret, which this file must not hold; keep it in a file, and name that with {}", file_key(key));
    }
    Ok(flag)
}

/// The key that names a file with the secret which `key` would hold.
fn file_key(key: &str) -> String {
    if key == "private_key" { "keystore".into() } else { format!("{key}_file") }
}

/// `--flag=value` for each of a key's values, or a bare `--flag` for a switch that is on.
fn spell(flag: &Arg, value: &Value, folder: &Path) -> Result<Vec<OsString>> {
    let name = format!("--{}", flag.get_long().unwrap_or_default());
    if !flag.get_action().takes_values() {
        let is_on = value.as_bool().ok_or_else(|| eyre!("is a switch; write true or false, without quotes"))?;
        return Ok(Vec::from_iter(is_on.then(|| name.into())));
    }
    let values = match value {
        Value::Array(values) if matches!(flag.get_action(), ArgAction::Append) => values.as_slice(),
        Value::Array(_) => bail!("takes one value, not a list; remove the brackets"),
        value => std::slice::from_ref(value),
    };
    let with_name = |value| {
        let mut argument = OsString::from(format!("{name}="));
        argument.push(spell_value(flag, value, folder)?);
        Ok(argument)
    };
    values.iter().map(with_name).collect()
}

fn spell_value(flag: &Arg, value: &Value, folder: &Path) -> Result<OsString> {
    let is_path = takes_one_of(flag, &PATHS);
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Integer(number) if !is_path => number.to_string(),
        Value::Float(number) if !is_path => number.to_string(),
        other => bail!("cannot be a TOML {}; {}", other.type_str(), how_to_write(flag)),
    };
    if text.trim().is_empty() {
        bail!("is empty; give it a value, or remove it");
    }
    if text.contains("password=") || Url::parse(&text).is_ok_and(|url| url.password().is_some()) {
        let place = flag.get_env().map_or_else(|| "a flag".into(), |variable| variable.to_string_lossy());
        bail!("has a password in it, which this file must not hold; give the URL in {place}");
    }
    if is_path && text.starts_with("~/") {
        bail!("starts with ~, which only a shell expands; write the whole path");
    }
    Ok(if is_path && !text.contains("://") { folder.join(text).into() } else { text.into() })
}

/// Runs the flag's own parser, so that its error names the key. The value is not quoted, since a URL may hold a token.
fn check_values(flag: &Arg, spelt: &[OsString]) -> Result<()> {
    let Some(long) = flag.get_long().filter(|_| flag.get_action().takes_values()) else { return Ok(()) };
    let alone = Arg::new("value").long("value").action(ArgAction::Append);
    let alone = alone.value_parser(flag.get_value_parser().clone()).value_delimiter(flag.get_value_delimiter());
    let arguments = spelt.iter().map(|argument| argument.to_string_lossy().replacen(long, "value", 1));
    Command::new("serve").no_binary_name(true).arg(alone).try_get_matches_from(arguments).map(drop).map_err(|error| {
        let cause = error.source().map_or_else(|| error.kind().to_string(), ToString::to_string);
        // This project's own parsers answer with the fix, and the standard library's with the cause.
        match cause.starts_with("give ") {
            true => eyre!("cannot be read; {cause}"),
            false => eyre!("cannot be read ({cause}); {}", how_to_write(flag)),
        }
    })
}

fn how_to_write(flag: &Arg) -> String {
    let example = flag.get_default_values().first().map(|default| format!(", such as {:?}", default.to_string_lossy()));
    format!("write what --{} takes{}", flag.get_long().unwrap_or_default(), example.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    /// A value of each kind that a flag takes.
    const SAMPLES: [&str; 7] = [
        "true",
        "1",
        "'info'",
        "'127.0.0.1'",
        "'127.0.0.1:1'",
        "'http://127.0.0.1:1'",
        "'0x0000000000000000000000000000000000000001'",
    ];

    fn flags_of(line: &str) -> Result<Vec<String>> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, format!("[serve]\n{line}\n"))?;
        Ok(flags(file.path(), |_| true)?.iter().map(|flag| flag.to_string_lossy().into_owned()).collect())
    }

    fn has_key(flag: &str) -> bool {
        let key = flag.replace('-', "_");
        let spelt = SAMPLES.iter().filter_map(|sample| flags_of(&format!("{key} = {sample}")).ok()).flatten();
        spelt.into_iter().any(|argument| argument.split('=').next() == Some(&format!("--{flag}")))
    }

    #[test]
    fn every_flag_of_serve_has_a_key_and_a_secret_has_one_for_its_file() {
        let mut cli = crate::Cli::command();
        cli.build();
        let serve = cli.find_subcommand("serve").unwrap();
        let mut without_key = Vec::new();
        for flag in serve.get_arguments().filter(|flag| !has_key(flag.get_long().unwrap())) {
            without_key.push(key_of(flag));
            assert!(!takes_one_of(flag, &SECRETS) || has_key(&file_key(&key_of(flag)).replace('_', "-")), "{flag}");
        }
        without_key.sort();
        assert_eq!(without_key, ["config", "help", "password", "private_key", "webhook_secret"]);
    }

    #[test]
    fn values_are_taken_as_people_write_them() {
        for (line, expected) in [
            ("drop_budget = 50_000_000", &["--drop-budget=50000000"][..]),
            ("drop_budget = 5e7", &["--drop-budget=50000000"]),
            ("drop_budget = '50000000'", &["--drop-budget=50000000"]),
            ("max_fee = 0.02", &["--max-fee=0.02"]),
            ("batch_wait = 2", &["--batch-wait=2"]),
            ("trusted_proxy = '::1'", &["--trusted-proxy=::1"]),
            ("trusted_proxy = ['::1', '10.0.0.0/8']", &["--trusted-proxy=::1", "--trusted-proxy=10.0.0.0/8"]),
            ("trusted_proxy = []", &[]),
            ("json = false", &[]),
            ("database = 'postgres://me@db/claims'", &["--database=postgres://me@db/claims"]),
            ("[serve.login]\nanything = 1", &[]),
        ] {
            assert_eq!(flags_of(line).unwrap(), expected, "{line}");
        }
    }
}
