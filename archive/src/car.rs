//! CAR files of version 1: a header and then blocks, each after its length as a varint.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use cid::Cid;
use cid::multihash::Multihash;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, block};

/// The longest section of a CAR file: a block with its CID.
const MAX_SECTION_BYTES: u64 = block::MAX_BYTES as u64 + 128;
/// Bounds the index in memory. With the 1 MiB blocks that an export writes, this many make a terabyte.
const MAX_BLOCKS: usize = 1 << 20;

#[derive(Serialize, Deserialize)]
struct Header {
    roots: Vec<Cid>,
    version: u64,
}

pub(crate) struct CarWriter<'a> {
    file: BufWriter<&'a File>,
    written: HashSet<Cid>,
}

impl<'a> CarWriter<'a> {
    pub(crate) fn new(file: &'a File) -> io::Result<Self> {
        let mut car = Self { file: BufWriter::new(file), written: HashSet::new() };
        // The root's CID is known only at the end, so a placeholder of the same length is written, for `finish` to
        // replace.
        car.header(block::cid_of(block::DAG_PB, &[]))?;
        Ok(car)
    }

    pub(crate) fn put(&mut self, codec: u64, block: &[u8]) -> io::Result<Cid> {
        let cid = block::cid_of(codec, block);
        if self.written.insert(cid) {
            self.section(&cid.to_bytes(), block)?;
        }
        Ok(cid)
    }

    /// Writes the real root into the header, and returns the file's length.
    pub(crate) fn finish(&mut self, root: Cid) -> io::Result<u64> {
        let length = self.file.stream_position()?;
        self.file.rewind()?;
        self.header(root)?;
        self.file.flush().map(|()| length)
    }

    fn header(&mut self, root: Cid) -> io::Result<()> {
        self.section(
            &[],
            &serde_ipld_dagcbor::to_vec(&Header { roots: vec![root], version: 1 }).map_err(io::Error::other)?,
        )
    }

    fn section(&mut self, cid: &[u8], block: &[u8]) -> io::Result<()> {
        let mut length = unsigned_varint::encode::usize_buffer();
        let length = unsigned_varint::encode::usize(cid.len() + block.len(), &mut length);
        [length, cid, block].iter().try_for_each(|part| self.file.write_all(part))
    }
}

/// A file whose blocks are in any order.
pub(crate) struct CarReader {
    pub(crate) root: Cid,
    /// The first thing that is wrong with the file. Its other blocks can still be read.
    pub(crate) damage: Option<Error>,
    path: PathBuf,
    file: BufReader<File>,
    /// Where each block starts, and its length.
    index: HashMap<Multihash<64>, (u64, usize)>,
}

impl CarReader {
    /// Reads the whole file, and checks every block.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        // Opening a pipe would wait for ever.
        if !path.metadata().map_err(Error::io_at(path))?.is_file() {
            return Err(Error::NotACar(path.into()));
        }
        let mut file = BufReader::new(File::open(path).map_err(Error::io_at(path))?);
        let header = section(&mut file).and_then(|bytes| serde_ipld_dagcbor::from_slice::<Header>(&bytes).ok());
        let root =
            header.filter(|it| it.version == 1 && it.roots.len() == 1).ok_or(Error::NotACar(path.into()))?.roots[0];
        let mut car = Self { root, damage: None, path: path.into(), file, index: HashMap::new() };
        while !car.file.fill_buf().map_err(Error::io_at(path))?.is_empty() {
            let start = car.file.stream_position().map_err(Error::io_at(path))?;
            let section = section(&mut car.file).unwrap_or_default();
            let mut block = &section[..];
            let Ok(cid) = Cid::read_bytes(&mut block) else {
                car.damage.get_or_insert(Error::Truncated(start));
                break;
            };
            let end = car.file.stream_position().map_err(Error::io_at(path))?;
            match block::verify(cid, block) {
                Ok(()) => _ = car.index.insert(*cid.hash(), (end - block.len() as u64, block.len())),
                Err(error) => _ = car.damage.get_or_insert(error),
            }
            if car.index.len() > MAX_BLOCKS {
                return Err(Error::NotAnExport(format!("it has over {MAX_BLOCKS} blocks")));
            }
        }
        Ok(car)
    }

    pub(crate) fn get(&mut self, cid: Cid) -> Result<Vec<u8>> {
        let &(start, length) = self.index.get(cid.hash()).ok_or(Error::MissingBlock(cid))?;
        let mut block = vec![0; length];
        let read = self.file.seek(SeekFrom::Start(start)).and_then(|_| self.file.read_exact(&mut block));
        read.map(|()| block).map_err(Error::io_at(&self.path))
    }
}

/// Reads one length-prefixed section. `None` if it is cut short or too long.
fn section(file: &mut impl Read) -> Option<Vec<u8>> {
    let length = unsigned_varint::io::read_u64(&mut *file).ok().filter(|length| *length <= MAX_SECTION_BYTES)?;
    let mut bytes = vec![0; length as usize];
    file.read_exact(&mut bytes).ok().map(|()| bytes)
}
