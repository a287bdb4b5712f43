//! Restoring an export. A file gets its final name only once it is checked, and no good file is replaced.

use std::fs;
use std::io::Write;
use std::path::Path;

use geoclaim_client::content::{ContentId, MAX_SEALED_BYTES};
use geoclaim_client::prover::Scalar;
use geoclaim_client::{AreaFolder, B256, DropId, Registry};
use geoclaim_rally::{MAX_STOPS, Picture};
use geoclaim_relayer::{Vault, VaultError};
use tempfile::NamedTempFile;

use crate::areas::{self, MAX_AREAS};
use crate::manifest::{self, Manifest, is_picture_path, recorded_digests, sealed_path};
use crate::{Error, OnProgress, Result, Source};

/// After the gateway has failed for this many files in a row, it is taken to be down. One failure does not show that,
/// since a gateway also answers 5xx for a block that it cannot find.
const MAX_UNSERVED: usize = 20;

/// Where to restore to.
#[derive(Debug)]
pub struct Restore<'a> {
    /// The registry, whose digests say which content is current.
    pub registry: &'a Registry,
    /// The content folder, which is made if it is missing.
    pub content: &'a Path,
    /// The content folder's secret. It must exist, since a file has to be decrypted to check its digest.
    pub secret: &'a Path,
    /// The most bytes in the content folder.
    pub quota: u64,
    /// The folder to which the pictures' paths are relative, and which has the folder of areas.
    pub folder: &'a Path,
}

/// What a restore did.
#[derive(Debug, Default)]
pub struct Restored {
    /// The drops whose content it wrote.
    pub drops: Vec<DropId>,
    /// The paths of the pictures that it wrote.
    pub pictures: Vec<String>,
    /// The roots of the areas that it wrote.
    pub areas: Vec<Scalar>,
    /// How many files were there already, or are no longer needed.
    pub unchanged: usize,
    /// What is damaged or was not restored. All other files were restored.
    pub problems: Vec<Error>,
    /// The files in a row for which the gateway failed.
    unserved: usize,
}

impl Restored {
    /// Records one file's outcome, and returns whether the file was written. Fails only on an error that every further
    /// file would meet too.
    fn count(&mut self, outcome: Result<bool>) -> Result<bool> {
        self.unserved = match outcome {
            Err(Error::Gateway { .. }) => self.unserved + 1,
            Err(_) => self.unserved,
            Ok(_) => 0,
        };
        match outcome {
            Ok(true) => return Ok(true),
            Ok(false) => self.unchanged += 1,
            Err(error @ (Error::Vault(_) | Error::Write(_))) => return Err(error),
            Err(error) if self.unserved == MAX_UNSERVED => return Err(error),
            Err(error) => self.problems.push(error),
        }
        Ok(false)
    }
}

