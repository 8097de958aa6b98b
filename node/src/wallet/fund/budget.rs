//! The weight, fee and change of a transaction that is being funded.

use redact_primitives::encoding::compact_len;
use redact_primitives::{
    Amount, Encode, OutPoint, Transaction, TxIn, TxOut, WITNESS_SCALE_FACTOR, script,
};

use super::options::Funding;
use crate::mempool::{FeeRate, dust_threshold};
use crate::wallet::error::WalletError;

/// A transaction being funded. Amounts are in satoshis, and may be negative on the way.
pub(super) struct TxBudget<'a> {
    pub(super) tx: Transaction,
    pub(super) options: &'a Funding,
    pub(super) rate: FeeRate,
    /// The outputs that pay the fee.
    pub(super) payers: Vec<usize>,
    /// What the inputs hold beyond the outputs.
    pub(super) surplus: i64,
    /// What the transaction will weigh once signed, without change.
    pub(super) weight: usize,
}

impl TxBudget<'_> {
    /// The weight of a taproot or P2WSH output, which is the largest that change goes to.
    pub(super) const MAX_CHANGE_WEIGHT: usize = 43 * WITNESS_SCALE_FACTOR;

    pub(super) fn fee(&self, weight: usize) -> i64 {
        self.rate.fee(vsize(weight)).max(self.options.min_fee).to_sat()
    }

    /// What the inputs lack, with no change.
    pub(super) fn shortfall(&self) -> i64 {
        if self.payers.is_empty() { self.fee(self.weight) - self.surplus } else { -self.surplus }
    }

    /// The shortfall, and room for the count of inputs to take two more bytes.
    pub(super) fn selection_target(&self) -> i64 {
        self.shortfall() + if self.payers.is_empty() { self.rate.fee(2).to_sat() } else { 0 }
    }

    /// What a coin brings beyond the fee for its own input.
    pub(super) fn worth(&self, value: Amount, input_weight: usize) -> Amount {
        let cost = self.rate.fee(vsize(input_weight)).to_sat();
        Amount::from_sat(value.to_sat() - if self.payers.is_empty() { cost } else { 0 })
    }

    pub(super) fn add_input(&mut self, prevout: OutPoint, value: Amount, input_weight: usize) {
        let sequence = TxIn::SEQUENCE_FINAL - 1 - u32::from(self.options.replaceable);
        self.weight += input_weight + count_growth(self.tx.inputs.len());
        self.surplus += value.to_sat();
        self.tx.inputs.push(TxIn { prevout, sequence, ..TxIn::default() });
    }

    /// Divides the surplus between the fee and `change`. Change that would be dust is fee too.
    pub(super) fn settle(
        &mut self,
        mut change: TxOut,
        dust_rate: FeeRate,
    ) -> Result<(Amount, Option<TxOut>), WalletError> {
        let growth = count_growth(self.tx.outputs.len());
        let with_change = self.weight + change.encoded_len() * WITNESS_SCALE_FACTOR + growth;
        let from_surplus = if self.payers.is_empty() { self.fee(with_change) } else { 0 };
        change.value = Amount::from_sat(self.surplus - from_surplus);
        let change =
            (change.value > Amount::ZERO && !is_dust(&change, dust_rate)).then_some(change);

        self.weight = if change.is_some() { with_change } else { self.weight };
        let left = self.surplus - change.as_ref().map_or(0, |change| change.value.to_sat());
        let fee = left.max(self.fee(self.weight));
        self.charge_payers(fee - left, dust_rate)?;
        Ok((Amount::from_sat(fee), change))
    }

    /// Takes `owed` from the outputs that pay the fee, evenly; the first pays any remainder.
    fn charge_payers(&mut self, owed: i64, dust_rate: FeeRate) -> Result<(), WalletError> {
        let count = self.payers.len() as i64;
        if owed > 0 && count == 0 {
            return Err(WalletError::InsufficientFunds);
        }
        for (position, index) in self.payers.iter().enumerate() {
            let share = owed / count + if position == 0 { owed % count } else { 0 };
            let output = &mut self.tx.outputs[*index];
            output.value = Amount::from_sat(output.value.to_sat() - share);
            if !output.value.is_money() || is_dust(output, dust_rate) {
                return Err(WalletError::CannotPayFee);
            }
        }
        Ok(())
    }

    pub(super) fn check_weight(&self, max: usize) -> Result<(), WalletError> {
        let weight = self.weight;
        if weight > max { Err(WalletError::TooLarge { weight, max }) } else { Ok(()) }
    }
}

pub(crate) fn vsize(weight: usize) -> usize {
    weight.div_ceil(WITNESS_SCALE_FACTOR)
}

/// The weight by which the length prefix of a list of `len` grows with one more item.
fn count_growth(len: usize) -> usize {
    (compact_len(len + 1) - compact_len(len)) * WITNESS_SCALE_FACTOR
}

pub(crate) fn is_dust(output: &TxOut, rate: FeeRate) -> bool {
    !script::is_unspendable(&output.script_pubkey)
        && output.value < dust_threshold(&output.script_pubkey, rate)
}
