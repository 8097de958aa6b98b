//! The paper's *validate a candidate*: whether an editTx asks only for what may be done.

use std::sync::Arc;

use redact_primitives::SealedTx;
use redact_primitives::redaction::{Edit, Pocket};

use super::propose_edit::derive;
use super::{ChainState, Draft, Refusal, TargetTx};

/// What applying an approved edit comes to.
pub(super) struct Step {
    pub(super) pockets: Vec<Pocket>,
    /// The new version to store, unless the stored one already includes this step.
    pub(super) replacement: Option<Arc<SealedTx>>,
}

/// Checks that `edit` derives from its target's current version.
pub(crate) fn check_edit(chain: &impl ChainState, edit: &Edit) -> Result<Draft, Refusal> {
    validate_candidate(chain, &TargetTx::find(chain, edit.target)?, edit)
}

fn validate_candidate(
    chain: &impl ChainState,
    target: &TargetTx,
    edit: &Edit,
) -> Result<Draft, Refusal> {
    let draft = derive(chain, target, &edit.pockets)?;
    match draft.edit.candidate {
        derived if derived == edit.candidate => Ok(draft),
        derived => Err(Refusal::WrongCandidate { proposed: edit.candidate, derived }),
    }
}

/// Judges `edit`, which the chain has just approved.
pub(super) fn validate_approved(
    chain: &impl ChainState,
    target: &TargetTx,
    edit: &Edit,
) -> Result<Step, Refusal> {
    // A version before the stored one cannot be derived without the data that later steps
    // removed. The record, which the vote on the stored version covers, says what it cut.
    let mut history = target.history_ids();
    history.push(edit.id());
    if let Some(record) = target.stored.record().filter(|r| r.history.starts_with(&history)) {
        let pockets = record.pockets_of_step(target.history.len());
        if pockets.is_empty() {
            return Err(Refusal::VoidInHistory);
        }
        return Ok(Step { pockets, replacement: None });
    }

    let draft = validate_candidate(chain, target, edit)?;
    let is_new = target.stored.candidate_id() != Some(edit.candidate);
    Ok(Step { pockets: draft.pockets, replacement: is_new.then_some(draft.candidate) })
}
