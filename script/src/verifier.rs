use redact_primitives::{Coin, SealedTx};

use crate::checker::InputChecker;
use crate::sighash::SighashCache;
use crate::{Flags, InputError, ScriptError, spend};

/// Verifies the inputs of one transaction, in any order and from any thread. They share the
/// hashes that their signatures have in common, each made when first needed.
pub struct TxVerifier<'a> {
    sighashes: SighashCache<'a>,
}

impl<'a> TxVerifier<'a> {
    /// Prepares to verify `tx`, whose inputs spend `spent` in order. A redacted transaction
    /// is verified against its record.
    pub fn new(tx: &'a SealedTx, spent: &'a [Coin]) -> Self {
        Self { sighashes: SighashCache::sealed(tx, spent) }
    }

    /// Runs the scripts of input `index`.
    pub fn verify_input(&self, index: usize, flags: Flags) -> Result<(), ScriptError> {
        let input = self.sighashes.transaction().inputs.get(index);
        let coin = self.sighashes.spent().get(index);
        let (input, coin) = input.zip(coin).ok_or(ScriptError::MissingInput)?;
        let mut checker = InputChecker::new(&self.sighashes, index, flags);
        spend::verify(input, &coin.output.script_pubkey, flags, &mut checker)
    }
}

/// Runs the scripts of every input of `tx`, which spend `spent` in order. A coinbase has none
/// to run.
pub fn verify_transaction(tx: &SealedTx, spent: &[Coin], flags: Flags) -> Result<(), InputError> {
    if tx.is_coinbase() {
        return Ok(());
    }
    let verifier = TxVerifier::new(tx, spent);
    (0..tx.inputs.len()).try_for_each(|index| {
        verifier.verify_input(index, flags).map_err(|error| InputError { index, error })
    })
}
