//! The Merkle tree that names an area: ternary, always ten deep, and filled up with leaves of zero.

use ark_bn254::Fr;
use ark_ff::AdditiveGroup;

use crate::{poseidon, threads};

pub(crate) const DEPTH: usize = 10;

/// From a leaf up to the root, the three children of each node on the way.
pub(crate) type Path = [[Fr; 3]; DEPTH];

pub(crate) struct Tree {
    /// The leaves first. A level leaves out the nodes that have only empty leaves below them.
    levels: Vec<Vec<[Fr; 3]>>,
    pub(crate) root: Fr,
}

impl Tree {
    /// Takes from 1 to 3¹⁰ leaves.
    pub(crate) fn new(leaves: Vec<Fr>) -> Self {
        let (mut levels, mut nodes, mut empty) = (Vec::new(), leaves, Fr::ZERO);
        for _ in 0..DEPTH {
            nodes.resize(nodes.len().next_multiple_of(3), empty);
            let children = nodes.as_chunks().0.to_vec();
            nodes = threads::map(&children, |&children| poseidon::hash(children));
            empty = poseidon::hash([empty; 3]);
            levels.push(children);
        }
        Self { levels, root: nodes[0] }
    }

    pub(crate) fn path(&self, leaf: usize) -> Path {
        std::array::from_fn(|level| self.levels[level][leaf / 3usize.pow(level as u32 + 1)])
    }
}
