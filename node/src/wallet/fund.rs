//! Adds inputs and change to a transaction, so that it pays its outputs and its fee.

use std::collections::HashMap;

use foldhash::HashSet;
use rand::Rng;
use redact_primitives::encoding::compact_len;
use redact_primitives::{Amount, Encode, OutPoint, Transaction, TxOut, WITNESS_SCALE_FACTOR};

use super::draft::{Draft, is_dust, vsize};
use super::room::Room;
use super::select::select;
use super::{AddressType, KeyPath, Session, WalletCoin, WalletError};
use crate::mempool::{FeeRate, MAX_STANDARD_WEIGHT};

/// The rate when the mempool asks no more and has no estimate: Bitcoin Core's `-mintxfee`.
const DEFAULT_FEE_RATE: FeeRate = FeeRate::from_sat_per_kvb(1_000);
/// A higher fee is taken for a mistake: Bitcoin Core's `-maxtxfee`.
const MAX_FEE: Amount = Amount::from_sat(10_000_000);
/// The segwit marker and flag (BIP144).
const MARKER_WEIGHT: usize = 2;

/// How to fund a transaction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Funding {
    /// The fee rate; by default the estimate for `conf_target`, and at least 1 sat/vB.
    pub fee_rate: Option<FeeRate>,
    /// In how many blocks it should confirm.
    pub conf_target: u32,
    /// The least fee, whatever the rate.
    pub min_fee: Amount,
    /// The indexes of the outputs that pay the fee between them. Others are ignored.
    pub subtract_fee_from: Vec<usize>,
    /// Where change goes; by default to a fresh key of `change_type`.
    pub change_script: Option<Vec<u8>>,
    /// The kind of a fresh change address.
    pub change_type: AddressType,
    /// The index of the change output, or the last if that is lower; by default a random one.
    pub change_position: Option<usize>,
    /// Whether to add inputs at all.
    pub add_inputs: bool,
    /// Whether to take unconfirmed coins that someone else could replace.
    pub include_unsafe: bool,
    /// Whether to leave legacy coins alone, as `SIGHASH_TXID` must.
    pub segwit_only: bool,
    /// The least confirmations of a coin that is added.
    pub min_depth: u32,
    /// The most confirmations of a coin that is added.
    pub max_depth: u32,
    /// Whether added inputs signal that the transaction may be replaced (BIP125).
    pub replaceable: bool,
    /// What inputs that are not the wallet's will weigh once signed.
    pub input_weights: HashMap<OutPoint, usize>,
}

impl Default for Funding {
    fn default() -> Self {
        Self {
            fee_rate: None,
            conf_target: 6,
            min_fee: Amount::ZERO,
            subtract_fee_from: Vec::new(),
            change_script: None,
            change_type: AddressType::default(),
            change_position: None,
            add_inputs: true,
            include_unsafe: false,
            segwit_only: false,
            min_depth: 0,
            max_depth: u32::MAX,
            replaceable: true,
            input_weights: HashMap::new(),
        }
    }
}

/// A transaction that only lacks signatures.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Funded {
    /// The transaction.
    pub tx: Transaction,
    /// What it pays in fees.
    pub fee: Amount,
    /// The index of its change output, if it has one.
    pub change_position: Option<usize>,
    change_key: Option<KeyPath>,
}

