//! The entries, and the indexes that find them.

mod change;
mod event_log;
mod trim;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use redact_primitives::redaction::{Edit, EditList};
use redact_primitives::{Amount, Coin, OutPoint, Txid, Wtxid, script};
use redact_storage::StorageError;

use self::event_log::EventLog;
use super::entry::{Entry, Score, Totals};
use super::rolling_fee::RollingMinFee;
use crate::chain::ChainView;

/// A score, with the earlier arrival ahead among equals.
pub(super) type Rank = (Score, Reverse<u64>);

/// The transactions that could follow one view of the chain, with no two in conflict.
///
/// No operation on one transaction visits more than its ancestors and descendants.
pub struct Pool {
    pub(super) view: Arc<ChainView>,
    pub(super) rolling_fee: RollingMinFee,
    pub(super) unbroadcast: HashSet<Txid>,
    pub(super) sequence: u64,
    pub(super) events: EventLog,
    /// What the operator adds to the fees of transactions, which need not be in the pool.
    pub(super) fee_deltas: HashMap<Txid, Amount>,
    entries: HashMap<Txid, Box<Entry>>,
    by_wtxid: HashMap<Wtxid, Txid>,
    spenders: HashMap<OutPoint, Txid>,
    /// The rows of `spenders` that a [trial](Self::trial) has overwritten.
    displaced: Vec<(OutPoint, Txid)>,
    by_sequence: BTreeMap<u64, Txid>,
    by_time: BTreeSet<(u64, u64)>,
    /// The entry that is best to mine comes last. Among equal scores, that is the oldest.
    by_mining_score: BTreeSet<Rank>,
    /// The entry to evict first comes first. Among equal scores, that is the newest.
    by_eviction_score: BTreeSet<Rank>,
    edits: BTreeMap<u64, EditList>,
    /// The target of each entry of an editTx, with the sequence number of the editTx.
    by_target: BTreeSet<(Txid, u64)>,
    totals: Totals,
    usage: usize,
}

impl Pool {
    /// The chain that these transactions follow.
    pub fn view(&self) -> &Arc<ChainView> {
        &self.view
    }

    /// A number that grows whenever a transaction enters or leaves, or the view changes.
    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    /// The number that the next [event](super::MempoolEvent) gets. It grows by one for each
    /// transaction that enters or leaves, as Bitcoin Core's mempool sequence does.
    pub fn event_sequence(&self) -> u64 {
        self.events.sequence
    }

    /// The amounts that the operator has [added](super::Mempool::prioritise) to fees, in no order.
    pub fn fee_deltas(&self) -> impl Iterator<Item = (Txid, Amount)> {
        self.fee_deltas.iter().map(|(txid, delta)| (*txid, *delta))
    }

    /// The number of transactions.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there is no transaction.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The size and fees of the whole pool, without the operator's deltas.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    /// An estimate of the memory in use, in bytes.
    pub fn usage(&self) -> usize {
        self.usage
    }

    /// Whether it holds `txid`.
    pub fn contains(&self, txid: &Txid) -> bool {
        self.entries.contains_key(txid)
    }

    /// The entry of `txid`.
    pub fn get(&self, txid: &Txid) -> Option<&Entry> {
        self.entries.get(txid).map(Box::as_ref)
    }

    /// The entry of `wtxid`.
    pub fn get_by_wtxid(&self, wtxid: &Wtxid) -> Option<&Entry> {
        self.get(self.by_wtxid.get(wtxid)?)
    }

    /// The entry that spends `outpoint`.
    pub fn spender(&self, outpoint: &OutPoint) -> Option<&Entry> {
        self.get(self.spenders.get(outpoint)?)
    }

    /// An output that the pool makes, as if in the next block, or that is unspent in the
    /// chain. Whether the pool spends it is for [`spender`](Self::spender) to say.
    ///
    /// # Errors
    ///
    /// Fails if the coins cannot be read from the disk.
    pub fn coin(&self, outpoint: &OutPoint) -> Result<Option<Coin>, StorageError> {
        let Some(entry) = self.get(&outpoint.txid) else { return self.view.coin(outpoint) };
        let output = entry.tx.outputs.get(outpoint.vout as usize);
        let height = self.view.tip().height + 1;
        Ok(output
            .filter(|output| !script::is_unspendable(&output.script_pubkey))
            .map(|output| Coin { output: output.clone(), height, is_coinbase: false }))
    }

