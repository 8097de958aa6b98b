//! The proposals of the chain and the mempool, as one list with one entry for each id.

use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use redact_primitives::{Height, ProposalId, Txid};
use redact_storage::StorageError;
use redact_storage::tables::ProposalHeights;

use super::edit_tx::{EditTx, UnconfirmedEditTx};
use super::edit_tx_reader::{EditTxReader, heights_of};
use super::entries::{Entries, EntryChecker};
use super::proposal::Proposal;
use super::proposal::TargetReader;
use super::voter::Voter;
use super::votes;
use crate::chain::ChainView;
use crate::mempool::Mempool;
use crate::redaction::targets_of;

/// What is proposed at one moment, and how it stands.
///
/// Several editTxs can propose one id, each with a window of its own. The index describes the id
/// by the one that matters most: the applied one, else the earliest open one, else the one in
/// the mempool, else the unbacked one, else the latest.
///
/// It reads the chain's proposals one block at a time, so a page of them takes little memory
/// however many there are.
pub struct ProposalIndex<'a> {
    pub(super) view: Arc<ChainView>,
    pub(super) voter: &'a Voter,
    pub(super) reader: EditTxReader,
    /// The first editTx in the mempool for each id, in order of arrival.
    pub(super) unconfirmed: Vec<UnconfirmedEditTx>,
    /// Where each id is in `unconfirmed`.
    pub(super) arrivals: HashMap<ProposalId, usize>,
}

impl<'a> ProposalIndex<'a> {
    pub(crate) fn new(mempool: &Mempool, voter: &'a Voter) -> Result<Self, StorageError> {
        let (mut unconfirmed, mut arrivals) = (Vec::new(), HashMap::default());
        // The pool's own view is taken, so that an editTx which is being mined is seen once.
        let pool = mempool.read();
        let view = pool.view().clone();
        for (entry, list) in pool.edit_lists() {
            let id = list.id();
            arrivals.entry(id).or_insert_with(|| {
                unconfirmed.push(UnconfirmedEditTx { id, tx: entry.tx.clone() });
                unconfirmed.len() - 1
            });
        }
        drop(pool);
        Ok(Self { reader: EditTxReader::new(&view)?, view, voter, unconfirmed, arrivals })
    }

    /// The chain that the index describes.
    pub fn view(&self) -> &Arc<ChainView> {
        &self.view
    }