impl Session<'_> {
    /// Funds `tx`, keeping the inputs that it has. A fresh change key is on disk when this returns.
    pub fn fund(&mut self, tx: Transaction, options: &Funding) -> Result<Funded, WalletError> {
        let funded = self.plan(tx, options)?;
        if let Some(key) = funded.change_key {
            self.state.hand_out(key, "")?;
        }
        Ok(funded)
    }

    /// The same, but the change key is taken only once it is seen paid.
    pub(super) fn plan(&self, tx: Transaction, options: &Funding) -> Result<Funded, WalletError> {
        let mut draft = self.draft(tx, options)?;
        let fresh_key = self.state.keychain.next(options.change_type, true)?;
        let change_script = options.change_script.as_deref().unwrap_or(self.script(fresh_key));
        let change = TxOut { value: Amount::ZERO, script_pubkey: change_script.into() };
        let heaviest = self.max_weight();
        draft.check_weight(heaviest)?;

        if draft.shortfall() > 0 || draft.tx.inputs.is_empty() {
            self.choose_coins(&draft)?.into_iter().for_each(|coin| draft.add_input(coin));
        }
        let dust_rate = self.node.mempool().config().dust_relay_fee;
        let (fee, change) = draft.settle(change, dust_rate)?;
        draft.check_weight(heaviest)?;
        if fee > MAX_FEE.max(options.min_fee) {
            return Err(WalletError::FeeTooHigh(fee, MAX_FEE));
        }

        let mut tx = draft.tx;
        let change_position = change.map(|change| {
            let random = || rand::thread_rng().gen_range(0..=tx.outputs.len());
            let position = options.change_position.unwrap_or_else(random).min(tx.outputs.len());
            tx.outputs.insert(position, change);
            position
        });
        let is_fresh = change_position.is_some() && options.change_script.is_none();
        Ok(Funded { tx, fee, change_position, change_key: is_fresh.then_some(fresh_key) })
    }

    pub(super) fn max_weight(&self) -> usize {
        let config = self.node.mempool().config();
        let by_ancestors = config.max_ancestor_vsize.saturating_mul(WITNESS_SCALE_FACTOR);
        if config.require_standard { MAX_STANDARD_WEIGHT } else { by_ancestors }
    }

    fn draft<'a>(&self, tx: Transaction, options: &'a Funding) -> Result<Draft<'a>, WalletError> {
        let dust_rate = self.node.mempool().config().dust_relay_fee;
        if tx.outputs.is_empty() {
            return Err(WalletError::NoRecipient);
        }
        if tx.outputs.iter().any(|output| is_dust(output, dust_rate)) {
            return Err(WalletError::Dust);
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
        Ok(Draft {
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
        let stated = options.input_weights.get(&outpoint).map(|weight| (*weight).min(1 << 30));
        if let Some((value, key)) = self.state.ledger.credit(&outpoint) {
            return Ok((value, stated.unwrap_or(key.kind.input_weight())));
        }
        let coin = self.node.mempool().read().coin(&outpoint)?;
        let coin = coin.ok_or(WalletError::UnknownInput(outpoint))?;
        Ok((coin.output.value, stated.ok_or(WalletError::UnsolvableInput(outpoint))?))
    }

    fn fee_rate(&self, options: &Funding) -> Result<FeeRate, WalletError> {
        let mempool = self.node.mempool();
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

    /// Takes confirmed coins if they suffice and fit, and otherwise unconfirmed ones too.
    fn choose_coins(&self, draft: &Draft<'_>) -> Result<Vec<&WalletCoin>, WalletError> {
        let offers = self.offers(draft);
        let target = Amount::from_sat(draft.selection_target());
        let confirmed = offers.iter().filter(|(_, coin)| coin.height.is_some()).copied();
        let weight = |coins: &[&WalletCoin]| -> usize {
            coins.iter().map(|coin| coin.key.kind.input_weight()).sum()
        };
        if let Some(coins) = select(confirmed.collect(), target, |_| true)
            && draft.weight + weight(&coins) <= self.max_weight()
        {
            return Ok(coins);
        }
        let worth: i64 = offers.iter().map(|(worth, _)| worth.to_sat()).sum();
        if offers.is_empty() || worth < target.to_sat() {
            return Err(WalletError::InsufficientFunds);
        }

        let mempool = self.node.mempool();
        let pool = mempool.read();
        let mut room = Room::new(&pool, mempool.config(), draft.tx.version);
        let mut weight = draft.weight + Draft::MAX_CHANGE_WEIGHT;
        for input in &draft.tx.inputs {
            room.admit(&input.prevout.txid, vsize(weight));
        }
        let admit = |coin: &WalletCoin| {
            let with_coin = weight + coin.key.kind.input_weight();
            let fits = room.admit(&coin.outpoint.txid, vsize(with_coin));
            weight = if fits { with_coin } else { weight };
            fits
        };
        select(offers, target, admit).ok_or(WalletError::ChainTooLong)
    }

    /// The coins that may be added, each with what it brings beyond its own cost.
    fn offers(&self, draft: &Draft<'_>) -> Vec<(Amount, &WalletCoin)> {
        let options = draft.options;
        let given: HashSet<_> = draft.tx.inputs.iter().map(|input| input.prevout).collect();
        let eligible = self.coins().filter(|coin| {
            options.add_inputs
                && (options.include_unsafe || self.is_safe(coin))
                && !(options.segwit_only && coin.key.kind == AddressType::Legacy)
                && (options.min_depth..=options.max_depth).contains(&self.depth(coin.height))
                && !given.contains(&coin.outpoint)
        });
        let offers = eligible.map(|coin| (draft.worth(coin), coin));
        offers.filter(|(worth, _)| *worth > Amount::ZERO).collect()
    }
}
