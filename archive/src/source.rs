//! Reading the files of an IPFS folder, from blocks that are not trusted.

use std::collections::HashMap;
use std::io::Write;
use std::path::Path;

use cid::Cid;

use crate::car::CarReader;
use crate::gateway::Gateway;
use crate::unixfs::Node;
use crate::{Error, Result, block};

/// The most blocks in a file or a folder, and the most entries in a folder. Links may repeat, so without a limit a few
/// blocks could expand into a huge file or folder.
const MAX_PARTS: usize = 10_000;

enum Blocks {
    Car(Box<CarReader>),
    Gateway(Gateway),
}

/// Where an export is read from. Every block is checked against its hash.
pub struct Source {
    blocks: Blocks,
    root: Cid,
    /// A cache of the folders along the last path that was looked up, with their entries.
    folders: Vec<(Cid, HashMap<String, Cid>)>,
    /// The last folder that could not be read. It is not asked for again for each of its files.
    unlisted: Option<Cid>,
}

impl Source {
    /// Reads from a CAR file. Without `root`, the root in the file's header is used.
    pub fn file(path: &Path, root: Option<Cid>) -> Result<Self> {
        let car = CarReader::open(path)?;
        Ok(Self {
            root: root.unwrap_or(car.root),
            blocks: Blocks::Car(car.into()),
            folders: Vec::new(),
            unlisted: None,
        })
    }

    /// A trustless gateway. This makes no request yet.
    pub fn gateway(url: &str, root: Cid) -> Result<Self> {
        Ok(Self { root, blocks: Blocks::Gateway(Gateway::new(url)?), folders: Vec::new(), unlisted: None })
    }

    /// The folder's CID.
    pub fn root(&self) -> Cid {
        self.root
    }

    /// The first damage found in a CAR file, even in a block that is not needed. `None` for a gateway.
    pub(crate) fn take_damage(&mut self) -> Option<Error> {
        if let Blocks::Car(car) = &mut self.blocks { car.damage.take() } else { None }
    }

    /// Copies the file at `path`, of at most `limit` bytes, and gives its length.
    pub(crate) async fn copy(&mut self, path: &str, limit: u64, target: &mut impl Write) -> Result<u64> {
        let malformed = |what: &str| Error::NotAnExport(format!("{path} {what}"));
        let (mut pending, mut blocks, mut size) = (vec![self.find(path).await?], 1, 0);
        while let Some(cid) = pending.pop() {
            let Node::File { bytes, parts } = self.node(cid).await? else { return Err(malformed("is a folder")) };
            blocks += parts.len();
            size += bytes.len() as u64;
            if blocks > MAX_PARTS || size > limit {
                return Err(malformed(&format!("has over {limit} bytes or {MAX_PARTS} blocks")));
            }
            target.write_all(&bytes).map_err(Error::Write)?;
            pending.extend(parts.into_iter().rev());
        }
        Ok(size)
    }

    async fn find(&mut self, path: &str) -> Result<Cid> {
        let mut cid = self.root;
        for (depth, name) in path.split('/').enumerate() {
            if self.folders.get(depth).is_none_or(|(listed, _)| *listed != cid) {
                if self.unlisted == Some(cid) {
                    return Err(Error::MissingBlock(cid));
                }
                let entries = self.list(cid).await.inspect_err(|_| self.unlisted = Some(cid))?;
                self.folders.truncate(depth);
                self.folders.push((cid, entries));
            }
            cid = *self.folders[depth].1.get(name).ok_or_else(|| Error::NotAnExport(format!("it has no {path}")))?;
        }
        Ok(cid)
    }

    async fn list(&mut self, folder: Cid) -> Result<HashMap<String, Cid>> {
        let malformed = |what: &str| Error::NotAnExport(format!("{folder} {what}"));
        let (mut pending, mut all, mut links) = (vec![folder], HashMap::new(), 0);
        while let Some(cid) = pending.pop() {
            let Node::Folder { entries, shards } = self.node(cid).await? else { return Err(malformed("is no folder")) };
            links += entries.len() + shards.len();
            if links > MAX_PARTS {
                return Err(malformed(&format!("has over {MAX_PARTS} links")));
            }
            all.extend(entries.into_iter().filter(|(name, _)| name.len() <= 255));
            pending.extend(shards);
        }
        Ok(all)
    }

    async fn node(&mut self, cid: Cid) -> Result<Node> {
        let block = match &mut self.blocks {
            Blocks::Car(car) => car.get(cid)?,
            Blocks::Gateway(gateway) => gateway.get(cid).await?,
        };
        block::verify(cid, &block)?;
        Node::decode(cid, block)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::car::CarWriter;
    use crate::unixfs::{write_file, write_folder};

    fn car_of(bytes: &[u8]) -> tempfile::NamedTempFile {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut car = CarWriter::new(file.as_file()).unwrap();
        let entry = ("a".into(), write_file(&mut car, bytes).unwrap());
        let root = write_folder(&mut car, [entry].into()).unwrap();
        car.finish(root.cid).unwrap();
        drop(car);
        file
    }

    async fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
        let (mut source, mut bytes) = (Source::file(path, None)?, Vec::new());
        source.copy("a", limit, &mut bytes).await?;
        source.take_damage().map_or(Ok(bytes), Err)
    }

    #[tokio::test]
    async fn a_file_of_any_length_comes_back_within_its_limit() {
        for length in [0, 1, 1 << 20, (1 << 20) + 1, 3 << 20] {
            let bytes: Vec<u8> = (0..length).map(|at| (at >> 21) as u8).collect();
            let file = car_of(&bytes);
            assert!(read(file.path(), length).await.unwrap() == bytes);
            assert_eq!(read(file.path(), length.saturating_sub(1)).await.is_ok(), length == 0);
        }
    }

    #[tokio::test]
    async fn no_changed_byte_and_no_cut_gives_other_bytes() {
        let file = car_of(b"north");
        let whole = std::fs::read(file.path()).unwrap();
        for at in 0..whole.len() {
            std::fs::write(file.path(), &whole[..at]).unwrap();
            assert!(read(file.path(), 100).await.is_err(), "cut at {at}");
            let mut changed = whole.clone();
            changed[at] ^= 1;
            std::fs::write(file.path(), changed).unwrap();
            // A block is found by its hash, so the codec beside it in the file is not read.
            assert!(read(file.path(), 100).await.ok().is_none_or(|bytes| bytes == b"north"), "changed at {at}");
        }
    }

    #[tokio::test]
    async fn a_small_graph_that_is_a_vast_tree_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut car = CarWriter::new(file.as_file()).unwrap();
        let link = |cid: Cid, name: u8| [&[0x12, 41, 0x0a, 36][..], &cid.to_bytes(), &[0x12, 1, name]].concat();
        let mut cid = car.put(block::RAW, &[]).unwrap();
        for _ in 0..60 {
            cid = car.put(block::DAG_PB, &[link(cid, b'x'), link(cid, b'x'), vec![0x0a, 2, 0x08, 2]].concat()).unwrap();
        }
        let root = car.put(block::DAG_PB, &[link(cid, b'a'), vec![0x0a, 2, 0x08, 1]].concat()).unwrap();
        car.finish(root).unwrap();
        assert!(read(file.path(), 100).await.unwrap_err().to_string().contains("10000 blocks"));
    }
}
