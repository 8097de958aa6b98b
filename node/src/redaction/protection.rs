//! Evidence is protected: a node that syncs later needs it to check the redactions.

use redact_primitives::redaction::{EditList, Pocket, pockets, vote};
use redact_primitives::{Height, ProposalId};
use redact_storage::rows::{Outcome, ProposalRow};
use redact_storage::tables::{Decisions, Proposals, Votes};
use redact_storage::{Read, StorageError};

use super::{ChainState, Refusal, TargetTx};

/// Fails if one of `pockets` is protected.
pub(super) fn check_protection(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    pockets: &[Pocket],
) -> Result<(), Refusal> {
    let protected = protected_among(chain, target, pockets)?;
    protected.first().map_or(Ok(()), |&(pocket, id)| Err(Refusal::Protected(pocket, id)))
}

/// Every protected pocket of `target`, ascending.
pub(crate) fn protected_pockets(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
) -> Result<Vec<Pocket>, StorageError> {
    let all = Vec::from_iter(pockets(target.stored).map(|content| content.pocket));
    Ok(protected_among(chain, target, &all)?.into_iter().map(|(pocket, _)| pocket).collect())
}

/// Those of `pockets` that are an editTx output or a counted vote, each with the open or approved
/// proposal that it serves.
fn protected_among(
    chain: &impl ChainState,
    target: &TargetTx<'_>,
    pockets: &[Pocket],
) -> Result<Vec<(Pocket, ProposalId)>, StorageError> {
    let (tx, at, tables) = (target.stored, target.location, chain.tables());

    if let Some((pocket, edit)) = EditList::from_transaction(tx)
        && pockets.contains(&pocket)
        && standing(tables, at.height)?.iter().any(|row| row.position == at.position)
    {
        return Ok(vec![(pocket, edit.id())]);
    }

    let vote_in = |&pocket: &Pocket| {
        pocket.output_index()?;
        Some((pocket, vote::from_script(pocket.script(tx)?)?))
    };
    let mut votes = pockets.iter().filter_map(vote_in).peekable();
    if tx.is_coinbase() && votes.peek().is_some() {
        let served = served_by_votes_at(chain, at.height)?;
        return Ok(votes.filter(|(_, id)| served.binary_search(id).is_ok()).collect());
    }
    Ok(Vec::new())
}

/// The proposals made at `height` that have not been rejected.
fn standing(tables: &impl Read, height: Height) -> Result<Vec<ProposalRow>, StorageError> {
    let mut rows = tables.get_or_default::<Proposals>(&height)?;
    if !rows.is_empty() {
        let mut decisions = tables.get_or_default::<Decisions>(&height)?.into_iter();
        rows.retain(|_| decisions.next().is_none_or(|d| d.outcome != Outcome::Rejected));
    }
    Ok(rows)
}

/// The standing proposals that got a vote from the block at `height`, sorted.
fn served_by_votes_at(
    chain: &impl ChainState,
    height: Height,
) -> Result<Vec<ProposalId>, StorageError> {
    let counted = chain.tables().get_or_default::<Votes>(&height)?;
    let parameters = chain.parameters();
    let mut served = Vec::new();
    for edit_height in height.checked_sub(parameters.span()).unwrap_or_default().through(height) {
        if parameters.schedule(edit_height).in_window(height) {
            let ids = standing(chain.tables(), edit_height)?.into_iter().map(|row| row.id);
            served.extend(ids.filter(|id| counted.binary_search(id).is_ok()));
        }
    }
    served.sort_unstable();
    Ok(served)
}
