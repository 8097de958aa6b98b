//! Counting votes from their rows, so that the cost follows the proposals asked about.

use foldhash::HashMap;
use redact_primitives::{Height, ProposalId};
use redact_storage::tables::Votes;
use redact_storage::{Read, StorageError};

use super::edit_tx_reader::MinedEditTx;
use crate::chain::ChainView;
use crate::redaction::Schedule;

impl ChainView {
    /// The votes of the active block at `height` that fell in a window, sorted.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn counted_votes(&self, height: Height) -> Result<Vec<ProposalId>, StorageError> {
        self.snapshot().get_or_default::<Votes>(&height)
    }
}

/// The heights in the window of `schedule` that voted for `id`, ascending.
pub(super) fn heights(
    view: &ChainView,
    id: ProposalId,
    schedule: Schedule,
) -> Result<Vec<Height>, StorageError> {
    let mut heights = Vec::new();
    for row in view.snapshot().iter_from::<Votes>(schedule.window_start) {
        let (height, ids) = row?;
        if height > schedule.window_end {
            break;
        }
        heights.extend(ids.binary_search(&id).ok().map(|_| height));
    }
    Ok(heights)
}

/// The votes of each of `edit_txs` so far. One pass over the rows serves all that are undecided.
pub(super) fn count(view: &ChainView, edit_txs: &[&MinedEditTx]) -> Result<Vec<u32>, StorageError> {
    let mut counts = Vec::from_iter(edit_txs.iter().map(|it| it.final_votes.unwrap_or(0)));
    let mut undecided: HashMap<_, Vec<_>> = HashMap::default();
    for (index, edit_tx) in edit_txs.iter().enumerate().filter(|(_, it)| it.final_votes.is_none()) {
        let schedule = view.parameters().schedule(edit_tx.height);
        undecided.entry(edit_tx.id).or_default().push((index, schedule));
    }

    let starts = undecided.values().flatten().map(|(_, schedule)| schedule.window_start);
    let Some(first) = starts.min() else { return Ok(counts) };
    for row in view.snapshot().iter_from::<Votes>(first) {
        let (height, ids) = row?;
        for (index, schedule) in ids.iter().filter_map(|id| undecided.get(id)).flatten() {
            counts[*index] += u32::from(schedule.in_window(height));
        }
    }
    Ok(counts)
}
