//! The files of drops' areas, in the folder beside the settings.

use std::collections::HashMap;
use std::path::PathBuf;

use eyre::Result;
use geoclaim_client::{AreaFolder, DropInfo};
use geoclaim_places::area::{self, Report};
use geoclaim_prover::{Area, Scalar};

use crate::output::{self, counted, printable};

/// Saves `areas`, and says why they must be kept. Call it before their drops are placed, since the registry holds only
/// their roots.
pub(crate) fn save(folder: &AreaFolder, areas: &[&Area]) -> Result<()> {
    let paths = areas.iter().map(|area| folder.save(area)).collect::<Result<Vec<_>, _>>()?;
    let saved = match &paths[..] {
        [] => return Ok(()),
        [path] => format!("the area as {}", path.display()),
        _ => format!("{} in {}", counted(paths.len(), "area"), folder.dir().display()),
    };
    output::note(format_args!(
        "Saved {saved}.\nKeep that folder: the registry holds only an area's root, and nobody can claim without its \
         file. A relayer on another machine needs a copy of the folder beside its settings."
    ));
    Ok(())
}

/// The area with this root, if `folder` has a good file of it. A damaged file gets a warning.
pub(crate) fn load(folder: &AreaFolder, root: Scalar) -> Option<Area> {
    folder.load(root).inspect_err(warn).ok().flatten()
}

fn warn(cause: &impl std::fmt::Display) {
    output::note(printable(&format!("warning: {cause}")));
}

/// The areas of some drops, as far as their files are at hand.
pub(crate) struct Kept {
    folder: AreaFolder,
    reports: HashMap<Scalar, Option<Report>>,
}

impl Kept {
    pub(crate) fn read<'a>(folder: AreaFolder, drops: impl IntoIterator<Item = &'a DropInfo>) -> Self {
        let mut reports = HashMap::new();
        for root in drops.into_iter().filter_map(|drop| drop.terms.area) {
            reports.entry(root).or_insert_with(|| area::describe(load(&folder, root)?).inspect_err(warn).ok());
        }
        Self { folder, reports }
    }

    pub(crate) fn get(&self, root: Scalar) -> Option<&Report> {
        self.reports.get(&root)?.as_ref()
    }

    /// Where the area's file is, or should be.
    pub(crate) fn path(&self, root: Scalar) -> PathBuf {
        self.folder.path(root)
    }
}
