//! What `rally up` keeps between runs: `rally.lock`, which names the drops and the badge, `rally.secret`, and the
//! stops' areas.
//!
//! The lock is written before the secret is, and before each step whose result could otherwise be lost.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::RallyKeys;
use geoclaim_client::node::is_development_chain;
use geoclaim_client::prover::Area;
use geoclaim_client::{Address, B256, Card, Domain, DropId};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::disk::{LOCK_NAME, MAX_LOCK_BYTES};
use crate::file::{RootsBySource, area_folder};
use crate::{Error, RallyFile, Result, disk};

const VERSION: i64 = 1;
const SECRET_NAME: &str = "rally.secret";

/// Those of a rally's file at `path`, its lock and its secret that exist.
pub fn own_files(path: &Path) -> Vec<PathBuf> {
    let all = [path.to_owned(), path.with_file_name(LOCK_NAME), path.with_file_name(SECRET_NAME)];
    all.into_iter().filter(|file| file.exists()).collect()
}

/// A rally's badge, as the files that `rally up` keeps describe it.
#[derive(Clone, Copy, Debug)]
pub struct RecordedBadge {
    /// Where it is.
    pub address: Address,
    /// The rally's creator.
    pub organiser: Address,
    /// `None` without `rally.secret`.
    pub minter: Option<Address>,
}

impl RecordedBadge {
    /// Reads the lock and the secret that lie beside `path`. `None` unless the lock names a badge on `domain`.
    pub fn load(path: &Path, domain: Domain) -> Result<Option<Self>> {
        let deployment = read::<Lock>(&path.with_file_name(LOCK_NAME))?.and_then(|lock| lock.deployment);
        let Some(Deployment { badge: Some(address), creator, .. }) = deployment.filter(|it| it.domain == domain) else {
            return Ok(None);
        };
        let secret = read::<SecretFile>(&path.with_file_name(SECRET_NAME))?;
        let minter = secret.map(|file| RallyKeys::new(file.secret).minter.address());
        Ok(Some(Self { address, organiser: creator, minter }))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lock {
    version: i64,
    /// The address of the secret's ticket issuer, once there is a secret.
    issuer: Option<Address>,
    /// Set while new keys are replacing old ones on chain, so that a run after an interruption does not make new keys
    /// again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) rotating: bool,
    pub(crate) deployment: Option<Deployment>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    areas: RootsBySource,
}

/// The rally on one registry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Deployment {
    #[serde(flatten)]
    pub(crate) domain: Domain,
    pub(crate) creator: Address,
    /// The chain's time at its first run.
    pub(crate) since: u64,
    pub(crate) badge: Option<Address>,
    /// The drops of stops that have left the file, closed or not. Their stamps still count.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) removed: BTreeSet<DropId>,
    /// Set while drops are being created.
    pub(crate) placing: Option<Placing>,
    /// Each drop that is not closed, by its stop's name.
    pub(crate) stops: BTreeMap<String, DropId>,
}

/// The drops that a run is about to create. If the run is interrupted, the next one finds them: they are the creator's
/// drops with one of `names` and a number above `after`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Placing {
    pub(crate) after: u64,
    pub(crate) names: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct SecretFile {
    version: i64,
    secret: B256,
}

/// The lock and the keys of one rally.
#[derive(Clone, Debug)]
pub struct Record {
    pub(crate) lock: Lock,
    pub(crate) keys: RallyKeys,
    /// The secret of `keys`, if it is not on disk yet.
    unsaved: Option<B256>,
    /// The stops' areas that are yet to be written to the folder of areas.
    unsaved_areas: Vec<Area>,
    lock_path: PathBuf,
    secret_path: PathBuf,
}

impl Record {
    /// Reads both files, and writes neither. With `new_keys`, or before the first run, the keys are fresh.
    pub fn load(file: &RallyFile, new_keys: bool) -> Result<Self> {
        let (lock_path, secret_path) = (file.beside(LOCK_NAME), file.beside(SECRET_NAME));
        let mut lock: Lock = match read(&lock_path)? {
            Some(lock) => lock,
            None if secret_path.exists() => {
                let message = "it is missing, so every stop would be placed again; restore it, or for a new rally \
                               move rally.secret away";
                return Err(Error::mistake(lock_path.display(), message));
            }
            None => Lock { version: VERSION, ..Lock::default() },
        };
        let new_keys = new_keys && !(lock.rotating && lock.issuer.is_some() && secret_path.exists());
        lock.rotating |= new_keys;
        let saved = if new_keys { None } else { read::<SecretFile>(&secret_path)?.map(|file| file.secret) };
        let secret = saved.unwrap_or_else(|| Card::random().secret());
        let keys = RallyKeys::new(secret);
        if !new_keys && lock.issuer.is_some_and(|issuer| issuer != keys.issuer.address()) {
            return Err(Error::SecretLost(secret_path));
        }
        lock.areas = file.areas().map(|it| (it.source, it.area().root())).collect();
        let unsaved_areas = file.areas().filter(|it| !it.is_saved).map(|it| it.area().clone()).collect();
        Ok(Self { lock, keys, unsaved: saved.is_none().then_some(secret), unsaved_areas, lock_path, secret_path })
    }

