//! What a block does to proposals: it casts votes, makes new ones and decides old ones.

use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::redaction::{Edit, vote};
use redact_primitives::{Block, Height, SealedTx, Txid};
use redact_storage::rows::{
    Approval, Decision, Outcome, PerformedRow, Present, ProposalRow, TxLocation,
};
use redact_storage::tables::{
    Decisions, Histories, Performed, ProposalHeights, Proposals, Transactions, Unbacked, Votes,
};
use redact_storage::{Batch, Layered, Read, StorageError};

use super::validate_candidate::validate_approved;
use super::{
    CandidatePool, ChainState, Parameters, Policy, Refusal, Tallies, Tally, TargetTx, Verdict,
};

/// A redaction that a block has applied. The caller brings the stored body in line.
pub(crate) struct Applied {
    pub(crate) location: TxLocation,
    pub(crate) edit_height: Height,
    /// The version that must be stored from now on.
    pub(crate) version: Arc<SealedTx>,
    /// Whether that differs from the stored one.
    pub(crate) is_new: bool,
    /// Whether the stored one was cut further than the chain had approved.
    pub(crate) was_ahead: bool,
}

/// Adds to `batch` what the valid `block` at `height` changes. `chain` ends at its parent.
pub(crate) fn connect(
    chain: &impl ChainState,
    policy: &dyn Policy,
    tallies: &mut Tallies,
    block: &Block,
    height: Height,
    batch: &mut Batch,
) -> Result<Vec<Applied>, StorageError> {
    let counted = tallies.count(height, vote::cast_by(&block.transactions[0]));
    if !counted.is_empty() {
        batch.put::<Votes>(&height, &counted);
    }

    let proposals = proposals_in(block, chain.tables())?;
    if !proposals.is_empty() {
        proposals.iter().for_each(|row| batch.put::<ProposalHeights>(&(row.id, height), &Present));
        batch.put::<Proposals>(&height, &proposals);
        tallies.open(height, proposals);
    }

    let Some((edit_height, due)) = tallies.due(height) else { return Ok(Vec::new()) };
    let schedule = policy.parameters().schedule(edit_height);
    let mut approvals = Approvals { edit_height, applied: Vec::new(), latest: HashMap::default() };
    let mut decisions = Vec::with_capacity(due.len());
    for row in due.iter() {
        let votes = tallies.votes(row.id, edit_height);
        let outcome = match policy.judge(&Tally { schedule, votes, tip: height }) {
            Verdict::Accept => approvals.approve(chain, row, batch)?,
            Verdict::Reject | Verdict::Voting => Outcome::Rejected,
        };
        decisions.push(Decision { votes: votes.len() as u32, outcome });
    }
    batch.put::<Decisions>(&edit_height, &decisions);
    tallies.close_oldest();
    Ok(approvals.applied)
}

/// Adds to `batch` what undoes [`connect`] for the tip of `tables`, at `height`. Erased bytes
/// do not come back, so a redaction that it applied becomes unbacked.
pub(crate) fn disconnect(
    tables: &impl Read,
    parameters: Parameters,
    height: Height,
    batch: &mut Batch,
) -> Result<(), StorageError> {
    batch.delete::<Votes>(&height);
    batch.delete::<Proposals>(&height);
    for row in tables.get_or_default::<Proposals>(&height)? {
        batch.delete::<ProposalHeights>(&(row.id, height));
    }

    let Some(edit_height) = height.checked_sub(parameters.span()) else { return Ok(()) };
    batch.delete::<Decisions>(&edit_height);
    let decisions = tables.get_or_default::<Decisions>(&edit_height)?;
    for (row, decision) in tables.get_or_default::<Proposals>(&edit_height)?.iter().zip(decisions) {
        if decision.outcome != Outcome::Rejected {
            let mut history = tables.get_or_default::<Histories>(&row.target)?;
            history.retain(|approval| approval.edit_height != edit_height);
            batch.put_list::<Histories, _>(&row.target, &history);
        }
        if decision.outcome == Outcome::Applied {
            batch.put::<Unbacked>(&row.target, &Present);
        }
    }
    Ok(())
}

