//! Taking one transaction into the pool.

use std::sync::Arc;

use parking_lot::RwLockUpgradableReadGuard;
use redact_primitives::SealedTx;

use super::admission::{self, AdmissionPlan, AdmissionRoute};
use super::entry::Entry;
use super::fee_rate::FeeRate;
use super::handle::Mempool;
use super::outcome::Accepted;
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
        self.check_alone(tx, FeeRate::ZERO).map(|plan| Accepted::from(&plan))
    }

    pub(super) fn admit(
        &self,
        tx: &Arc<SealedTx>,
        terms: ArrivalTerms,
    ) -> Result<Accepted, Rejection> {
        let mut plan = self.check_alone(tx, terms.cap)?;
        let pool = self.pool.upgradable_read();
        if plan.sequence != pool.sequence {
            let fresh = self.admission().plan(&pool, tx, AdmissionRoute::Alone)?;
            admission::recheck(&plan, &fresh)?;
            plan = fresh;
        }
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
    ) -> Result<AdmissionPlan, Rejection> {
        let plan = self.admission().plan(&self.read(), tx, AdmissionRoute::Alone)?;
        self.check_costly(&plan, cap)?;
        Ok(plan)
    }

    /// Runs the rules that take much time. The candidate is derived last, so that only a
    /// transaction with a sufficient fee and valid scripts can cause that work.
    pub(super) fn check_costly(&self, plan: &AdmissionPlan, cap: FeeRate) -> Result<(), Rejection> {
        admission::check_scripts(plan)?;
        admission::check_cap(&plan.entry, cap)?;
        let view = self.read().view.clone();
        admission::check_candidate(&view, &plan.entry.tx)
    }
}

pub(super) fn mempool_full() -> Rejection {
    Rejection::new(RejectionKind::Policy, MEMPOOL_FULL)
}
