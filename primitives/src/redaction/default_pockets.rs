//! What an edit cuts when it lists no pockets.

use super::{EditList, Pocket, pockets, vote, witness_pockets};
use crate::{Coin, Transaction};

/// What an editTx of version 1 means by no pockets: every non-empty pocket of `tx`, witnesses
/// aside, that is not shaped like an editTx output of either version or, in a coinbase, a vote.
pub fn default_pockets(tx: &Transaction) -> Vec<Pocket> {
    let looks_like_evidence = |pocket: Pocket| {
        pocket != Pocket::COINBASE
            && pocket.script(tx).is_some_and(|script| {
                EditList::from_script(script).is_some()
                    || tx.is_coinbase() && vote::from_script(script).is_some()
            })
    };
    pockets(tx)
        .filter(|content| !content.data.is_empty() && !looks_like_evidence(content.pocket))
        .map(|content| content.pocket)
        .collect()
}

/// What an entry of version 2 means by no pockets: the [`default_pockets`], and every non-empty
/// witness pocket. The inputs of `tx` spend `spent` in order.
pub fn default_pockets_with_witnesses(tx: &Transaction, spent: &[Coin]) -> Vec<Pocket> {
    let witnesses = witness_pockets(tx, spent).filter(|witness| !witness.is_empty());
    default_pockets(tx).into_iter().chain(witnesses.map(|witness| witness.pocket())).collect()
}
