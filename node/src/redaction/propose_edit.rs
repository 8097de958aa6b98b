//! The paper's *propose an edit*: from what a user asks for to the entry of an editTx.

use redact_primitives::Transaction;
use redact_primitives::redaction::{
    CutError, MAX_POCKETS, Pocket, pockets, witness_pocket, witness_pockets,
};
use redact_storage::StorageError;

use super::derive::{all_pockets, derive};
use super::{ChainState, Draft, PocketScope, Refusal, TargetTx};

/// Works out the redaction that cuts `pockets`, in any order. An empty list means all that can
/// be cut together, but evidence.
pub(crate) fn propose_edit(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    pockets: &[Pocket],
    scope: PocketScope,
) -> Result<Draft, Refusal> {
    let mut pockets = pockets.to_vec();
    pockets.sort_unstable();
    pockets.dedup();
    if pockets.len() > MAX_POCKETS {
        return Err(Refusal::TooManyPockets(pockets.len()));
    }
    match derive(chain, target, &pockets, scope) {
        Err(Refusal::NeedsCommitment) if pockets.is_empty() => propose_larger_part(chain, target),
        other => other,
    }
}

/// In a plain block, cuts all but the outputs or all but the tapscripts, whichever removes more.
fn propose_larger_part(chain: &impl ChainState, target: &TargetTx<'_>) -> Result<Draft, Refusal> {
    let all = all_pockets(chain, target, PocketScope::WithWitnesses)?;
    let scripts = pockets_that_change_scripts(chain, target)?;
    let outputs: Vec<_> = all.iter().copied().filter(|it| it.output_index().is_some()).collect();
    let mut best: Option<Draft> = None;
    for left in [scripts, outputs] {
        let part: Vec<_> =
            all.iter().copied().filter(|it| left.binary_search(it).is_err()).collect();
        if part.is_empty() {
            continue;
        }
        match propose_edit(chain, target, &part, PocketScope::WithWitnesses) {
            Ok(draft)
                if best.as_ref().is_none_or(|it| it.removed_bytes() < draft.removed_bytes()) =>
            {
                best = Some(Draft { left, ..draft });
            }
            // An earlier cut can rule one of the two out.
            Ok(_) | Err(Refusal::NeedsCommitment | Refusal::Erased(_)) => {}
            Err(refusal) => return Err(refusal),
        }
    }
    best.ok_or(Refusal::NeedsCommitment)
}

fn pockets_that_change_scripts(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
) -> Result<Vec<Pocket>, StorageError> {
    let witnesses = witness_pockets(target.stored, target.spent(chain.tables())?);
    Ok(witnesses.filter(|it| it.changes_script()).map(|it| it.pocket()).collect())
}

/// Works out the redaction that makes the target read as `wanted`, if that only empties pockets.
pub(crate) fn propose_candidate(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    wanted: &Transaction,
    scope: PocketScope,
) -> Result<Draft, Refusal> {
    let mut expected = target.stored.transaction().clone();
    let mut chosen = empty_scripts(target.stored, wanted, &mut expected);
    if scope == PocketScope::WithWitnesses {
        chosen.extend(empty_witnesses(chain, target, wanted, &mut expected)?);
    }
    if let Some(what) = first_difference(&expected, wanted) {
        return Err(Refusal::Alters(what));
    }
    chosen.extend(target.cut_ahead());
    chosen.sort_unstable();
    if chosen.is_empty() {
        Err(CutError::Nothing.into())
    } else if chosen == all_pockets(chain, target, scope)? {
        // The same redaction gets the same id, whichever way it is asked for.
        derive(chain, target, &[], scope)
    } else {
        propose_edit(chain, target, &chosen, scope)
    }
}

/// Empties in `expected` the script pockets that `wanted` has emptied, and returns them.
fn empty_scripts(
    current: &Transaction,
    wanted: &Transaction,
    expected: &mut Transaction,
) -> Vec<Pocket> {
    let mut emptied = Vec::new();
    for content in pockets(current).filter(|content| !content.data.is_empty()) {
        if content.pocket.script(wanted) == Some(content.kept)
            && let Some(script) = content.pocket.script_mut(expected)
        {
            script.truncate(content.kept.len());
            emptied.push(content.pocket);
        }
    }
    emptied
}

/// Empties in `expected` the witness pockets that `wanted` has emptied, and returns them.
fn empty_witnesses(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    wanted: &Transaction,
    expected: &mut Transaction,
) -> Result<Vec<Pocket>, StorageError> {
    let mut emptied = Vec::new();
    let inputs = target.spent(chain.tables())?.iter().zip(&wanted.inputs);
    for (index, (coin, wanted)) in inputs.enumerate() {
        if let Some(pocket) = witness_pocket(target.stored, index, &coin.output)
            && !pocket.is_empty()
            && pocket.emptied() == wanted.witness
        {
            expected.inputs[index].witness = wanted.witness.clone();
            emptied.push(pocket.pocket());
        }
    }
    Ok(emptied)
}

fn first_difference(a: &Transaction, b: &Transaction) -> Option<String> {
    let whole = [
        (a.version != b.version, "the version"),
        (a.lock_time != b.lock_time, "the locktime"),
        (a.inputs.len() != b.inputs.len(), "the number of inputs"),
        (a.outputs.len() != b.outputs.len(), "the number of outputs"),
    ];
    if let Some((_, what)) = whole.iter().find(|(differs, _)| *differs) {
        return Some((*what).to_owned());
    }
    if let Some(i) = a.inputs.iter().zip(&b.inputs).position(|(a, b)| a != b) {
        let part = if a.inputs[i].witness == b.inputs[i].witness { "" } else { "the witness of " };
        return Some(format!("{part}input {i}"));
    }
    let i = a.outputs.iter().zip(&b.outputs).position(|(a, b)| a != b)?;
    let part = if a.outputs[i].value == b.outputs[i].value { "script" } else { "amount" };
    Some(format!("the {part} of output {i}"))
}
