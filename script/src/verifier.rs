use redact_primitives::redaction::witness_pocket;
use redact_primitives::{Coin, SealedTx, TxOut};

use crate::checker::InputChecker;
use crate::error::require;
use crate::sighash::SighashCache;
use crate::taproot::AsMined;
use crate::{Flags, InputError, ScriptError, spend};

/// Verifies the inputs of one transaction, in any order and from any thread. They share the
/// hashes that their signatures have in common, each made when first needed.
pub struct TxVerifier<'a> {
    tx: &'a SealedTx,
    sighashes: SighashCache<'a>,
}

impl<'a> TxVerifier<'a> {
    /// Prepares to verify `tx`, whose inputs spend `spent` in order. A redacted transaction
    /// is verified against its record.
    pub fn new(tx: &'a SealedTx, spent: &'a [Coin]) -> Self {
        Self { tx, sighashes: SighashCache::sealed(tx, spent) }
    }

    /// Runs the scripts of input `index`.
    ///
    /// # Errors
    ///
    /// If a script fails under `flags`, the input or its coin is missing, or the record has a cut
    /// of this witness that does not fit the output spent.
    pub fn verify_input(&self, index: usize, flags: Flags) -> Result<(), ScriptError> {
        let input = self.tx.inputs.get(index);
        let coin = self.sighashes.spent().get(index);
        let (input, coin) = input.zip(coin).ok_or(ScriptError::MissingInput)?;
        let as_mined = self.witness_as_mined(index, &coin.output)?;
        let mut checker = InputChecker::new(&self.sighashes, index, flags);
        spend::verify(input, &coin.output.script_pubkey, as_mined, flags, &mut checker)
    }

    /// What the record says of the witness of input `index`. It is believed only if a cut of a
    /// spend of `spent` can have led to it, whatever the flags.
    fn witness_as_mined(&self, index: usize, spent: &TxOut) -> Result<AsMined, ScriptError> {
        let Some((cut, old)) = self.tx.witness_cut(index) else { return Ok(AsMined::default()) };
        let pocket = witness_pocket(self.tx, index, spent);
        let possible = pocket.is_some_and(|pocket| pocket.can_result_from(old));
        require(possible, ScriptError::WitnessCutMismatch)?;
        Ok(AsMined { removed_len: cut.len as usize, old })
    }
}

/// Runs the scripts of every input of `tx`, which spend `spent` in order. A coinbase has none
/// to run.
///
/// # Errors
///
/// The first input for which [`TxVerifier::verify_input`] fails.
pub fn verify_transaction(tx: &SealedTx, spent: &[Coin], flags: Flags) -> Result<(), InputError> {
    if tx.is_coinbase() {
        return Ok(());
    }
    let verifier = TxVerifier::new(tx, spent);
    (0..tx.inputs.len()).try_for_each(|index| {
        verifier.verify_input(index, flags).map_err(|error| InputError { index, error })
    })
}
