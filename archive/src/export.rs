//! Writing an export.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::Path;

use cid::Cid;
use geoclaim_client::content::ContentId;
use geoclaim_client::prover::Scalar;
use geoclaim_client::{AreaFolder, DropId, Registry};
use geoclaim_rally::{Picture, Rally};
use geoclaim_relayer::Vault;
use serde_json::{Value, json};

use crate::car::CarWriter;
use crate::manifest::{self, MAX_SEALED_FILES, Manifest, is_picture_path, recorded_digests, sealed_path};
use crate::unixfs::{Written, write_file, write_folder};
use crate::{Error, OnProgress, Result, areas};

type Entries = BTreeMap<String, Written>;

/// What to export.
pub struct Export<'a> {
    /// The registry, whose digests say which content is current.
    pub registry: &'a Registry,
    /// The sealed content, if there is any.
    pub vault: Option<&'a Vault>,
    /// The rally, if there is one.
    pub rally: Option<&'a Rally>,
    /// The folder to which the pictures' paths are relative, and which has the folder of areas.
    pub folder: &'a Path,
}

/// What was exported.
#[derive(Debug)]
pub struct Exported {
    /// The CID of the exported folder.
    pub cid: Cid,
    /// The CAR file's length.
    pub bytes: u64,
    /// The drops whose content is in it.
    pub drops: Vec<DropId>,
    /// The drops whose current content is not in the vault. Only the rally's stops, and drops of which the vault has
    /// earlier content, are checked.
    pub missing: Vec<DropId>,
    /// The drops whose file was left out because it does not decrypt, or does not match their digest.
    pub damaged: Vec<DropId>,
    /// The roots of the areas in it.
    pub areas: Vec<Scalar>,
    /// The drops whose area was left out because its file is damaged, or for a rally's stop is missing.
    pub lost_areas: Vec<DropId>,
    /// How many pictures are in it.
    pub pictures: usize,
    /// The logo's CID.
    pub logo: Option<Cid>,
}

