//! What is kept in memory of the stored bodies that wait their turn.
//!
//! Behind a redacted block, a whole window of them waits for its votes to be stored.

use std::collections::BTreeMap;
use std::sync::Arc;

use redact_primitives::{Block, Txid};

use super::decoded_blocks::DecodedBlocks;
use super::tree::HeaderId;

/// The most memory for the blocks that are kept decoded.
const MAX_DECODED_MEMORY: usize = 32 << 20;
/// The most txids, of 32 bytes each, to keep of the bodies that are not kept decoded.
const MAX_TXIDS: usize = 1_200_000;

/// Keeps the first waiting bodies decoded. Of the next it keeps the txids, since hashing them
/// takes longer than the rest of decoding.
#[derive(Debug, Default)]
pub(super) struct Lookahead {
    decoded: DecodedBlocks,
    txids: BTreeMap<HeaderId, Vec<Txid>>,
    txid_count: usize,
}

impl Lookahead {
    pub(super) fn insert(&mut self, id: HeaderId, block: &Arc<Block>) {
        self.remove(id);
        let is_decoded = self.decoded.insert_within(MAX_DECODED_MEMORY, id, block.clone());
        if !is_decoded && self.txid_count + block.transactions.len() <= MAX_TXIDS {
            self.txid_count += block.transactions.len();
            self.txids.insert(id, block.transactions.iter().map(|tx| tx.txid()).collect());
        }
    }

    pub(super) fn block(&self, id: HeaderId) -> Option<Arc<Block>> {
        self.decoded.get(id)
    }

    /// The txids of `id`, or none.
    pub(super) fn txids(&self, id: HeaderId) -> &[Txid] {
        self.txids.get(&id).map_or(&[], Vec::as_slice)
    }

    pub(super) fn remove(&mut self, id: HeaderId) {
        self.decoded.remove(id);
        self.txid_count -= self.txids.remove(&id).map_or(0, |txids| txids.len());
    }

    /// Removes the oldest bodies, for as long as `is_stale` says that they will not be connected.
    pub(super) fn remove_stale(&mut self, is_stale: impl Fn(&HeaderId) -> bool) {
        while let Some(id) = self.decoded.oldest().filter(&is_stale) {
            self.remove(id);
        }
        while let Some(id) = self.txids.keys().next().copied().filter(&is_stale) {
            self.remove(id);
        }
    }
}

#[cfg(test)]
mod tests {
    use redact_primitives::{Header, SealedTx, Transaction, TxOut};

    use super::*;
    use crate::chain::decoded_blocks::memory_of;

    /// A block of `count` transactions, each with a script of `len` bytes.
    fn block(count: usize, len: usize) -> Arc<Block> {
        let outputs = vec![TxOut { script_pubkey: vec![0; len], ..TxOut::default() }];
        let tx = Arc::new(SealedTx::new(Transaction { outputs, ..Transaction::default() }));
        Arc::new(Block {
            header: Header::default(),
            transactions: vec![tx; count],
            hints: Vec::new(),
        })
    }

    /// A lookahead whose 32 blocks take exactly 32 MiB, unless the last is `excess` bytes too large.
    fn filled(excess: usize) -> Lookahead {
        let len = (1 << 20) - (memory_of(&block(1, 100_000)) - 100_000);
        let (mut lookahead, mebibyte) = (Lookahead::default(), block(1, len));
        (0..31).for_each(|n| lookahead.insert(HeaderId::for_tests(n), &mebibyte));
        lookahead.insert(HeaderId::for_tests(31), &block(1, len + excess));
        lookahead
    }

    #[test]
    fn at_most_32_mib_stay_decoded() {
        let last = HeaderId::for_tests(31);
        let kept =
            |it: Lookahead| (it.decoded.memory(), it.block(last).is_some(), it.txids(last).len());
        assert_eq!(kept(filled(0)), (32 << 20, true, 0));
        assert_eq!(kept(filled(1)), (31 << 20, false, 1));
    }

    #[test]
    fn at_most_1_200_000_txids_are_kept() {
        let (mut lookahead, id) = (filled(0), HeaderId::for_tests);
        lookahead.insert(id(32), &block(1_200_000, 0));
        lookahead.insert(id(33), &block(1, 0));
        assert_eq!([32, 33].map(|n| lookahead.txids(id(n)).len()), [1_200_000, 0]);
        lookahead.remove(id(32));
        lookahead.insert(id(33), &block(1, 0));
        assert_eq!(lookahead.txids(id(33)).len(), 1);
    }
}
