//! A proposal as people see it: its vote, and what becomes of each of its targets.

use foldhash::HashSet;
use redact_primitives::redaction::Pocket;
use redact_primitives::{CandidateId, Height, ProposalId, Txid};
use redact_storage::tables::Histories;
use redact_storage::{Read, StorageError};

use super::choices::Choice;
use super::edit_tx_reader::{MinedEditTx, UnbackedStep};
use super::entries::Entries;
use crate::chain::{ChainView, CheckedAgainst};
use crate::redaction::{Schedule, Status};

/// One proposal id, and how it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proposal {
    /// The id that votes name.
    pub id: ProposalId,
    /// The editTx whose vote this describes. [`ProposalIndex`](super::ProposalIndex) says which
    /// that is where several propose the id.
    pub edit_txid: Txid,
    /// The editTx's height, unless it is unconfirmed. If a reorg has taken the editTx of an
    /// unbacked redaction out of the chain, this is the height that it had.
    pub edit_height: Option<Height>,
    /// The timetable from that height.
    pub schedule: Option<Schedule>,
    /// Where it stands.
    pub status: Status,
    /// The votes in its window so far.
    pub votes: u32,
    /// Why it is proposed, in the proposer's words. Anyone can write anything here.
    pub reason: Option<String>,
    /// The transactions to redact, in the editTx's order. There is at least one.
    pub targets: Vec<ProposalTarget>,
    /// What this node's operator has said of it.
    pub choice: Option<Choice>,
    /// Whether this node's blocks vote for it, by the operator's choice or by the approve list.
    pub is_voting: bool,
}

/// One transaction that a proposal would redact.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProposalTarget {
    /// The transaction.
    pub txid: Txid,
    /// What it must become.
    pub candidate: CandidateId,
    /// The pockets as the editTx lists them, where none means all. They are unknown if a reorg
    /// has taken the editTx away.
    pub pockets: Option<Vec<Pocket>>,
    /// Where it stands.
    pub status: Status,
    /// Whether it was cut, and the bytes have left the disk.
    pub erased: bool,
    /// What this node checked the cut against, if it is applied and the store says.
    pub checked_against: Option<CheckedAgainst>,
}

impl Proposal {
    /// Whether it is undecided on `view`, and its window leaves room to reach the threshold.
    pub fn can_pass(&self, view: &ChainView) -> bool {
        let (tip, threshold) = (view.tip().height, view.parameters().threshold());
        // Only an editTx that has left the chain has unknown pockets.
        let is_in_chain = self.targets.iter().all(|target| target.pockets.is_some());
        self.schedule.is_none_or(|it| {
            let left = it.window_end.0.saturating_sub(tip.0);
            is_in_chain && tip < it.decision && self.votes + left >= threshold
        })
    }

    /// Whether it was performed, and the bytes of every target that it cut have left the disk.
    pub fn is_erased(&self) -> bool {
        let mut cut = self.targets.iter().filter(|target| target.status.is_performed());
        self.status.is_performed() && cut.all(|target| target.erased)
    }
}

/// Works out how each target of one editTx stands.
pub(super) struct TargetReader<'a> {
    view: &'a ChainView,
    id: ProposalId,
    /// How the editTx's vote stands and the targets that it does not ignore, once it is mined.
    mined: Option<(Status, HashSet<Txid>)>,
    unbacked: &'a [UnbackedStep],
}

impl<'a> TargetReader<'a> {
    pub(super) fn new(
        view: &'a ChainView,
        id: ProposalId,
        mined: Option<&MinedEditTx>,
        unbacked: &'a [UnbackedStep],
    ) -> Result<Self, StorageError> {
        let mined =
            mined.map(|it| it.targets(view).map(|all| (it.outcome, HashSet::from_iter(all))));
        Ok(Self { view, id, mined: mined.transpose()?, unbacked })
    }

    /// The targets that `entries` name. Without entries, they are the unbacked ones.
    pub(super) fn read(
        &self,
        entries: Option<&Entries>,
    ) -> Result<Vec<ProposalTarget>, StorageError> {
        let Some(entries) = entries else {
            let steps = self.unbacked.iter();
            return steps
                .map(|step| self.target(step.target, step.performed.candidate, None))
                .collect();
        };
        let edits = entries.edits().iter();
        edits.map(|it| self.target(it.target, it.candidate, Some(it.pockets.clone()))).collect()
    }

    fn target(
        &self,
        txid: Txid,
        candidate: CandidateId,
        pockets: Option<Vec<Pocket>>,
    ) -> Result<ProposalTarget, StorageError> {
        let status = self.status(txid)?;
        let erased = status.is_performed() && !self.view.is_erasing(txid);
        let checked_against = match status {
            Status::Applied => self.view.checked_against(txid, self.id)?,
            _ => None,
        };
        Ok(ProposalTarget { txid, candidate, pockets, status, erased, checked_against })
    }

    fn status(&self, txid: Txid) -> Result<Status, StorageError> {
        if self.unbacked.iter().any(|step| step.target == txid) {
            return Ok(Status::Unbacked);
        }
        let Some((outcome, targets)) = &self.mined else { return Ok(Status::Pending) };
        // The history holds what the id did to the target, whichever editTx had it approved.
        if matches!(outcome, Status::Applied | Status::Void) {
            let history = self.view.snapshot().get_or_default::<Histories>(&txid)?;
            if let Some(approval) = history.iter().find(|approval| approval.id == self.id) {
                return Ok(approval.candidate.map_or(Status::Void, |_| Status::Applied));
            }
        }
        Ok(if targets.contains(&txid) { *outcome } else { Status::Ignored })
    }
}
