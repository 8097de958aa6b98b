//! Applying the proposals that one block approves.
//!
//! The protocol takes their entries in order. An entry depends only on those before it whose
//! targets are in the same block, so they are taken block by block instead, with the same result.
//! Each block is then read once, and only one is in memory, however many targets there are.

use std::collections::BTreeMap;
use std::sync::Arc;

use redact_primitives::redaction::{Edit, EditList};
use redact_primitives::{Block, CandidateId, Height, Txid};
use redact_storage::rows::{Approval, Decision, Outcome, PerformedRow, ProposalRow, TxLocation};
use redact_storage::tables::{Decisions, Histories, Performed, Transactions, Unbacked};
use redact_storage::{Batch, Read, StorageError};

use super::target::transaction_in;
use super::validate_candidate::validate_approved;
use super::{ChainState, PocketScope, Refusal, TargetBlock, targets_of};

/// A history row lists no pockets for a step that cut more than this. The record has them all, and
/// a thousand targets can have more than fit in memory.
const MAX_POCKETS_IN_HISTORY: usize = 256;

/// The proposals that a block decides, in order.
pub(crate) struct Approvals {
    edit_height: Height,
    rows: Vec<ProposalRow>,
    /// An approved proposal counts as void until one of its entries is applied.
    decisions: Vec<Decision>,
}

/// A block in which a decision has applied at least one entry.
pub(crate) struct RedactedBlock {
    pub(crate) height: Height,
    /// The body that must be stored from now on.
    pub(crate) body: Arc<Block>,
    pub(crate) applied: Vec<Applied>,
}

/// An entry that was applied.
pub(crate) struct Applied {
    pub(crate) txid: Txid,
    pub(crate) position: u32,
    /// Whether it changed the stored bytes. They may have come with the cut already made.
    pub(crate) is_new: bool,
    /// Whether the stored bytes were cut further than the chain had approved.
    pub(crate) was_ahead: bool,
}

/// An entry of an approved proposal that is not ignored.
struct ApprovedEntry {
    /// The index of its proposal among those decided.
    proposal: usize,
    /// The position of its target.
    position: u32,
    /// None if the editTx's output has been cut: in a forged body, or by this node on a branch that
    /// rejected the proposal.
    edit: Option<(Edit, PocketScope)>,
}

impl Approvals {
    pub(super) fn new(edit_height: Height) -> Self {
        Self { edit_height, rows: Vec::new(), decisions: Vec::new() }
    }

    pub(super) fn push(&mut self, row: ProposalRow, votes: u32, is_approved: bool) {
        let outcome = if is_approved { Outcome::Void } else { Outcome::Rejected };
        self.rows.push(row);
        self.decisions.push(Decision { votes, outcome });
    }

    /// The height of the editTxs.
    pub(crate) fn edit_height(&self) -> Height {
        self.edit_height
    }

    /// Adds the decisions and the new histories to `batch`, and hands `store` each block in which
    /// an entry was applied, lowest first. Returns the targets of all approved entries.
    pub(crate) fn apply(
        mut self,
        chain: &impl ChainState,
        batch: &mut Batch,
        mut store: impl FnMut(RedactedBlock, &mut Batch) -> Result<(), StorageError>,
    ) -> Result<Vec<Txid>, StorageError> {
        let mut targets = Vec::new();
        for (height, entries) in self.entries_by_block(chain)? {
            let mut block = TargetBlock::load(chain, height)?;
            let mut applied = Vec::new();
            for entry in entries {
                applied.extend(self.apply_entry(chain, &mut block, &entry, batch)?);
                targets.push(block.body.transactions[entry.position as usize].txid());
            }
            let mut body = block.body;
            if applied.iter().any(|entry| entry.is_new) {
                let body = Arc::make_mut(&mut body);
                body.header.merkle_root = body.current_tree().root;
                if let Err(at) = body.hints.binary_search(&self.edit_height) {
                    body.hints.insert(at, self.edit_height);
                }
            }
            if !applied.is_empty() {
                store(RedactedBlock { height, body, applied }, batch)?;
            }
        }
        batch.put::<Decisions>(&self.edit_height, &self.decisions);
        Ok(targets)
    }

