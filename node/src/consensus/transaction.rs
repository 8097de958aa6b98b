use redact_primitives::redaction::Pocket;
use redact_primitives::{
    Amount, Coin, Height, MAX_BLOCK_WEIGHT, OutPoint, SealedTx, Transaction, TxIn,
    WITNESS_SCALE_FACTOR,
};

use super::{COINBASE_MATURITY, TxError};

/// A time-based sequence lock counts units of 512 seconds (BIP68).
const SEQUENCE_TIME_UNIT: u64 = 512;

/// The rules that need nothing but the transaction. Sizes are judged as mined.
///
/// # Errors
///
/// With the first rule that it breaks, in Bitcoin Core's order.
pub fn check_transaction(tx: &SealedTx) -> Result<(), TxError> {
    if tx.inputs.is_empty() {
        return Err(TxError::NoInputs);
    }
    if tx.outputs.is_empty() {
        return Err(TxError::NoOutputs);
    }
    if tx.base_size() * WITNESS_SCALE_FACTOR > MAX_BLOCK_WEIGHT {
        return Err(TxError::Oversize(tx.base_size()));
    }
    value_out(tx)?;
    check_distinct_inputs(tx)?;

    if tx.is_coinbase() {
        let first_cut = tx.record().and_then(|record| record.cuts.first());
        let removed = first_cut.filter(|cut| cut.pocket == Pocket::COINBASE).map_or(0, |c| c.len);
        let len = tx.inputs[0].script_sig.len() + removed as usize;
        if !(2..=100).contains(&len) {
            return Err(TxError::CoinbaseLength(len));
        }
    } else if tx.inputs.iter().any(|input| input.prevout == OutPoint::NULL) {
        return Err(TxError::NullPrevout);
    }
    Ok(())
}

/// The sum of the outputs (CVE-2010-5139).
pub(super) fn value_out(tx: &Transaction) -> Result<Amount, TxError> {
    tx.outputs.iter().try_fold(Amount::ZERO, |total, output| match output.value {
        value if value < Amount::ZERO => Err(TxError::NegativeOutput(value)),
        value if value > Amount::MAX_MONEY => Err(TxError::OutputTooLarge(value)),
        value => total.checked_add(value).ok_or(TxError::OutputTotalTooLarge),
    })
}

/// A transaction may not spend one output twice (CVE-2018-17144).
fn check_distinct_inputs(tx: &Transaction) -> Result<(), TxError> {
    if tx.inputs.len() == 1 {
        return Ok(());
    }
    let mut prevouts: Vec<_> = tx.inputs.iter().map(|input| &input.prevout).collect();
    prevouts.sort_unstable();
    match prevouts.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(TxError::DuplicateInput(*pair[0])),
        None => Ok(()),
    }
}

/// Checks that `tx` may spend the coins `spent` in a block at `height`, and returns its fee.
///
/// # Errors
///
/// If a coinbase is immature, or the inputs are out of range or do not cover the outputs.
pub fn check_inputs(tx: &Transaction, spent: &[Coin], height: Height) -> Result<Amount, TxError> {
    let mut value_in = Amount::ZERO;
    for coin in spent {
        let depth = height.0.saturating_sub(coin.height.0);
        if coin.is_coinbase && depth < COINBASE_MATURITY {
            return Err(TxError::ImmatureCoinbase(depth));
        }
        value_in = value_in.checked_add(coin.output.value).ok_or(TxError::InputTotalTooLarge)?;
    }
    let value_out = value_out(tx)?;
    value_in.checked_sub(value_out).ok_or(TxError::SpendsTooMuch { value_in, value_out })
}

/// Whether the lock time allows `tx` in a block at `height` whose parent has the median time
/// `median_time` (BIP113).
pub fn is_final(tx: &Transaction, height: Height, median_time: u32) -> bool {
    let now = if tx.lock_time < Transaction::LOCK_TIME_THRESHOLD { height.0 } else { median_time };
    tx.lock_time == 0
        || tx.lock_time < now
        || tx.inputs.iter().all(|input| input.sequence == TxIn::SEQUENCE_FINAL)
}

/// Whether the relative locks allow `tx` in a block at `height` (BIP68). `median_time_at` is
/// asked only about lower heights.
pub fn sequence_locks_hold(
    tx: &Transaction,
    spent: &[Coin],
    height: Height,
    median_time_at: impl Fn(Height) -> u32,
) -> bool {
    let time_before = |at: Height| u64::from(median_time_at(at.checked_sub(1).unwrap_or_default()));
    let holds = |(input, coin): (&TxIn, &Coin)| {
        let delay = input.sequence & TxIn::SEQUENCE_MASK;
        if input.sequence & TxIn::SEQUENCE_DISABLE_FLAG != 0 {
            true
        } else if input.sequence & TxIn::SEQUENCE_TIME_FLAG != 0 {
            time_before(coin.height) + u64::from(delay) * SEQUENCE_TIME_UNIT <= time_before(height)
        } else {
            coin.height + delay <= height
        }
    };
    tx.version < 2 || tx.inputs.iter().zip(spent).all(holds)
}
