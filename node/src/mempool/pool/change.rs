//! Adding and removing entries, with every index and family total kept in step.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use redact_primitives::redaction::{Edit, EditList};
use redact_primitives::{Amount, Txid};

use super::event_log::EventLog;
use super::{Entry, Pool, Rank, RollingMinFee, Totals, txids};
use crate::chain::ChainView;

impl Pool {
    pub(in crate::mempool) fn new(
        view: Arc<ChainView>,
        sequence: u64,
        rolling_fee: RollingMinFee,
    ) -> Self {
        Self {
            view,
            rolling_fee,
            sequence,
            unbroadcast: HashSet::default(),
            events: EventLog::new(),
            fee_deltas: HashMap::default(),
            entries: HashMap::default(),
            by_wtxid: HashMap::default(),
            spenders: HashMap::default(),
            displaced: Vec::new(),
            by_sequence: BTreeMap::new(),
            by_time: BTreeSet::new(),
            by_mining_score: BTreeSet::new(),
            by_eviction_score: BTreeSet::new(),
            edits: BTreeMap::new(),
            by_target: BTreeSet::new(),
            totals: Totals::default(),
            usage: 0,
        }
    }

    /// Adds an entry that has its parents here, and no child or conflict.
    pub(in crate::mempool) fn insert(&mut self, mut entry: Entry) {
        let (txid, own) = (entry.txid(), entry.own());
        self.sequence += 1;
        entry.sequence = self.sequence;

        let ancestors = self.with_ancestors(&entry.parents);
        entry.ancestors = own + Totals::of(ancestors.iter().copied());
        entry.descendants = own;
        for ancestor in txids(ancestors) {
            self.update(&ancestor, |ancestor| {
                ancestor.descendants = ancestor.descendants + own;
                if entry.parents.contains(&ancestor.txid()) {
                    ancestor.children.push(txid);
                }
            });
        }

        self.by_wtxid.insert(entry.tx.wtxid(), txid);
        for input in &entry.tx.inputs {
            if let Some(conflict) = self.spenders.insert(input.prevout, txid) {
                self.displaced.push((input.prevout, conflict));
            }
        }
        self.by_sequence.insert(entry.sequence, txid);
        self.by_time.insert((entry.time, entry.sequence));
        self.by_mining_score.insert(mining_key(&entry));
        self.by_eviction_score.insert(eviction_key(&entry));
        if let Some((_, list)) = EditList::from_transaction(&entry.tx) {
            self.by_target.extend(list.entries().iter().map(|edit| (edit.target, entry.sequence)));
            self.usage += usage_of(&list);
            self.edits.insert(entry.sequence, list);
        }
        self.totals = self.totals + entry.unmodified();
        self.usage += entry.usage();
        self.events.added(txid);
        self.entries.insert(txid, Box::new(entry));
    }

    /// Removes an entry that has no parent here or no child, so that no other two entries
    /// cease to be related.
    fn remove(&mut self, txid: &Txid) -> Option<Box<Entry>> {
        let entry = self.entries.remove(txid)?;
        let own = entry.own();
        self.sequence += 1;

        for ancestor in txids(self.with_ancestors(&entry.parents)) {
            self.update(&ancestor, |ancestor| {
                ancestor.descendants = ancestor.descendants - own;
                ancestor.children.retain(|child| child != txid);
            });
        }
        for descendant in txids(self.with_descendants(&entry.children)) {
            self.update(&descendant, |descendant| {
                descendant.ancestors = descendant.ancestors - own;
                descendant.parents.retain(|parent| parent != txid);
            });
        }

        self.by_wtxid.remove(&entry.tx.wtxid());
        for input in &entry.tx.inputs {
            self.spenders.remove(&input.prevout);
        }
        self.by_sequence.remove(&entry.sequence);
        self.by_time.remove(&(entry.time, entry.sequence));
        self.by_mining_score.remove(&mining_key(&entry));
        self.by_eviction_score.remove(&eviction_key(&entry));
        if let Some(list) = self.edits.remove(&entry.sequence) {
            for edit in list.entries() {
                self.by_target.remove(&(edit.target, entry.sequence));
            }
            self.usage -= usage_of(&list);
        }
        self.unbroadcast.remove(txid);
        self.totals = self.totals - entry.unmodified();
        self.usage -= entry.usage();
        Some(entry)
    }