    fn entries_by_block(
        &self,
        chain: &impl ChainState,
    ) -> Result<BTreeMap<Height, Vec<ApprovedEntry>>, StorageError> {
        let mut by_block = BTreeMap::<_, Vec<_>>::new();
        let is_approved = |&index: &usize| self.decisions[index].outcome != Outcome::Rejected;
        let mut approved = (0..self.rows.len()).filter(is_approved).peekable();
        if approved.peek().is_none() {
            return Ok(by_block);
        }
        let (height, edit_block) = (self.edit_height, chain.body_at(self.edit_height)?);
        for proposal in approved {
            let row = &self.rows[proposal];
            let edit_tx =
                transaction_in(&edit_block, TxLocation { height, position: row.position })?;
            let list = EditList::from_transaction(edit_tx).map(|(_, list)| list);
            for txid in targets_of(chain.tables(), height, row)? {
                let at = chain.tables().get::<Transactions>(&txid)?;
                let at =
                    at.ok_or_else(|| StorageError::Corrupt(format!("{txid} is not indexed")))?;
                let edit = list.as_ref().and_then(|list| {
                    let index = list.entries().binary_search_by_key(&txid, |it| it.target).ok()?;
                    Some((list.entries()[index].clone(), PocketScope::of(list)))
                });
                let entry = ApprovedEntry { proposal, position: at.position, edit };
                by_block.entry(at.height).or_default().push(entry);
            }
        }
        Ok(by_block)
    }

    /// Adds the proposal to the history of the entry's target, and cuts the target unless the entry
    /// is void.
    fn apply_entry(
        &mut self,
        chain: &impl ChainState,
        block: &mut TargetBlock,
        entry: &ApprovedEntry,
        batch: &mut Batch,
    ) -> Result<Option<Applied>, StorageError> {
        let (row, edit_height) = (self.rows[entry.proposal], self.edit_height);
        let target = block.target(&batch.over(chain.tables()), entry.position)?;
        // A candidate commits to the history before it, so it cannot follow its own approval.
        if target.history.iter().any(|approval| approval.id == row.id) {
            return Ok(None);
        }
        let judged = entry.edit.as_ref().map(|(edit, scope)| {
            validate_approved(chain, &target, row.id, edit, *scope).map(|it| (edit.candidate, it))
        });
        let step = match judged {
            Some(Ok(step)) => Some(step),
            Some(Err(Refusal::Storage(error))) => return Err(error),
            Some(Err(_)) | None => None,
        };

        let (txid, was_ahead) = (target.stored.txid(), !target.cut_ahead().is_empty());
        let mut history = target.history;
        let pockets = step.as_ref().map(|(_, step)| &step.pockets);
        let listed = pockets.filter(|pockets| pockets.len() <= MAX_POCKETS_IN_HISTORY);
        history.push(Approval {
            id: row.id,
            edit_height,
            candidate: step.as_ref().map(|(candidate, _)| *candidate),
            pockets: listed.cloned().unwrap_or_default(),
        });
        batch.put::<Histories>(&txid, &history);
        let Some((candidate, step)) = step else { return Ok(None) };

        self.decisions[entry.proposal].outcome = Outcome::Applied;
        self.note_performed(chain.tables(), &row, txid, candidate, batch)?;
        let is_new = step.replacement.is_some();
        if let Some(replacement) = step.replacement {
            block.replace(entry.position, replacement);
        }
        if block.body.transactions[entry.position as usize].candidate_id() == Some(candidate) {
            batch.delete::<Unbacked>(&txid);
        }
        Ok(Some(Applied { txid, position: entry.position, is_new, was_ahead }))
    }

    fn note_performed(
        &self,
        tables: &impl Read,
        &ProposalRow { id, edit_txid, .. }: &ProposalRow,
        txid: Txid,
        candidate: CandidateId,
        batch: &mut Batch,
    ) -> Result<(), StorageError> {
        let mut performed = batch.over(tables).get_or_default::<Performed>(&txid)?;
        performed.retain(|earlier| earlier.id != id);
        performed.push(PerformedRow { id, candidate, edit_txid, edit_height: self.edit_height });
        batch.put::<Performed>(&txid, &performed);
        Ok(())
    }
}
