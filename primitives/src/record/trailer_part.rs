//! What a redacted committed block keeps of its cut pockets, so that its commitment can still
//! be checked.

use std::sync::LazyLock;

use crate::encoding::{Encode, Sink};
use crate::hashes::Sha256;
use crate::{Transaction, Txid};

static POCKET_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("redact/pocket"));

/// A coinbase ends with its commitment and its lock time, which the midstate must not cover.
const ENDING_LEN: usize = 32 + 4;

/// The hash that stands for the bytes of an output pocket, push opcodes included.
pub fn pocket_hash(data: &[u8]) -> [u8; 32] {
    let mut hasher = POCKET_TAG.clone();
    hasher.put(data);
    hasher.finish()
}

/// What one redacted transaction adds to the trailer of a committed block. It is no part of the
/// record, so the candidate id does not cover it: the commitment vouches for it instead.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TrailerPart {
    pocket_hashes: Vec<[u8; 32]>,
    midstate: Option<[u8; 32]>,
}

impl TrailerPart {
    /// Takes the hash of each cut output pocket in order, and a midstate for a coinbase.
    pub fn new(pocket_hashes: Vec<[u8; 32]>, midstate: Option<[u8; 32]>) -> Self {
        Self { pocket_hashes, midstate }
    }

    /// The [`pocket_hash`] of each output pocket that was cut, in the order of the outputs.
    pub fn pocket_hashes(&self) -> &[[u8; 32]] {
        &self.pocket_hashes
    }

    /// For a coinbase, the state of SHA-256 at the last multiple of 64 bytes that does not pass
    /// the start of the commitment, in the coinbase as mined and without its witness.
    pub fn midstate(&self) -> Option<[u8; 32]> {
        self.midstate
    }
}

/// The midstate of `coinbase`, which must be as mined.
pub(crate) fn midstate(coinbase: &Transaction) -> [u8; 32] {
    let mut bytes = Vec::new();
    coinbase.encode_without_witness(&mut bytes);
    let mut hasher = Sha256::default();
    hasher.put(&bytes[..whole_blocks(bytes.len()) * Sha256::BLOCK_LEN]);
    hasher.midstate()
}

/// The txid that `midstate` leads to, when the last output and lock time of the cut `coinbase`
/// follow it. SHA-256 hashes the length too, so this also tests `len`, the length as mined.
pub(crate) fn resume_txid(midstate: [u8; 32], coinbase: &Transaction, len: usize) -> Option<Txid> {
    let mut ending = coinbase.outputs.last()?.to_bytes();
    coinbase.lock_time.encode(&mut ending);

    let blocks = whole_blocks(len);
    let unhashed = len - blocks * Sha256::BLOCK_LEN;
    let mut hasher = Sha256::resume(midstate, blocks);
    hasher.put(&ending[ending.len().checked_sub(unhashed)?..]);
    Some(Txid(hasher.finish_double()))
}

/// How many of SHA-256's blocks the midstate covers, in a coinbase of `len` bytes.
fn whole_blocks(len: usize) -> usize {
    len.saturating_sub(ENDING_LEN) / Sha256::BLOCK_LEN
}
