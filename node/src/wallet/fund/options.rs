//! What funding a transaction takes and gives.

use std::collections::HashMap;

use redact_primitives::{Amount, OutPoint, Transaction};

use crate::mempool::FeeRate;
use crate::wallet::keys::{AddressType, KeyPath};
use crate::wallet::sign::SolvingData;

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
    /// The keys and scripts from which the weight of other such inputs is worked out.
    pub solving_data: SolvingData,
    /// The greatest weight of the signed transaction, if that is less than the mempool takes.
    pub max_weight: Option<usize>,
    /// Whether to prefer coins that a PSBT can spend, which a legacy coin of a redacted
    /// transaction is not.
    pub for_psbt: bool,
    /// The virtual size of a child that must fit into the mempool after this transaction.
    pub(crate) child_vsize: Option<usize>,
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
            solving_data: SolvingData::default(),
            max_weight: None,
            for_psbt: false,
            child_vsize: None,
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
    pub(super) change_key: Option<KeyPath>,
}
