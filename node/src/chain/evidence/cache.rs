//! What is remembered between tries at a proof. All of it can be worked out again from the bodies.

use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::{Block, Encode, Height};

use super::summary::{BlockEvidence, ClaimedHistory};
use crate::chain::provenance::received_cuts;
use crate::chain::tree::HeaderId;

/// The most memory for the editTxs and votes of waiting bodies. A full window in which each block
/// has 200 entries and 1,000 votes takes about 50 MiB.
const MAX_EVIDENCE_MEMORY: usize = 64 << 20;
/// The most memory for their claims. A body whose claims do not fit is read once more.
const MAX_CLAIMS_MEMORY: usize = 16 << 20;

#[derive(Debug, Default)]
pub(in crate::chain) struct Evidence {
    pub(super) blocks: Bounded<BlockEvidence, MAX_EVIDENCE_MEMORY>,
    pub(super) claims: Bounded<[ClaimedHistory], MAX_CLAIMS_MEMORY>,
    pub(super) redacted: HashMap<HeaderId, RedactedBody>,
    pub(super) proofs: HashMap<HeaderId, Proof>,
}

/// What is asked of a redacted body each time the tip may move.
#[derive(Clone, Copy, Debug)]
pub(in crate::chain) struct RedactedBody {
    /// The length of its full form.
    pub(in crate::chain) size: usize,
    pub(super) last_hint: Option<Height>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Proof {
    /// The proof holds on any branch through this block.
    Holds(HeaderId),
    /// There is no use trying on a branch through the block `on` that is shorter than `height`.
    Waits { on: HeaderId, height: Height },
}

impl RedactedBody {
    pub(super) fn of(block: &Block) -> Self {
        Self { size: block.encoded_len(), last_hint: block.hints.last().copied() }
    }
}

impl Evidence {
    /// Summarises a body that has just come, while it is at hand.
    pub(in crate::chain) fn note(&mut self, id: HeaderId, block: &Block) {
        let evidence = BlockEvidence::of(block);
        self.blocks.insert(id, evidence.memory(), Arc::new(evidence));
        if block.is_redacted() {
            self.redacted.insert(id, RedactedBody::of(block));
            let redacted = block.transactions.iter().filter(|tx| tx.is_redacted());
            let claims = redacted.zip(received_cuts(block));
            let claims: Arc<[_]> =
                claims.filter_map(|(tx, cut)| ClaimedHistory::of(tx, &cut)).collect();
            self.claims.insert(id, size_of_val(&*claims), claims);
        }
    }

    pub(in crate::chain) fn forget_summary(&mut self, id: HeaderId) {
        self.blocks.remove(id);
        self.claims.remove(id);
        self.redacted.remove(&id);
    }

    /// Forgets the body of `id`, which is gone, and every proof, since any may have rested on it.
    pub(in crate::chain) fn retract(&mut self, id: HeaderId) {
        self.forget_summary(id);
        self.proofs.clear();
    }
}

/// Values by block. It takes no more once they would pass `LIMIT` bytes.
#[derive(Debug)]
pub(super) struct Bounded<T: ?Sized, const LIMIT: usize> {
    values: HashMap<HeaderId, (Arc<T>, usize)>,
    memory: usize,
}

impl<T: ?Sized, const LIMIT: usize> Default for Bounded<T, LIMIT> {
    fn default() -> Self {
        Self { values: HashMap::default(), memory: 0 }
    }
}

impl<T: ?Sized, const LIMIT: usize> Bounded<T, LIMIT> {
    pub(super) fn get(&self, id: HeaderId) -> Option<Arc<T>> {
        self.values.get(&id).map(|(value, _)| value.clone())
    }

    pub(super) fn insert(&mut self, id: HeaderId, memory: usize, value: Arc<T>) {
        self.remove(id);
        if self.memory + memory <= LIMIT {
            self.memory += memory;
            self.values.insert(id, (value, memory));
        }
    }

    fn remove(&mut self, id: HeaderId) {
        self.memory -= self.values.remove(&id).map_or(0, |(_, memory)| memory);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_holds_exactly<T: ?Sized, const LIMIT: usize>(
        mut cache: Bounded<T, LIMIT>,
        value: &Arc<T>,
        bytes: usize,
    ) {
        let mut takes = |place, memory| {
            let id = HeaderId::for_tests(place);
            cache.insert(id, memory, value.clone());
            cache.get(id).is_some()
        };
        assert_eq!(
            [takes(0, bytes - 1), takes(1, 2), takes(1, 1), takes(2, 1)],
            [true, false, true, false]
        );
        // A value that is replaced gives its room back.
        assert_eq!([takes(0, bytes - 2), takes(2, 1), takes(3, 1)], [true, true, false]);
    }

    #[test]
    fn evidence_takes_at_most_64_mib_and_claims_16() {
        let Evidence { blocks, claims, .. } = Evidence::default();
        let evidence =
            BlockEvidence { entries: Vec::new(), votes: Vec::new(), is_coinbase_redacted: false };
        assert_holds_exactly(blocks, &Arc::new(evidence), 64 << 20);
        assert_holds_exactly(claims, &Arc::from(Vec::new()), 16 << 20);
    }
}
