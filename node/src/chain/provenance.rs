//! Which cuts came from elsewhere, and what the node could check them against.

use redact_primitives::{Block, SealedTx, Txid};
use redact_storage::rows::{CutBasis, ReceivedCut};
use redact_storage::tables::Histories;
use redact_storage::{Read, StorageError};

/// Describes each redacted transaction of `block`, in order, as a cut that came with it.
pub(super) fn received_cuts(block: &Block) -> impl Iterator<Item = ReceivedCut> {
    let is_committed = block.header.is_committed() && !block.lacks_trailer();
    block.transactions.iter().filter_map(move |tx| {
        let record = tx.record()?;
        let basis = match is_committed {
            _ if record.cuts_only_witnesses() => CutBasis::Txid,
            true => CutBasis::Commitment,
            false => CutBasis::Vote,
        };
        Some(ReceivedCut::new(
            tx.txid(),
            tx.candidate_id()?,
            record.history.len() as u32 + 1,
            basis,
        ))
    })
}

/// The first of the `received` cuts that the chain in `tables` has not applied.
pub(super) fn first_unapproved(
    tables: &impl Read,
    received: &[ReceivedCut],
) -> Result<Option<Txid>, StorageError> {
    for cut in received {
        let history = tables.get_or_default::<Histories>(&cut.txid)?;
        let own = history.get(cut.approvals.saturating_sub(1) as usize);
        if own.and_then(|approval| approval.candidate) != Some(cut.candidate) {
            return Ok(Some(cut.txid));
        }
    }
    Ok(None)
}

/// Whether a forged copy with this cut could have given the node other coins. A cut that format 1
/// kept counts too, since nothing says that it could not.
pub(super) fn is_trusted(cut: &ReceivedCut) -> bool {
    matches!(cut.basis, CutBasis::Vote | CutBasis::Unrecorded)
}

/// How many of the redactions in `block` were taken on the vote's word.
pub(super) fn count_trusted(block: &Block, received: &[ReceivedCut]) -> u32 {
    let mut count = 0;
    for (tx, cut) in pair_up(block, received) {
        if let (Some(record), Some(cut)) = (tx.record(), cut.filter(|cut| is_trusted(cut))) {
            let mut steps: Vec<_> = record.cuts.iter().map(|it| it.step).collect();
            steps.sort_unstable();
            steps.dedup();
            count += steps.partition_point(|&step| step < cut.approvals) as u32;
        }
    }
    count
}

/// Each redacted transaction of `block`, with its row of `received` if it came cut.
pub(super) fn pair_up<'a>(
    block: &'a Block,
    received: &'a [ReceivedCut],
) -> impl Iterator<Item = (&'a SealedTx, Option<&'a ReceivedCut>)> {
    // The rows are in the order of the block.
    let mut received = received.iter().peekable();
    let redacted = block.transactions.iter().filter(|tx| tx.is_redacted());
    redacted.map(move |tx| (&**tx, received.next_if(|cut| cut.txid == tx.txid())))
}
