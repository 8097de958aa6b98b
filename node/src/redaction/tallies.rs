//! The open proposals and their votes. All of it follows from the `Proposals` and `Votes` rows
//! of the last blocks, so a start loads it from there, and a reorg undoes it block by block.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::{Height, ProposalId};
use redact_storage::rows::ProposalRow;
use redact_storage::tables::{Proposals, Votes};
use redact_storage::{Read, Snapshot, StorageError};

use super::Parameters;

/// The undecided proposals, by the height of their editTxs. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct OpenProposals(Arc<VecDeque<(Height, Arc<[ProposalRow]>)>>);

impl OpenProposals {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Height, &ProposalRow)> {
        self.0.iter().flat_map(|(height, rows)| rows.iter().map(|row| (*height, row)))
    }
}

#[derive(Debug)]
pub(crate) struct Tallies {
    parameters: Parameters,
    open: OpenProposals,
    /// The id and height of each open proposal.
    edits: BTreeSet<(ProposalId, Height)>,
    /// By id, the heights that voted for it, ascending. They reach back as far as an open proposal
    /// can, and the editTxs of one id share them.
    votes: HashMap<ProposalId, Vec<Height>>,
}

impl Tallies {
    pub(crate) fn new(parameters: Parameters) -> Self {
        let (open, edits, votes) = Default::default();
        Self { parameters, open, edits, votes }
    }

    /// The tallies of the chain in `tables`, which ends at `tip`.
    pub(crate) fn load(
        parameters: Parameters,
        tables: &Snapshot,
        tip: Height,
    ) -> Result<Self, StorageError> {
        let first = (tip + 1).checked_sub(parameters.span()).unwrap_or_default();
        let mut tallies = Self::new(parameters);
        for row in tables.iter_from::<Proposals>(first) {
            let (height, rows) = row?;
            tallies.open(height, rows);
        }
        for row in tables.iter_from::<Votes>(first) {
            let (height, ids) = row?;
            tallies.add_votes(height, &ids);
        }
        Ok(tallies)
    }

    pub(crate) fn open_proposals(&self) -> &OpenProposals {
        &self.open
    }

    /// Opens the proposals of the block at `height`.
    pub(super) fn open(&mut self, height: Height, rows: Vec<ProposalRow>) {
        self.edits.extend(rows.iter().map(|row| (row.id, height)));
        let open = Arc::make_mut(&mut self.open.0);
        open.insert(open.partition_point(|(other, _)| *other < height), (height, rows.into()));
    }

    /// Counts the votes of the block at `height`, and returns those that fall in a window.
    pub(super) fn count(&mut self, height: Height, mut ids: Vec<ProposalId>) -> Vec<ProposalId> {
        ids.retain(|&id| {
            let mut edits = self.edits.range((id, Height::GENESIS)..(id, height));
            edits.any(|&(_, edit)| self.parameters.schedule(edit).in_window(height))
        });
        self.add_votes(height, &ids);
        ids
    }

    /// The heights that voted for `id` in the window of its editTx at `edit_height`.
    pub(crate) fn votes(&self, id: ProposalId, edit_height: Height) -> &[Height] {
        let schedule = self.parameters.schedule(edit_height);
        let votes = self.votes.get(&id).map_or(&[][..], Vec::as_slice);
        let votes = &votes[votes.partition_point(|&height| height < schedule.window_start)..];
        &votes[..votes.partition_point(|&height| height <= schedule.window_end)]
    }

    /// The proposals that the block at `height` decides, and the height of their editTxs.
    pub(super) fn due(&self, height: Height) -> Option<(Height, Arc<[ProposalRow]>)> {
        let oldest = self.open.0.front()?;
        (self.parameters.schedule(oldest.0).decision == height).then(|| oldest.clone())
    }

    /// Forgets the proposals that the block at `height` has decided, and the votes that are as old.
    pub(super) fn close(&mut self, tables: &impl Read, height: Height) -> Result<(), StorageError> {
        let Some(oldest) = height.checked_sub(self.parameters.span()) else { return Ok(()) };
        self.remove_block(tables, oldest)
    }

    /// Takes back all that the block at `height`, the tip of `tables`, did.
    pub(super) fn undo(&mut self, tables: &impl Read, height: Height) -> Result<(), StorageError> {
        self.remove_block(tables, height)?;
        let Some(oldest) = height.checked_sub(self.parameters.span()) else { return Ok(()) };
        if let Some(rows) = tables.get::<Proposals>(&oldest)? {
            self.open(oldest, rows);
        }
        self.add_votes(oldest, &tables.get_or_default::<Votes>(&oldest)?);
        Ok(())
    }

    fn add_votes(&mut self, height: Height, ids: &[ProposalId]) {
        for id in ids {
            let votes = self.votes.entry(*id).or_default();
            votes.insert(votes.partition_point(|&other| other < height), height);
        }
    }

    /// Forgets the proposals and the votes of the block at `height`.
    fn remove_block(&mut self, tables: &impl Read, height: Height) -> Result<(), StorageError> {
        if let Ok(index) = self.open.0.binary_search_by_key(&height, |(height, _)| *height)
            && let Some((_, rows)) = Arc::make_mut(&mut self.open.0).remove(index)
        {
            rows.iter().for_each(|row| _ = self.edits.remove(&(row.id, height)));
        }
        if self.votes.is_empty() {
            return Ok(());
        }
        for id in tables.get_or_default::<Votes>(&height)? {
            if let Entry::Occupied(mut votes) = self.votes.entry(id) {
                votes.get_mut().retain(|&vote| vote != height);
                if votes.get().is_empty() {
                    votes.remove();
                }
            }
        }
        Ok(())
    }
}