/// The editTxs of `block` whose targets are in `earlier`. Nothing is derived here.
fn proposals_in(block: &Block, earlier: &impl Read) -> Result<Vec<ProposalRow>, StorageError> {
    let mut rows = Vec::new();
    for (position, tx) in (0..).zip(&block.transactions) {
        if let Some((_, edit)) = Edit::from_transaction(tx)
            && earlier.get::<Transactions>(&edit.target)?.is_some()
        {
            let (id, target) = (edit.id(), edit.target);
            rows.push(ProposalRow { id, target, edit_txid: tx.txid(), position });
        }
    }
    Ok(rows)
}

/// What the editTx of `row`, at `height`, proposes; none if that has been redacted.
pub(crate) fn read_edit(
    chain: &impl ChainState,
    height: Height,
    row: &ProposalRow,
) -> Result<Option<Edit>, StorageError> {
    let tx = chain.transaction_at(TxLocation { height, position: row.position })?;
    Ok(Edit::from_transaction(&tx).map(|(_, edit)| edit))
}

/// The approvals of one block. Each sees what those before it did.
struct Approvals {
    edit_height: Height,
    applied: Vec<Applied>,
    latest: HashMap<Txid, Arc<SealedTx>>,
}

impl Approvals {
    fn approve(
        &mut self,
        chain: &impl ChainState,
        row: &ProposalRow,
        batch: &mut Batch,
    ) -> Result<Outcome, StorageError> {
        let (id, txid, edit_height) = (row.id, row.target, self.edit_height);
        let mut history = batch.over(chain.tables()).get_or_default::<Histories>(&txid)?;
        // A candidate commits to the history before it, so it cannot follow its own approval.
        if history.iter().any(|approval| approval.id == id) {
            return Ok(Outcome::Void);
        }

        let mut approval = Approval { id, edit_height, candidate: None, pockets: Vec::new() };
        let now = Overlaid { chain, tables: batch.over(chain.tables()) };
        if let Some(edit) = read_edit(chain, edit_height, row)? {
            match self.apply(&now, &edit) {
                Ok(pockets) => {
                    (approval.candidate, approval.pockets) = (Some(edit.candidate), pockets)
                }
                Err(Refusal::Storage(error)) => return Err(error),
                Err(_) => {}
            }
        }
        let candidate = approval.candidate;
        history.push(approval);
        batch.put::<Histories>(&txid, &history);
        let Some(candidate) = candidate else { return Ok(Outcome::Void) };

        let mut performed = batch.over(chain.tables()).get_or_default::<Performed>(&txid)?;
        performed.retain(|earlier| earlier.id != id);
        performed.push(PerformedRow { id, candidate, edit_txid: row.edit_txid, edit_height });
        batch.put::<Performed>(&txid, &performed);
        if self.latest[&txid].candidate_id() == Some(candidate) {
            batch.delete::<Unbacked>(&txid);
        }
        Ok(Outcome::Applied)
    }

    fn apply(
        &mut self,
        chain: &impl ChainState,
        edit: &Edit,
    ) -> Result<Vec<redact_primitives::redaction::Pocket>, Refusal> {
        let mut target = TargetTx::find(chain, edit.target)?;
        if let Some(latest) = self.latest.get(&edit.target) {
            target.stored = latest.clone();
        }
        let step = validate_approved(chain, &target, edit)?;
        let applied = Applied {
            location: target.location,
            edit_height: self.edit_height,
            is_new: step.replacement.is_some(),
            was_ahead: !target.cut_ahead().is_empty(),
            version: step.replacement.unwrap_or(target.stored),
        };
        self.latest.insert(edit.target, applied.version.clone());
        self.applied.push(applied);
        Ok(step.pockets)
    }
}

/// A chain with a batch that is not written yet.
struct Overlaid<'a, C, R> {
    chain: &'a C,
    tables: Layered<'a, R>,
}

impl<C: ChainState, R: Read> ChainState for Overlaid<'_, C, R> {
    fn tables(&self) -> &impl Read {
        &self.tables
    }

    fn parameters(&self) -> Parameters {
        self.chain.parameters()
    }

    fn pool(&self) -> &CandidatePool {
        self.chain.pool()
    }

    fn body_at(&self, height: Height) -> Result<Arc<Block>, StorageError> {
        self.chain.body_at(height)
    }
}
