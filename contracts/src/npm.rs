//! Installs a pinned npm package into the user's cache.

use std::fs::{self, File};
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use crate::error::one_line;
use crate::{Error, Result};

/// `GEOCLAIM_CACHE_DIR`, or `geoclaim` in the platform's cache folder.
pub(crate) fn cache_folder() -> Result<PathBuf> {
    let named = env::var_os("GEOCLAIM_CACHE_DIR").filter(|value| !value.is_empty()).map(PathBuf::from);
    let folder = named.or_else(|| Some(dirs::cache_dir()?.join("geoclaim"))).ok_or(Error::NoCacheFolder)?;
    path::absolute(&folder).map_err(|cause| Error::Cache { path: folder, cause })
}

/// One exact version of a tool.
pub(crate) struct Package<'a> {
    pub(crate) tool: &'static str,
    /// The environment variable with which the user can avoid npm.
    pub(crate) setting: &'static str,
    pub(crate) name: &'a str,
    pub(crate) version: &'a str,
    /// A file whose presence shows that the package is installed.
    pub(crate) required_file: &'a str,
}

impl Package<'_> {
    /// The package's folder, installed first if need be. It appears whole or not at all, and of several processes
    /// that want it at once, one installs while the rest wait.
    pub(crate) fn folder(&self, on_install: &dyn Fn(&str)) -> Result<PathBuf> {
        let tools = cache_folder()?.join("tools-v1");
        let stem = format!("{}-{}", self.name.rsplit('/').next().unwrap_or(self.name), self.version);
        let prefix = tools.join(&stem);
        let package = self.path_under(&prefix);
        if package.join(self.required_file).is_file() {
            return Ok(package);
        }
        let npm = self.program("npm")?;
        let unwritable = |cause: io::Error| Error::Cache { path: tools.clone(), cause };
        fs::create_dir_all(&tools).map_err(unwritable)?;
        let lock = File::create(tools.join(format!("{stem}.lock"))).map_err(unwritable)?;
        lock.lock().map_err(unwritable)?;
        if package.join(self.required_file).is_file() {
            return Ok(package);
        }

        on_install(&format!("Installing {} {} from npm into {}.", self.tool, self.version, prefix.display()));
        let partial = format!("{stem}.partial-");
        remove_partial_installs(&tools, &partial);
        let staging = tempfile::Builder::new().prefix(&partial).tempdir_in(&tools).map_err(unwritable)?;
        // With a manifest of its own, npm does not use an enclosing project.
        fs::write(staging.path().join("package.json"), "{}").map_err(unwritable)?;
        self.install(&npm, staging.path())?;
        if prefix.exists() {
            // The folder is there without its required file, as after a cache cleaner has run. Replace it.
            fs::remove_dir_all(&prefix).map_err(unwritable)?;
        }
        fs::rename(staging.path(), &prefix).map_err(unwritable)?;
        Ok(package)
    }

    /// Finds `npm` or `node`.
    pub(crate) fn program(&self, program: &'static str) -> Result<PathBuf> {
        which::which(program).map_err(|_| Error::NodeMissing { tool: self.tool, program, setting: self.setting })
    }

    fn path_under(&self, prefix: &Path) -> PathBuf {
        prefix.join("node_modules").join(self.name)
    }

    fn install(&self, npm: &Path, prefix: &Path) -> Result<()> {
        let package = format!("{}@{}", self.name, self.version);
        let failed =
            |cause: &str| Error::Install { package: package.clone(), cause: one_line(cause), setting: self.setting };
        let output = Command::new(npm)
            .args(["install", &package, "--ignore-scripts", "--no-audit", "--no-fund", "--no-bin-links"])
            .args(["--global=false", "--loglevel=error", "--color=false", "--prefix"])
            .arg(prefix)
            .current_dir(prefix)
            .stdin(Stdio::null())
            .output()
            .map_err(|error| failed(&error.to_string()))?;
        if !output.status.success() {
            let stderr = String::from_utf8_lossy(&output.stderr);
            // The first line is the error's code. Later ones can hold a proxy's address and password.
            return Err(failed(stderr.lines().find(|line| !line.is_empty()).unwrap_or(&output.status.to_string())));
        }
        if !self.path_under(prefix).join(self.required_file).is_file() {
            return Err(failed(&format!("it has no {}", self.required_file)));
        }
        Ok(())
    }
}

/// Removes what killed installs left. A leftover only wastes space, so failure is no error.
fn remove_partial_installs(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(prefix) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}
