//! Checks signed inputs with the node's own interpreter, by the rules of the mempool.

use std::collections::BTreeMap;

use redact_primitives::{Coin, Height, SealedTx, Transaction, TxOut};
use redact_script::{Flags, ScriptError, TxVerifier};

use super::error::SignError;

/// The spent outputs as the interpreter takes them, with a blank for each unknown one.
pub(super) fn as_coins(spent: &[Option<&TxOut>]) -> Vec<Coin> {
    let coin = |output: &Option<&TxOut>| Coin {
        output: output.cloned().unwrap_or_default(),
        height: Height::GENESIS,
        is_coinbase: false,
    };
    spent.iter().map(coin).collect()
}

/// Why each input that is not valid and standard fails, by its index.
pub(super) fn invalid_inputs(
    tx: &Transaction,
    spent: &[Option<&TxOut>],
) -> BTreeMap<usize, SignError> {
    let (sealed, coins) = (SealedTx::new(tx.clone()), as_coins(spent));
    let verifier = TxVerifier::new(&sealed, &coins);
    let failure = |index: usize| match spent[index] {
        None => Some(SignError::UnknownCoin),
        Some(_) => verifier.verify_input(index, Flags::STANDARD).err().map(explain),
    };
    (0..spent.len()).filter_map(|index| Some((index, failure(index)?))).collect()
}

fn explain(error: ScriptError) -> SignError {
    match error {
        ScriptError::InvalidStackOperation => SignError::MissingKey,
        ScriptError::NullFail => SignError::MissingSignatures,
        error => SignError::Script(error),
    }
}
