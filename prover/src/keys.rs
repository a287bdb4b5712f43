//! A keys folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::{AnyCircuit, AreaKey, Circuit, Error, KeyOrigin, ProvingKey, Result, VerifyingKey};

/// The most that is read of a key's file. The area circuit's proving key takes 1.3 MB.
const MAX_FILE_BYTES: u64 = 2 << 20;

/// The keys of some or all of the circuits, as a folder holds them: see [`file_names`](Self::file_names).
#[derive(Clone, Debug, Default)]
pub struct Keys {
    circles: BTreeMap<Circuit, ProvingKey>,
    area: Option<AreaKey>,
}

impl Keys {
    /// The files of the area circuit's proving key and of its verification key.
    pub const AREA_FILE_NAMES: [&'static str; 2] = ["area.key", "area_verification_key.json"];

    /// Runs a single-party set-up for all three circuits. See [`ProvingKey::generate`].
    pub fn generate() -> Result<Self> {
        let circles = Circuit::ALL.into_iter().map(|circuit| Ok((circuit, ProvingKey::generate(circuit)?)));
        Ok(Self { circles: circles.collect::<Result<_>>()?, area: Some(AreaKey::generate()?) })
    }

    /// Reads every circuit that `folder` has a proving key for. Fails if it has none for circles, which every
    /// registry needs, or if one fails to load.
    pub fn load(folder: &Path) -> Result<Self> {
        let mut keys = Self::default();
        for circuit in Circuit::ALL {
            if has_key(folder, Self::file_names(circuit))? {
                keys.insert(Self::load_circuit(folder, circuit)?);
            }
        }
        if keys.circles.is_empty() {
            return Err(lacking(folder, Error::MissingKey(Circuit::Proximity)));
        }
        if has_key(folder, Self::AREA_FILE_NAMES)? {
            keys.insert_area(Self::load_area(folder)?);
        }
        Ok(keys)
    }

    /// Reads one circuit's key. Fails if it is missing or refused, or if its verification key is not beside it.
    pub fn load_circuit(folder: &Path, circuit: Circuit) -> Result<ProvingKey> {
        let parse = |bytes: &[u8]| match ProvingKey::from_bytes(bytes)? {
            found if found.circuit() == circuit => Ok(found),
            found => Err(Error::WrongCircuit { expected: circuit, found: found.circuit() }),
        };
        load_key(folder, Self::file_names(circuit), Error::MissingKey(circuit), parse, ProvingKey::verifying_key)
    }

    /// Reads the area circuit's key. Fails as [`load_circuit`](Self::load_circuit) does.
    pub fn load_area(folder: &Path) -> Result<AreaKey> {
        load_key(folder, Self::AREA_FILE_NAMES, Error::MissingAreaKey, AreaKey::from_bytes, AreaKey::verifying_key)
    }

    /// Writes the keys into `folder`, making it if need be. On failure it leaves none of them behind.
    ///
    /// A file that already holds the same bytes is left alone. Any other file of the same name is [`Error::KeyExists`].
    pub fn save(&self, folder: &Path) -> Result<()> {
        let circles = self.iter().map(|key| (Self::file_names(key.circuit()), key.to_bytes(), key.verifying_key()));
        let area = self.area.iter().map(|key| (Self::AREA_FILE_NAMES, key.to_bytes(), key.verifying_key()));
        let mut files = Vec::new();
        for ([key_name, json_name], proving_key, verifying_key) in circles.chain(area) {
            // The proving key goes last: until it appears, the folder reads as if it lacked this circuit.
            for (name, bytes) in [(json_name, (verifying_key.to_json() + "\n").into_bytes()), (key_name, proving_key)] {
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
        self.circles.insert(key.circuit(), key);
    }

    /// Adds the area circuit's key, in place of any other.
    pub fn insert_area(&mut self, key: AreaKey) {
        self.area = Some(key);
    }

    /// A circuit's key. Fails with [`Error::MissingKey`].
    pub fn get(&self, circuit: Circuit) -> Result<&ProvingKey> {
        self.circles.get(&circuit).ok_or(Error::MissingKey(circuit))
    }

    /// The area circuit's key. Fails with [`Error::MissingAreaKey`].
    pub fn area(&self) -> Result<&AreaKey> {
        self.area.as_ref().ok_or(Error::MissingAreaKey)
    }

    /// The keys for circles, with the proximity circuit's first.
    pub fn iter(&self) -> impl Iterator<Item = &ProvingKey> {
        self.circles.values()
    }

    /// Each circuit that has a key here, the area's too, with its verification key and where that came from.
    pub fn verifying_keys(&self) -> impl Iterator<Item = (AnyCircuit, &VerifyingKey, KeyOrigin)> {
        let for_circles = self.iter().map(|key| (key.circuit().into(), key.verifying_key(), key.origin()));
        for_circles.chain(self.area.iter().map(|key| (AnyCircuit::Area, key.verifying_key(), key.origin())))
    }

    /// The files of a circuit's proving key and of its verification key, which is in snarkjs's format.
    pub fn file_names(circuit: Circuit) -> [&'static str; 2] {
        match circuit {
            Circuit::Proximity => ["proximity.key", "verification_key.json"],
            Circuit::Attested => ["attested.key", "attested_verification_key.json"],
        }
    }
}

/// Whether `folder` has the proving key that the first of `names` names. Fails if it has no proving key at all.
fn has_key(folder: &Path, names: [&str; 2]) -> Result<bool> {
    let mut present = Vec::new();
    for [name, _] in Circuit::ALL.map(Keys::file_names).into_iter().chain([Keys::AREA_FILE_NAMES]) {
        match folder.join(name).symlink_metadata() {
            Ok(_) => present.push(name),
            Err(cause) if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {}
            Err(cause) => return Err(io_error("read", folder)(cause)),
        }
    }
    if present.is_empty() { Err(Error::NoKeys(folder.to_owned())) } else { Ok(present.contains(&names[0])) }
}

/// Reads a proving key with `parse`, and compares it with the verification key beside it.
fn load_key<K>(
    folder: &Path,
    names: [&str; 2],
    missing: Error,
    parse: impl FnOnce(&[u8]) -> Result<K>,
    verifying_key: fn(&K) -> &VerifyingKey,
) -> Result<K> {
    if !has_key(folder, names)? {
        return Err(lacking(folder, missing));
    }
    let [key_path, json_path] = names.map(|name| folder.join(name));
    let key = parse_file(&key_path, parse)?;
    let published = parse_file(&json_path, |bytes| VerifyingKey::from_json(&String::from_utf8_lossy(bytes)))?;
    if published == *verifying_key(&key) { Ok(key) } else { Err(Error::MismatchedKeys(json_path)) }
}

fn lacking(folder: &Path, missing: Error) -> Error {
    Error::KeyFile { path: folder.to_owned(), cause: Box::new(missing) }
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
