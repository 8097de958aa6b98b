//! The open proposals and their votes. All of it follows from the `Proposals` and `Votes` rows
//! of the last blocks, so a reorg or a restart reloads it and nothing needs undoing.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::{Height, ProposalId};
use redact_storage::rows::ProposalRow;
use redact_storage::tables::{Proposals, Votes};
use redact_storage::{Snapshot, StorageError};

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
    counts: HashMap<ProposalId, VoteCount>,
}

/// Where one id is proposed and voted for, both ascending. Its editTxs share the votes.
#[derive(Debug, Default)]
struct VoteCount {
    edits: Vec<Height>,
    votes: Vec<Height>,
}

impl Tallies {
    pub(crate) fn new(parameters: Parameters) -> Self {
        Self { parameters, open: OpenProposals::default(), counts: HashMap::default() }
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
            tallies.count(height, ids);
        }
        Ok(tallies)
    }

    pub(crate) fn open_proposals(&self) -> &OpenProposals {
        &self.open
    }

    /// Opens the proposals of the block at `height`.
    pub(super) fn open(&mut self, height: Height, rows: Vec<ProposalRow>) {
        for row in &rows {
            let edits = &mut self.counts.entry(row.id).or_default().edits;
            if edits.last() != Some(&height) {
                edits.push(height);
            }
        }
        Arc::make_mut(&mut self.open.0).push_back((height, rows.into()));
    }

    /// Counts the votes of the block at `height`, and returns those that fall in a window.
    pub(super) fn count(&mut self, height: Height, mut ids: Vec<ProposalId>) -> Vec<ProposalId> {
        ids.retain(|id| {
            let Some(count) = self.counts.get_mut(id) else { return false };
            let is_in_window =
                count.edits.iter().any(|&h| self.parameters.schedule(h).in_window(height));
            if is_in_window {
                count.votes.push(height);
            }
            is_in_window
        });
        ids
    }

    /// The heights that voted for `id` in the window of its editTx at `edit_height`.
    pub(crate) fn votes(&self, id: ProposalId, edit_height: Height) -> &[Height] {
        let schedule = self.parameters.schedule(edit_height);
        let votes = self.counts.get(&id).map_or(&[][..], |count| &count.votes);
        let votes = &votes[votes.partition_point(|&height| height < schedule.window_start)..];
        &votes[..votes.partition_point(|&height| height <= schedule.window_end)]
    }

    /// The proposals that the block at `height` decides, and the height of their editTxs.
    pub(super) fn due(&self, height: Height) -> Option<(Height, Arc<[ProposalRow]>)> {
        let oldest = self.open.0.front()?;
        (self.parameters.schedule(oldest.0).decision == height).then(|| oldest.clone())
    }

    /// Forgets the proposals that were [`due`](Self::due).
    pub(super) fn close_oldest(&mut self) {
        let Some((height, rows)) = Arc::make_mut(&mut self.open.0).pop_front() else { return };
        for row in rows.iter() {
            let Some(count) = self.counts.get_mut(&row.id) else { continue };
            count.edits.retain(|&edit| edit != height);
            match count.edits.first() {
                Some(&next) => count.votes.retain(|&vote| vote > next),
                None => drop(self.counts.remove(&row.id)),
            }
        }
    }
}
