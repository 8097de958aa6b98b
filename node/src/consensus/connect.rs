//! What a block does to the UTXO set and the transaction index, and how that is undone.

use foldhash::HashSet;
use redact_primitives::{Amount, Block, Coin, Height, OutPoint, SealedTx, TxOut, Txid, script};
use redact_storage::rows::TxLocation;
use redact_storage::tables::{Coins, Transactions, Undo};
use redact_storage::{Batch, Read, StorageError};

use super::transaction::value_out;
use super::{
    BlockError, MAX_BLOCK_SIGOPS_COST, Params, TxError, check_inputs, sequence_locks_hold,
};

/// The coins that each transaction of a block spends; none for the coinbase.
pub(crate) type Spent = Vec<Vec<Coin>>;

/// Why a block's coins were not connected.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ConnectError {
    /// The block breaks a rule.
    #[error(transparent)]
    Rejected(#[from] BlockError),
    /// The coins could not be read.
    #[error(transparent)]
    Storage(#[from] StorageError),
}

/// Checks every rule that needs coins, except scripts, and returns the changes to `before`.
pub(crate) fn connect_coins(
    params: &Params,
    block: &Block,
    height: Height,
    before: &impl Read,
    median_time_at: impl Fn(Height) -> u32,
) -> Result<(Batch, Spent), ConnectError> {
    // A repeated transaction finds its inputs spent, and BIP34 sets coinbases apart, so BIP30
    // can only change the reason for a refusal. That saves a disk read for each output. The
    // exception is a redacted transaction, whose txid does not prove its inputs.
    check_overwrites(block.transactions.iter().filter(|tx| tx.is_redacted()), before)?;
    apply(params, block, height, before, median_time_at).or_else(|error| {
        check_overwrites(block.transactions.iter(), before)?;
        Err(error)
    })
}

fn apply(
    params: &Params,
    block: &Block,
    height: Height,
    before: &impl Read,
    median_time_at: impl Fn(Height) -> u32,
) -> Result<(Batch, Spent), ConnectError> {
    let mut batch = Batch::default();
    let mut undo = Vec::with_capacity(block.transactions.len());
    let (mut fees, mut sigops) = (Amount::ZERO, 0);

    for (position, tx) in (0..).zip(&block.transactions) {
        let (txid, is_coinbase) = (tx.txid(), position == 0);
        let spent = if is_coinbase { Vec::new() } else { spend(tx, before, &mut batch)? };
        if !is_coinbase {
            let fee = check_inputs(tx, &spent, height).map_err(|error| error.of(txid))?;
            fees = fees.checked_add(fee).ok_or(BlockError::FeesTooLarge)?;
            if !sequence_locks_hold(tx, &spent, height, &median_time_at) {
                return Err(TxError::NotFinal.of(txid).into());
            }
        }
        sigops += redact_script::sigop_cost(tx, &spent);
        if sigops > MAX_BLOCK_SIGOPS_COST {
            return Err(BlockError::Sigops.into());
        }
        for (outpoint, output) in spendable_outputs(tx) {
            batch.create::<Coins>(&outpoint, &Coin { output: output.clone(), height, is_coinbase });
        }
        batch.put::<Transactions>(&txid, &TxLocation { height, position });
        undo.push(spent);
    }

    let coinbase = &block.transactions[0];
    let paid = value_out(coinbase).map_err(|error| error.of(coinbase.txid()))?;
    let limit = fees.checked_add(params.subsidy(height)).unwrap_or(Amount::MAX_MONEY);
    if paid > limit {
        return Err(BlockError::CoinbaseAmount { paid, limit }.into());
    }
    batch.put::<Undo>(&height, &undo);
    Ok((batch, undo))
}

fn spend(tx: &SealedTx, before: &impl Read, batch: &mut Batch) -> Result<Vec<Coin>, ConnectError> {
    let mut spent = Vec::with_capacity(tx.inputs.len());
    for input in &tx.inputs {
        let coin = batch.over(before).get::<Coins>(&input.prevout)?;
        spent.push(coin.ok_or_else(|| TxError::MissingInput(input.prevout).of(tx.txid()))?);
        batch.delete::<Coins>(&input.prevout);
    }
    Ok(spent)
}

/// No txid may be in the chain twice, since the index and the votes name a transaction by it.
///
/// The other rules see to that where a txid is a hash of the inputs. But a redacted transaction
/// only claims its txid, so this looks up those, and the txids that `is_claimed` says one has.
pub(crate) fn check_txids_are_new(
    block: &Block,
    before: &impl Read,
    is_claimed: impl Fn(Txid) -> bool,
) -> Result<(), ConnectError> {
    let (is_redacted, mut seen) = (block.is_redacted(), HashSet::default());
    for tx in &block.transactions {
        let txid = tx.txid();
        let may_repeat = tx.is_redacted() || is_claimed(txid);
        if is_redacted && !seen.insert(txid)
            || may_repeat && before.get::<Transactions>(&txid)?.is_some()
        {
            return Err(TxError::RepeatedTxid.of(txid).into());
        }
    }
    Ok(())
}

/// No transaction may overwrite an unspent output (BIP30).
fn check_overwrites<'a>(
    transactions: impl Iterator<Item = &'a std::sync::Arc<SealedTx>>,
    before: &impl Read,
) -> Result<(), ConnectError> {
    for tx in transactions {
        for (outpoint, _) in spendable_outputs(tx) {
            if before.get::<Coins>(&outpoint)?.is_some() {
                return Err(TxError::Overwrites.of(tx.txid()).into());
            }
        }
    }
    Ok(())
}

/// Returns the changes that take `block`, the tip of `state`, back out.
pub(crate) fn disconnect_coins(
    block: &Block,
    height: Height,
    state: &impl Read,
) -> Result<Batch, StorageError> {
    let undo = state.get::<Undo>(&height)?.filter(|undo| undo.len() == block.transactions.len());
    let undo = undo.ok_or_else(|| StorageError::Corrupt(format!("no undo data at {height}")))?;
    let mut batch = Batch::default();
    for (tx, spent) in block.transactions.iter().zip(undo).rev() {
        spendable_outputs(tx).for_each(|(outpoint, _)| batch.delete::<Coins>(&outpoint));
        for (input, coin) in tx.inputs.iter().zip(spent) {
            batch.put::<Coins>(&input.prevout, &coin);
        }
        batch.delete::<Transactions>(&tx.txid());
    }
    batch.delete::<Undo>(&height);
    Ok(batch)
}

fn spendable_outputs(tx: &SealedTx) -> impl Iterator<Item = (OutPoint, &TxOut)> {
    (0..)
        .zip(&tx.outputs)
        .filter(|(_, output)| !script::is_unspendable(&output.script_pubkey))
        .map(|(vout, output)| (OutPoint { txid: tx.txid(), vout }, output))
}
