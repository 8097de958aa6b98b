//! Replaces one of the wallet's transactions by one with a higher fee.

use std::sync::Arc;

use redact_primitives::redaction::may_hold_data;
use redact_primitives::{Amount, SealedTx, Transaction, TxIn, TxOut, Txid, script};
use redact_script::sighash;

use super::error::WalletError;
use super::fund::{Funded, Funding};
use super::history::Place;
use super::keys::AddressType;
use super::refusals::BumpError;
use super::session::WalletSession;
use crate::mempool::FeeRate;

/// The least step of a bump whose rate is not given. As in Bitcoin Core, it is more than the
/// mempool asks, so that the replacement also passes nodes that ask more.
const DEFAULT_STEP: FeeRate = FeeRate::from_sat_per_kvb(5_000);

/// How to raise a fee.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BumpOptions {
    /// The fee rate or target, whether the replacement signals BIP125, and whether it is for a
    /// PSBT, in which case not all inputs need be the wallet's.
    pub funding: Funding,
    /// The outputs to pay in place of the old ones.
    pub outputs: Option<Vec<TxOut>>,
    /// The index of the output that pays the higher fee; by default the wallet's change.
    pub change_index: Option<usize>,
}

/// A replacement that only lacks signatures.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bump {
    /// The replacement.
    pub funded: Funded,
    /// The transaction that it replaces.
    pub old_txid: Txid,
    /// What that pays.
    pub old_fee: Amount,
}

impl WalletSession<'_> {
    /// Makes a replacement for `txid` with all its inputs, and confirmed coins if more are needed.
    ///
    /// # Errors
    ///
    /// Fails if the transaction cannot be replaced, the rate is too low for that, or as
    /// [`fund`](Self::fund) does.
    pub fn bump(&mut self, txid: Txid, options: &BumpOptions) -> Result<Bump, WalletError> {
        let (old, old_fee) = self.replaceable(txid, options.funding.for_psbt)?;
        let mut funding = Funding { min_depth: 1, ..options.funding.clone() };
        let mut outputs = options.outputs.clone().unwrap_or_else(|| old.outputs.clone());
        if options.change_index >= Some(outputs.len()) {
            return Err(BumpError::ChangeOutOfRange.into());
        }
        let is_change = |output: &TxOut| {
            self.key_of(&output.script_pubkey).is_some_and(|key| self.label(key).is_none())
        };
        match options.change_index.or_else(|| outputs.iter().rposition(is_change)) {
            Some(_) if outputs.len() == 1 => funding.subtract_fee_from = vec![0],
            Some(index) => {
                funding.change_script = Some(outputs.remove(index).script_pubkey);
                funding.change_position = Some(index);
            }
            None => funding.change_position = Some(outputs.len()),
        }
        if !funding.subtract_fee_from.is_empty() {
            // The only output takes all that the fee leaves, so the old fee goes back into it.
            let held =
                old.outputs.iter().map(|it| it.value.to_sat()).sum::<i64>() + old_fee.to_sat();
            outputs[0].value = Amount::from_sat(held);
        }
        let foreign = old.inputs.iter().filter(|input| self.credit(&input.prevout).is_none());
        funding.input_weights.extend(foreign.map(|input| (input.prevout, signed_weight(input))));

        let step = self.node().mempool().config().incremental_relay_fee;
        if funding.fee_rate.is_none() {
            let old_rate = FeeRate::of(old_fee, old.vsize()).to_sat_per_kvb();
            let raised = old_rate + 1 + step.max(DEFAULT_STEP).to_sat_per_kvb();
            funding.fee_rate =
                Some(self.fee_rate(&funding)?.max(FeeRate::from_sat_per_kvb(raised)));
            // With fewer outputs, a higher rate could still come to a lower fee.
            funding.min_fee = Amount::from_sat(old_fee.to_sat() + step.fee(old.vsize()).to_sat());
        }
        let unsigned = |input: &TxIn| {
            // A lower sequence is a relative lock time, which the input's script may need.
            let highest = TxIn::SEQUENCE_FINAL - 1 - u32::from(funding.replaceable);
            let sequence =
                if input.sequence < TxIn::SEQUENCE_FINAL - 2 { input.sequence } else { highest };
            TxIn { prevout: input.prevout, sequence, ..TxIn::default() }
        };
        let inputs = old.inputs.iter().map(unsigned).collect();
        let tx = Transaction { inputs, outputs, version: old.version, lock_time: old.lock_time };
        let funded = self.fund(tx, &funding)?;
        self.check_fee(funded.fee, &options.funding)?;
        let step = step.fee(old.vsize());
        if funded.fee.to_sat() < old_fee.to_sat() + step.to_sat() {
            return Err(BumpError::FeeTooLow { fee: funded.fee, old: old_fee, step }.into());
        }
        Ok(Bump { funded, old_txid: txid, old_fee })
    }

    /// Signs and sends a replacement. It takes over the remarks on the old transaction.
    ///
    /// # Errors
    ///
    /// Fails as [`sign_and_send`](Self::sign_and_send) does.
    pub fn send_bump(mut self, bump: Bump) -> Result<Txid, WalletError> {
        let mut tx = bump.funded.tx;
        let unsigned = tx.clone();
        let has_data = tx.outputs.iter().any(|output| script::is_op_return(&output.script_pubkey));
        if !has_data || self.sign_all(&mut tx, sighash::TXID).is_err() {
            tx = unsigned;
            self.sign_all(&mut tx, sighash::DEFAULT)?;
        }
        let memo = self.transaction(&bump.old_txid).and_then(|old| old.memo.clone());
        self.submit(tx, memo, Some(bump.old_txid))
    }

    /// The transaction `txid` and its fee, if the wallet may replace it.
    fn replaceable(
        &self,
        txid: Txid,
        for_psbt: bool,
    ) -> Result<(Arc<SealedTx>, Amount), BumpError> {
        let summary = self.transaction(&txid).ok_or(BumpError::Unknown)?;
        if summary.made().any(|outpoint| self.state.history.is_spent(&outpoint)) {
            return Err(BumpError::WalletDescendants);
        }
        if self.confirmations(summary) != 0 {
            return Err(BumpError::Mined);
        }
        if let Some(bump) = self.replacement(summary).filter(|it| it.place != Place::Nowhere) {
            return Err(BumpError::AlreadyBumped(txid, bump.txid));
        }
        let pool = self.node().mempool().read();
        let entry = pool.get(&txid).ok_or(BumpError::Abandoned)?;
        let is_own = |input: &TxIn| self.credit(&input.prevout).is_some();
        match () {
            _ if !entry.children.is_empty() => Err(BumpError::MempoolDescendants),
            _ if !for_psbt && !entry.tx.inputs.iter().all(is_own) => Err(BumpError::ForeignInputs),
            _ if entry.tx.inputs.iter().any(|input| may_hold_data(&input.witness)) => {
                Err(BumpError::WitnessData)
            }
            _ => Ok((Arc::clone(&entry.tx), entry.fee)),
        }
    }
}

/// What someone else's input will weigh when it is signed again. Each signature may grow a little.
fn signed_weight(input: &TxIn) -> usize {
    let witness: usize = input.witness.iter().map(|item| item.len() + 3).sum();
    let script_sig = input.script_sig.len() + script::instructions(&input.script_sig).count() * 2;
    AddressType::UNSIGNED_INPUT_WEIGHT + witness + script_sig * 4
}
