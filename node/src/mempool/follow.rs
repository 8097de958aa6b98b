//! Following the chain. Its moves are noted as they happen and applied at once when it has
//! settled, so a reader never sees the pool of one view beside the coins of another.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;

use foldhash::HashSet;
use parking_lot::RwLockUpgradableReadGuard;
use redact_primitives::{Block, Height, OutPoint, SealedTx, Txid};

use super::admission::{Route, check_scripts};
use super::{Entry, Mempool, Pool};
use crate::chain::{ChainObserver, ChainView};

/// The most bytes of disconnected transactions that wait to return. The highest blocks' are
/// dropped first, as the lower ones do not depend on them.
const MAX_RETURNING_SIZE: usize = 20_000_000;

/// What the chain has done since the pool's view.
#[derive(Default)]
pub(super) struct Journal {
    connected: Vec<Confirmed>,
    is_reorg: bool,
    /// Parents first.
    returning: VecDeque<Arc<SealedTx>>,
    returning_size: usize,
    /// The redacted transactions that were disconnected. Their txids may now name other outputs.
    redacted: HashSet<Txid>,
}

/// All that the pool needs of a block. An import connects many before it settles, and they
/// take ten times the memory whole.
struct Confirmed {
    height: Height,
    /// Each with whether it is redacted.
    txids: Vec<(Txid, bool)>,
    spent: Vec<OutPoint>,
}

impl ChainObserver for Mempool {
    fn block_connected(&self, block: &Arc<Block>, height: Height) {
        let mut journal = self.journal.lock();
        if !journal.is_reorg {
            let payments = || block.transactions.iter().skip(1);
            journal.connected.push(Confirmed {
                height,
                txids: payments().map(|tx| (tx.txid(), tx.is_redacted())).collect(),
                spent: payments().flat_map(|tx| &tx.inputs).map(|input| input.prevout).collect(),
            });
        }
    }

    fn block_disconnected(&self, block: &Arc<Block>) {
        let journal = &mut *self.journal.lock();
        journal.is_reorg = true;
        if block.is_redacted() {
            // See `remember_scripts`.
            self.script_cache.clear();
        }
        for tx in block.transactions.iter().skip(1).rev() {
            if tx.is_redacted() {
                journal.redacted.insert(tx.txid());
            } else {
                journal.returning_size += tx.total_size();
                journal.returning.push_front(tx.clone());
            }
        }
        while journal.returning_size > MAX_RETURNING_SIZE
            && let Some(dropped) = journal.returning.pop_back()
        {
            journal.returning_size -= dropped.total_size();
        }
    }

    fn settled(&self, view: &Arc<ChainView>) {
        let pool = self.pool.upgradable_read();
        let journal = mem::take(&mut *self.journal.lock());
        if journal.is_reorg {
            let rebuilt = self.rebuild(&pool, view, &journal);
            let old = mem::replace(&mut *RwLockUpgradableReadGuard::upgrade(pool), rebuilt);
            // Freed only now that the lock is released.
            drop(old);
        } else {
            self.advance(&mut RwLockUpgradableReadGuard::upgrade(pool), view, &journal);
        }
    }
}

impl Mempool {
    /// Spares blocks the scripts of `tx`, unless a reorg is under way: `tx` may spend from a
    /// redacted transaction, which only claims its txid, and the new branch may give that txid
    /// other outputs. Call it with the pool locked.
    pub(super) fn remember_scripts(&self, tx: &SealedTx) {
        let journal = self.journal.lock();
        if !journal.is_reorg {
            self.script_cache.insert(tx.wtxid());
        }
    }

    fn advance(&self, pool: &mut Pool, view: &Arc<ChainView>, journal: &Journal) {
        let now = self.now();
        let mut estimator = self.estimator.lock();
        for Confirmed { height, txids, spent } in &journal.connected {
            for &(txid, is_redacted) in txids {
                if is_redacted && pool.contains(&txid) {
                    // It only claims its txid, so its outputs may not be those that were checked.
                    pool.remove_with_descendants(&[txid]);
                    self.script_cache.clear();
                }
                if let Some(entry) = pool.remove(&txid) {
                    estimator.record(&entry, *height);
                }
            }
            let rivals = spent.iter().filter_map(|outpoint| pool.spender(outpoint));
            let rivals: Vec<_> = rivals.map(Entry::txid).collect();
            pool.remove_with_descendants(&rivals);
            pool.relax_floor(&self.config, now);
        }
        pool.view = view.clone();
        pool.sequence += 1;
        pool.trim(&self.config, now);
    }

    /// After a reorg any entry may have lost an input, its finality or a coinbase's maturity.
    /// So the pool is made anew, while readers go on with the old one.
    fn rebuild(&self, old: &Pool, view: &Arc<ChainView>, journal: &Journal) -> Pool {
        let admission = self.admission();
        let mut new = Pool::new(view.clone(), old.sequence + 1, old.floor);
        // No candidate is derived here: the chain is waiting.
        for tx in journal.returning.iter().filter(|tx| !journal.redacted.contains(&tx.txid())) {
            if let Ok(plan) = admission.plan(&new, tx, Route::Returning)
                && check_scripts(&plan).is_ok()
            {
                self.remember_scripts(tx);
                new.insert(plan.entry);
            }
        }
        for held in old.iter().filter(|held| !journal.redacted.contains(&held.txid())) {
            let mut parents = held.tx.inputs.iter().map(|input| &input.prevout.txid);
            let is_in_doubt = parents.any(|parent| journal.redacted.contains(parent));
            if let Ok(plan) = admission.plan(&new, &held.tx, Route::Staying)
                && (!is_in_doubt || check_scripts(&plan).is_ok())
            {
                new.insert(Entry { time: held.time, height: held.height, ..plan.entry });
                new.unbroadcast.extend(old.unbroadcast.get(&held.txid()));
            }
        }
        new.trim(&self.config, admission.now);
        new
    }
}
