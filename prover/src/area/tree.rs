//! The Merkle tree that names an area: ternary, always ten deep, and filled up with leaves of zero.

use ark_bn254::Fr;
use ark_ff::AdditiveGroup;

use crate::{poseidon, threads};

pub(crate) const DEPTH: usize = 10;
const HASHES_FOR_A_THREAD: usize = 128;

/// The way from a leaf up to the root.
pub(crate) struct Path {
    /// At each level, the node on the way and its two siblings, in the tree's order.
    pub(crate) children: [[Fr; 3]; DEPTH],
    /// The hash of each level's children. The last is the root.
    pub(crate) parents: [Fr; DEPTH],
}

pub(crate) struct Tree {
    /// The leaves first, and the root last. A level ends with the last three siblings that have a triangle below them.
    levels: Vec<Vec<Fr>>,
}

impl Tree {
    /// Takes from 1 to 3¹⁰ leaves.
    pub(crate) fn new(leaves: Vec<Fr>) -> Self {
        let (mut levels, mut nodes, mut empty) = (Vec::new(), leaves, Fr::ZERO);
        let mut hash = poseidon::hasher();
        for _ in 0..DEPTH {
            nodes.resize(nodes.len().next_multiple_of(3), empty);
            let shares: Vec<&[[Fr; 3]]> = nodes.as_chunks().0.chunks(HASHES_FOR_A_THREAD).collect();
            let hash_all = |share: &&[[Fr; 3]]| share.iter().copied().map(poseidon::hasher()).collect::<Vec<_>>();
            let parents = threads::map(&shares, hash_all).concat();
            levels.push(std::mem::replace(&mut nodes, parents));
            empty = hash([empty; 3]);
        }
        levels.push(nodes);
        Self { levels }
    }

    pub(crate) fn root(&self) -> Fr {
        self.levels[DEPTH][0]
    }

    pub(crate) fn path(&self, leaf: usize) -> Path {
        let parent = |level: usize| leaf / 3usize.pow(level as u32 + 1);
        Path {
            children: std::array::from_fn(|level| self.levels[level].as_chunks().0[parent(level)]),
            parents: std::array::from_fn(|level| self.levels[level + 1][parent(level)]),
        }
    }
}