impl Export<'_> {
    /// Writes the CAR file. It holds only the content that the chain records now, each file checked against its digest.
    pub async fn write(&self, file: &File, on_progress: OnProgress<'_>) -> Result<Exported> {
        let domain = self.registry.domain();
        let stored = self.vault.map(|vault| vault.stored(domain)).transpose()?.unwrap_or_default();
        let stops = self.rally.iter().flat_map(|rally| &rally.stops).map(|stop| stop.drop);
        let drops: BTreeSet<_> = stored.iter().map(|id| id.drop).chain(stops).collect();
        let stored: BTreeSet<_> = stored.into_iter().map(|id| (id.drop, id.digest)).collect();
        let recorded = recorded_digests(self.registry, drops.into_iter().collect()).await?;
        let (content, missing): (BTreeMap<_, _>, BTreeMap<_, _>) =
            recorded.into_iter().partition(|it| stored.contains(it));
        let area_folder = AreaFolder::inside(self.folder);
        let areas_in_use = areas::in_use(self.registry, &area_folder, self.rally).await?;
        if content.is_empty() && areas_in_use.is_empty() && self.rally.is_none() {
            return Err(Error::Empty);
        }
        if content.len() > MAX_SEALED_FILES {
            return Err(Error::TooMany(MAX_SEALED_FILES));
        }
        let vault = self.vault.filter(|_| !content.is_empty());
        let recipient = vault.map(Vault::recipient);
        let (pictures, originals, areas) = Default::default();
        let mut manifest =
            Manifest { version: manifest::VERSION, domain, recipient, content, pictures, originals, areas };

        let car = &mut CarWriter::new(file).map_err(Error::Write)?;
        let mut root = Entries::new();
        let mut damaged = Vec::new();
        if let Some(vault) = vault {
            root.insert("content".into(), write_content(car, vault, &manifest, &mut damaged, on_progress)?);
            damaged.iter().for_each(|drop| _ = manifest.content.remove(drop));
        }
        let written = areas::write(car, &area_folder, &areas_in_use, on_progress).map_err(Error::Write)?;
        root.extend(written.folder.map(|folder| (areas::FOLDER.into(), folder)));
        manifest.areas = written.roots;
        let logo = self.rally.map(|rally| self.write_rally(car, rally, &mut manifest, &mut root, on_progress));
        let logo = logo.transpose()?.flatten();
        root.insert(manifest::FILE_NAME.into(), write_json(car, &json!(manifest))?);
        let cid = write_folder(car, root).map_err(Error::Write)?.cid;
        Ok(Exported {
            cid,
            bytes: car.finish(cid).map_err(Error::Write)?,
            drops: manifest.content.into_keys().collect(),
            missing: missing.into_keys().collect(),
            damaged,
            areas: manifest.areas,
            lost_areas: written.lost,
            pictures: manifest.pictures.len(),
            logo,
        })
    }

    /// Adds the public copies of its pictures and its badge's metadata, and gives its logo's CID.
    fn write_rally(
        &self,
        car: &mut CarWriter,
        rally: &Rally,
        manifest: &mut Manifest,
        root: &mut Entries,
        on_progress: OnProgress,
    ) -> Result<Option<Cid>> {
        let mut pictures = Entries::new();
        // Each copy's name, by its original's.
        let mut copies = BTreeMap::<&str, String>::new();
        for (done, picture) in rally.pictures().enumerate() {
            on_progress(done, rally.pictures().count());
            if !copies.contains_key(&*picture.name) {
                let bytes = picture.public_copy().map_err(Box::new)?.bytes;
                let name = Picture::new(picture.file.clone(), &bytes).unwrap_or_else(|| picture.clone()).name;
                pictures.insert(name.clone(), write_file(car, &bytes[..]).map_err(Error::Write)?);
                copies.insert(&picture.name, name);
            }
            let name = &copies[&*picture.name];
            // A path outside the folder could not be restored, and may hold the organiser's name.
            let path = picture.file.strip_prefix(self.folder).ok().and_then(Path::to_str);
            let path = path.map(|path| path.trim_start_matches("./")).filter(|path| is_picture_path(path));
            let path = path.unwrap_or(name);
            manifest.pictures.insert(path.into(), name.clone());
            manifest.originals.extend((*name != picture.name).then(|| (path.into(), picture.name.clone())));
        }
        let logo = rally.logo.as_ref().map(|logo| pictures[&copies[&*logo.name]].cid);
        if !pictures.is_empty() {
            root.insert("pictures".into(), write_folder(car, pictures).map_err(Error::Write)?);
        }
        let mut badge = json!({
            "name": rally.title,
            "description": "The organiser's word that the holder finished this rally.",
            "properties": { "chain_id": rally.badge.chain_id, "contract": rally.badge.address },
        });
        if let Some(logo) = logo {
            badge["image"] = format!("ipfs://{logo}").into();
        }
        root.insert("badge.json".into(), write_json(car, &badge)?);
        Ok(logo)
    }
}

fn write_content(
    car: &mut CarWriter,
    vault: &Vault,
    manifest: &Manifest,
    damaged: &mut Vec<DropId>,
    on_progress: OnProgress,
) -> Result<Written> {
    let mut groups = BTreeMap::<String, Entries>::new();
    for (done, (&drop, &digest)) in manifest.content.iter().enumerate() {
        on_progress(done, manifest.content.len());
        let id = ContentId { domain: manifest.domain, drop, digest };
        let path = vault.path(id);
        if vault.check(id, &path).is_err() {
            damaged.push(drop);
            continue;
        }
        let written = write_file(car, File::open(&path).map_err(Error::io_at(&path))?).map_err(Error::Write)?;
        let (group, name) = sealed_path(drop, digest);
        groups.entry(group).or_default().insert(name, written);
    }
    let groups = groups.into_iter().map(|(name, files)| Ok((name, write_folder(car, files)?)));
    groups.collect::<std::io::Result<_>>().and_then(|groups| write_folder(car, groups)).map_err(Error::Write)
}

fn write_json(car: &mut CarWriter, value: &Value) -> Result<Written> {
    write_file(car, format!("{value:#}\n").as_bytes()).map_err(Error::Write)
}
