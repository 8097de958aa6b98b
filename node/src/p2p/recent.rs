use std::hash::{BuildHasher, Hash, RandomState};

use foldhash::HashSet;

/// A set that remembers at least its last `capacity` items, and at most twice as many. It keeps an
/// 8-byte hash of each.
pub(super) struct RecentSet {
    capacity: usize,
    /// The hasher has a random key, so that a peer cannot make one item pass for another.
    hasher: RandomState,
    newer: HashSet<u64>,
    older: HashSet<u64>,
}

impl RecentSet {
    pub(super) fn new(capacity: usize) -> Self {
        let (newer, older) = Default::default();
        Self { capacity, hasher: RandomState::new(), newer, older }
    }

    /// Adds `item`, and tells whether it is new.
    pub(super) fn insert(&mut self, item: impl Hash) -> bool {
        if self.newer.len() == self.capacity {
            self.older = std::mem::take(&mut self.newer);
        }
        let key = self.hasher.hash_one(item);
        self.newer.insert(key) && !self.older.contains(&key)
    }

    pub(super) fn contains(&self, item: impl Hash) -> bool {
        let key = self.hasher.hash_one(item);
        self.newer.contains(&key) || self.older.contains(&key)
    }

    pub(super) fn clear(&mut self) {
        (self.newer, self.older) = Default::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_items_stay_and_the_first_go() {
        let mut recent = RecentSet::new(10);
        assert!((0..35).all(|item| recent.insert(item)));
        assert!((25..35).all(|item| recent.contains(item)));
        assert!(!(0..15).any(|item| recent.contains(item)));
        assert!(!recent.insert(25) && !recent.insert(34));
    }
}