impl Restore<'_> {
    /// Restores each file that is missing or damaged, so a second run goes on from an interrupted one.
    pub async fn read(&self, source: &mut Source, on_progress: OnProgress<'_>) -> Result<Restored> {
        let mut bytes = Vec::new();
        if let Err(error) = source.copy(manifest::FILE_NAME, manifest::MAX_BYTES, &mut bytes).await {
            return Err(source.take_damage().unwrap_or(error));
        }
        let Manifest { domain, recipient, content, pictures, originals, areas, .. } = Manifest::parse(&bytes)?;
        if domain != self.registry.domain() {
            return Err(Error::OtherRegistry(domain));
        }
        if pictures.len() > MAX_STOPS + 1 || content.len() > manifest::MAX_SEALED_FILES || areas.len() > MAX_AREAS {
            return Err(Error::NotAnExport("it lists too many files".into()));
        }
        let mut restored = Restored { problems: source.take_damage().into_iter().collect(), ..Restored::default() };
        let all = content.len() + pictures.len() + areas.len();
        if !content.is_empty() {
            // Opening the vault first would make a new secret, or tie the folder to a wrong one.
            if Some(Vault::read_secret(self.secret)?.recipient()) != recipient {
                return Err(Error::OtherSecret(self.secret.into()));
            }
            let vault = Vault::open(self.content.into(), self.secret, self.quota)?;
            let recorded = recorded_digests(self.registry, content.keys().copied().collect()).await?;
            let mut used = vault.used()?;
            for (done, (&drop, &digest)) in content.iter().enumerate() {
                on_progress(done, all);
                let id = ContentId { domain, drop, digest };
                let outcome = self.sealed(source, &vault, id, recorded.get(&drop), &mut used).await;
                if restored.count(outcome)? {
                    restored.drops.push(drop);
                }
            }
        }
        for (done, (path, name)) in (content.len()..).zip(pictures) {
            on_progress(done, all);
            if restored.count(self.picture(source, &path, &name, originals.get(&path)).await)? {
                restored.pictures.push(path);
            }
        }
        let folder = AreaFolder::inside(self.folder);
        for (done, root) in (all - areas.len()..).zip(areas) {
            on_progress(done, all);
            if restored.count(areas::restore(source, &folder, root).await)? {
                restored.areas.push(root);
            }
        }
        Ok(restored)
    }

    /// Restores the picture `name`, unless it or its `original` is there.
    async fn picture(&self, source: &mut Source, path: &str, name: &str, original: Option<&String>) -> Result<bool> {
        if !is_picture_path(path) || name.len() > 64 {
            return Err(Error::NotAnExport(format!("{path:.100} is no place for a picture")));
        }
        let target = self.folder.join(path);
        let is_named = |bytes: &[u8]| {
            Picture::new(target.clone(), bytes).is_some_and(|it| it.name == name || Some(&it.name) == original)
        };
        if let Ok(existing) = target.metadata() {
            let may_be_it = existing.is_file() && existing.len() <= Picture::MAX_BYTES as u64;
            let is_it = may_be_it && is_named(&fs::read(&target).map_err(Error::io_at(&target))?);
            return if is_it { Ok(false) } else { Err(Error::OtherPicture(target)) };
        }
        let mut bytes = Vec::new();
        source.copy(&format!("pictures/{name}"), Picture::MAX_BYTES as u64, &mut bytes).await?;
        if !is_named(&bytes) {
            return Err(Error::NotAnExport(format!("{name} is not the picture of that name")));
        }
        let folder = Path::new(".").join(target.parent().unwrap_or(self.folder));
        let write = || {
            fs::create_dir_all(&folder)?;
            let mut draft = NamedTempFile::new_in(&folder)?;
            draft.write_all(&bytes)?;
            draft.as_file().sync_all()?;
            Ok(draft.persist_noclobber(&target)?)
        };
        write().map(|_| true).map_err(Error::io_at(&target))
    }

    /// Restores one sealed file, and returns whether it was written. `used` is a running total of the vault's bytes,
    /// which would take too long to count again for each file.
    async fn sealed(
        &self,
        source: &mut Source,
        vault: &Vault,
        id: ContentId,
        recorded: Option<&B256>,
        used: &mut u64,
    ) -> Result<bool> {
        let Some(current) = recorded.map(|&digest| ContentId { digest, ..id }) else { return Ok(false) };
        if vault.check(current, &vault.path(current)).is_ok() {
            return Ok(false);
        }
        if current != id {
            return Err(Error::Outdated(id.drop));
        }
        let (group, name) = sealed_path(id.drop, id.digest);
        let mut draft = vault.draft()?;
        let size = source.copy(&format!("content/{group}/{name}"), MAX_SEALED_BYTES, &mut draft).await?;
        let others = used.saturating_sub(vault.path(id).metadata().map_or(0, |damaged| damaged.len()));
        if others + size > self.quota {
            return Err(VaultError::Full { used: others, size, quota: self.quota }.into());
        }
        vault
            .check(id, draft.path())
            .map_err(|cause| Error::WrongContent { drop: id.drop, cause: cause.to_string() })?;
        vault.commit(id, draft.into_temp_path())?;
        *used = others + size;
        Ok(true)
    }
}
