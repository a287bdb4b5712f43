//! A keys folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::{Circuit, Error, ProvingKey, Result, VerifyingKey, json};

/// The most that is read of a key's file. The larger proving key takes under 200 KB.
const MAX_FILE_BYTES: u64 = json::MAX_BYTES as u64 + 1;

/// The keys of one circuit or of both, as a folder holds them: see [`file_names`](Self::file_names).
#[derive(Clone, Debug, Default)]
pub struct Keys(BTreeMap<Circuit, ProvingKey>);

impl Keys {
    /// Runs a single-party set-up for both circuits. See [`ProvingKey::generate`].
    pub fn generate() -> Result<Self> {
        let keys = Circuit::ALL.into_iter().map(|circuit| Ok((circuit, ProvingKey::generate(circuit)?)));
        keys.collect::<Result<_>>().map(Self)
    }

    /// Reads every circuit that `folder` has a proving key for. Fails if it has none, or if one fails to load.
    pub fn load(folder: &Path) -> Result<Self> {
        let present = circuits_in(folder)?.into_iter();
        present.map(|circuit| Ok((circuit, Self::load_circuit(folder, circuit)?))).collect::<Result<_>>().map(Self)
    }

    /// Reads one circuit's key. Fails if it is missing or refused, or if its verification key is not beside it.
    pub fn load_circuit(folder: &Path, circuit: Circuit) -> Result<ProvingKey> {
        if !circuits_in(folder)?.contains(&circuit) {
            return Err(Error::KeyFile { path: folder.to_owned(), cause: Box::new(Error::MissingKey(circuit)) });
        }
        let [key_path, json_path] = Self::file_names(circuit).map(|name| folder.join(name));
        let key = parse_file(&key_path, |bytes| match ProvingKey::from_bytes(bytes)? {
            key if key.circuit() == circuit => Ok(key),
            key => Err(Error::WrongCircuit { expected: circuit, found: key.circuit() }),
        })?;
        let published = parse_file(&json_path, |bytes| VerifyingKey::from_json(&String::from_utf8_lossy(bytes)))?;
        if published == *key.verifying_key() { Ok(key) } else { Err(Error::MismatchedKeys(json_path)) }
    }

    /// Writes the keys into `folder`, making it if need be. On failure it leaves none of them behind.
    ///
    /// A file that already holds the same bytes is left alone. Any other file of the same name is [`Error::KeyExists`].
    pub fn save(&self, folder: &Path) -> Result<()> {
        let mut files = Vec::new();
        for key in self.iter() {
            let [key_name, json_name] = Self::file_names(key.circuit());
            // The proving key goes last: until it appears, the folder reads as if it lacked this circuit.
            for (name, bytes) in
                [(json_name, (key.verifying_key().to_json() + "\n").into_bytes()), (key_name, key.to_bytes())]
            {
                let path = folder.join(name);
                if path.symlink_metadata().is_err() {
                    files.push((name, bytes));
                } else if read(&path).ok() != Some(bytes) {
                    return Err(Error::KeyExists(path));
                }
            }
        }
        let saved = if folder.exists() { add_files(folder, &files) } else { create_folder(folder, &files) };
        saved.map_err(io_error("write", folder))
    }

    /// Adds a key, in place of any for the same circuit.
    pub fn insert(&mut self, key: ProvingKey) {
        self.0.insert(key.circuit(), key);
    }

    /// A circuit's key. Fails with [`Error::MissingKey`].
    pub fn get(&self, circuit: Circuit) -> Result<&ProvingKey> {
        self.0.get(&circuit).ok_or(Error::MissingKey(circuit))
    }

    /// The keys, with the proximity circuit's first.
    pub fn iter(&self) -> impl Iterator<Item = &ProvingKey> {
        self.0.values()
    }

    /// The files of a circuit's proving key and of its verification key, which is in snarkjs's format.
    pub fn file_names(circuit: Circuit) -> [&'static str; 2] {
        match circuit {
            Circuit::Proximity => ["proximity.key", "verification_key.json"],
            Circuit::Attested => ["attested.key", "attested_verification_key.json"],
        }
    }
}

/// The circuits that `folder` has a proving key for: at least one.
fn circuits_in(folder: &Path) -> Result<Vec<Circuit>> {
    let mut circuits = Vec::new();
    for circuit in Circuit::ALL {
        match folder.join(Keys::file_names(circuit)[0]).symlink_metadata() {
            Ok(_) => circuits.push(circuit),
            Err(cause) if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {}
            Err(cause) => return Err(io_error("read", folder)(cause)),
        }
    }
    if circuits.is_empty() { Err(Error::NoKeys(folder.to_owned())) } else { Ok(circuits) }
}

fn io_error(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Io { action, path: path.to_owned(), cause }
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for ever.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn parse_file<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    let bytes = read(path).map_err(io_error("read", path))?;
    parse(&bytes).map_err(|cause| Error::KeyFile { path: path.to_owned(), cause: Box::new(cause) })
}

/// Fills a folder beside the target and renames it, so that all of it appears at once.
fn create_folder(folder: &Path, files: &[(&str, Vec<u8>)]) -> io::Result<()> {
    let folder = std::path::absolute(folder)?;
    let parent = folder.parent().unwrap_or(&folder);
    fs::create_dir_all(parent)?;
    let staging = tempfile::Builder::new().prefix(".keys-").tempdir_in(parent)?;
    // The keys go in a subfolder, which gets the user's usual permissions. The temporary folder may have others.
    let filled = staging.path().join("keys");
    fs::create_dir(&filled)?;
    add_files(&filled, files)?;
    fs::rename(filled, folder)
}

/// Writes every file in full before any is renamed into place, and removes them all if a rename fails.
fn add_files(folder: &Path, files: &[(&str, Vec<u8>)]) -> io::Result<()> {
    let mut staged = Vec::new();
    for (name, bytes) in files {
        let mut file = tempfile::Builder::new().prefix(".key-").make_in(folder, |path| File::create_new(path))?;
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        staged.push((file, folder.join(name)));
    }
    let mut placed: Vec<PathBuf> = Vec::new();
    for (file, path) in staged {
        if let Err(failure) = file.persist_noclobber(&path) {
            placed.iter().for_each(|path| drop(fs::remove_file(path)));
            return Err(failure.error);
        }
        placed.push(path);
    }
    Ok(())
}