    /// Every entry in order of arrival, so parents first.
    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.since(0)
    }

    /// The entries added after [`sequence`](Self::sequence) had this value, in order. A
    /// reorg adds them all again.
    pub fn since(&self, sequence: u64) -> impl Iterator<Item = &Entry> {
        self.by_sequence.range((Excluded(sequence), Unbounded)).filter_map(|(_, id)| self.get(id))
    }

    /// The editTxs of version 1, in order of arrival. [`edit_lists`](Self::edit_lists) gives those
    /// of every version.
    pub fn edits(&self) -> impl Iterator<Item = (&Entry, &Edit)> {
        let lists = self.edit_lists().filter(|(_, list)| list.version() == 1);
        lists.filter_map(|(entry, list)| Some((entry, list.entries().first()?)))
    }

    /// The editTxs, in order of arrival.
    pub fn edit_lists(&self) -> impl Iterator<Item = (&Entry, &EditList)> {
        self.edits.iter().filter_map(|(sequence, edit)| Some((self.at(*sequence)?, edit)))
    }

    /// This node's own transactions that no peer has fetched yet, in no order.
    pub fn unbroadcast(&self) -> impl Iterator<Item = &Entry> {
        self.unbroadcast.iter().filter_map(|txid| self.get(txid))
    }

    /// Whether `txid` is among the [`unbroadcast`](Self::unbroadcast).
    pub fn is_unbroadcast(&self, txid: &Txid) -> bool {
        self.unbroadcast.contains(txid)
    }

    /// The entries that `txid` depends on, parents first.
    pub fn ancestors(&self, txid: &Txid) -> Vec<&Entry> {
        self.get(txid).map_or_else(Vec::new, |entry| self.with_ancestors(&entry.parents))
    }

    /// The entries that depend on `txid`, parents first.
    pub fn descendants(&self, txid: &Txid) -> Vec<&Entry> {
        self.get(txid).map_or_else(Vec::new, |entry| self.with_descendants(&entry.children))
    }

    pub(super) fn with_ancestors(&self, txids: &[Txid]) -> Vec<&Entry> {
        self.reachable(txids, |entry| &entry.parents)
    }

    pub(super) fn with_descendants(&self, txids: &[Txid]) -> Vec<&Entry> {
        self.reachable(txids, |entry| &entry.children)
    }

    fn reachable(&self, start: &[Txid], next: fn(&Entry) -> &[Txid]) -> Vec<&Entry> {
        let mut found = BTreeMap::new();
        let mut pending: Vec<&Txid> = start.iter().collect();
        while let Some(txid) = pending.pop() {
            if let Some(entry) = self.get(txid)
                && found.insert(entry.sequence, entry).is_none()
            {
                pending.extend(next(entry));
            }
        }
        found.into_values().collect()
    }

    pub(super) fn at(&self, sequence: u64) -> Option<&Entry> {
        self.get(self.by_sequence.get(&sequence)?)
    }

    /// The editTxs that have an entry for `target`.
    pub(super) fn edits_of(&self, target: Txid) -> impl Iterator<Item = &Entry> {
        let rows = self.by_target.range((target, 0)..=(target, u64::MAX));
        rows.filter_map(|(_, sequence)| self.at(*sequence))
    }

    pub(super) fn edit_list(&self, entry: &Entry) -> Option<&EditList> {
        self.edits.get(&entry.sequence)
    }

    pub(super) fn oldest(&self) -> Option<&Entry> {
        self.at(self.by_time.first()?.1)
    }

    pub(super) fn cheapest(&self) -> Option<&Entry> {
        self.at(self.by_eviction_score.first()?.1.0)
    }

    pub(super) fn best_first(&self) -> impl Iterator<Item = &Entry> {
        self.by_mining_score.iter().rev().filter_map(|(_, Reverse(sequence))| self.at(*sequence))
    }
}

pub(super) fn txids(entries: Vec<&Entry>) -> Vec<Txid> {
    entries.into_iter().map(Entry::txid).collect()
}
