//! Following the chain. Its moves are noted as they happen and applied at once when it has
//! settled, so a reader never sees the pool of one view beside the coins of another.

use std::mem;
use std::sync::Arc;

use parking_lot::RwLockUpgradableReadGuard;
use redact_primitives::{Block, Height, Txid};

use super::admission::{AdmissionRoute, check_scripts};
use super::changes::{ChainChanges, ConnectedBlock};
use super::edit_check::has_other_history;
use super::entry::Entry;
use super::event::MempoolEvent;
use super::handle::Mempool;
use super::pool::Pool;
use crate::chain::{ChainObserver, ChainView};

/// The most bytes of disconnected transactions that wait to return. The highest blocks' are
/// dropped first, as the lower ones do not depend on them.
const MAX_RETURNING_SIZE: usize = 20_000_000;

impl ChainObserver for Mempool {
    fn block_connected(&self, block: &Arc<Block>, height: Height) {
        let mut changes = self.changes.lock();
        let hash = block.hash();
        changes.moves.push(MempoolEvent::BlockConnected(hash));
        if !changes.is_reorg {
            let payments = || block.transactions.iter().skip(1);
            changes.connected.push(ConnectedBlock {
                hash,
                height,
                txids: payments().map(|tx| (tx.txid(), tx.is_redacted())).collect(),
                spent: payments().flat_map(|tx| &tx.inputs).map(|input| input.prevout).collect(),
            });
        }
    }

    fn block_disconnected(&self, block: &Arc<Block>) {
        let changes = &mut *self.changes.lock();
        changes.is_reorg = true;
        changes.moves.push(MempoolEvent::BlockDisconnected(block.hash()));
        if block.is_redacted() {
            // Its txids may come to name other outputs, against which no script has run.
            self.script_cache.clear();
        }
        for tx in block.transactions.iter().skip(1).rev() {
            if tx.is_redacted() {
                changes.redacted.insert(tx.txid());
            } else {
                changes.returning_size += tx.total_size();
                changes.returning.push_front(tx.clone());
            }
        }
        while changes.returning_size > MAX_RETURNING_SIZE
            && let Some(dropped) = changes.returning.pop_back()
        {
            changes.returning_size -= dropped.total_size();
        }
    }

    fn histories_changed(&self, targets: &[Txid]) {
        self.changes.lock().decided_targets.extend(targets);
    }

    fn settled(&self, view: &Arc<ChainView>) {
        let pool = self.pool.upgradable_read();
        let changes = mem::take(&mut *self.changes.lock());
        if changes.is_reorg {
            let rebuilt = self.rebuild(&pool, view, &changes);
            let mut pool = RwLockUpgradableReadGuard::upgrade(pool);
            let old = mem::replace(&mut *pool, rebuilt);
            self.publish_events(&mut pool);
            drop(pool);
            // Freeing the old pool takes a while, so it is done after the lock is released.
            drop(old);
        } else {
            self.advance(&mut RwLockUpgradableReadGuard::upgrade(pool), view, &changes);
        }
    }
}

impl Mempool {
    fn advance(&self, pool: &mut Pool, view: &Arc<ChainView>, changes: &ChainChanges) {
        let now = self.now();
        let mut estimator = self.estimator.lock();
        for ConnectedBlock { hash, height, txids, spent } in &changes.connected {
            for &(txid, is_redacted) in txids {
                if is_redacted && pool.contains(&txid) {
                    // A redacted transaction only claims its txid, so its outputs may differ from
                    // those that the pool's children were checked against.
                    pool.remove_with_descendants(&[txid]);
                    self.script_cache.clear();
                }
                if let Some(entry) = pool.remove_mined(&txid) {
                    estimator.record(&entry, *height);
                }
            }
            let conflicts = spent.iter().filter_map(|outpoint| pool.spender(outpoint));
            let conflicts: Vec<_> = conflicts.map(Entry::txid).collect();
            conflicts.iter().for_each(|txid| _ = pool.fee_deltas.remove(txid));
            pool.remove_with_descendants(&conflicts);
            pool.events.push(MempoolEvent::BlockConnected(*hash));
            pool.start_fee_decay(&self.config, now);
        }
        pool.remove_with_descendants(&outdated_edits(pool, view, changes));
        pool.view = view.clone();
        pool.sequence += 1;
        pool.trim(&self.config, now);
        log_new_tip(pool, changes);
        self.publish_events(pool);
    }