    /// The proposal `id`.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn get(&self, id: ProposalId) -> Result<Option<Proposal>, StorageError> {
        Ok(self.describe(Vec::from_iter(self.edit_tx(id)?))?.pop())
    }

    /// Whether any editTx proposes `id`. Unlike [`get`](Self::get), this reads no block.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn contains(&self, id: ProposalId) -> Result<bool, StorageError> {
        Ok(self.arrivals.contains_key(&id)
            || !self.reader.unbacked_steps(id).is_empty()
            || self.latest(id, &heights_of(&self.view, id)?)?.is_some())
    }

    /// Up to `limit` ids that start with `prefix` as RPCs print them.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn ids_with_prefix(
        &self,
        prefix: &str,
        limit: usize,
    ) -> Result<Vec<ProposalId>, StorageError> {
        let mined = self.view.snapshot().iter::<ProposalHeights>().map(|row| Ok(row?.0.0));
        let orphans = self.reader.orphans(&self.view)?.into_iter().map(|orphan| orphan.id);
        let others = orphans.chain(self.unconfirmed.iter().map(|it| it.id));
        let mut found = Vec::new();
        for id in mined.chain(others.map(Ok::<_, StorageError>)) {
            let id = id?;
            if id.to_string().starts_with(prefix) && !found.contains(&id) && self.contains(id)? {
                found.push(id);
            }
            if found.len() >= limit {
                break;
            }
        }
        Ok(found)
    }

    /// The id that the editTx `txid` proposes, if it is in the chain or the mempool.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn proposed_by(&self, txid: Txid) -> Result<Option<ProposalId>, StorageError> {
        if let Some(found) = self.unconfirmed.iter().find(|it| it.tx.txid() == txid) {
            return Ok(Some(found.id));
        }
        let Some(entries) = Entries::read(&self.view, self.view.locate(txid)?)? else {
            return Ok(None);
        };
        Ok(self.contains(entries.id())?.then(|| entries.id()))
    }

    /// Each undecided proposal for any of `targets`, with that target, sorted.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn open_for(&self, targets: &[Txid]) -> Result<Vec<(ProposalId, Txid)>, StorageError> {
        let targets: HashSet<_> = targets.iter().collect();
        let mut found = Vec::new();
        let mut add = |id, own: Vec<Txid>| {
            found.extend(own.into_iter().filter(|it| targets.contains(it)).map(|it| (id, it)));
        };
        for (height, row) in self.view.open_proposals().iter() {
            add(row.id, targets_of(self.view.snapshot(), height, row)?);
        }
        self.unconfirmed.iter().for_each(|it| add(it.id, Entries::targets_of(&it.tx)));
        found.sort_unstable();
        found.dedup();
        let mut open = Vec::new();
        for (id, target) in found {
            // An editTx that repeats an applied id does not reopen it.
            if self.applied_at(id, &[target])?.is_none() {
                open.push((id, target));
            }
        }
        Ok(open)
    }

    /// Every editTx that proposes `id`, oldest first, each as if it were the only one.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn edit_txs(&self, id: ProposalId) -> Result<Vec<Proposal>, StorageError> {
        let mut mined = Vec::new();
        for height in heights_of(&self.view, id)? {
            mined.extend(self.reader.at(&self.view, height, id)?.into_iter().next());
        }
        let all = mined.into_iter().map(EditTx::Mined).chain(self.outside(id)?);
        self.describe(all.collect())
    }

    /// Reads `proposal`'s editTx, so that the entries in `range` can be checked.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn checker(
        &self,
        proposal: &Proposal,
        range: Range<usize>,
    ) -> Result<EntryChecker<'_>, StorageError> {
        let unconfirmed = self.arrivals.get(&proposal.id).map(|&index| &self.unconfirmed[index]);
        let entries = match unconfirmed {
            Some(edit_tx) => Entries::of(&edit_tx.tx),
            None => Entries::read(&self.view, self.view.locate(proposal.edit_txid)?)?,
        };
        Ok(EntryChecker::new(&self.view, entries.as_ref().map(Entries::list), range))
    }

    /// The heights in `proposal`'s window that voted for it, ascending.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn vote_heights(&self, proposal: &Proposal) -> Result<Vec<Height>, StorageError> {
        proposal.schedule.map_or(Ok(Vec::new()), |it| votes::heights(&self.view, proposal.id, it))
    }

    /// Reads each editTx from its block, and counts its votes.
    pub(super) fn describe(&self, edit_txs: Vec<EditTx>) -> Result<Vec<Proposal>, StorageError> {
        let mined = Vec::from_iter(edit_txs.iter().filter_map(EditTx::mined));
        let mut votes = votes::count(&self.view, &mined)?.into_iter();
        let describe = |edit_tx: &EditTx| {
            let (id, mined) = (edit_tx.id(), edit_tx.mined());
            let entries = edit_tx.entries(&self.view)?;
            let unbacked = self.reader.unbacked_steps(id);
            let targets = TargetReader::new(&self.view, id, mined, unbacked)?;
            Ok(Proposal {
                id,
                edit_txid: edit_tx.txid(),
                edit_height: mined.map(|it| it.height),
                schedule: mined.map(|it| self.view.parameters().schedule(it.height)),
                status: edit_tx.status(),
                votes: mined.and_then(|_| votes.next()).unwrap_or(0),
                targets: targets.read(entries.as_ref())?,
                reason: entries.and_then(Entries::into_reason),
                choice: self.voter.choice(id),
                is_voting: self.voter.is_voting(id),
            })
        };
        // A redaction can cut a rejected editTx after this view was taken, which leaves no target.
        let is_cut = |it: &Result<Proposal, _>| it.as_ref().is_ok_and(|it| it.targets.is_empty());
        edit_txs.iter().map(describe).filter(|it| !is_cut(it)).collect()
    }
}

impl std::fmt::Debug for ProposalIndex<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ProposalIndex").field("view", &self.view).finish_non_exhaustive()
    }
}
