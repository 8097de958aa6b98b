//! The pool behind its lock, and the ways to read it.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, RwLock};
use redact_primitives::{SealedTx, Txid};
use tokio::sync::broadcast;

use super::admission::Admission;
use super::candidate_cache::CandidateCache;
use super::changes::ChainChanges;
use super::config::MempoolConfig;
use super::entry::Entry;
use super::estimator::{self, Estimator};
use super::event::MempoolEvent;
use super::fee_rate::FeeRate;
use super::outcome::Announcement;
use super::pool::Pool;
use super::rolling_fee::RollingMinFee;
use crate::chain::{ChainHandles, ChainView};
use crate::clock::Clock;
use crate::consensus::ScriptCache;

/// How many announcements a slow subscriber may fall behind.
const ANNOUNCEMENT_BACKLOG: usize = 4096;
/// How many events a slow subscriber may fall behind. A reorg can cause tens of thousands at once.
const EVENT_BACKLOG: usize = 65_536;

/// The node's pool of unconfirmed transactions.
///
/// Its lock is never held while a script runs or a block is validated, except that a reorg keeps
/// out writers while it checks the transactions that return.
pub struct Mempool {
    pub(super) config: MempoolConfig,
    clock: Clock,
    pub(super) script_cache: Arc<ScriptCache>,
    pub(super) pool: RwLock<Pool>,
    pub(super) changes: Mutex<ChainChanges>,
    /// To avoid a deadlock, this lock is never taken before that of `pool`.
    pub(super) estimator: Mutex<Estimator>,
    pub(super) candidates: Mutex<CandidateCache>,
    announcements: broadcast::Sender<Announcement>,
    /// The channel is made for the first subscriber, since its backlog takes some megabytes.
    events: OnceLock<broadcast::Sender<MempoolEvent>>,
    /// The data directory, while the pool that was saved there has yet to be loaded.
    pub(super) unloaded: Mutex<Option<PathBuf>>,
}

impl Mempool {
    pub(crate) fn new(config: MempoolConfig, view: Arc<ChainView>, handles: &ChainHandles) -> Self {
        Self {
            config,
            clock: handles.clock.clone(),
            script_cache: handles.scripts.clone(),
            pool: RwLock::new(Pool::new(view, 1, RollingMinFee::default())),
            changes: Mutex::default(),
            estimator: Mutex::default(),
            candidates: Mutex::default(),
            announcements: broadcast::Sender::new(ANNOUNCEMENT_BACKLOG),
            events: OnceLock::new(),
            unloaded: Mutex::default(),
        }
    }

    /// The rules in force.
    pub fn config(&self) -> &MempoolConfig {
        &self.config
    }

    /// Locks the pool for reading. The chain waits for the guard, so drop it soon, and call nothing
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
        self.read().rolling_fee_rate(&self.config, self.now()).max(self.config.min_relay_fee)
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

    /// Tells of every change of the pool and of the active chain from now on, in order. A
    /// subscriber that falls 65,536 events behind misses the oldest.
    pub fn events(&self) -> broadcast::Receiver<MempoolEvent> {
        self.events.get_or_init(|| broadcast::Sender::new(EVENT_BACKLOG)).subscribe()
    }

    /// Tells subscribers again of a transaction in the pool.
    pub fn announce(&self, txid: &Txid) {
        if let Some(entry) = self.read().get(txid) {
            self.notify(entry);
        }
    }

    /// Notes that a peer has fetched `txid`.
    pub fn mark_relayed(&self, txid: &Txid) {
        if self.read().is_unbroadcast(txid) {
            self.pool.write().unbroadcast.remove(txid);
        }
    }

    /// Notes that the scripts of `tx` have passed, so that a block need not run them again. The
    /// caller holds the pool's lock.
    ///
    /// Nothing is noted during a reorg. `tx` may spend from a redacted transaction, whose txid is
    /// only claimed, and the new branch may give that txid other outputs.
    pub(super) fn remember_scripts(&self, tx: &SealedTx) {
        let changes = self.changes.lock();
        if !changes.is_reorg {
            self.script_cache.insert(tx.wtxid());
        }
    }

    pub(super) fn notify(&self, entry: &Entry) {
        // Sending fails only when nobody listens.
        self.announcements.send(entry.into()).ok();
    }

    /// Sends the events that `pool` has logged. The caller's lock keeps them in order.
    pub(super) fn publish_events(&self, pool: &mut Pool) {
        let events = pool.events.take();
        if let Some(subscribers) = self.events.get() {
            events.into_iter().for_each(|event| _ = subscribers.send(event));
        }
    }

    pub(super) fn admission(&self) -> Admission<'_> {
        Admission { config: &self.config, now: self.now() }
    }

    pub(super) fn now(&self) -> u64 {
        self.clock.now()
    }
}
