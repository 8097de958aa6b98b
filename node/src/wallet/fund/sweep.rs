//! Spends all of a wallet's coins, or exactly the given ones, with no change.

use redact_primitives::{Amount, Transaction};

use super::budget::is_dust;
use super::options::{Funded, Funding};
use crate::wallet::error::WalletError;
use crate::wallet::refusals::SweepError;
use crate::wallet::session::WalletSession;

impl WalletSession<'_> {
    /// Spends the inputs of `tx`, or if it has none, every coin that `options` allow. The outputs
    /// at the indexes `takers` share what the others and the fee leave. With `only_economical`, a
    /// coin that is worth less than the fee for its input is left out.
    ///
    /// # Errors
    ///
    /// Fails if an input is not a coin of the wallet, the coins do not suffice, an output would
    /// be dust, or the transaction or its fee would be too large.
    pub fn sweep(
        &self,
        mut tx: Transaction,
        takers: &[usize],
        only_economical: bool,
        options: &Funding,
    ) -> Result<Funded, WalletError> {
        let takers: Vec<_> = (0..tx.outputs.len()).filter(|index| takers.contains(index)).collect();
        if takers.is_empty() {
            return Err(SweepError::NoRemainderOutput.into());
        }
        takers.iter().for_each(|index| tx.outputs[*index].value = Amount::ZERO);
        if let Some(input) = tx.inputs.iter().find(|input| !self.is_unspent(&input.prevout)) {
            let is_spent = self.state.history.is_spent(&input.prevout);
            let refusal = if is_spent { SweepError::SpentInput } else { SweepError::ForeignInput };
            return Err(refusal(input.prevout).into());
        }
        let mut budget = self.budget(tx, options)?;
        if budget.tx.inputs.is_empty() {
            for coin in self.coins() {
                let Some(weight) = self.spendable_weight(coin, &budget) else { continue };
                if !only_economical || budget.worth(coin.value, weight) >= Amount::ZERO {
                    budget.add_input(coin.outpoint, coin.value, weight);
                }
            }
        }

        let least_fee = budget.fee(budget.weight);
        let fixed: i64 = budget.tx.outputs.iter().map(|output| output.value.to_sat()).sum();
        let rest = budget.surplus - least_fee;
        match () {
            _ if rest + fixed <= 0 => return Err(SweepError::BelowFee.into()),
            _ if budget.surplus < 0 => return Err(SweepError::BelowOutputs.into()),
            _ if rest < 0 => return Err(SweepError::BelowOutputsAndFee.into()),
            _ => budget.check_weight(self.weight_limit(&budget))?,
        }
        let (mut tx, count) = (budget.tx, takers.len() as i64);
        for (position, index) in takers.iter().enumerate() {
            let share = rest / count + if position == 0 { rest % count } else { 0 };
            tx.outputs[*index].value = Amount::from_sat(share);
        }
        let dust_rate = self.node().mempool().config().dust_relay_fee;
        match tx.outputs.iter().position(|output| is_dust(output, dust_rate)) {
            Some(index) if takers.contains(&index) => return Err(SweepError::DustRemainder.into()),
            Some(index) => return Err(SweepError::DustOutput(index).into()),
            None => {}
        }
        let fee = Amount::from_sat(least_fee);
        self.check_fee(fee, options)?;
        Ok(Funded { tx, fee, change_position: None, change_key: None })
    }
}
