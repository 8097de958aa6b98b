//! What a block does to proposals: it casts votes, makes new ones and decides old ones.

use redact_primitives::redaction::{EditList, vote};
use redact_primitives::{Block, Height, Txid};
use redact_storage::rows::{Outcome, Present, ProposalRow, TxLocation};
use redact_storage::tables::{
    Decisions, Histories, ProposalHeights, Proposals, Targets, Transactions, Unbacked, Votes,
};
use redact_storage::{Batch, Read, StorageError};

use super::{Approvals, ChainState, Parameters, Policy, Tallies, Tally, Verdict, targets_of};

/// Adds to `batch` the votes and the new proposals of the valid `block` at `height`, and returns
/// what it approves. The caller must [apply](Approvals::apply) that. `chain` ends at the parent.
// The benchmark finds the cost of redaction by this symbol.
#[inline(never)]
pub(crate) fn connect(
    chain: &impl ChainState,
    policy: &dyn Policy,
    tallies: &mut Tallies,
    block: &Block,
    height: Height,
    batch: &mut Batch,
) -> Result<Option<Approvals>, StorageError> {
    let counted = tallies.count(height, vote::cast_by(&block.transactions[0]));
    if !counted.is_empty() {
        batch.put::<Votes>(&height, &counted);
    }
    let proposals = record_proposals(chain.tables(), block, height, batch)?;
    if !proposals.is_empty() {
        batch.put::<Proposals>(&height, &proposals);
        tallies.open(height, proposals);
    }

    let approvals = tallies.due(height).map(|(edit_height, due)| {
        let schedule = policy.parameters().schedule(edit_height);
        let mut approvals = Approvals::new(edit_height);
        for &row in due.iter() {
            let votes = tallies.votes(row.id, edit_height);
            let verdict = policy.judge(&Tally { schedule, votes, tip: height });
            approvals.push(row, votes.len() as u32, verdict == Verdict::Accept);
        }
        approvals
    });
    tallies.close(chain.tables(), height)?;
    Ok(approvals)
}

/// Adds to `batch` what undoes [`connect`] for the tip of `tables`, at `height`, and returns the
/// targets whose histories shrink. Erased bytes do not come back, so a redaction that the block
/// applied becomes unbacked.
pub(crate) fn disconnect(
    tables: &impl Read,
    parameters: Parameters,
    tallies: &mut Tallies,
    height: Height,
    batch: &mut Batch,
) -> Result<Vec<Txid>, StorageError> {
    tallies.undo(tables, height)?;
    batch.delete::<Votes>(&height);
    batch.delete::<Proposals>(&height);
    for row in tables.get_or_default::<Proposals>(&height)? {
        batch.delete::<ProposalHeights>(&(row.id, height));
        batch.delete::<Targets>(&TxLocation { height, position: row.position });
    }

    let Some(edit_height) = height.checked_sub(parameters.span()) else { return Ok(Vec::new()) };
    batch.delete::<Decisions>(&edit_height);
    let decisions = tables.get_or_default::<Decisions>(&edit_height)?;
    let mut targets = Vec::new();
    for (row, decision) in tables.get_or_default::<Proposals>(&edit_height)?.iter().zip(decisions) {
        if decision.outcome != Outcome::Rejected {
            targets.extend(targets_of(tables, edit_height, row)?);
        }
    }
    targets.sort_unstable();
    targets.dedup();
    for txid in &targets {
        let history = tables.get_or_default::<Histories>(txid)?.into_iter();
        let (undone, kept): (Vec<_>, _) = history.partition(|it| it.edit_height == edit_height);
        batch.put_list::<Histories, _>(txid, &kept);
        if undone.iter().any(|approval| approval.candidate.is_some()) {
            batch.put::<Unbacked>(txid, &Present);
        }
    }
    Ok(targets)
}

/// Indexes the editTxs of `block` that have a target in `earlier`. Nothing is derived here.
fn record_proposals(
    earlier: &impl Read,
    block: &Block,
    height: Height,
    batch: &mut Batch,
) -> Result<Vec<ProposalRow>, StorageError> {
    let mut rows = Vec::new();
    for (position, tx) in (0..).zip(&block.transactions) {
        let Some((_, list)) = EditList::from_transaction(tx) else { continue };
        // The txid of an ignored entry can be any bytes, so it is never copied out of the body.
        let mut targets = Vec::new();
        for entry in list.entries() {
            targets.extend(earlier.get::<Transactions>(&entry.target)?.map(|_| entry.target));
        }
        let Some(&target) = targets.first() else { continue };
        let id = list.id();
        rows.push(ProposalRow { id, target, edit_txid: tx.txid(), position });
        batch.put::<ProposalHeights>(&(id, height), &Present);
        if targets.len() > 1 {
            batch.put::<Targets>(&TxLocation { height, position }, &targets);
        }
    }
    Ok(rows)
}