    /// Whether its keys are yet to be saved.
    pub fn has_new_keys(&self) -> bool {
        self.unsaved.is_some()
    }

    /// The registry that the lock names.
    pub fn domain(&self) -> Option<Domain> {
        self.lock.deployment.as_ref().map(|it| it.domain)
    }

    /// The two files.
    pub fn paths(&self) -> [&Path; 2] {
        [&self.lock_path, &self.secret_path]
    }

    /// Checks that the lock's deployment is on `domain` and belongs to `creator`. A deployment on another registry is
    /// forgotten if it was on a development chain, and is an error otherwise.
    pub(crate) fn choose(&mut self, domain: Option<Domain>, creator: Option<Address>) -> Result<()> {
        let Some(known) = &self.lock.deployment else { return Ok(()) };
        if Some(known.domain) == domain {
            return match creator.filter(|creator| *creator != known.creator) {
                Some(other) => {
                    Err(self.mistake(format!("the rally is {}'s, not {other}'s; use its key", known.creator)))
                }
                None => Ok(()),
            };
        }
        let message = format!(
            "the rally is on {}, which the settings do not name; restore them, or use another folder",
            known.domain
        );
        self.forget_if_on_development_chain(&message)
    }

    /// Forgets the lock's deployment if it is on a development chain, which can be reset. On any other chain, fails
    /// with the message `otherwise`.
    pub(crate) fn forget_if_on_development_chain(&mut self, otherwise: &str) -> Result<()> {
        let forgotten = self.lock.deployment.take_if(|known| is_development_chain(known.domain.chain_id));
        forgotten.map(drop).ok_or_else(|| self.mistake(otherwise))
    }

    /// Writes the lock, and the areas and the secret if those are new. An old secret is kept under a numbered name.
    pub fn save(&mut self) -> Result<()> {
        for area in &self.unsaved_areas {
            area_folder(&self.lock_path).save(area)?;
        }
        self.unsaved_areas.clear();
        if let Some(secret) = self.unsaved {
            self.lock.issuer = None;
            self.save_lock()?;
            if self.secret_path.exists() {
                let names = (1..).map(|number: u64| self.secret_path.with_extension(format!("{number}.secret")));
                let old = names.into_iter().find(|path| !path.exists()).unwrap_or_default();
                std::fs::rename(&self.secret_path, &old).map_err(|cause| Error::Write { path: old, cause })?;
            }
            let heading = "The keys that issue this rally's tickets, vouch for its guides and mint its badges.";
            write(&self.secret_path, heading, &SecretFile { version: VERSION, secret })?;
            self.unsaved = None;
        }
        self.lock.issuer = Some(self.keys.issuer.address());
        self.save_lock()
    }

    fn save_lock(&self) -> Result<()> {
        if read(&self.lock_path)?.as_ref() == Some(&self.lock) {
            return Ok(());
        }
        write(&self.lock_path, "Which drop each stop is. `geoclaim rally up` writes this; do not edit it.", &self.lock)
    }

    fn mistake(&self, message: impl ToString) -> Error {
        Error::mistake(self.lock_path.display(), message)
    }
}

/// Reads a TOML file, or returns `None` if it is missing. No error quotes the file's text, which may be a secret.
fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    if !path.exists() {
        return Ok(None);
    }
    let damaged = |_| Error::mistake(path.display(), "it is damaged; restore it from a backup");
    let table: toml::Table = disk::read_text(path, MAX_LOCK_BYTES)?.parse().map_err(damaged)?;
    if let Some(version) = table.get("version").and_then(toml::Value::as_integer).filter(|found| *found != VERSION) {
        return Err(Error::mistake(path.display(), format!("it is of format {version}; upgrade geoclaim to read it")));
    }
    table.try_into().map(Some).map_err(damaged)
}

fn write(path: &Path, heading: &str, value: &impl Serialize) -> Result<()> {
    let text = toml::to_string(value).map_err(|cause| Error::mistake(path.display(), cause))?;
    disk::write(path, &format!("# {heading} Back it up.\n{text}"))
}
