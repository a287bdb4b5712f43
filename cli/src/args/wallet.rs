//! Which key signs.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, StringValueParser};
use eyre::{Result, eyre};
use geoclaim_client::Wallet;

use super::{Sourced, WithSource};
use crate::output::Usage;
use crate::{files, keystore};

const MAX_FILE_BYTES: usize = 64 * 1024;

#[derive(Clone, clap::Args, derive_more::Debug)]
#[command(next_help_heading = "Key")]
pub(crate) struct WalletArgs {
    /// A private key in hexadecimal; other users of this machine can see a flag, but not the variable
    #[arg(long, value_name = "KEY", env = "GEOCLAIM_PRIVATE_KEY", hide_env_values = true)]
    #[arg(value_parser = WithSource(StringValueParser::new()))]
    #[debug(skip)]
    private_key: Option<Sourced<String>>,
    /// An encrypted keystore file, as `cast wallet`, geth or ethers writes it
    #[arg(long, value_name = "FILE", env = "ETH_KEYSTORE", value_parser = WithSource(OsStringValueParser::new()))]
    keystore: Option<Sourced<OsString>>,
    /// The keystore's password [default: ask]
    #[arg(long, value_name = "PASSWORD", requires = "keystore")]
    #[debug(skip)]
    password: Option<String>,
    /// A file that holds the keystore's password
    #[arg(long, value_name = "FILE", env = "ETH_PASSWORD")]
    password_file: Option<PathBuf>,
}

impl WalletArgs {
    pub(crate) fn load(&self) -> Result<Wallet> {
        self.load_if_given()
            .unwrap_or_else(|| Err(Usage("this command needs a key; give --private-key or --keystore".into()).into()))
    }

    /// The key, if one was given. A flag overrides an environment variable. If the private key and the keystore are
    /// both flags, or both variables, the keystore is used.
    pub(crate) fn load_if_given(&self) -> Option<Result<Wallet>> {
        let keystore = self.keystore.as_ref().filter(|path| !path.value.is_empty());
        match (&self.private_key, keystore) {
            (Some(key), _) if keystore.is_none_or(|path| path.source < key.source) => {
                Some(key.value.parse().map_err(Into::into))
            }
            (_, path) => Some(keystore::open(Path::new(&path?.value), || self.password())),
        }
    }

    /// Whether `path` is the keystore or its password file.
    pub(crate) fn names(&self, path: &Path) -> bool {
        let files = self.keystore.iter().map(|it| Path::new(&it.value)).chain(self.password_file.as_deref());
        files.filter_map(|file| file.canonicalize().ok()).any(|file| path.canonicalize().is_ok_and(|it| it == file))
    }

    fn password(&self) -> Result<String> {
        match (&self.password, &self.password_file) {
            (Some(password), _) => Ok(password.clone()),
            (None, Some(path)) => Ok(files::read_text(path, MAX_FILE_BYTES)?.trim_end_matches(['\r', '\n']).into()),
            (None, None) => crate::progress::suspend(|| rpassword::prompt_password("Keystore password: "))
                .map_err(|_| eyre!("there is no terminal to ask for the keystore's password; give --password-file")),
        }
    }
}
