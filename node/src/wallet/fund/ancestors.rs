//! The mempool's limits on chains of unconfirmed transactions, as coin selection sees them.

use foldhash::HashSet;
use redact_primitives::Txid;

use crate::mempool::{Entry, MempoolConfig, Pool};

/// The version whose unconfirmed transactions mix with no other's (BIP431).
pub(super) const TRUC_VERSION: u32 = 3;

/// Counts the unconfirmed ancestors of a transaction that is being built against those limits.
pub(super) struct AncestorLimits<'a> {
    pool: &'a Pool,
    limits: &'a MempoolConfig,
    is_truc: bool,
    /// How many transactions are to be added: the one being built, and any child of it.
    newcomers: usize,
    ancestors: HashSet<Txid>,
    ancestor_vsize: usize,
    /// The most that the descendants of any of those come to already.
    descendant_vsize: usize,
}

impl<'a> AncestorLimits<'a> {
    pub(super) fn new(
        pool: &'a Pool,
        limits: &'a MempoolConfig,
        version: u32,
        newcomers: usize,
    ) -> Self {
        let (is_truc, ancestors) = (version == TRUC_VERSION, HashSet::default());
        Self { pool, limits, is_truc, newcomers, ancestors, ancestor_vsize: 0, descendant_vsize: 0 }
    }

    /// Takes on `parent`, unless the mempool would then refuse newcomers of `vsize` in all.
    pub(super) fn admit(&mut self, parent: &Txid, vsize: usize) -> bool {
        let Some(entry) = self.pool.get(parent) else { return true };
        if entry.ancestors.count + self.newcomers > self.limits.max_ancestors
            || (entry.tx.version == TRUC_VERSION) != self.is_truc
        {
            return false;
        }
        let mut added: Vec<&Entry> = self.pool.ancestors(parent);
        added.push(entry);
        added.retain(|entry| !self.ancestors.contains(&entry.txid()));

        let ancestor_vsize = self.ancestor_vsize + added.iter().map(|e| e.vsize).sum::<usize>();
        let descendant_vsize =
            added.iter().map(|e| e.descendants.vsize).fold(self.descendant_vsize, usize::max);
        let fits = self.ancestors.len() + added.len() + self.newcomers <= self.limits.max_ancestors
            && ancestor_vsize + vsize <= self.limits.max_ancestor_vsize
            && descendant_vsize + vsize <= self.limits.max_descendant_vsize
            && added.iter().all(|entry| {
                entry.descendants.count + self.newcomers <= self.limits.max_descendants
            });
        if fits {
            self.ancestors.extend(added.iter().map(|entry| entry.txid()));
            (self.ancestor_vsize, self.descendant_vsize) = (ancestor_vsize, descendant_vsize);
        }
        fits
    }
}
