//! Compiles verifiers, and caches the results.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use alloy_primitives::{B256, Bytes, keccak256};
use foundry_compilers::solc::Solc;
use geoclaim_prover::VerifyingKey;
use semver::Version;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::one_line;
use crate::{Error, Result, npm, verifier};

/// A compiled contract.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bytecode {
    /// The data of a transaction that deploys it.
    pub creation: Bytes,
    /// The code that such a transaction leaves at its address.
    pub runtime: Bytes,
}

/// A Solidity compiler, from [`tools::solc`](crate::tools::solc).
#[derive(Clone, Debug)]
pub struct Compiler {
    solc: Solc,
    /// The folder of the npm package, if this compiler is the pinned one from npm.
    package: Option<PathBuf>,
}

impl Compiler {
    /// Takes `version` from the caller. `Solc`'s own constructors run the program to ask for it, which would start Node
    /// even when the result is in the cache.
    pub(crate) fn new(program: PathBuf, extra_args: Vec<String>, version: Version, package: Option<PathBuf>) -> Self {
        let solc = Solc {
            solc: program,
            version,
            extra_args,
            base_path: None,
            allow_paths: Default::default(),
            include_paths: Default::default(),
        };
        Self { solc, package }
    }

    /// The compiler's release, such as 0.8.39. Another release gives other bytecode.
    pub fn version(&self) -> Version {
        self.solc.version_short()
    }

    /// The release with its commit, such as `0.8.30+commit.73712a01`, if the program names one.
    pub fn version_with_commit(&self) -> Option<String> {
        let commit = self.solc.version.build.strip_prefix("commit.")?.split('.').next()?;
        Some(format!("{}+commit.{commit}", self.version()))
    }

    /// Compiles `key`'s verifier, or takes it from the cache folder if this compiler has done so before.
    ///
    /// A damaged entry is compiled again, and a cache that cannot be written is not used.
    pub fn verifier(&self, key: &VerifyingKey) -> Result<Bytecode> {
        let input = verifier::standard_json(key);
        let name = format!("{:x}.json", keccak256(format!("{}\n{input}", self.solc.version)));
        let Ok(folder) = npm::cache_folder().map(|cache| cache.join("verifiers-v1")) else {
            return self.compile(&input);
        };
        if let Some(code) = CacheEntry::read(&folder.join(&name)) {
            return Ok(code);
        }
        let code = self.compile(&input)?;
        let _ = CacheEntry::write(&folder, &name, &code);
        Ok(code)
    }

    /// Compiles `key`'s verifier and trusts no cache, as an audit should.
    pub fn verifier_uncached(&self, key: &VerifyingKey) -> Result<Bytecode> {
        self.compile(&verifier::standard_json(key))
    }

    fn compile(&self, input: &Value) -> Result<Bytecode> {
        let output = self.solc.compile(input).map_err(|error| self.failure(&error.to_string()))?;
        if let Some(error) = output.errors.iter().find(|error| error.is_error()) {
            return Err(self.failure(&error.message));
        }
        let contract = output.get(Path::new(verifier::FILE), verifier::CONTRACT);
        let code = contract.and_then(|contract| {
            Some(Bytecode { creation: contract.bytecode()?.clone(), runtime: contract.runtime_bytecode()?.clone() })
        });
        code.ok_or_else(|| self.failure("it gave no bytecode"))
    }

    fn failure(&self, cause: &str) -> Error {
        let (path, fix) = match &self.package {
            Some(package) => (package, "check that Node.js runs, or delete that folder to install it again"),
            None => (&self.solc.solc, "name another in GEOCLAIM_SOLC"),
        };
        Error::Compile { path: path.clone(), cause: one_line(cause), fix }
    }
}

/// The release of solc that a verifier's deployed code says it came from: the one to audit it with.
pub fn compiled_with(runtime: &[u8]) -> Option<Version> {
    // The code ends in the CBOR map {"solc": [major, minor, patch]} and that map's length.
    match *runtime {
        [.., 0xa1, 0x64, b's', b'o', b'l', b'c', 0x43, major, minor, patch, 0, 10] => {
            Some(Version::new(major.into(), minor.into(), patch.into()))
        }
        _ => None,
    }
}

/// A file in the cache. It has a checksum because its code is deployed permanently.
#[derive(Serialize, Deserialize)]
struct CacheEntry {
    creation: Bytes,
    runtime: Bytes,
    checksum: B256,
}

impl CacheEntry {
    fn checksum(code: &Bytecode) -> B256 {
        keccak256([keccak256(&code.creation), keccak256(&code.runtime)].concat())
    }

    fn read(path: &Path) -> Option<Bytecode> {
        let Self { creation, runtime, checksum } = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
        Some(Bytecode { creation, runtime }).filter(|code| Self::checksum(code) == checksum)
    }

    fn write(folder: &Path, name: &str, code: &Bytecode) -> io::Result<()> {
        let entry =
            Self { creation: code.creation.clone(), runtime: code.runtime.clone(), checksum: Self::checksum(code) };
        fs::create_dir_all(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(&serde_json::to_vec(&entry)?)?;
        file.persist(folder.join(name))?;
        Ok(())
    }
}
