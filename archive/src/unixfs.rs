//! Files and folders as UnixFS nodes in DAG-PB blocks.

use std::collections::BTreeMap;
use std::io::{self, Read};

use cid::Cid;
use prost::Message;

use crate::block::{DAG_PB, RAW};
use crate::car::CarWriter;
use crate::{Error, Result};

/// The chunk size of `ipfs-car`, so that both give the same CIDs. The largest sealed file then needs only one node
/// above its chunks.
const CHUNK_BYTES: u64 = 1 << 20;
const RAW_DATA: u64 = 0;
const DIRECTORY: u64 = 1;
const FILE: u64 = 2;
const SHARD: u64 = 5;

#[derive(Message)]
struct PbNode {
    #[prost(bytes, optional, tag = "1")]
    data: Option<Vec<u8>>,
    #[prost(message, repeated, tag = "2")]
    links: Vec<PbLink>,
}

#[derive(Message)]
struct PbLink {
    #[prost(bytes, required, tag = "1")]
    hash: Vec<u8>,
    #[prost(string, required, tag = "2")]
    name: String,
    #[prost(uint64, required, tag = "3")]
    total_size: u64,
}

#[derive(Message)]
struct Data {
    #[prost(uint64, required, tag = "1")]
    kind: u64,
    #[prost(bytes, optional, tag = "2")]
    bytes: Option<Vec<u8>>,
    #[prost(uint64, optional, tag = "3")]
    file_size: Option<u64>,
    #[prost(uint64, repeated, packed = "false", tag = "4")]
    block_sizes: Vec<u64>,
    #[prost(uint64, optional, tag = "6")]
    fanout: Option<u64>,
}

/// A file or a folder that was written, and the size of all its blocks.
#[derive(Clone, Copy)]
pub(crate) struct Written {
    pub(crate) cid: Cid,
    total_size: u64,
}

pub(crate) fn write_file(car: &mut CarWriter, mut file: impl Read) -> io::Result<Written> {
    let mut leaves = Vec::new();
    loop {
        let mut chunk = Vec::new();
        let total_size = file.by_ref().take(CHUNK_BYTES).read_to_end(&mut chunk)? as u64;
        if total_size == 0 && !leaves.is_empty() {
            break;
        }
        leaves.push(Written { cid: car.put(RAW, &chunk)?, total_size });
    }
    if let [only] = leaves[..] {
        return Ok(only);
    }
    let block_sizes: Vec<_> = leaves.iter().map(|leaf| leaf.total_size).collect();
    let data = Data { kind: FILE, file_size: Some(block_sizes.iter().sum()), block_sizes, ..Data::default() };
    write_node(car, &data, leaves.into_iter().map(|leaf| (String::new(), leaf)))
}

/// Writes a folder as one block, which has room for some thousands of entries.
pub(crate) fn write_folder(car: &mut CarWriter, entries: BTreeMap<String, Written>) -> io::Result<Written> {
    write_node(car, &Data { kind: DIRECTORY, ..Data::default() }, entries.into_iter())
}

fn write_node(car: &mut CarWriter, data: &Data, links: impl Iterator<Item = (String, Written)>) -> io::Result<Written> {
    let link = |(name, Written { cid, total_size })| PbLink { hash: cid.to_bytes(), name, total_size };
    let links: Vec<_> = links.map(link).collect();
    let below: u64 = links.iter().map(|link| link.total_size).sum();
    // DAG-PB requires the links before the data, but prost encodes fields in tag order. So they are encoded separately.
    let mut block = PbNode { data: None, links }.encode_to_vec();
    block.extend(PbNode { data: Some(data.encode_to_vec()), links: Vec::new() }.encode_to_vec());
    Ok(Written { cid: car.put(DAG_PB, &block)?, total_size: below + block.len() as u64 })
}

/// One block of a file or of a folder. This covers more than an export writes, since other tools chunk files
/// differently and shard large folders.
pub(crate) enum Node {
    /// A file's content is `bytes`, followed by the content of each of `parts`.
    File { bytes: Vec<u8>, parts: Vec<Cid> },
    /// A folder holds `entries`, and all the entries of its `shards`.
    Folder { entries: Vec<(String, Cid)>, shards: Vec<Cid> },
}

impl Node {
    pub(crate) fn decode(cid: Cid, block: Vec<u8>) -> Result<Self> {
        let node = match cid.codec() {
            RAW => Some(Self::File { bytes: block, parts: Vec::new() }),
            DAG_PB => Self::from_dag_pb(&block),
            _ => None,
        };
        node.ok_or_else(|| Error::NotAnExport(format!("block {cid} is neither a file nor a folder")))
    }

    fn from_dag_pb(block: &[u8]) -> Option<Self> {
        let PbNode { data, links } = PbNode::decode(block).ok()?;
        let data = Data::decode(&data?[..]).ok()?;
        let links = links.into_iter().map(|link| Some((link.name, Cid::try_from(link.hash).ok()?)));
        let links = links.collect::<Option<Vec<_>>>()?;
        let cids = |links: Vec<(String, Cid)>| links.into_iter().map(|(_, cid)| cid).collect();
        match data.kind {
            RAW_DATA | FILE => Some(Self::File { bytes: data.bytes.unwrap_or_default(), parts: cids(links) }),
            DIRECTORY => Some(Self::Folder { entries: links, shards: Vec::new() }),
            SHARD => {
                // In a sharded folder, a link's name starts with its bucket number in hexadecimal. A link whose name is
                // only that number leads to a further shard.
                let prefix = format!("{:x}", data.fanout?.checked_sub(1)?).len();
                let (shards, entries): (Vec<_>, Vec<_>) = links.into_iter().partition(|(name, _)| name.len() == prefix);
                let entries = entries.into_iter().map(|(name, cid)| Some((name.get(prefix..)?.to_owned(), cid)));
                Some(Self::Folder { entries: entries.collect::<Option<_>>()?, shards: cids(shards) })
            }
            _ => None,
        }
    }
}