    /// After a reorg any entry may have lost an input, its finality or a coinbase's maturity.
    /// So the pool is made anew, while readers go on with the old one.
    fn rebuild(&self, old: &Pool, view: &Arc<ChainView>, changes: &ChainChanges) -> Pool {
        let admission = self.admission();
        let mut new = Pool::new(view.clone(), old.sequence + 1, old.rolling_fee);
        new.fee_deltas.clone_from(&old.fee_deltas);
        // No candidate is derived here, because that is slow and the chain is waiting.
        for tx in changes.returning.iter().filter(|tx| !changes.redacted.contains(&tx.txid())) {
            if let Ok(plan) = admission.plan(&new, tx, AdmissionRoute::Disconnected)
                && check_scripts(&plan).is_ok()
            {
                self.remember_scripts(tx);
                new.insert(plan.entry);
            }
        }
        for held in old.iter().filter(|held| !changes.redacted.contains(&held.txid())) {
            let mut parents = held.tx.inputs.iter().map(|input| &input.prevout.txid);
            let is_in_doubt = parents.any(|parent| changes.redacted.contains(parent));
            if let Ok(plan) = admission.plan(&new, &held.tx, AdmissionRoute::Kept)
                && (!is_in_doubt || check_scripts(&plan).is_ok())
            {
                new.insert(Entry { time: held.time, height: held.height, ..plan.entry });
                new.unbroadcast.extend(old.unbroadcast.get(&held.txid()));
            }
        }
        new.remove_with_descendants(&outdated_edits(old, view, changes));
        new.trim(&self.config, admission.now);
        log_reorg(old, &mut new, changes);
        log_new_tip(&mut new, changes);
        new
    }
}

/// The editTxs of `pool` that have an entry which no longer derives on `view`.
fn outdated_edits(pool: &Pool, view: &ChainView, changes: &ChainChanges) -> Vec<Txid> {
    let mut outdated = Vec::new();
    for &target in &changes.decided_targets {
        // A reorg can undo an approval and make it again, which changes nothing.
        if pool.edits_of(target).next().is_some()
            && has_other_history(target, &pool.view, view).unwrap_or(true)
        {
            outdated.extend(pool.edits_of(target).map(Entry::txid));
        }
    }
    outdated
}

fn log_new_tip(pool: &mut Pool, changes: &ChainChanges) {
    if changes.moves.iter().any(|event| matches!(event, MempoolEvent::BlockConnected(_))) {
        pool.events.push(MempoolEvent::NewTip(pool.view.tip().hash));
    }
}

/// Replaces the events of building `new` by the chain's moves and the difference from `old`.
fn log_reorg(old: &Pool, new: &mut Pool, changes: &ChainChanges) {
    let mut events = old.events.clone();
    changes.moves.iter().for_each(|&event| events.push(event));
    let mut mined = Vec::new();
    for txid in old.iter().map(Entry::txid).filter(|txid| !new.contains(txid)) {
        if matches!(new.view.locate(txid), Ok(Some(_))) {
            mined.push(txid);
            events.mined();
        } else {
            events.removed(txid);
        }
    }
    new.iter().map(Entry::txid).filter(|txid| !old.contains(txid)).for_each(|it| events.added(it));
    mined.iter().for_each(|txid| _ = new.fee_deltas.remove(txid));
    new.events = events;
}
