//! The rules that keep a redaction from changing a payment, for a node that lacks the original.

use redact_primitives::{Block, Header, payments};

use super::{BlockError, Params};

/// On a chain that requires commitments, the header must promise one.
pub(crate) fn check_commitment_promised(
    params: &Params,
    header: &Header,
) -> Result<(), BlockError> {
    if params.requires_commitments && !header.is_committed() {
        return Err(BlockError::NotCommitted);
    }
    Ok(())
}

/// A committed block must keep its commitment, as mined and after any redaction.
///
/// A plain block has only its txids to tie its payments down. Nothing ties a cut script to its old
/// leaf hash, so a transaction with such a cut must still hash to its txid. Otherwise a vote could
/// spend any coin whose leaf is known.
pub(super) fn check_payments(block: &Block) -> Result<(), BlockError> {
    if block.header.is_committed() {
        return payments::verify(block).map_err(BlockError::PaymentCommitment);
    }
    let mut transactions = block.transactions.iter();
    match transactions.find(|tx| tx.full_record().is_some_and(|it| it.needs_commitment())) {
        Some(tx) => Err(BlockError::UnboundScriptCut(tx.txid())),
        None => Ok(()),
    }
}
