//! Which of a wallet's coins fund a transaction.

use foldhash::HashSet;
use redact_primitives::{Amount, OutPoint};

use super::ancestors::AncestorLimits;
use super::budget::{TxBudget, vsize};
use super::select::select;
use crate::wallet::error::WalletError;
use crate::wallet::history::WalletCoin;
use crate::wallet::keys::AddressType;
use crate::wallet::session::WalletSession;

impl WalletSession<'_> {
    /// Adds coins until they cover the budget. It takes confirmed ones if they suffice and fit,
    /// and otherwise unconfirmed ones too.
    pub(super) fn add_coins(
        &self,
        budget: &mut TxBudget<'_>,
        max_weight: usize,
    ) -> Result<(), WalletError> {
        let chosen = match self.choose(budget, max_weight, budget.options.for_psbt) {
            // Making the PSBT then fails, with an error that names the coin and the remedy.
            Err(WalletError::InsufficientFunds) if budget.options.for_psbt => {
                self.choose(budget, max_weight, false)
            }
            chosen => chosen,
        };
        for coin in chosen?.iter().filter_map(|outpoint| self.state.history.coins().get(outpoint)) {
            budget.add_input(coin.outpoint, coin.value, self.weight_of(&coin.outpoint));
        }
        Ok(())
    }

    fn choose(
        &self,
        budget: &TxBudget<'_>,
        max_weight: usize,
        for_psbt: bool,
    ) -> Result<Vec<OutPoint>, WalletError> {
        let coins = self.state.history.coins();
        let given: HashSet<_> = budget.tx.inputs.iter().map(|input| input.prevout).collect();
        let worth = |outpoint: &OutPoint| {
            let coin = coins.get(outpoint).filter(|_| !given.contains(outpoint))?;
            let worth = budget.worth(coin.value, self.spendable_weight(coin, budget)?);
            (worth > Amount::ZERO && (!for_psbt || self.fits_in_psbt(coin))).then_some(worth)
        };
        let target = Amount::from_sat(budget.selection_target());
        let fits = |picked: &[OutPoint]| {
            budget.weight + picked.iter().map(|coin| self.weight_of(coin)).sum::<usize>()
                <= max_weight
        };
        if let Some(picked) = select(coins.confirmed_by_value(), target, worth, |_| true)
            && fits(&picked)
        {
            return Ok(picked);
        }

        let mempool = self.node().mempool();
        let pool = mempool.read();
        let child = budget.options.child_vsize;
        let newcomers = 1 + usize::from(child.is_some());
        let mut limits = AncestorLimits::new(&pool, mempool.config(), budget.tx.version, newcomers);
        let mut weight = budget.weight + TxBudget::MAX_CHANGE_WEIGHT;
        for input in &budget.tx.inputs {
            limits.admit(&input.prevout.txid, vsize(weight) + child.unwrap_or(0));
        }
        let admit = |coin: &OutPoint| {
            let with_coin = weight + self.weight_of(coin);
            let is_admitted = limits.admit(&coin.txid, vsize(with_coin) + child.unwrap_or(0));
            weight = if is_admitted { with_coin } else { weight };
            is_admitted
        };
        if let Some(picked) = select(coins.by_value(), target, worth, admit) {
            return Ok(picked);
        }
        drop(pool);

        // The mempool's limits are to blame only if nothing else would be wrong without them.
        match select(coins.by_value(), target, worth, |_| true) {
            None => Err(WalletError::InsufficientFunds),
            Some(picked) if fits(&picked) => Err(WalletError::ChainTooLong),
            Some(too_heavy) => Ok(too_heavy),
        }
    }

    /// The weight of the input that would spend `coin`, if the budget's options allow the coin.
    pub(super) fn spendable_weight(
        &self,
        coin: &WalletCoin,
        budget: &TxBudget<'_>,
    ) -> Option<usize> {
        let options = budget.options;
        let is_allowed = options.add_inputs
            && self.is_available(coin)
            && (options.include_unsafe || self.is_safe(coin))
            && !(options.segwit_only && self.is_legacy(coin))
            && (options.min_depth..=options.max_depth).contains(&self.depth(coin.height));
        is_allowed.then(|| self.state.keychain.input_weight(coin.key))?
    }

    fn weight_of(&self, coin: &OutPoint) -> usize {
        let coin = self.state.history.coins().get(coin);
        coin.and_then(|coin| self.state.keychain.input_weight(coin.key)).unwrap_or(0)
    }

    fn is_legacy(&self, coin: &WalletCoin) -> bool {
        self.state.keychain.solver(coin.key).is_none_or(|(_, key)| key.kind == AddressType::Legacy)
    }

    /// A legacy input needs its parent in the PSBT, and that must still hash to its txid.
    fn fits_in_psbt(&self, coin: &WalletCoin) -> bool {
        let parent = || self.node().view().transaction(coin.outpoint.txid).ok().flatten();
        !self.is_legacy(coin) || parent().is_none_or(|(tx, _)| tx.compute_txid() == tx.txid())
    }
}
