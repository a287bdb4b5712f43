//! The folder in which an operator keeps the areas of their drops.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use geoclaim_prover::{Area, Scalar};

use crate::{Error, Result};

/// A folder of area files, each named `ROOT.area` with its root in decimal.
///
/// The registry holds only an area's root, so nobody can claim the drop once every copy of its file is lost.
#[derive(Clone, Debug)]
pub struct AreaFolder(PathBuf);

impl AreaFolder {
    /// The folder `areas` in `parent`, which is where the settings are. It need not exist yet.
    pub fn inside(parent: &Path) -> Self {
        Self(parent.join("areas"))
    }

    /// The folder itself.
    pub fn dir(&self) -> &Path {
        &self.0
    }

    /// Where the area with this root lies, if it is here.
    pub fn path(&self, root: Scalar) -> PathBuf {
        self.0.join(format!("{root}.area"))
    }

    /// The area with this root, or `None` if it has no file here. Fails if its file holds anything else.
    pub fn load(&self, root: Scalar) -> Result<Option<Area>> {
        let path = self.path(root);
        let unusable = |cause: &dyn ToString| Error::AreaFile { path: path.clone(), cause: cause.to_string() };
        let mut bytes = Vec::new();
        match File::open(&path).and_then(|file| file.take(Area::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|cause| unusable(&cause))?,
        };
        let area = Area::from_bytes(&bytes).map_err(|cause| unusable(&cause))?;
        if area.root() == root { Ok(Some(area)) } else { Err(unusable(&"it holds another area")) }
    }

    /// Writes the area's file, whole or not at all, and returns where it lies.
    pub fn save(&self, area: &Area) -> Result<PathBuf> {
        let path = self.path(area.root());
        let write = || {
            fs::create_dir_all(&self.0)?;
            let mut file = tempfile::Builder::new().prefix(".area-").make_in(&self.0, |at| File::create_new(at))?;
            file.write_all(&area.to_bytes())?;
            file.as_file().sync_all()?;
            file.persist(&path).map_err(io::Error::from)
        };
        write()
            .map_err(|cause| Error::Invalid(format!("cannot write {} ({cause}); make room for it", path.display())))?;
        Ok(path)
    }
}
