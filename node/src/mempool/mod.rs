//! Transactions that wait for a block. `docs/mempool.md` states the rules.

mod admission;
mod config;
mod entry;
mod estimator;
mod fee_rate;
mod floor;
mod follow;
mod package;
mod pool;
mod rejection;
mod replacement;
mod saved;
mod selection;
mod standard;
#[cfg(test)]
mod tests;
mod topology;

use std::ops::Deref;
use std::sync::Arc;

use parking_lot::{Mutex, RwLock, RwLockUpgradableReadGuard};
use redact_primitives::{Amount, SealedTx, Txid, Wtxid};
use tokio::sync::broadcast;

use self::admission::{Admission, Plan, Route};
pub use self::config::MempoolConfig;
pub use self::entry::{Entry, Totals};
use self::estimator::Estimator;
pub use self::estimator::MAX_CONFIRMATION_TARGET;
pub use self::fee_rate::FeeRate;
use self::follow::Journal;
pub use self::package::{MAX_PACKAGE_COUNT, Verdict};
pub use self::pool::Pool;
pub use self::rejection::{Rejection, RejectionKind};
pub(crate) use self::selection::Room;
pub(crate) use self::standard::MAX_WEIGHT as MAX_STANDARD_WEIGHT;
pub use self::standard::dust_threshold;
use crate::Clock;
use crate::chain::{ChainHandles, ChainView};
use crate::consensus::ScriptCache;

/// How many announcements a slow subscriber may fall behind.
const ANNOUNCEMENT_BACKLOG: usize = 4096;

/// What the pool did, or would do, for a transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Accepted {
    /// What it pays.
    pub fee: Amount,
    /// Its [size](Entry::vsize).
    pub vsize: usize,
    /// The transactions that leave in its favour.
    pub replaced: Vec<Txid>,
}

impl From<&Plan> for Accepted {
    fn from(plan: &Plan) -> Self {
        Self { fee: plan.entry.fee, vsize: plan.entry.vsize, replaced: plan.replaced.clone() }
    }
}

/// Word of a transaction to relay. It holds none of its data, which may have to be erased.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Announcement {
    /// Its txid.
    pub txid: Txid,
    /// Its wtxid.
    pub wtxid: Wtxid,
    /// Its own fee rate, for a peer's filter (BIP133).
    pub fee_rate: FeeRate,
}

impl From<&Entry> for Announcement {
    fn from(entry: &Entry) -> Self {
        Self { txid: entry.txid(), wtxid: entry.tx.wtxid(), fee_rate: entry.fee_rate() }
    }
}

#[derive(Clone, Copy, Default)]
struct Arrival {
    is_own: bool,
    cap: FeeRate,
    saved_time: Option<u64>,
}

/// The node's pool, and the way in.
///
/// Its lock is never held while a script runs or a block is validated, except that a reorg
/// keeps out writers while it checks the transactions that return.
pub struct Mempool {
    config: MempoolConfig,
    clock: Clock,
    script_cache: Arc<ScriptCache>,
    pool: RwLock<Pool>,
    journal: Mutex<Journal>,
    /// Taken after `pool`.
    estimator: Mutex<Estimator>,
    announcements: broadcast::Sender<Announcement>,
}

impl Mempool {
    pub(crate) fn new(config: MempoolConfig, view: Arc<ChainView>, handles: &ChainHandles) -> Self {
        Self {
            config,
            clock: handles.clock.clone(),
            script_cache: handles.scripts.clone(),
            pool: RwLock::new(Pool::new(view, 1, floor::Floor::default())),
            journal: Mutex::default(),
            estimator: Mutex::default(),
            announcements: broadcast::Sender::new(ANNOUNCEMENT_BACKLOG),
        }
    }

    /// The rules in force.
    pub fn config(&self) -> &MempoolConfig {
        &self.config
    }

    /// Holds the pool still. The chain waits for the guard, so drop it soon, and call nothing
    /// else on the mempool while it lives.
    pub fn read(&self) -> impl Deref<Target = Pool> {
        self.pool.read()
    }

    /// The transaction `txid`, if it is in the pool.
    pub fn transaction(&self, txid: &Txid) -> Option<Arc<SealedTx>> {
        self.read().get(txid).map(|entry| entry.tx.clone())
    }

    /// The least fee rate that gets in now.
    pub fn min_fee_rate(&self) -> FeeRate {
        self.read().floor_rate(&self.config, self.now()).max(self.config.min_relay_fee)
    }

