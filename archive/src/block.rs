//! Naming a block by its hash.

use cid::Cid;
use cid::multihash::Multihash;
use sha2::{Digest, Sha256};

use crate::{Error, Result};

/// The multicodec code of a raw block.
pub(crate) const RAW: u64 = 0x55;
/// The multicodec code of a DAG-PB block.
pub(crate) const DAG_PB: u64 = 0x70;
/// The multihash code of SHA-256.
const SHA2_256: u64 = 0x12;
/// The largest block that IPFS nodes exchange.
pub(crate) const MAX_BYTES: usize = 2 << 20;

pub(crate) fn cid_of(codec: u64, block: &[u8]) -> Cid {
    Cid::new_v1(codec, Multihash::wrap(SHA2_256, &Sha256::digest(block)).expect("32 bytes fit a multihash"))
}

pub(crate) fn verify(cid: Cid, block: &[u8]) -> Result<()> {
    if cid.hash().code() != SHA2_256 {
        return Err(Error::NotAnExport(format!("block {cid} is not named by SHA-256")));
    }
    if cid_of(RAW, block).hash() == cid.hash() { Ok(()) } else { Err(Error::DamagedBlock(cid)) }
}
