//! Runs a block's scripts on every core, and each only once.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};

use foldhash::HashSet;
use parking_lot::Mutex;
use rayon::prelude::*;
use redact_primitives::{Block, Coin, SealedTx, Wtxid};
use redact_script::{Flags, TxVerifier};

use super::{BlockError, Spent};

/// The script cache keeps between one and two generations of this many transactions.
const GENERATION: usize = 200_000;
/// Fewer inputs than this are not worth sharing among threads.
const INPUTS_PER_TASK: usize = 4;

/// Transactions whose scripts are known to pass. A wtxid fixes the witnesses and, through the
/// outpoints, the outputs spent, so the verdict holds in any block.
#[derive(Debug, Default)]
pub(crate) struct ScriptCache(Mutex<[HashSet<Wtxid>; 2]>);

impl ScriptCache {
    /// Notes that a transaction passed under flags at least as strict as a block's.
    pub(crate) fn insert(&self, wtxid: Wtxid) {
        let [young, old] = &mut *self.0.lock();
        if young.len() == GENERATION {
            *old = std::mem::take(young);
        }
        young.insert(wtxid);
    }

    /// Forgets every verdict. That is needed when a forged redaction may have given a txid other
    /// outputs than it has now.
    pub(crate) fn clear(&self) {
        *self.0.lock() = Default::default();
    }

    /// The positions in `block` of the transactions that still need checking.
    fn unchecked(&self, block: &Block) -> Vec<usize> {
        let generations = self.0.lock();
        // A redacted transaction's wtxid comes from its record, and so proves nothing of its scripts.
        let known = |tx: &SealedTx| {
            // Empty sets are skipped, because looking in one would compute the wtxid for nothing.
            let mut sets = generations.iter().filter(|known| !known.is_empty());
            !tx.is_redacted() && sets.any(|known| known.contains(&tx.wtxid()))
        };
        (1..block.transactions.len()).filter(|&i| !known(&block.transactions[i])).collect()
    }
}

/// The script checks of one block, running in the background.
///
/// Each thread gets one task, which takes transactions in order until none is left. So blocks
/// finish in the order that they start. In a parallel iterator, a thread that waits for the other
/// half would take on a later block, and hold its own back until that is done.
pub(crate) struct ScriptJob {
    reports: mpsc::Receiver<Option<FailedScript>>,
    tasks: usize,
}

/// A transaction's position, and what is wrong with it.
type FailedScript = (usize, BlockError);

impl ScriptJob {
    pub(crate) fn start(block: Arc<Block>, spent: Spent, cache: &ScriptCache) -> Self {
        let unchecked = cache.unchecked(&block);
        let inputs: usize = unchecked.iter().map(|&i| spent[i].len()).sum();
        let queue = Arc::new(Queue { block, spent, unchecked, next: AtomicUsize::new(0) });
        let (sender, reports) = mpsc::channel();
        // The send fails, harmlessly, if this job was dropped because an earlier block failed.
        let task = move || drop(sender.send(queue.work()));
        if inputs <= INPUTS_PER_TASK {
            task();
            return Self { reports, tasks: 1 };
        }
        let tasks = rayon::current_num_threads();
        std::iter::repeat_n(task, tasks).for_each(rayon::spawn);
        Self { reports, tasks }
    }

    /// Fails as the first transaction that fails does.
    pub(crate) fn wait(self) -> Result<(), BlockError> {
        let report = |_| self.reports.recv().expect("a script task always reports");
        let first = (0..self.tasks).filter_map(report).min_by_key(|(position, _)| *position);
        first.map_or(Ok(()), |(_, error)| Err(error))
    }
}

struct Queue {
    block: Arc<Block>,
    spent: Spent,
    unchecked: Vec<usize>,
    next: AtomicUsize,
}

impl Queue {
    fn work(&self) -> Option<FailedScript> {
        while let Some(&i) = self.unchecked.get(self.next.fetch_add(1, Ordering::Relaxed)) {
            if let Some(error) = first_failure(&self.block.transactions[i], &self.spent[i]) {
                // Every earlier transaction has been taken, and no later one matters.
                self.next.store(self.unchecked.len(), Ordering::Relaxed);
                return Some((i, error));
            }
        }
        None
    }
}

fn first_failure(tx: &SealedTx, spent: &[Coin]) -> Option<BlockError> {
    let verifier = TxVerifier::new(tx, spent);
    let check = |input| {
        let error = verifier.verify_input(input, Flags::CONSENSUS).err()?;
        Some(BlockError::Script { txid: tx.txid(), input, error })
    };
    if spent.len() <= INPUTS_PER_TASK {
        (0..spent.len()).find_map(check)
    } else {
        (0..spent.len()).into_par_iter().with_min_len(INPUTS_PER_TASK).find_map_first(check)
    }
}

#[cfg(test)]
mod tests {
    use redact_primitives::{Header, Transaction};

    use super::*;

    #[test]
    fn the_cache_keeps_the_last_200_000_to_400_000_verdicts() {
        let tx = |lock_time| {
            Arc::new(SealedTx::new(Transaction { lock_time, ..Transaction::default() }))
        };
        let block = Block {
            header: Header::default(),
            transactions: (0..4).map(tx).collect(),
            hints: Vec::new(),
        };
        let (cache, mut others) = (ScriptCache::default(), 0_u64..);
        let mut insert_others = |count| {
            for number in others.by_ref().take(count) {
                let mut wtxid = Wtxid::ZERO;
                wtxid.0[..8].copy_from_slice(&number.to_le_bytes());
                cache.insert(wtxid);
            }
        };
        // The block has the first, the 200,000th and the 200,001st of 400,000 verdicts.
        cache.insert(block.transactions[1].wtxid());
        insert_others(199_998);
        block.transactions[2..].iter().for_each(|tx| cache.insert(tx.wtxid()));
        insert_others(199_999);
        assert!(cache.unchecked(&block).is_empty());
        insert_others(1);
        assert_eq!(cache.unchecked(&block), [1, 2]);
    }
}