    /// A fee rate at which this node saw transactions mined within `blocks`, if it saw enough.
    pub fn estimate_fee_rate(&self, blocks: u32) -> Option<FeeRate> {
        let outcomes = {
            let pool = self.read();
            self.estimator.lock().outcomes(&pool, blocks)
        };
        estimator::estimate(outcomes).map(|rate| rate.max(self.min_fee_rate()))
    }

    /// Tells of each transaction that is accepted from now on, parents first. Those that a
    /// reorg returns are not told of.
    pub fn subscribe(&self) -> broadcast::Receiver<Announcement> {
        self.announcements.subscribe()
    }

    /// Takes a transaction of this node's own. It counts as [unbroadcast](Pool::unbroadcast)
    /// until it is [relayed](Self::mark_relayed).
    pub fn submit(&self, tx: Arc<SealedTx>) -> Result<Accepted, Rejection> {
        self.submit_capped(tx, FeeRate::ZERO)
    }

    /// The same, unless it pays more than `cap`. Zero is no limit.
    pub fn submit_capped(&self, tx: Arc<SealedTx>, cap: FeeRate) -> Result<Accepted, Rejection> {
        self.admit(&tx, Arrival { is_own: true, cap, saved_time: None })
    }

    /// Takes a transaction from a peer.
    pub fn submit_relayed(&self, tx: Arc<SealedTx>) -> Result<Accepted, Rejection> {
        self.admit(&tx, Arrival::default())
    }

    /// What [`submit`](Self::submit) would say, but for the size cap. Changes nothing.
    pub fn test_accept(&self, tx: &Arc<SealedTx>) -> Result<Accepted, Rejection> {
        self.vet(tx, FeeRate::ZERO).map(|plan| Accepted::from(&plan))
    }

    /// Tells subscribers again of a transaction in the pool.
    pub fn announce(&self, txid: &Txid) {
        if let Some(entry) = self.read().get(txid) {
            self.tell(entry);
        }
    }

    /// Notes that a peer has fetched `txid`.
    pub fn mark_relayed(&self, txid: &Txid) {
        if self.read().is_unbroadcast(txid) {
            self.pool.write().unbroadcast.remove(txid);
        }
    }

    fn admit(&self, tx: &Arc<SealedTx>, arrival: Arrival) -> Result<Accepted, Rejection> {
        let mut plan = self.vet(tx, arrival.cap)?;
        let admission = self.admission();
        let pool = self.pool.upgradable_read();
        if plan.sequence != pool.sequence {
            let stale = std::mem::replace(&mut plan, admission.plan(&pool, tx, Route::Alone)?);
            // Only a forged redaction can make an outpoint name another output than before.
            if stale.coins.iter().zip(&plan.coins).any(|(old, new)| old.output != new.output) {
                admission::check_scripts(&plan)?;
            }
        }
        let accepted = Accepted::from(&plan);
        let mut entry = plan.entry;
        entry.time = arrival.saved_time.unwrap_or(entry.time);
        entry.is_sample = arrival.saved_time.is_none() && entry.parents.is_empty();

        let mut pool = RwLockUpgradableReadGuard::upgrade(pool);
        pool.remove_with_descendants(&plan.replaced);
        pool.insert(entry);
        pool.unbroadcast.extend(arrival.is_own.then(|| tx.txid()));
        pool.trim(&self.config, admission.now);
        let entry = pool.get(&tx.txid());
        self.tell(entry.ok_or_else(|| Rejection::new(RejectionKind::Policy, "mempool full"))?);
        self.remember_scripts(tx);
        Ok(accepted)
    }

    fn vet(&self, tx: &Arc<SealedTx>, cap: FeeRate) -> Result<Plan, Rejection> {
        let plan = self.admission().plan(&self.read(), tx, Route::Alone)?;
        self.check_costly(&plan, cap)?;
        Ok(plan)
    }

    /// Deriving comes last, so that only a transaction which could pay for it causes it.
    fn check_costly(&self, plan: &Plan, cap: FeeRate) -> Result<(), Rejection> {
        admission::check_scripts(plan)?;
        admission::check_cap(&plan.entry, cap)?;
        let view = self.read().view.clone();
        admission::check_candidate(&view, &plan.entry.tx)
    }

    fn tell(&self, entry: &Entry) {
        // It fails only when nobody listens.
        self.announcements.send(entry.into()).ok();
    }

    fn admission(&self) -> Admission<'_> {
        Admission { config: &self.config, now: self.now() }
    }

    fn now(&self) -> u64 {
        self.clock.now()
    }
}
