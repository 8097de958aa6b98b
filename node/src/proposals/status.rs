//! Where proposals stand, for people to read. No rule depends on this file.

use redact_primitives::redaction::Edit;
use redact_primitives::{Height, ProposalId, SealedTx, Txid};
use redact_storage::rows::{Decision, Outcome, PerformedRow, ProposalRow};
use redact_storage::tables::{
    Decisions, Histories, Performed, ProposalHeights, Proposals, Unbacked, Votes,
};
use redact_storage::{Read, StorageError};

use crate::chain::ChainView;
use crate::redaction::{EditSource, Proposal, RedactionStep, Schedule, Status, read_edits};

impl ChainView {
    /// Every proposal, oldest first. It reads no block, but for an editTx that was redacted.
    pub fn proposals(&self) -> Result<Vec<Proposal>, StorageError> {
        let unbacked = self.unbacked_steps()?;
        let mut all = Vec::new();
        for row in self.snapshot().iter::<Proposals>() {
            let (height, rows) = row?;
            all.extend(self.describe(height, &rows, &unbacked, |_| true)?);
        }
        self.add_orphaned(&mut all, &unbacked);
        all.sort_by_key(|proposal| proposal.edit_height);
        Ok(all)
    }

    /// The proposal `id`. Of several editTxs it takes the applied one, else the earliest open
    /// one, else the unbacked one, else the latest.
    pub fn proposal(&self, id: ProposalId) -> Result<Option<Proposal>, StorageError> {
        let mut unbacked = self.unbacked_steps()?;
        unbacked.retain(|(_, step)| step.id == id);
        let mut all = Vec::new();
        for row in self.snapshot().iter_from::<ProposalHeights>((id, Height::GENESIS)) {
            let ((found, height), _) = row?;
            if found != id {
                break;
            }
            let rows = self.snapshot().get_or_default::<Proposals>(&height)?;
            all.extend(self.describe(height, &rows, &unbacked, |row| row.id == id)?);
        }
        self.add_orphaned(&mut all, &unbacked);

        let first = |wanted: fn(Status) -> bool| all.iter().find(|p| wanted(p.status));
        Ok(first(|status| status == Status::Applied)
            .or_else(|| first(Status::is_open))
            .or_else(|| first(|status| status == Status::Unbacked))
            .or(all.last())
            .copied())
    }

    /// The ids of the undecided proposals for `target`.
    pub fn open_proposals_for(&self, target: Txid) -> Vec<ProposalId> {
        let open = self.open_proposals().iter().filter(|(_, row)| row.target == target);
        open.map(|(_, row)| row.id).collect()
    }

    /// What `proposal` asks for. If a reorg has taken its editTx away, the pockets are unknown
    /// and left empty.
    pub fn edit_of(&self, proposal: &Proposal) -> Result<Option<Edit>, StorageError> {
        match proposal.source {
            EditSource::Chain(row) => {
                let list = read_edits(self, proposal.edit_height, &row)?;
                Ok(list.and_then(|list| {
                    list.entries().iter().find(|it| it.target == row.target).cloned()
                }))
            }
            EditSource::Memory(candidate) => {
                Ok(Some(Edit { target: proposal.target, candidate, pockets: Vec::new() }))
            }
        }
    }

    /// The heights in `proposal`'s window that voted for it, ascending.
    pub fn vote_heights(&self, proposal: &Proposal) -> Result<Vec<Height>, StorageError> {
        self.voters(proposal.id, proposal.schedule)
    }

    fn voters(&self, id: ProposalId, schedule: Schedule) -> Result<Vec<Height>, StorageError> {
        let mut heights = Vec::new();
        for row in self.snapshot().iter_from::<Votes>(schedule.window_start) {
            let (height, ids) = row?;
            if height > schedule.window_end {
                break;
            }
            heights.extend(ids.binary_search(&id).ok().map(|_| height));
        }
        Ok(heights)
    }

    /// The votes of the active block at `height` that fell in a window, sorted.
    pub fn counted_votes(&self, height: Height) -> Result<Vec<ProposalId>, StorageError> {
        self.snapshot().get_or_default::<Votes>(&height)
    }

