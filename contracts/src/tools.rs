//! Finds Anvil and solc: by a setting, else on `PATH`, else as a pinned version installed from npm.
//!
//! Installs go to `GEOCLAIM_CACHE_DIR`, or `geoclaim` in the user's cache folder, and run none of a package's
//! scripts. Each function blocks, and calls `on_install` with a sentence for the user before it downloads anything.

use std::env::{self, consts};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use foundry_compilers::solc::Solc;
use semver::Version;

use crate::npm::Package;
use crate::{Compiler, Error, Result};

const ANVIL_SETTING: &str = "GEOCLAIM_ANVIL";
const ANVIL_VERSION: &str = "1.7.1";
const SOLC_SETTING: &str = "GEOCLAIM_SOLC";
const SOLC_VERSION: Version = Version::new(0, 8, 39);
/// The first release that knows Cancun's `mcopy`.
const OLDEST_SOLC: Version = Version::new(0, 8, 24);
const SOLC_SHIM: &str = include_str!("solc.cjs");

/// The path of an `anvil` program. The setting is `GEOCLAIM_ANVIL`.
pub fn anvil(on_install: &dyn Fn(&str)) -> Result<PathBuf> {
    if let Some(program) = setting(ANVIL_SETTING)?.or_else(|| which::which("anvil").ok()) {
        return Ok(behind_launcher(&program).unwrap_or(program));
    }
    let name = format!("@foundry-rs/{}", anvil_package()?);
    let binary = anvil_binary();
    let package =
        Package { tool: "anvil", setting: ANVIL_SETTING, name: &name, version: ANVIL_VERSION, required_file: &binary };
    Ok(package.folder(on_install)?.join(&binary))
}

/// A solc from 0.8.24 to the last 0.8. The setting is `GEOCLAIM_SOLC`. Any other release on `PATH` is ignored.
pub fn solc(on_install: &dyn Fn(&str)) -> Result<Compiler> {
    if let Some(program) = setting(SOLC_SETTING)? {
        return native_solc(&program).map_err(|fault| Error::BadSetting {
            setting: SOLC_SETTING,
            value: program,
            fault,
        });
    }
    if let Some(found) = which::which_all("solc").into_iter().flatten().find_map(|path| native_solc(&path).ok()) {
        return Ok(found);
    }

    let version = SOLC_VERSION.to_string();
    let package =
        Package { tool: "solc", setting: SOLC_SETTING, name: "solc", version: &version, required_file: "soljson.js" };
    let node = package.program("node")?;
    let folder = package.folder(on_install)?;
    let arguments = write_shim(&folder).map_err(|cause| Error::Cache { path: folder.clone(), cause })?;
    Ok(Compiler::new(node, arguments, SOLC_VERSION, Some(folder)))
}

/// The program that an environment variable names, by its path or by its name on `PATH`.
fn setting(setting: &'static str) -> Result<Option<PathBuf>> {
    let Some(value) = env::var_os(setting).filter(|value| !value.is_empty()) else { return Ok(None) };
    let fault = "is not a program that can be run".to_owned();
    which::which(&value).map(Some).map_err(|_| Error::BadSetting { setting, value: value.into(), fault })
}

fn native_solc(program: &Path) -> Result<Compiler, String> {
    let version = Solc::version(program).map_err(|_| "does not answer --version as solc does".to_owned())?;
    let release = Version::new(version.major, version.minor, version.patch);
    if !(OLDEST_SOLC..Version::new(0, 9, 0)).contains(&release) {
        return Err(format!("is solc {release}, and the verifier needs {OLDEST_SOLC} or a later 0.8"));
    }
    Ok(Compiler::new(program.to_owned(), Vec::new(), version, None))
}

/// Writes the script that drives the package, unless it is there, and returns Node's arguments.
fn write_shim(package: &Path) -> io::Result<Vec<String>> {
    let shim = package.join("geoclaim-shim.cjs");
    if fs::read(&shim).ok().as_deref() != Some(SOLC_SHIM.as_bytes()) {
        let mut file = tempfile::NamedTempFile::new_in(package)?;
        file.write_all(SOLC_SHIM.as_bytes())?;
        file.persist(&shim)?;
    }
    let text = |path: &Path| path.to_str().map(str::to_owned).ok_or_else(|| io::Error::other("its name is not UTF-8"));
    Ok(vec![text(&shim)?, text(package)?])
}

/// npm puts a Node launcher on `PATH`, and killing that leaves the real Anvil running. This finds the real one.
fn behind_launcher(program: &Path) -> Option<PathBuf> {
    let launcher = fs::canonicalize(program).ok()?;
    let package = launcher.parent().filter(|folder| folder.ends_with("@foundry-rs/anvil"))?;
    let native = Path::new(anvil_package().ok()?).join(anvil_binary());
    [package.parent()?.join(&native), package.join("node_modules/@foundry-rs").join(&native)]
        .into_iter()
        .find(|path| path.is_file())
}

fn anvil_package() -> Result<&'static str> {
    match (consts::OS, consts::ARCH) {
        ("linux", "x86_64") => Ok("anvil-linux-amd64"),
        ("linux", "aarch64") => Ok("anvil-linux-arm64"),
        ("macos", "x86_64") => Ok("anvil-darwin-amd64"),
        ("macos", "aarch64") => Ok("anvil-darwin-arm64"),
        ("windows", "x86_64") => Ok("anvil-win32-amd64"),
        (os, arch) => Err(Error::UnsupportedPlatform(format!("{os} on {arch}"))),
    }
}

fn anvil_binary() -> String {
    format!("bin/anvil{}", consts::EXE_SUFFIX)
}
