//! `[serve.login]` in the settings: whose claims `serve` pays for.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use eyre::{Result, WrapErr, bail, eyre};
use geoclaim_relayer::Login;
use toml::{Table, Value};

use crate::files;
use crate::output::{self, printable};

const MAX_SETTINGS_BYTES: usize = 1 << 20;
const MAX_SECRET_BYTES: usize = 4096;
const KEYS: [&str; 6] = ["secret_file", "previous_secret_file", "jwks_url", "issuer", "audience", "claims_per_day"];

/// The login in the settings at `path`, if they have one. Any mistake is an error, since a login that was ignored would
/// have the relayer pay for everyone.
pub(super) fn read(path: &Path) -> Result<Option<Login>> {
    let settings: Table = toml::from_str(&files::read_text(path, MAX_SETTINGS_BYTES)?)
        .map_err(|cause| eyre!("{}: {}; correct the file", path.display(), cause.message()))?;
    let is_like = |name: &str, right: &str| strsim::damerau_levenshtein(&name.to_lowercase(), right) <= 2;
    for (name, value) in &settings {
        let has_login = name != "serve" && value.get("login").is_some();
        if has_login || (value.is_table() && (is_like(name, "login") || is_like(name, "serve.login"))) {
            bail!("{} has a login under {:.60?}; name the table [serve.login]", path.display(), printable(name));
        }
    }
    let Some(login) = settings.get("serve").and_then(|serve| serve.get("login")) else { return Ok(None) };
    let folder = path.parent().unwrap_or(Path::new(""));
    parse(login, folder).map(Some).wrap_err_with(|| format!("[serve.login] in {}", path.display()))
}

fn parse(login: &Value, folder: &Path) -> Result<Login> {
    let Some(table) = login.as_table() else { bail!("it is not a table; put its keys under the line [serve.login]") };
    if let Some(unknown) = table.keys().find(|key| !KEYS.contains(&key.as_str())) {
        bail!("{:.60?} is not a key of it; {}", printable(unknown), advice(unknown));
    }
    let text = |key: &str| match table.get(key) {
        None => Ok(None),
        Some(Value::String(text)) if !text.trim().is_empty() => Ok(Some(text.trim())),
        Some(_) => Err(eyre!("{key} is empty or not text; give one value, in quotes")),
    };
    let file = |key| text(key).map(|name| name.map(|name| folder.join(name)));
    let issuer = text("issuer")?;
    let mut login = match (file("secret_file")?, text("jwks_url")?) {
        (Some(path), None) => with_secret("secret_file", path, Login::from_secret)?,
        (None, Some(url)) => {
            Login::from_jwks(url, issuer.ok_or_else(|| eyre!("jwks_url needs issuer; add the `iss` of your tokens"))?)?
        }
        (Some(_), Some(_)) => bail!("it has both secret_file and jwks_url; keep one"),
        (None, None) => bail!("it names no key; add secret_file, or jwks_url and issuer"),
    };
    if let Some(path) = file("previous_secret_file")? {
        login = with_secret("previous_secret_file", path, |secret| login.with_previous_secret(secret))?;
    }
    if let Some(issuer) = issuer {
        login = login.with_issuer(issuer);
    }
    if let Some(audience) = text("audience")? {
        login = login.with_audience(audience);
    }
    if let Some(limit) = table.get("claims_per_day") {
        let limit = limit.as_integer().and_then(|limit| NonZeroU32::new(limit.try_into().ok()?));
        let limit = limit.ok_or_else(|| {
            eyre!("claims_per_day is not a whole number from 1 to {}; give one, without quotes", u32::MAX)
        })?;
        login = login.with_claims_per_day(limit);
    }
    Ok(login)
}

/// What to write in place of the key `unknown`.
fn advice(unknown: &str) -> String {
    let spelling = unknown.to_lowercase().replace('-', "_");
    match KEYS.iter().find(|known| strsim::damerau_levenshtein(known, &spelling) <= 2) {
        Some(known) => format!("write {known}"),
        None if spelling.contains("secret") => "the settings hold no secret, so name its file with secret_file".into(),
        None => format!("its keys are {}, and a key of [serve] goes above it", KEYS.join(", ")),
    }
}

/// Gives `make` the text of the file at `path`, which `key` names, without its last line ending.
fn with_secret(
    key: &str,
    path: PathBuf,
    make: impl FnOnce(&str) -> Result<Login, geoclaim_relayer::Error>,
) -> Result<Login> {
    let text = files::read_secret(&path, MAX_SECRET_BYTES, key)?;
    let secret = text.strip_suffix("\r\n").or_else(|| text.strip_suffix(['\n', '\r'])).unwrap_or(&text);
    let login = make(secret).wrap_err_with(|| path.display().to_string())?;
    if secret.trim() != secret {
        output::note(format_args!(
            "warning: {} starts or ends with a space or an empty line, which counts as part of the secret; if tokens \
             are refused, remove it",
            path.display()
        ));
    }
    Ok(login)
}
