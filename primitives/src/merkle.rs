//! Bitcoin's merkle tree.

use crate::MerkleRoot;
use crate::encoding::Sink;
use crate::hashes::Sha256;

/// A tree's root, and whether other leaves could give the same one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tree {
    /// The root; zero for no leaves.
    pub root: MerkleRoot,
    /// Whether two siblings are equal. An odd node is paired with itself, so repeating the
    /// last leaves can leave the root unchanged (CVE-2012-2459).
    pub mutated: bool,
}

/// The node above `left` and `right`.
pub fn parent(left: &[u8; 32], right: &[u8; 32]) -> [u8; 32] {
    let mut hasher = Sha256::default();
    hasher.put(left);
    hasher.put(right);
    hasher.finish_double()
}

/// Hashes `leaves` up to their root.
pub fn tree(leaves: impl IntoIterator<Item = [u8; 32]>) -> Tree {
    let mut level: Vec<_> = leaves.into_iter().collect();
    let mut mutated = false;
    while level.len() > 1 {
        let parents = level.len().div_ceil(2);
        for i in 0..parents {
            let (left, right) = (&level[2 * i], level.get(2 * i + 1));
            mutated |= right == Some(left);
            level[i] = parent(left, right.unwrap_or(left));
        }
        level.truncate(parents);
    }
    Tree { root: level.first().map_or(MerkleRoot::ZERO, |root| MerkleRoot(*root)), mutated }
}