    /// The transactions that are cut further than the active chain approves.
    pub fn unbacked(&self) -> Result<Vec<Txid>, StorageError> {
        self.snapshot().iter::<Unbacked>().map(|row| row.map(|(txid, _)| txid)).collect()
    }

    /// What has been cut from `tx`, and by which proposals, in order.
    pub fn redaction_steps(&self, tx: &SealedTx) -> Result<Vec<RedactionStep>, StorageError> {
        let Some(record) = tx.record() else { return Ok(Vec::new()) };
        let history = self.snapshot().get_or_default::<Histories>(&tx.txid())?;
        let performed = self.snapshot().get_or_default::<Performed>(&tx.txid())?;
        let own = performed.iter().find(|step| Some(step.candidate) == tx.candidate_id());
        let ids = record.history.iter().copied().map(Some).chain([own.map(|step| step.id)]);
        let steps = (0..).zip(ids).map(|(step, id)| RedactionStep {
            id,
            edit_height: history.iter().find(|a| Some(a.id) == id).map(|a| a.edit_height),
            cuts: record.cuts.iter().copied().filter(|cut| cut.step == step).collect(),
        });
        Ok(steps.filter(|step| !step.cuts.is_empty()).collect())
    }

    /// The steps that this node performed and the active chain does not apply, with targets.
    fn unbacked_steps(&self) -> Result<Vec<(Txid, PerformedRow)>, StorageError> {
        let mut steps = Vec::new();
        for txid in self.unbacked()? {
            let history = self.snapshot().get_or_default::<Histories>(&txid)?;
            let mut performed = self.snapshot().get_or_default::<Performed>(&txid)?;
            performed.retain(|step| history.iter().all(|a| a.candidate != Some(step.candidate)));
            steps.extend(performed.into_iter().map(|step| (txid, step)));
        }
        Ok(steps)
    }

    fn describe(
        &self,
        edit_height: Height,
        rows: &[ProposalRow],
        unbacked: &[(Txid, PerformedRow)],
        wanted: impl Fn(&ProposalRow) -> bool,
    ) -> Result<Vec<Proposal>, StorageError> {
        let schedule = self.parameters().schedule(edit_height);
        let decisions = self.snapshot().get_or_default::<Decisions>(&edit_height)?;
        let mut proposals = Vec::new();
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| wanted(row)) {
            let (mut status, votes) = match decisions.get(index) {
                Some(&Decision { votes, outcome: Outcome::Applied }) => (Status::Applied, votes),
                Some(&Decision { votes, outcome: Outcome::Void }) => (Status::Void, votes),
                Some(&Decision { votes, outcome: Outcome::Rejected }) => (Status::Rejected, votes),
                None if self.tip().height + 1 < schedule.window_start => (Status::Pending, 0),
                None => (Status::Voting, self.voters(row.id, schedule)?.len() as u32),
            };
            if unbacked.iter().any(|(_, step)| step.edit_txid == row.edit_txid) {
                status = Status::Unbacked;
            }
            // A rejected editTx can be redacted, and a node that syncs later never sees it.
            if status == Status::Rejected
                && self.snapshot().get::<Histories>(&row.edit_txid)?.is_some()
                && read_edits(self, edit_height, row)?.is_none()
            {
                continue;
            }
            proposals.push(Proposal {
                id: row.id,
                target: row.target,
                edit_txid: row.edit_txid,
                edit_height,
                schedule,
                status,
                votes,
                erased: matches!(status, Status::Applied | Status::Unbacked)
                    && !self.is_erasing(row.target),
                source: EditSource::Chain(*row),
            });
        }
        Ok(proposals)
    }

    /// Adds the unbacked steps whose editTxs have left the chain.
    fn add_orphaned(&self, all: &mut Vec<Proposal>, unbacked: &[(Txid, PerformedRow)]) {
        for (target, step) in unbacked {
            if all.iter().all(|proposal| proposal.edit_txid != step.edit_txid) {
                all.push(Proposal {
                    id: step.id,
                    target: *target,
                    edit_txid: step.edit_txid,
                    edit_height: step.edit_height,
                    schedule: self.parameters().schedule(step.edit_height),
                    status: Status::Unbacked,
                    votes: 0,
                    erased: !self.is_erasing(*target),
                    source: EditSource::Memory(step.candidate),
                });
            }
        }
    }
}
