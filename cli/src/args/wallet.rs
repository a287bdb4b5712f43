//! Which key signs.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{OsStringValueParser, StringValueParser};
use clap::parser::ValueSource;
use eyre::{Result, bail, eyre};
use geoclaim_client::{Address, Signer, Wallet};

use super::{Sourced, WithSource, values};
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
    /// A remote signer that offers eth_signTransaction, such as Web3Signer
    #[arg(long, value_name = "URL", env = "GEOCLAIM_SIGNER_URL", hide_env_values = true)]
    #[arg(value_parser = WithSource(StringValueParser::new()))]
    #[debug(skip)]
    signer_url: Option<Sourced<String>>,
    /// The address of your key at the remote signer
    #[arg(long, value_name = "ADDRESS", env = "ETH_FROM", value_parser = WithSource(StringValueParser::new()))]
    from: Option<Sourced<String>>,
    /// How long the remote signer may take for one signature
    #[arg(long, value_name = "SPAN", value_parser = timeout, default_value = "15s")]
    signer_timeout: Duration,
}

impl WalletArgs {
    pub(crate) fn load(&self) -> Result<Signer> {
        let needed = "this command needs a key; give --private-key or --keystore, or --signer-url and --from";
        self.load_if_given().unwrap_or_else(|| Err(Usage(needed.into()).into()))
    }

    /// The key, if one was given. A flag overrides an environment variable. If the private key and the keystore are
    /// both flags, or both variables, the keystore is used.
    pub(crate) fn load_if_given(&self) -> Option<Result<Signer>> {
        let keystore = self.keystore.as_ref().filter(|path| !path.value.is_empty());
        let private_key = self.private_key.as_ref().filter(|key| !key.value.is_empty());
        let local = private_key.map(|key| key.source).max(keystore.map(|path| path.source));
        match self.signer_url.as_ref().filter(|url| !url.value.is_empty()) {
            Some(url) if Some(url.source) == local => {
                let both = "both a remote signer and a private key or keystore are given; leave one out";
                return Some(Err(Usage(both.into()).into()));
            }
            Some(url) if Some(url.source) > local => return Some(self.remote(&url.value)),
            _ => {}
        }
        let wallet = match (&self.private_key, keystore) {
            (Some(key), _) if keystore.is_none_or(|path| path.source < key.source) => {
                key.value.parse().map_err(Into::into)
            }
            (_, path) => keystore::open(Path::new(&path?.value), || self.password()),
        };
        Some(wallet.and_then(|wallet| self.checked(wallet)))
    }

    fn remote(&self, url: &str) -> Result<Signer> {
        let needed = || Usage("a remote signer may hold many keys; give the address of yours with --from".into());
        Ok(Signer::remote(url, self.sender()?.ok_or_else(needed)?, self.signer_timeout)?)
    }

    /// Fails if the flag `--from` names another key. `ETH_FROM` may be set for another program, so it does not count.
    fn checked(&self, wallet: Wallet) -> Result<Signer> {
        if self.from.as_ref().is_some_and(|from| from.source == ValueSource::CommandLine)
            && let Some(from) = self.sender()?.filter(|from| *from != wallet.address())
        {
            let own = wallet.address();
            bail!(Usage(format!("the key is that of {own}, not of {from}; leave out --from, or give --signer-url")));
        }
        Ok(wallet.into())
    }

    /// `--from` is read only where it is used, so that no value of `ETH_FROM` stops a command that has its own key.
    fn sender(&self) -> Result<Option<Address>> {
        let text = self.from.as_ref().map(|from| from.value.trim()).filter(|text| !text.is_empty());
        Ok(text.map(values::address).transpose().map_err(|fix| Usage(format!("--from is not an address; {fix}")))?)
    }

    /// Whether `path` is the keystore or its password file.
    pub(crate) fn names(&self, path: &Path) -> bool {
        let files = self.keystore.iter().map(|it| Path::new(&it.value)).chain(self.password_file.as_deref());
        files.filter_map(|file| file.canonicalize().ok()).any(|file| path.canonicalize().is_ok_and(|it| it == file))
    }

    fn password(&self) -> Result<String> {
        match (&self.password, &self.password_file) {
            (Some(password), _) => Ok(password.clone()),
            (None, Some(path)) => {
                let text = files::read_secret(path, MAX_FILE_BYTES, "--password-file, ETH_PASSWORD or password_file")?;
                Ok(text.trim_end_matches(['\r', '\n']).into())
            }
            (None, None) => crate::progress::suspend(|| rpassword::prompt_password("Keystore password: "))
                .map_err(|_| eyre!("there is no terminal to ask for the keystore's password; give --password-file")),
        }
    }
}

fn timeout(text: &str) -> Result<Duration, String> {
    let seconds = Some(values::seconds(text)?).filter(|seconds| (1..=600).contains(seconds));
    seconds.map(|seconds| Duration::from_secs(seconds.into())).ok_or_else(|| "give a span from 1s to 10m".into())
}
