//! Decoded blocks, charged by the memory that they really take.

use std::collections::BTreeMap;
use std::sync::Arc;

use redact_primitives::{Block, Encode, SealedTx};

use super::tree::HeaderId;

/// What the allocator and an `Arc` add to each transaction, input and output, roughly.
const OVERHEAD: usize = 24;

/// About how much memory `block` takes. Its size as mined says nothing of that once it is redacted,
/// since records can be far larger than the data that they replace.
pub(crate) fn memory_of(block: &Block) -> usize {
    let of_tx = |tx: &Arc<SealedTx>| {
        let parts = size_of_val(&tx.inputs[..]) + size_of_val(&tx.outputs[..]);
        let overhead = OVERHEAD * (1 + tx.inputs.len() + tx.outputs.len());
        let bytes = match tx.record() {
            Some(record) => {
                // The residue's maps take up to twice their encoding, and a cut has a pocket hash.
                let cuts = size_of_val(&record.cuts[..]) + 32 * record.cuts.len();
                tx.encoded_len() + size_of_val(record) + 2 * tx.record_len() + cuts
            }
            None => tx.total_size(),
        };
        size_of::<SealedTx>() + parts + overhead + bytes
    };
    size_of_val(&block.hints[..]) + block.transactions.iter().map(of_tx).sum::<usize>()
}

#[derive(Debug, Default)]
pub(super) struct DecodedBlocks {
    blocks: BTreeMap<HeaderId, (Arc<Block>, usize)>,
    memory: usize,
}

impl DecodedBlocks {
    pub(super) fn insert(&mut self, id: HeaderId, block: Arc<Block>) {
        self.insert_within(usize::MAX, id, block);
    }

    /// Keeps `block` if all the blocks then take at most `limit` bytes, and tells whether it did.
    pub(super) fn insert_within(&mut self, limit: usize, id: HeaderId, block: Arc<Block>) -> bool {
        self.remove(id);
        let memory = memory_of(&block);
        let fits = self.memory + memory <= limit;
        if fits {
            self.memory += memory;
            self.blocks.insert(id, (block, memory));
        }
        fits
    }

    pub(super) fn get(&self, id: HeaderId) -> Option<Arc<Block>> {
        self.blocks.get(&id).map(|(block, _)| block.clone())
    }

    pub(super) fn remove(&mut self, id: HeaderId) {
        self.memory -= self.blocks.remove(&id).map_or(0, |(_, memory)| memory);
    }

    /// The block whose header came first.
    pub(super) fn oldest(&self) -> Option<HeaderId> {
        self.blocks.keys().next().copied()
    }

    pub(super) fn memory(&self) -> usize {
        self.memory
    }
}
