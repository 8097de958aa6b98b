//! Funds a transaction: checks what the caller gave, has coins chosen, and places the change.

use foldhash::HashSet;
use rand::Rng;
use redact_primitives::encoding::compact_len;
use redact_primitives::{Amount, Encode, OutPoint, Transaction, TxOut, WITNESS_SCALE_FACTOR};

use super::ancestors::TRUC_VERSION;
use super::budget::{TxBudget, is_dust};
use super::options::{Funded, Funding};
use crate::mempool::{FeeRate, MAX_STANDARD_WEIGHT};
use crate::wallet::error::WalletError;
use crate::wallet::keys::AddressType;
use crate::wallet::session::WalletSession;

/// The rate when the mempool asks no more and has no estimate: Bitcoin Core's `-mintxfee`.
const DEFAULT_FEE_RATE: FeeRate = FeeRate::from_sat_per_kvb(1_000);
/// The weight of the segwit marker and flag (BIP144).
const MARKER_WEIGHT: usize = 2;
/// The greatest weight of a version 3 transaction (BIP431).
const MAX_TRUC_WEIGHT: usize = 40_000;

impl WalletSession<'_> {
    /// The default options, with the type of change that the node and this wallet call for.
    pub fn default_funding(&self) -> Funding {
        use AddressType::{Bech32, Bech32m, Legacy, P2shSegwit};

        let config = &self.context.config;
        let first_choice = if config.address_type == Legacy { Legacy } else { Bech32 };
        let mut types = [first_choice, Bech32, Bech32m, P2shSegwit, Legacy].into_iter();
        let available = types.find(|kind| self.state.keychain.is_active(*kind, true));
        let change_type = config.change_type.or(available).unwrap_or(first_choice);
        Funding { change_type, ..Funding::default() }
    }

    /// Funds `tx`, keeping the inputs that it has. A fresh change key is on disk when this returns.
    ///
    /// # Errors
    ///
    /// Fails if the coins do not suffice, an input or output is unusable, the transaction or its
    /// fee would be too large, or the change has no address or its key cannot be saved.
    pub fn fund(&mut self, tx: Transaction, options: &Funding) -> Result<Funded, WalletError> {
        let funded = self.plan(tx, options)?;
        if let Some(key) = funded.change_key {
            self.state.hand_out(key, "")?;
        }
        Ok(funded)
    }

    /// Does what [`fund`](Self::fund) does, but the change key is taken only once it is seen paid.
    pub(crate) fn plan(&self, tx: Transaction, options: &Funding) -> Result<Funded, WalletError> {
        let dust_rate = self.node().mempool().config().dust_relay_fee;
        if tx.outputs.iter().any(|output| is_dust(output, dust_rate)) {
            return Err(WalletError::Dust);
        }
        let mut budget = self.budget(tx, options)?;
        let max_weight = self.weight_limit(&budget);
        budget.check_weight(max_weight)?;
        if budget.shortfall() > 0 || budget.tx.inputs.is_empty() {
            self.add_coins(&mut budget, max_weight)?;
        }

        // A wallet without a change address can still make a transaction that leaves no change.
        let fresh_key = self.state.next_key(options.change_type, true);
        let script_pubkey = match (&options.change_script, &fresh_key) {
            (Some(script), _) => script.clone(),
            (None, Ok(key)) => self.script(*key).into(),
            (None, Err(_)) => [&[0, 20][..], &[0; 20]].concat(),
        };
        let (fee, change) =
            budget.settle(TxOut { value: Amount::ZERO, script_pubkey }, dust_rate)?;
        budget.check_weight(max_weight)?;
        self.check_fee(fee, options)?;
        let change_key = (change.is_some() && options.change_script.is_none()).then_some(fresh_key);
        let change_key = change_key.transpose().map_err(|cause| match cause {
            WalletError::OutOfKeys => cause,
            cause => WalletError::NoChangeAddress(cause.into()),
        })?;

        let mut tx = budget.tx;
        let change_position = change.map(|change| {
            let random = || rand::thread_rng().gen_range(0..=tx.outputs.len());
            let position = options.change_position.unwrap_or_else(random).min(tx.outputs.len());
            tx.outputs.insert(position, change);
            position
        });
        Ok(Funded { tx, fee, change_position, change_key })
    }

    /// The greatest weight of a transaction that the mempool takes.
    pub(crate) fn max_weight(&self) -> usize {
        let config = self.node().mempool().config();
        let by_ancestors = config.max_ancestor_vsize.saturating_mul(WITNESS_SCALE_FACTOR);
        if config.require_standard { MAX_STANDARD_WEIGHT } else { by_ancestors }
    }

    pub(super) fn weight_limit(&self, budget: &TxBudget<'_>) -> usize {
        let by_version = (budget.tx.version == TRUC_VERSION).then_some(MAX_TRUC_WEIGHT);
        by_version.into_iter().chain(budget.options.max_weight).fold(self.max_weight(), usize::min)
    }

    pub(crate) fn check_fee(&self, fee: Amount, options: &Funding) -> Result<(), WalletError> {
        let max = self.context.config.max_fee;
        if fee > max.max(options.min_fee) { Err(WalletError::FeeTooHigh(fee, max)) } else { Ok(()) }
    }

    /// Weighs `tx` and adds up its inputs and outputs, as the caller gave them.
    pub(super) fn budget<'a>(
        &self,
        tx: Transaction,
        options: &'a Funding,
    ) -> Result<TxBudget<'a>, WalletError> {
        if tx.outputs.is_empty() {
            return Err(WalletError::NoRecipient);
        }
        let mut seen = HashSet::default();
        if let Some(input) = tx.inputs.iter().find(|input| !seen.insert(input.prevout)) {
            return Err(WalletError::RepeatedInput(input.prevout));
        }
        let given = tx.inputs.iter().map(|input| self.given_input(input.prevout, options));
        let (values, weights): (Vec<_>, Vec<_>) = given.collect::<Result<_, _>>()?;
        let paid = Amount::checked_sum(tx.outputs.iter().map(|output| output.value));
        let (held, paid) =
            Amount::checked_sum(values).zip(paid).ok_or(WalletError::AmountOutOfRange)?;

        let frame = 8 + compact_len(tx.inputs.len()) + tx.outputs.encoded_len();
        let mut payers = options.subtract_fee_from.clone();
        payers.retain(|index| *index < tx.outputs.len());
        Ok(TxBudget {
            tx,
            options,
            rate: self.fee_rate(options)?,
            payers,
            surplus: held.to_sat() - paid.to_sat(),
            weight: frame * WITNESS_SCALE_FACTOR + MARKER_WEIGHT + weights.iter().sum::<usize>(),
        })
    }

    /// The value and the signed weight of an input that the caller chose.
    fn given_input(
        &self,
        outpoint: OutPoint,
        options: &Funding,
    ) -> Result<(Amount, usize), WalletError> {
        let own = self.state.history.credit(&outpoint);
        let spent = match own {
            Some((value, key)) => TxOut { value, script_pubkey: self.script(key).into() },
            None => {
                let coin = self.node().mempool().read().coin(&outpoint)?;
                coin.ok_or(WalletError::UnknownInput(outpoint))?.output
            }
        };
        let weight = (options.input_weights.get(&outpoint).map(|weight| (*weight).min(1 << 30)))
            .or_else(|| self.state.keychain.input_weight(self.key_of(&spent.script_pubkey)?))
            .or_else(|| options.solving_data.input_weight(&spent.script_pubkey));
        Ok((spent.value, weight.ok_or(WalletError::UnsolvableInput(outpoint))?))
    }

    pub(crate) fn fee_rate(&self, options: &Funding) -> Result<FeeRate, WalletError> {
        let mempool = self.node().mempool();
        let least = mempool.min_fee_rate();
        match options.fee_rate {
            Some(rate) if rate < least => Err(WalletError::FeeRateTooLow(rate, least)),
            Some(rate) => Ok(rate),
            None => {
                let estimate = mempool.estimate_fee_rate(options.conf_target).unwrap_or_default();
                Ok(estimate.max(least).max(DEFAULT_FEE_RATE))
            }
        }
    }
}