    pub(in crate::mempool) fn remove_with_descendants(&mut self, roots: &[Txid]) {
        for txid in txids(self.with_descendants(roots)).iter().rev() {
            self.remove(txid);
            self.events.removed(*txid);
        }
    }

    /// Removes a transaction that a block has confirmed. Its parents were removed before it.
    pub(in crate::mempool) fn remove_mined(&mut self, txid: &Txid) -> Option<Box<Entry>> {
        self.fee_deltas.remove(txid);
        self.remove(txid).inspect(|_| self.events.mined())
    }

    /// Runs `plan`, which may insert entries, and then puts the pool back as it was. The entries
    /// may be in conflict with others, since they do not stay.
    pub(in crate::mempool) fn trial<T>(&mut self, plan: impl FnOnce(&mut Self) -> T) -> T {
        let (sequence, events) = (self.sequence, self.events.clone());
        let result = plan(self);
        for txid in txids(self.since(sequence).collect()).iter().rev() {
            self.remove(txid);
        }
        self.spenders.extend(self.displaced.drain(..));
        (self.sequence, self.events) = (sequence, events);
        result
    }

    /// Sets what is added to the fee of `txid`, and ranks it and its relatives anew.
    pub(in crate::mempool) fn set_fee_delta(&mut self, txid: Txid, delta: Amount) {
        match delta {
            Amount::ZERO => self.fee_deltas.remove(&txid),
            _ => self.fee_deltas.insert(txid, delta),
        };
        let Some(entry) = self.get(&txid) else { return };
        let fee = Amount::from_sat(delta.to_sat() - entry.fee_delta.to_sat());
        let change = Totals { fee, ..Totals::default() };
        self.update(&txid, |entry| entry.fee_delta = delta);
        for ancestor in txids(self.with_ancestors(&[txid])) {
            self.update(&ancestor, |entry| entry.descendants = entry.descendants + change);
        }
        for descendant in txids(self.with_descendants(&[txid])) {
            self.update(&descendant, |entry| entry.ancestors = entry.ancestors + change);
        }
        // An empty step in the sequence makes block templates and planned admissions stale.
        self.sequence += 1;
    }

    fn update(&mut self, txid: &Txid, change: impl FnOnce(&mut Entry)) {
        let Some(entry) = self.entries.get_mut(txid) else { return };
        let (mining, eviction) = (mining_key(entry), eviction_key(entry));
        change(entry);
        rekey(&mut self.by_mining_score, mining, mining_key(entry));
        rekey(&mut self.by_eviction_score, eviction, eviction_key(entry));
    }
}

/// An estimate of the memory that the decoded entries of an editTx take, with their index rows.
fn usage_of(list: &EditList) -> usize {
    const INDEX_ROW: usize = 2 * size_of::<(Txid, u64)>();
    let of_entry = |edit: &Edit| size_of::<Edit>() + size_of_val(&edit.pockets[..]) + INDEX_ROW;
    list.entries().iter().map(of_entry).sum()
}

fn mining_key(entry: &Entry) -> Rank {
    (entry.mining_score(entry.ancestors), Reverse(entry.sequence))
}

fn eviction_key(entry: &Entry) -> Rank {
    (entry.eviction_score(), Reverse(entry.sequence))
}

fn rekey<K: Ord>(index: &mut BTreeSet<K>, old: K, new: K) {
    if old != new {
        index.remove(&old);
        index.insert(new);
    }
}
