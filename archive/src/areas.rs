//! The areas in an export: `areas/ROOT.area`, as in the folder beside the settings.

use std::collections::{BTreeMap, HashSet};
use std::io;

use geoclaim_client::prover::{Area, Scalar};
use geoclaim_client::{AreaFolder, DropId, Registry};
use geoclaim_rally::Rally;

use crate::car::CarWriter;
use crate::unixfs::{Written, write_file, write_folder};
use crate::{Error, OnProgress, Result, Source};

pub(crate) const FOLDER: &str = "areas";
/// The listing of this many files fits in one block.
pub(crate) const MAX_AREAS: usize = 5000;
/// How many drops are read at a time.
const PAGE: u64 = 4096;

/// An area, with the first drop that has it.
pub(crate) struct AreaInUse {
    pub(crate) root: Scalar,
    pub(crate) drop: DropId,
}

/// The areas to export: those of the rally's stops, and those in `folder` that a drop has now. So an area that was
/// replaced, or never placed, is not published.
pub(crate) async fn in_use(registry: &Registry, folder: &AreaFolder, rally: Option<&Rally>) -> Result<Vec<AreaInUse>> {
    let stops: HashSet<_> = rally.iter().flat_map(|rally| &rally.stops).map(|stop| stop.drop).collect();
    let mut unplaced = stored_roots(folder).map_err(Error::io_at(folder.dir()))?;
    let has_area_stop = rally.is_some_and(|rally| rally.stops.iter().any(|stop| stop.area.is_some()));
    let last_stop = stops.iter().max().filter(|_| has_area_stop).map_or(0, |drop| drop.0);
    let mut seen = HashSet::new();
    let mut found = Vec::new();
    let mut next = 1;
    while registry.offers().areas && (next <= last_stop || !unplaced.is_empty()) {
        let page = registry.get_drops(DropId(next), PAGE).await?;
        for (root, drop) in page.iter().filter_map(|drop| Some((drop.terms.area?, drop.id))) {
            if (unplaced.remove(&root) || stops.contains(&drop)) && seen.insert(root) {
                found.push(AreaInUse { root, drop });
            }
        }
        if (page.len() as u64) < PAGE {
            break;
        }
        next += PAGE;
    }
    if found.len() > MAX_AREAS { Err(Error::TooManyAreas(MAX_AREAS)) } else { Ok(found) }
}

fn stored_roots(folder: &AreaFolder) -> io::Result<HashSet<Scalar>> {
    let mut roots = HashSet::new();
    for file in folder.dir().is_dir().then(|| folder.dir().read_dir()).transpose()?.into_iter().flatten() {
        let name = file?.file_name();
        roots.extend(name.to_str().and_then(|name| name.strip_suffix(".area")?.parse::<Scalar>().ok()));
    }
    Ok(roots)
}

/// What [`write`] made of the areas.
#[derive(Default)]
pub(crate) struct WrittenAreas {
    /// Their folder, unless it would be empty.
    pub(crate) folder: Option<Written>,
    pub(crate) roots: Vec<Scalar>,
    /// The drops whose area's file is missing or damaged.
    pub(crate) lost: Vec<DropId>,
}

/// Adds each area whose file gives its root.
pub(crate) fn write(
    car: &mut CarWriter,
    folder: &AreaFolder,
    areas: &[AreaInUse],
    on_progress: OnProgress,
) -> io::Result<WrittenAreas> {
    let mut written = WrittenAreas::default();
    let mut files = BTreeMap::new();
    for (done, &AreaInUse { root, drop }) in areas.iter().enumerate() {
        on_progress(done, areas.len());
        let Ok(Some(area)) = folder.load(root) else {
            written.lost.push(drop);
            continue;
        };
        files.insert(format!("{root}.area"), write_file(car, &area.to_bytes()[..])?);
        written.roots.push(root);
    }
    written.folder = (!files.is_empty()).then(|| write_folder(car, files)).transpose()?;
    Ok(written)
}

/// Restores one area unless the folder has it whole, and returns whether it was written.
pub(crate) async fn restore(source: &mut Source, folder: &AreaFolder, root: Scalar) -> Result<bool> {
    if folder.load(root).is_ok_and(|area| area.is_some()) {
        return Ok(false);
    }
    let path = format!("{FOLDER}/{root}.area");
    let mut bytes = Vec::new();
    source.copy(&path, Area::MAX_BYTES as u64, &mut bytes).await?;
    let area = Area::from_bytes(&bytes).ok().filter(|area| area.root() == root);
    folder.save(&area.ok_or_else(|| Error::NotAnExport(format!("{path} is not the area of that name")))?)?;
    Ok(true)
}
