//! Remembers what the entries of editTxs derive to, so that a repeat costs no work.

use foldhash::HashMap;
use redact_primitives::hashes::Sha256;
use redact_primitives::redaction::{Edit, EditList};
use redact_primitives::{BlockHash, CandidateId, Encode};

use crate::redaction::Refusal;

/// The cache keeps at least this many of its latest results, and at most twice as many.
const CAPACITY: usize = 4096;

/// The id of the candidate that an entry's pockets give, or why they give none.
pub(super) type Derivation = Result<CandidateId, Refusal>;

/// A hash of all that a derivation depends on. The candidate id that the entry claims is not part
/// of it, so trying other ids gains an attacker nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct DerivationKey([u8; 32]);

impl DerivationKey {
    pub(super) fn new(tip: BlockHash, list: &EditList, entry: &Edit) -> Self {
        let mut hasher = Sha256::default();
        tip.encode(&mut hasher);
        list.version().encode(&mut hasher);
        entry.target.encode(&mut hasher);
        entry.pockets.encode(&mut hasher);
        Self(hasher.finish_double())
    }
}

/// It holds only ids and reasons, and so nothing that may have to be erased.
#[derive(Default)]
pub(super) struct CandidateCache {
    newer: HashMap<DerivationKey, Derivation>,
    older: HashMap<DerivationKey, Derivation>,
}

impl CandidateCache {
    pub(super) fn get(&self, key: &DerivationKey) -> Option<Derivation> {
        self.newer.get(key).or_else(|| self.older.get(key)).cloned()
    }

    pub(super) fn insert(&mut self, key: DerivationKey, derivation: Derivation) {
        if self.newer.len() == CAPACITY {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert(key, derivation);
    }
}

#[cfg(test)]
mod tests {
    use redact_primitives::hashes::sha256;

    use super::*;

    #[test]
    fn the_latest_results_stay_and_the_first_go() {
        let mut cache = CandidateCache::default();
        let key = |n: usize| DerivationKey(sha256(&n.to_le_bytes()));
        (0..=2 * CAPACITY).for_each(|n| cache.insert(key(n), Ok(CandidateId::ZERO)));
        assert!(cache.get(&key(CAPACITY - 1)).is_none());
        assert!((CAPACITY..=2 * CAPACITY).all(|n| cache.get(&key(n)).is_some()));
    }
}
