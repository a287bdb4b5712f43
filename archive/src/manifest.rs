//! `geoclaim.json`, which lists what an export holds.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use geoclaim_client::content::Recipient;
use geoclaim_client::prover::Scalar;
use geoclaim_client::{B256, Domain, DropId, Registry};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Error, Result};

pub(crate) const FILE_NAME: &str = "geoclaim.json";
pub(crate) const VERSION: u64 = 1;
pub(crate) const MAX_BYTES: u64 = 16 << 20;
/// The entries for this many sealed files take two thirds of [`MAX_BYTES`].
pub(crate) const MAX_SEALED_FILES: usize = 100_000;

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) version: u64,
    #[serde(flatten)]
    pub(crate) domain: Domain,
    /// The public half of the secret, if there is sealed content.
    pub(crate) recipient: Option<Recipient>,
    /// Each sealed file's drop and digest.
    pub(crate) content: BTreeMap<DropId, B256>,
    /// Each picture's path in the rally's folder, and its name in the export's `pictures` folder.
    pub(crate) pictures: BTreeMap<String, String>,
    /// The name of the file at each of those paths, if the export holds a copy that differs from it.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) originals: BTreeMap<String, String>,
    /// The root of each file in the export's `areas` folder.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) areas: Vec<Scalar>,
}

impl Manifest {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let malformed = |_| Error::NotAnExport(format!("its {FILE_NAME} is malformed"));
        match serde_json::from_slice::<Value>(bytes).map_err(malformed)?["version"].as_u64() {
            Some(version) if version != VERSION => Err(Error::Newer(version)),
            _ => serde_json::from_slice(bytes).map_err(malformed),
        }
    }
}

/// A sealed file's folder under `content`, and its name there. At most a thousand drops share a folder, so that the
/// folder's listing fits in one block.
pub(crate) fn sealed_path(drop: DropId, digest: B256) -> (String, String) {
    ((drop.0 / 1000).to_string(), format!("{drop}-{digest:x}.age"))
}

/// Whether a restore may write to this path: it stays in the folder, is not hidden, and is named as a picture.
pub(crate) fn is_picture_path(path: &str) -> bool {
    let is_plain = |part| matches!(part, Component::Normal(name) if !name.as_encoded_bytes().starts_with(b"."));
    path.len() <= 1024
        && Path::new(path).components().all(is_plain)
        && [".png", ".jpg", ".jpeg", ".gif", ".webp"].iter().any(|kind| path.to_ascii_lowercase().ends_with(kind))
}

/// The digest that the chain records for each of these drops that has one. Drops with nearby numbers are read in one
/// call to the node.
pub(crate) async fn recorded_digests(registry: &Registry, drops: Vec<DropId>) -> Result<BTreeMap<DropId, B256>> {
    let mut digests = BTreeMap::new();
    for near in drops.chunk_by(|one, next| one.0 / 100 == next.0 / 100 && one <= next) {
        let found = registry.get_drops(near[0], near[near.len() - 1].0 - near[0].0 + 1).await?;
        let asked = found.into_iter().filter(|drop| near.contains(&drop.id));
        digests.extend(asked.filter_map(|drop| Some((drop.id, drop.terms.content_digest?))));
    }
    Ok(digests)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picture_is_restored_only_inside_the_folder_and_under_a_pictures_name() {
        assert!(["a.png", "photos/灯台 2.JPG"].into_iter().all(is_picture_path));
        for path in ["", "../a.png", "/tmp/a.png", "a/../../b.png", ".ssh/a.png", "rally.toml", "a.png/", "a.png.sh"] {
            assert!(!is_picture_path(path), "{path}");
        }
    }

    #[test]
    fn a_later_format_asks_for_an_upgrade() {
        assert!(matches!(Manifest::parse(br#"{"version":2}"#), Err(Error::Newer(2))));
        assert!(matches!(Manifest::parse(br#"{"version":1}"#), Err(Error::NotAnExport(_))));
    }
}
