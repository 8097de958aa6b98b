//! The coins that readers have lately found, kept for the block that will spend them.

use foldhash::HashMap;

use crate::key::KeyBytes;

/// What a row takes beside its value: its slot in a table that may be half empty.
const ROW_OVERHEAD: usize = 160;

/// Counts the batches that have changed a coin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Epoch(u64);

/// Copies of rows. New ones join the young generation. When that is full, it becomes the old
/// one, and the old one is dropped. Whoever writes coins must [`advance`](Self::advance) and
/// [`forget`](Self::forget) them.
pub(crate) struct CoinCache {
    young: HashMap<KeyBytes, Vec<u8>>,
    old: HashMap<KeyBytes, Vec<u8>>,
    young_bytes: usize,
    generation_bytes: usize,
    epoch: Epoch,
}

impl CoinCache {
    pub(crate) fn new(bytes: usize) -> Self {
        Self {
            young: HashMap::default(),
            old: HashMap::default(),
            young_bytes: 0,
            generation_bytes: bytes / 2,
            epoch: Epoch::default(),
        }
    }

    pub(crate) fn epoch(&self) -> Epoch {
        self.epoch
    }

    pub(crate) fn get(&self, key: &KeyBytes) -> Option<&[u8]> {
        self.young.get(key).or_else(|| self.old.get(key)).map(Vec::as_slice)
    }

    /// Keeps a row that was read at `epoch`, unless it may have been spent since.
    pub(crate) fn offer(&mut self, epoch: Epoch, key: KeyBytes, value: &[u8]) {
        if epoch != self.epoch || self.young.contains_key(&key) {
            return;
        }
        if self.young_bytes + cost(value) > self.generation_bytes {
            self.old = std::mem::take(&mut self.young);
            self.young_bytes = 0;
        }
        self.young_bytes += cost(value);
        self.young.insert(key, value.to_vec());
    }

    /// Refuses from now on whatever is read from an earlier snapshot.
    pub(crate) fn advance(&mut self) {
        self.epoch.0 += 1;
    }

    pub(crate) fn forget<'a>(&mut self, keys: impl Iterator<Item = &'a KeyBytes>) {
        if self.young.is_empty() && self.old.is_empty() {
            return;
        }
        for key in keys {
            self.young_bytes -= self.young.remove(key).map_or(0, |value| cost(&value));
            self.old.remove(key);
        }
    }
}

fn cost(value: &[u8]) -> usize {
    ROW_OVERHEAD + value.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(n: u8) -> KeyBytes {
        [n].into_iter().collect()
    }

    fn kept(cache: &CoinCache) -> Vec<u8> {
        (0..10).filter(|&n| cache.get(&key(n)).is_some()).collect()
    }

    #[test]
    fn it_keeps_the_latest_rows_that_fit() {
        let mut cache = CoinCache::new(4 * cost(&[0]));
        (0..6).for_each(|n| cache.offer(cache.epoch(), key(n), &[n]));
        assert_eq!(kept(&cache), [2, 3, 4, 5]);
        assert_eq!(cache.get(&key(3)), Some(&[3][..]));

        cache.forget([key(2), key(5)].iter());
        cache.offer(cache.epoch(), key(6), &[6]);
        assert_eq!(kept(&cache), [3, 4, 6]);
    }
}
