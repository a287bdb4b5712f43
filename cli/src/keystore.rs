//! Encrypted keys, in version 3 of the Web3 Secret Storage format, as any wallet or library writes it.

use std::io::Write;
use std::path::Path;

use alloy::signers::local::{LocalSignerError, PrivateKeySigner};
use eyre::{Result, bail, eyre};
use geoclaim_client::Wallet;
use serde_json::{Value, json};
use unicode_normalization::UnicodeNormalization;

use crate::files;
use crate::output::printable;

const MAX_FILE_BYTES: usize = 64 * 1024;
/// The most work (n·r·p) that a keystore may ask of scrypt: eight times geth's standard setting.
const MAX_SCRYPT_WORK: u64 = 1 << 24;
/// The most rounds that a keystore may ask of PBKDF2: about 40 times geth's standard setting.
const MAX_PBKDF2_ROUNDS: u64 = 10_000_000;

/// Asks for the password only once the file is known to be usable.
pub(crate) fn open(path: &Path, password: impl FnOnce() -> Result<String>) -> Result<Wallet> {
    let unusable = |cause: &dyn std::fmt::Display| eyre!("cannot open the keystore {}: {cause}", path.display());
    let text = if may_be_a_key(path) {
        files::read_secret(path, MAX_FILE_BYTES, "--keystore, ETH_KEYSTORE or keystore")?
    } else {
        files::read_text(path, MAX_FILE_BYTES)?
    };
    let crypto = crypto_section(&text).map_err(|cause| unusable(&cause))?;
    // alloy decrypts only a file, and only with geth's field names, so a copy is written in that form. The key in the
    // copy is still encrypted.
    let text = json!({ "version": 3, "id": "00000000-0000-0000-0000-000000000000", "crypto": crypto }).to_string();
    let copy = tempfile::NamedTempFile::new().and_then(|mut copy| copy.write_all(text.as_bytes()).map(|()| copy));
    // If no copy can be written, the original is tried, which works if it has geth's field names.
    let readable = copy.as_ref().map_or(path, |copy| copy.path());

    // ethers normalises a password to NFKC, and geth does not, so both forms are tried.
    let typed = password()?;
    let normalised = Some(typed.nfkc().collect::<String>()).filter(|normalised| *normalised != typed);
    for password in [typed].into_iter().chain(normalised) {
        match PrivateKeySigner::decrypt_keystore(readable, password) {
            Ok(signer) => return Ok(Wallet::from_secret(&signer.to_bytes())?),
            Err(LocalSignerError::EthKeystoreError(cause))
                if cause.to_string().to_lowercase().contains("mac mismatch") => {}
            Err(cause) => return Err(unusable(&format_args!("it is damaged ({cause}); export the key again"))),
        }
    }
    Err(unusable(&"the password does not fit; check the password"))
}

/// Whether `path` has twelve words, like a seed phrase, or more hexadecimal digits in a row than the address in a
/// keystore's usual name.
fn may_be_a_key(path: &Path) -> bool {
    let text = path.to_string_lossy();
    text.split_whitespace().count() >= 12 || text.split(|c: char| !c.is_ascii_hexdigit()).any(|run| run.len() > 40)
}

/// The cipher and its parameters, if they are supported and within the limits.
fn crypto_section(text: &str) -> Result<Value> {
    let file: Value = serde_json::from_str(text).map_err(|_| eyre!("it is not JSON; name the encrypted key's file"))?;
    let Some(crypto) =
        file.get("crypto").or(file.get("Crypto")).filter(|_| file["version"] == 3 || file["version"] == "3")
    else {
        bail!("it is not an Ethereum keystore of version 3; export the key as one");
    };
    let params = &crypto["kdfparams"];
    let supported = |what: &str, value: &Value, names: &[&str]| match value.as_str() {
        Some(name) if names.contains(&name) => Ok(()),
        name => {
            let (name, names) = (printable(name.unwrap_or("missing")), names.join(" or "));
            Err(eyre!("its {what} is {name:.40}, and only {names} is supported; export the key again"))
        }
    };
    supported("cipher", &crypto["cipher"], &["aes-128-ctr"])?;
    supported("key derivation", &crypto["kdf"], &["scrypt", "pbkdf2"])?;
    if params.get("prf").is_some() {
        supported("hash", &params["prf"], &["hmac-sha256"])?;
    }
    let number = |name: &str| params[name].as_u64().unwrap_or(1);
    if number("n").saturating_mul(number("r")).saturating_mul(number("p")) > MAX_SCRYPT_WORK
        || number("c") > MAX_PBKDF2_ROUNDS
    {
        bail!(
            "its key derivation is over the limit of 2^24 for scrypt's n·r·p or 10,000,000 rounds; export the key again"
        );
    }
    let digits = |value: &Value| value.as_str().map_or(0, str::len);
    if number("dklen") < 32 || digits(&crypto["cipherparams"]["iv"]) != 32 || digits(&crypto["ciphertext"]) != 64 {
        bail!("it is damaged (a field has the wrong length); export the key again");
    }
    Ok(crypto.clone())
}
