//! Recognising a redacted transaction by its bytes, which no longer hash to its txid.

use redact_primitives::{SealedTx, script};
use redact_storage::StorageError;
use redact_storage::tables::Performed;

use crate::chain::ChainView;

/// Whether `tx` is what a redaction has left of a transaction of the active chain. It may read
/// every redacted block above the parent of `tx`, so ask only on behalf of the operator.
///
/// # Errors
///
/// If the store cannot be read.
pub fn is_confirmed_as_cut(view: &ChainView, tx: &SealedTx) -> Result<bool, StorageError> {
    let Some(first) = tx.inputs.first() else { return Ok(false) };
    let parent = view.locate(first.prevout.txid)?;
    let has_pocket = tx.outputs.iter().any(|output| script::is_unspendable(&output.script_pubkey));
    let is_spent = parent.is_some() && view.coin(&first.prevout)?.is_none();
    if !(tx.is_coinbase() || has_pocket && is_spent) {
        return Ok(false);
    }
    for row in view.snapshot().iter::<Performed>() {
        let (txid, _) = row?;
        if let Some(at) = view.locate(txid)?
            && parent.is_none_or(|parent| parent.height <= at.height)
            && view.transaction(txid)?.is_some_and(|(cut, _)| cut.compute_txid() == tx.txid())
        {
            return Ok(true);
        }
    }
    Ok(false)
}
