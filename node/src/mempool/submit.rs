//! Taking one transaction into the pool.

use std::sync::Arc;

use parking_lot::RwLockUpgradableReadGuard;
use redact_primitives::SealedTx;

use super::admission::AdmissionRoute;
use super::entry::Entry;
use super::fee_rate::FeeRate;
use super::handle::Mempool;
use super::outcome::Accepted;
use super::pending::PendingTx;
use super::pool::Pool;
use super::rejection::{MEMPOOL_FULL, Rejection, RejectionKind};

/// How a transaction was handed to the pool.
#[derive(Clone, Copy, Default)]
pub(super) struct ArrivalTerms {
    /// Whether it is this node's own, and so is announced until a peer fetches it.
    pub(super) is_own: bool,
    /// The highest fee rate that the caller allows. Zero is no limit.
    pub(super) cap: FeeRate,
    /// When it first arrived, if it comes from the saved pool.
    pub(super) saved_time: Option<u64>,
}

impl Mempool {
    /// Takes a transaction of this node's own. It counts as [unbroadcast](Pool::unbroadcast)
    /// until it is [relayed](Self::mark_relayed).
    ///
    /// # Errors
    ///
    /// Fails with the first rule that `tx` breaks.
    pub fn submit(&self, tx: Arc<SealedTx>) -> Result<Accepted, Rejection> {
        self.submit_capped(tx, FeeRate::ZERO)
    }

    /// Does as [`submit`](Self::submit), unless `tx` pays more than `cap`. Zero is no limit.
    ///
    /// # Errors
    ///
    /// Fails with the first rule that `tx` breaks.
    pub fn submit_capped(&self, tx: Arc<SealedTx>, cap: FeeRate) -> Result<Accepted, Rejection> {
        self.admit(&tx, ArrivalTerms { is_own: true, cap, saved_time: None })
    }

    /// Takes a transaction from a peer.
    ///
    /// # Errors
    ///
    /// Fails with the first rule that `tx` breaks.
    pub fn submit_relayed(&self, tx: Arc<SealedTx>) -> Result<Accepted, Rejection> {
        self.admit(&tx, ArrivalTerms::default())
    }

    /// Tells what [`submit`](Self::submit) would do, except that a full pool may still evict `tx`.
    /// It changes nothing.
    ///
    /// # Errors
    ///
    /// Fails with the first rule that `tx` breaks.
    pub fn test_accept(&self, tx: &Arc<SealedTx>) -> Result<Accepted, Rejection> {
        self.check_alone(tx, FeeRate::ZERO).map(|pending| Accepted::from(&pending.plan))
    }

    pub(super) fn admit(
        &self,
        tx: &Arc<SealedTx>,
        terms: ArrivalTerms,
    ) -> Result<Accepted, Rejection> {
        self.finish(self.check_alone(tx, terms.cap)?, terms)
    }

    /// The first part of [`submit_relayed`](Self::submit_relayed), which derives no candidate.
    pub(crate) fn start_relayed(&self, tx: &Arc<SealedTx>) -> Result<PendingTx, Rejection> {
        let plan = self.admission().plan(&self.read(), tx, AdmissionRoute::Alone)?;
        self.start_costly_checks(plan, FeeRate::ZERO)
    }

    /// The rest of [`submit_relayed`](Self::submit_relayed).
    pub(crate) fn finish_relayed(&self, mut pending: PendingTx) -> Result<Accepted, Rejection> {
        self.derive_all(&mut pending)?;
        self.finish(pending, ArrivalTerms::default())
    }

    fn finish(&self, pending: PendingTx, terms: ArrivalTerms) -> Result<Accepted, Rejection> {
        let pool = self.pool.upgradable_read();
        // The pool may have changed while the costly rules ran without its lock.
        let plan = if pending.plan.sequence == pool.sequence {
            pending.plan
        } else {
            let plan =
                self.admission().plan(&pool, &pending.plan.entry.tx, AdmissionRoute::Alone)?;
            pending.confirm(&plan, &pool.view)?;
            plan
        };
        let accepted = Accepted::from(&plan);
        let mut entry = plan.entry;
        entry.is_sample = terms.saved_time.is_none() && entry.parents.is_empty();

        let mut pool = RwLockUpgradableReadGuard::upgrade(pool);
        pool.remove_with_descendants(&plan.replaced);
        self.insert_checked(&mut pool, vec![entry], terms)?;
        Ok(accepted)
    }

    /// Adds `entries`, which have passed every rule, and tells the subscribers. It fails if a full
    /// pool evicts one of them at once.
    pub(super) fn insert_checked(
        &self,
        pool: &mut Pool,
        entries: Vec<Entry>,
        terms: ArrivalTerms,
    ) -> Result<(), Rejection> {
        let txids: Vec<_> = entries.iter().map(Entry::txid).collect();
        for entry in entries {
            pool.unbroadcast.extend(terms.is_own.then(|| entry.txid()));
            pool.insert(Entry { time: terms.saved_time.unwrap_or(entry.time), ..entry });
        }
        pool.trim(&self.config, self.now());
        let mut outcome = Ok(());
        for txid in txids {
            if let Some(entry) = pool.get(&txid) {
                self.notify(entry);
                self.remember_scripts(&entry.tx);
            } else {
                pool.events.retract(txid);
                outcome = Err(mempool_full());
            }
        }
        self.publish_events(pool);
        outcome
    }

    /// Runs every rule on a transaction that is in no package.
    pub(super) fn check_alone(
        &self,
        tx: &Arc<SealedTx>,
        cap: FeeRate,
    ) -> Result<PendingTx, Rejection> {
        let plan = self.admission().plan(&self.read(), tx, AdmissionRoute::Alone)?;
        self.check_costly(plan, cap)
    }
}

pub(super) fn mempool_full() -> Rejection {
    Rejection::new(RejectionKind::Policy, MEMPOOL_FULL)
}
