//! The paper's *validate a candidate*: whether an editTx asks only for what may be done.

use std::sync::Arc;

use redact_primitives::redaction::{Edit, EditList, Pocket};
use redact_primitives::{ProposalId, SealedTx};

use super::derive::derive;
use super::{ChainState, Draft, PocketScope, Refusal, TargetTx};

/// What applying an approved entry comes to.
pub(super) struct Step {
    pub(super) pockets: Vec<Pocket>,
    /// The new version to store, unless the stored one already includes this step.
    pub(super) replacement: Option<Arc<SealedTx>>,
}

impl PocketScope {
    /// The scope of the entries of `list`.
    pub(crate) fn of(list: &EditList) -> Self {
        if list.includes_witnesses() { Self::WithWitnesses } else { Self::WithoutWitnesses }
    }
}

/// Checks that `entry` derives from the current version of `target`.
pub(crate) fn validate_candidate(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    entry: &Edit,
    scope: PocketScope,
) -> Result<Draft, Refusal> {
    let draft = derive(chain, target, &entry.pockets, scope)?;
    match draft.edit.candidate {
        derived if derived == entry.candidate => Ok(draft),
        derived => Err(Refusal::WrongCandidate { proposed: entry.candidate, derived }),
    }
}

/// Judges an `entry` of proposal `id`, which the chain has just approved.
pub(super) fn validate_approved(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    id: ProposalId,
    entry: &Edit,
    scope: PocketScope,
) -> Result<Step, Refusal> {
    // A version before the stored one cannot be derived without the data that later steps
    // removed. The record, which the vote on the stored version covers, says what it cut.
    let mut history = target.history_ids();
    history.push(id);
    if let Some(record) = target.stored.record().filter(|r| r.history.starts_with(&history)) {
        let pockets = record.pockets_of_step(target.history.len());
        if pockets.is_empty() {
            return Err(Refusal::VoidInHistory);
        }
        return Ok(Step { pockets, replacement: None });
    }

    let draft = validate_candidate(chain, target, entry, scope)?;
    let is_new = target.stored.candidate_id() != Some(entry.candidate);
    Ok(Step { pockets: draft.pockets, replacement: is_new.then_some(draft.candidate) })
}
