mod encoding;
mod full_form;

use std::sync::Arc;

use crate::commitment_outputs::{
    WITNESS_COMMITMENT_LEN, WITNESS_COMMITMENT_PREFIX, witness_commitment_index,
};
use crate::encoding::{Decode, Encode, Sink, compact_len};
use crate::record::MAX_BLOCK_RECORDS_SIZE;
use crate::{BlockHash, Header, Height, MAX_BLOCK_WEIGHT, SealedTx, Transaction, merkle};

/// The longest full form that a peer or a chain file may offer. Records can outweigh the
/// data that they replace, so it is above the size of any block as mined.
pub const MAX_FULL_BLOCK_SIZE: usize = 16_000_000;

/// The most transactions that fit in a block, if each is the smallest that decodes.
const MAX_TRANSACTIONS: u64 = (MAX_BLOCK_WEIGHT / 4 / Transaction::MIN_SIZE) as u64;

/// A block, as mined or redacted.
///
/// It encodes as its *full form*, which is Bitcoin's encoding until something is redacted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The header.
    pub header: Header,
    /// The transactions, coinbase first.
    pub transactions: Vec<Arc<SealedTx>>,
    /// The heights of the editTxs behind its redactions, ascending. Nothing vouches for
    /// them: they tell a syncing node how far to look for the evidence.
    pub hints: Vec<Height>,
}

impl Block {
    /// Puts `transactions` under `header`, and sets both of its roots to match.
    pub fn assemble(header: Header, transactions: Vec<Arc<SealedTx>>) -> Self {
        let mut block = Self { header, transactions, hints: Vec::new() };
        block.header.old_merkle_root = block.old_tree().root;
        block.header.merkle_root = block.current_tree().root;
        block
    }

    /// The hash, which no redaction changes.
    pub fn hash(&self) -> BlockHash {
        self.header.hash()
    }

    /// Whether any transaction is redacted.
    pub fn is_redacted(&self) -> bool {
        self.transactions.iter().any(|tx| tx.is_redacted())
    }

    /// Whether this is a committed block that was redacted without keeping the hashes for its
    /// trailer, as a node that knows no commitments does. Its commitment cannot be checked, and
    /// it encodes with the marker of a plain block.
    pub fn lacks_trailer(&self) -> bool {
        self.header.is_committed()
            && self.transactions.iter().any(|tx| tx.is_redacted() && tx.trailer_part().is_none())
    }

    /// The bytes that the records take together.
    pub fn records_len(&self) -> usize {
        self.transactions.iter().map(|tx| tx.record_len()).sum()
    }

    /// Whether the records stay within [`MAX_BLOCK_RECORDS_SIZE`] if `candidate` takes the place
    /// of the transaction at `position`.
    pub fn has_room_for(&self, position: usize, candidate: &SealedTx) -> bool {
        let replaced = self.transactions.get(position).map_or(0, |tx| tx.record_len());
        self.records_len() - replaced + candidate.record_len() <= MAX_BLOCK_RECORDS_SIZE
    }

    /// The tree over the txids as mined.
    pub fn old_tree(&self) -> merkle::Tree {
        merkle::tree(self.transactions.iter().map(|tx| tx.txid().0))
    }

    /// The tree over the current leaves.
    pub fn current_tree(&self) -> merkle::Tree {
        merkle::tree(self.transactions.iter().map(|tx| tx.leaf()))
    }

    /// The size as mined, without witnesses.
    pub fn base_size(&self) -> usize {
        self.measure(1, SealedTx::base_size)
    }

    /// The size as mined, with witnesses.
    pub fn total_size(&self) -> usize {
        self.measure(1, SealedTx::total_size)
    }

    /// The weight as mined (BIP141).
    pub fn weight(&self) -> usize {
        self.measure(crate::WITNESS_SCALE_FACTOR, SealedTx::weight)
    }

    fn measure(&self, scale: usize, of: impl Fn(&SealedTx) -> usize) -> usize {
        let framing = Header::SIZE + compact_len(self.transactions.len());
        self.transactions.iter().map(|tx| of(tx)).fold(scale * framing, usize::saturating_add)
    }

    /// The witness commitment that the coinbase holds, if any (BIP141).
    pub fn witness_commitment(&self) -> Option<&[u8]> {
        let coinbase = self.transactions.first()?;
        let script = &coinbase.outputs[witness_commitment_index(coinbase)?].script_pubkey;
        Some(&script[WITNESS_COMMITMENT_PREFIX.len()..WITNESS_COMMITMENT_LEN])
    }

    /// The output script that commits to the wtxids of a block's transactions after its
    /// coinbase, whose witness is `reserved` (BIP141).
    pub fn witness_commitment_script(others: &[Arc<SealedTx>], reserved: &[u8; 32]) -> Vec<u8> {
        let leaves = std::iter::once([0; 32]).chain(others.iter().map(|tx| tx.wtxid().0));
        [&WITNESS_COMMITMENT_PREFIX[..], &merkle::parent(&merkle::tree(leaves).root.0, reserved)]
            .concat()
    }

    fn encode_transactions(&self, sink: &mut impl Sink) {
        sink.put_compact(self.transactions.len() as u64);
        for tx in &self.transactions {
            tx.encode(sink);
        }
    }
}
