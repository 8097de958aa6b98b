//! The hashes by which taproot commits to parts of a witness (BIP341).

use std::sync::LazyLock;

use crate::encoding::Sink;
use crate::hashes::Sha256;

/// The leaf version of tapscript (BIP342).
pub const TAPSCRIPT_LEAF_VERSION: u8 = 0xc0;
/// The first byte of an annex.
pub const ANNEX_TAG: u8 = 0x50;

static LEAF_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("TapLeaf"));

/// The hash by which a tree, and a script path signature, commit to a leaf.
pub fn leaf_hash(leaf_version: u8, script: &[u8]) -> [u8; 32] {
    let mut hasher = LEAF_TAG.clone();
    hasher.put(&[leaf_version]);
    hasher.put_prefixed(script);
    hasher.finish()
}

/// The hash by which a signature commits to `annex`, tag included. BIP341 calls it `sha_annex`.
pub fn annex_hash(annex: &[u8]) -> [u8; 32] {
    let mut hasher = Sha256::default();
    hasher.put_prefixed(annex);
    hasher.finish()
}
