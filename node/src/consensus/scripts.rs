//! Runs a block's scripts on every core, and each only once.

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

    /// Forgets everything: for when a txid may have stood for other outputs.
    pub(crate) fn clear(&self) {
        *self.0.lock() = Default::default();
    }

    /// The positions in `block` of the transactions that still need checking.
    fn unchecked(&self, block: &Block) -> Vec<usize> {
        let generations = self.0.lock();
        // A redacted transaction only claims its wtxid.
        let known = |tx: &SealedTx| {
            // Asking an empty set would only cost a hash.
            let mut sets = generations.iter().filter(|known| !known.is_empty());
            !tx.is_redacted() && sets.any(|known| known.contains(&tx.wtxid()))
        };
        (1..block.transactions.len()).filter(|&i| !known(&block.transactions[i])).collect()
    }
}

/// The script checks of one block, running in the background.
pub(crate) struct ScriptJob(mpsc::Receiver<Result<(), BlockError>>);

impl ScriptJob {
    pub(crate) fn start(block: Arc<Block>, spent: Spent, cache: &ScriptCache) -> Self {
        let unchecked = cache.unchecked(&block);
        let inputs: usize = unchecked.iter().map(|&i| spent[i].len()).sum();
        let (verdict, receiver) = mpsc::sync_channel(1);
        let check = move |&i: &usize| first_failure(&block.transactions[i], &spent[i]);
        // Nobody listens if an earlier block has failed meanwhile.
        let report = move |failure: Option<_>| drop(verdict.send(failure.map_or(Ok(()), Err)));
        if inputs <= INPUTS_PER_TASK {
            report(unchecked.iter().find_map(check));
        } else {
            rayon::spawn(move || report(unchecked.par_iter().find_map_first(check)));
        }
        Self(receiver)
    }

    pub(crate) fn wait(self) -> Result<(), BlockError> {
        self.0.recv().expect("a script job always reports")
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
