//! The editTxs of the chain, read from the index one block at a time.

use foldhash::HashMap;
use redact_primitives::{Height, ProposalId, Txid};
use redact_storage::rows::{Outcome, PerformedRow, ProposalRow, TxLocation};
use redact_storage::tables::{Decisions, Histories, Performed, ProposalHeights, Proposals};
use redact_storage::{Read, StorageError};

use super::entries::Entries;
use crate::chain::ChainView;
use crate::redaction::{Status, targets_of};

/// An editTx that is in the chain, or that was when this node performed its redaction.
#[derive(Clone, Debug)]
pub(super) struct MinedEditTx {
    pub(super) id: ProposalId,
    pub(super) txid: Txid,
    /// If a reorg has taken it out of the chain, this is the height that it had.
    pub(super) height: Height,
    place: Place,
    /// How its vote stands on the active chain, whatever this node performed on another.
    pub(super) outcome: Status,
    /// Whether this node performed it for some target, and the active chain does not.
    pub(super) is_unbacked: bool,
    /// The votes that it got, once it is decided.
    pub(super) final_votes: Option<u32>,
}

#[derive(Clone, Debug)]
enum Place {
    InChain(ProposalRow),
    /// Only the targets that this node cut are known of an editTx that has left the chain.
    Orphaned(Vec<Txid>),
}

impl MinedEditTx {
    pub(super) fn status(&self) -> Status {
        if self.is_unbacked { Status::Unbacked } else { self.outcome }
    }

    /// Where it is, unless a reorg has taken it out of the chain.
    pub(super) fn location(&self) -> Option<TxLocation> {
        let Place::InChain(row) = &self.place else { return None };
        Some(TxLocation { height: self.height, position: row.position })
    }

    /// The targets that are not ignored. There is at least one.
    pub(super) fn targets(&self, view: &ChainView) -> Result<Vec<Txid>, StorageError> {
        match &self.place {
            Place::InChain(row) => targets_of(view.snapshot(), self.height, row),
            Place::Orphaned(targets) => Ok(targets.clone()),
        }
    }
}

/// A redaction that this node performed, and whose approval a reorg has taken away.
#[derive(Clone, Copy, Debug)]
pub(super) struct UnbackedStep {
    pub(super) target: Txid,
    pub(super) performed: PerformedRow,
}

/// Reads the editTxs of one view. It holds only the unbacked steps in memory.
#[derive(Debug)]
pub(super) struct EditTxReader {
    unbacked: HashMap<ProposalId, Vec<UnbackedStep>>,
}

impl EditTxReader {
    pub(super) fn new(view: &ChainView) -> Result<Self, StorageError> {
        let mut unbacked: HashMap<_, Vec<_>> = HashMap::default();
        for target in view.unbacked()? {
            let history = view.snapshot().get_or_default::<Histories>(&target)?;
            for performed in view.snapshot().get_or_default::<Performed>(&target)? {
                if history.iter().all(|approval| approval.candidate != Some(performed.candidate)) {
                    let steps = unbacked.entry(performed.id).or_default();
                    steps.push(UnbackedStep { target, performed });
                }
            }
        }
        Ok(Self { unbacked })
    }

    pub(super) fn unbacked_steps(&self, id: ProposalId) -> &[UnbackedStep] {
        self.unbacked.get(&id).map_or(&[], Vec::as_slice)
    }

    /// The editTxs of each block from `first` on that has any.
    pub(super) fn blocks_from(
        &self,
        view: &ChainView,
        first: Height,
    ) -> impl Iterator<Item = Result<Vec<MinedEditTx>, StorageError>> {
        view.snapshot().iter_from::<Proposals>(first).map(|row| {
            let (height, rows) = row?;
            self.join(view, height, &rows, |_| true)
        })
    }

    /// The editTxs at `height` that propose `id`, in block order.
    pub(super) fn at(
        &self,
        view: &ChainView,
        height: Height,
        id: ProposalId,
    ) -> Result<Vec<MinedEditTx>, StorageError> {
        let rows = view.snapshot().get_or_default::<Proposals>(&height)?;
        self.join(view, height, &rows, |other| other == id)
    }

