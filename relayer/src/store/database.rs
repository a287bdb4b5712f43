//! Which database a text names, and the URL that opens it.

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{env, fmt};

use sqlx::ConnectOptions;
use sqlx::any::AnyConnectOptions;
use url::Url;

use crate::error::{Error, Result};

/// If a text sets one of these keywords with `=`, it is a connection string and not a file's name.
const KEYWORDS: [&str; 9] = ["server", "pwd", "host", "hostaddr", "port", "dbname", "user", "password", "sslmode"];

/// Where claims are kept. Parsed from a `postgres://` URL, or else a path; it never prints a password.
#[derive(Clone, PartialEq, Eq, derive_more::Debug)]
#[non_exhaustive]
pub enum Database {
    /// A SQLite file, which is made if it is missing.
    #[debug("{self}")]
    Sqlite(PathBuf),
    /// The URL of a PostgreSQL database, which several relayers can share.
    #[debug("{self}")]
    Postgres(String),
}

impl FromStr for Database {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        if text.starts_with("postgres://") || text.starts_with("postgresql://") {
            return Ok(Self::Postgres(text.to_owned()));
        }
        Ok(Self::Sqlite(text.strip_prefix("sqlite://").or(text.strip_prefix("sqlite:")).unwrap_or(text).into()))
    }
}

impl fmt::Display for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) if is_connection_string(path) => f.write_str("that was named"),
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(url) => match postgres_url(url) {
                Some(url) => write!(f, "postgres://{}{}", url.host_str().unwrap_or_default(), url.path()),
                None => f.write_str("on PostgreSQL"),
            },
        }
    }
}

impl Database {
    pub(super) fn connect_options(&self) -> Result<AnyConnectOptions> {
        sqlx::any::install_default_drivers();
        let options = AnyConnectOptions::from_str(&self.url()?).map_err(|error| self.open_error(&error))?;
        Ok(options.disable_statement_logging())
    }

    /// The URL for sqlx.
    fn url(&self) -> Result<String> {
        let refuse = |advice| Error::DatabaseSetting { name: self.to_string(), advice };
        match self {
            Self::Sqlite(path) if is_connection_string(path) && !path.exists() => Err(refuse(
                "it looks like a connection string; write it as postgres://USER:PASSWORD@HOST/NAME, with no quotes",
            )),
            Self::Sqlite(path) => {
                let url = std::path::absolute(path).ok().and_then(|path| Url::from_file_path(path).ok());
                let url = url.ok_or_else(|| refuse("its path is not usable; name a file"))?;
                Ok(format!("sqlite://{}?mode=rwc", url.path()))
            }
            Self::Postgres(url) => {
                let advice = "its URL cannot be read; percent-encode any of @ / ? # : in the password";
                Ok(with_libpq_verification(postgres_url(url).ok_or_else(|| refuse(advice))?).into())
            }
        }
    }

    /// The error for a failure to open the database. If PgBouncer is the cause, the error names the setting to change.
    pub(super) fn open_error(&self, error: &sqlx::Error) -> Error {
        let (name, cause) = (self.to_string(), error.to_string());
        let advice = match error.as_database_error().and_then(|error| error.code()).as_deref() {
            _ if cause.contains("extra_float_digits") => {
                "PgBouncer refuses a parameter; set ignore_startup_parameters = extra_float_digits, and pool_mode = session"
            }
            Some("42P05" | "26000") if matches!(self, Self::Postgres(_)) => {
                "its pooler loses prepared statements; set PgBouncer's pool_mode = session, or from version 1.21 on \
                 max_prepared_statements = 200"
            }
            _ if matches!(self, Self::Postgres(_)) => return Error::OpenPostgres { name, cause },
            _ => return Error::OpenDatabase { name, cause },
        };
        Error::DatabaseSetting { name, advice }
    }
}

/// Parses a PostgreSQL URL. Also `None` if an unescaped character ends the password early, since the rest of the
/// password would then be shown as the host or the path.
fn postgres_url(text: &str) -> Option<Url> {
    let url = Url::parse(text).ok()?;
    let cut_short = url.path().contains(['@', '='])
        || url.fragment().is_some_and(|it| it.contains('@'))
        || url.query_pairs().any(|(key, _)| key.contains('@'));
    (!cut_short).then_some(url)
}

fn is_connection_string(path: &Path) -> bool {
    let text = path.to_string_lossy().to_lowercase();
    let mut before_equals = text.rsplit('=').skip(1);
    let last_word = |part: &str| part.trim_end().rsplit([' ', ';', '/', '"', '\'']).next().map(str::to_owned);
    let has_login = text.split_once('@').is_some_and(|(before, _)| before.get(2..).is_some_and(|it| it.contains(':')));
    has_login
        || text.contains("://")
        || before_equals.any(|part| last_word(part).is_some_and(|word| KEYWORDS.contains(&&*word)))
}

/// With `sslmode=require` and a root certificate, libpq checks the server's certificate, and sqlx does not. This adds
/// `sslmode=verify-ca` in that case, so that sqlx checks it too.
fn with_libpq_verification(mut url: Url) -> Url {
    let setting = |names: &[&str], variable: &str| {
        let in_url = url.query_pairs().filter(|(key, _)| names.contains(&&**key)).last();
        in_url.map(|(_, value)| value.into_owned()).or_else(|| env::var(variable).ok())
    };
    if setting(&["sslmode", "ssl-mode"], "PGSSLMODE").is_some_and(|mode| mode.eq_ignore_ascii_case("require"))
        && setting(&["sslrootcert", "ssl-root-cert", "ssl-ca"], "PGSSLROOTCERT").is_some_and(|it| !it.is_empty())
    {
        url.query_pairs_mut().append_pair("sslmode", "verify-ca");
    }
    url
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_may_hold_a_password_is_neither_a_file_nor_shown() {
        for text in [
            "host=db user=me password=SECRET",
            "folder/password = SECRET",
            "Server=db;Password=SECRET;",
            "'postgres://me:SECRET@db/claims'",
            " postgres://me:SECRET@db/claims",
            "postgresql+psycopg://me:SECRET@db/claims",
            "me:SECRET@db/claims",
            "postgres:/me:SECRET@db/claims",
            "Server=db;Pwd=SECRET",
            "postgres://db/claims&password=SECRET",
            "postgres://me:12/SECRET@db/claims",
            "postgres://me:p@SECRET/x@db/claims",
            "postgres://me:SECRET#x@db/claims",
        ] {
            let database: Database = text.parse().unwrap();
            let shown = format!("{} {database:?}", database.url().unwrap_err());
            assert!(!shown.to_uppercase().contains("SECRET"), "{shown}");
        }
        for text in ["claims.db", "day=1/report=2.db", "postgres://db/claims?user=me@example&password=a@b"] {
            text.parse::<Database>().unwrap().url().unwrap();
        }
    }
}
