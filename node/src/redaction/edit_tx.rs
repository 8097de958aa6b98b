//! Reading back what an editTx of the chain proposes.

use redact_primitives::redaction::EditList;
use redact_primitives::{Height, Txid};
use redact_storage::rows::{ProposalRow, TxLocation};
use redact_storage::tables::Targets;
use redact_storage::{Read, StorageError};

use super::ChainState;

/// What the editTx of `row`, at `height`, proposes; none if that has been redacted.
pub(crate) fn read_edits(
    chain: &impl ChainState,
    height: Height,
    row: &ProposalRow,
) -> Result<Option<EditList>, StorageError> {
    let tx = chain.transaction_at(TxLocation { height, position: row.position })?;
    Ok(EditList::from_transaction(&tx).map(|(_, list)| list))
}

/// The targets of those of its entries that are not ignored, ascending. It reads no block.
pub(crate) fn targets_of(
    tables: &impl Read,
    height: Height,
    row: &ProposalRow,
) -> Result<Vec<Txid>, StorageError> {
    let several = tables.get::<Targets>(&TxLocation { height, position: row.position })?;
    Ok(several.unwrap_or_else(|| vec![row.target]))
}