    /// The editTxs of unbacked redactions that have left the chain, oldest first.
    pub(super) fn orphans(&self, view: &ChainView) -> Result<Vec<MinedEditTx>, StorageError> {
        let orphans = self.unbacked.keys().filter_map(|&id| self.orphan(view, id).transpose());
        let mut orphans: Vec<_> = orphans.collect::<Result<_, _>>()?;
        orphans.sort_by_key(|orphan| (orphan.height, orphan.txid));
        Ok(orphans)
    }

    /// The editTx of the unbacked redaction `id`, if it has left the chain.
    pub(super) fn orphan(
        &self,
        view: &ChainView,
        id: ProposalId,
    ) -> Result<Option<MinedEditTx>, StorageError> {
        let steps = self.unbacked_steps(id);
        let Some(UnbackedStep { performed, .. }) = steps.first() else { return Ok(None) };
        if let Some(at) = view.locate(performed.edit_txid)?
            && view.snapshot().get::<ProposalHeights>(&(id, at.height))?.is_some()
        {
            return Ok(None);
        }
        Ok(Some(MinedEditTx {
            id,
            txid: performed.edit_txid,
            height: performed.edit_height,
            place: Place::Orphaned(steps.iter().map(|step| step.target).collect()),
            outcome: Status::Unbacked,
            is_unbacked: true,
            final_votes: Some(0),
        }))
    }

    /// Joins the rows of one block with their decisions.
    fn join(
        &self,
        view: &ChainView,
        height: Height,
        rows: &[ProposalRow],
        is_wanted: impl Fn(ProposalId) -> bool,
    ) -> Result<Vec<MinedEditTx>, StorageError> {
        let decisions = view.snapshot().get_or_default::<Decisions>(&height)?;
        let is_stable = view.tip().height + 1 >= view.parameters().schedule(height).window_start;
        let mut edit_txs = Vec::new();
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| is_wanted(row.id)) {
            let (ProposalRow { id, edit_txid, .. }, decision) = (*row, decisions.get(index));
            let mut steps = self.unbacked_steps(id).iter();
            let edit_tx = MinedEditTx {
                id,
                txid: edit_txid,
                height,
                place: Place::InChain(*row),
                outcome: match decision.map(|decision| decision.outcome) {
                    None if is_stable => Status::Voting,
                    None => Status::Pending,
                    Some(Outcome::Applied) => Status::Applied,
                    Some(Outcome::Void) => Status::Void,
                    Some(Outcome::Rejected) => Status::Rejected,
                },
                is_unbacked: steps.any(|step| step.performed.edit_txid == edit_txid),
                final_votes: decision.map(|decision| decision.votes),
            };
            if !is_redacted(view, &edit_tx)? {
                edit_txs.push(edit_tx);
            }
        }
        Ok(edit_txs)
    }
}

/// The heights at which `id` is proposed, ascending.
pub(super) fn heights_of(view: &ChainView, id: ProposalId) -> Result<Vec<Height>, StorageError> {
    let rows = view.snapshot().iter_from::<ProposalHeights>((id, Height::GENESIS));
    let own = rows.take_while(|row| !row.as_ref().is_ok_and(|((other, _), _)| *other != id));
    own.map(|row| row.map(|((_, height), _)| height)).collect()
}

/// The lowest height whose editTxs are not decided yet.
pub(super) fn first_open_height(view: &ChainView) -> Height {
    (view.tip().height + 1).checked_sub(view.parameters().span()).unwrap_or_default()
}

/// Whether the proposal itself has been cut from its editTx, which only a rejected one can be.
/// A node that syncs later never sees such a proposal, so no node lists it.
fn is_redacted(view: &ChainView, edit_tx: &MinedEditTx) -> Result<bool, StorageError> {
    Ok(edit_tx.status() == Status::Rejected
        && view.snapshot().get::<Histories>(&edit_tx.txid)?.is_some()
        && Entries::read(view, edit_tx.location())?.is_none())
}
