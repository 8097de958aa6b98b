//! The digests that signatures sign.
//!
//! ```
//! use redact_primitives::{Amount, Transaction, TxIn};
//! use redact_script::sighash::{self, SighashCache};
//!
//! let tx = Transaction { inputs: vec![TxIn::default()], ..Transaction::default() };
//! let script_code = [0x51];
//! let cache = SighashCache::new(&tx, &[]);
//! let digest = cache.segwit_v0(0, &script_code, Amount::ONE_BTC, sighash::TXID)?;
//! assert_ne!(digest, cache.segwit_v0(0, &script_code, Amount::ONE_BTC, sighash::ALL)?);
//! # Ok::<(), sighash::SighashError>(())
//! ```

mod legacy;
mod segwit_v0;
mod taproot;

use std::sync::{LazyLock, OnceLock};

use redact_primitives::encoding::Sink;
use redact_primitives::hashes::Sha256;
use redact_primitives::opcodes::OP_RETURN;
use redact_primitives::redaction::{Record, Residue};
use redact_primitives::{Coin, Encode, SealedTx, Transaction, TxIn, Txid, script};

pub(crate) use self::legacy::{legacy_key, without_instructions};
pub use self::taproot::TaprootPath;

/// Taproot only: as [`ALL`], with no byte after the signature.
pub const DEFAULT: u8 = 0x00;
/// Signs every output.
pub const ALL: u8 = 0x01;
/// Signs no output.
pub const NONE: u8 = 0x02;
/// Signs the output at the input's index.
pub const SINGLE: u8 = 0x03;
/// Added to [`ALL`], [`NONE`] or [`SINGLE`]: signs no other input.
pub const ANYONECANPAY: u8 = 0x80;
/// Segwit v0 and taproot: signs the txid, and all that [`ALL`] does except `OP_RETURN` data, so
/// that a redaction leaves the signature verifiable from the old txid alone. Finish every
/// scriptSig first, since they change the txid. In a legacy input this byte means what it does
/// in Bitcoin.
pub const TXID: u8 = 0x21;

static TXID_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("redact/sighash"));

/// Why there is no digest to sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SighashError {
    /// The index is past the last input.
    #[error("the transaction has no input {0}")]
    NoSuchInput(usize),
    /// A taproot digest needs exactly one coin for each input.
    #[error("a taproot signature needs the output that every input spends")]
    MissingCoins,
    /// Taproot does not define this hash type.
    #[error("hash type {0:#04x} is not defined for taproot")]
    UnknownHashType(u8),
    /// A taproot [`SINGLE`] signature has no output to sign.
    #[error("SIGHASH_SINGLE needs an output at index {0}")]
    NoMatchingOutput(usize),
    /// The digest covers removed data, and the record does not make up for it.
    #[error("the record lacks the residue that this signature needs")]
    MissingResidue,
}

/// Makes the digests of one transaction. What they share is hashed once, when first needed.
pub struct SighashCache<'a> {
    tx: &'a Transaction,
    spent: &'a [Coin],
    residue: Option<&'a Residue>,
    /// The indexes of the outputs that have been cut, ascending.
    cut_outputs: Vec<usize>,
    txid: OnceLock<Txid>,
    input_hashes: OnceLock<InputHashes>,
    outputs_hash: OnceLock<[u8; 32]>,
    bare_outputs_hash: OnceLock<[u8; 32]>,
    segwit_v0: OnceLock<InputHashes>,
    taproot: OnceLock<taproot::CoinHashes>,
    legacy: OnceLock<legacy::Template>,
}

struct InputHashes {
    prevouts: [u8; 32],
    sequences: [u8; 32],
}

impl<'a> SighashCache<'a> {
    /// For signing `tx`, whose inputs spend `spent` in order. Only taproot reads `spent`.
    pub fn new(tx: &'a Transaction, spent: &'a [Coin]) -> Self {
        Self {
            tx,
            spent,
            residue: None,
            cut_outputs: Vec::new(),
            txid: OnceLock::new(),
            input_hashes: OnceLock::new(),
            outputs_hash: OnceLock::new(),
            bare_outputs_hash: OnceLock::new(),
            segwit_v0: OnceLock::new(),
            taproot: OnceLock::new(),
            legacy: OnceLock::new(),
        }
    }

    /// For the digests of `tx` as mined. The residue stands in only where a digest covers an
    /// output that has been cut; all else is hashed afresh.
    pub fn sealed(tx: &'a SealedTx, spent: &'a [Coin]) -> Self {
        Self {
            residue: tx.record().map(|record| &record.residue),
            cut_outputs: tx.record().into_iter().flat_map(Record::cut_outputs).collect(),
            txid: tx.txid().into(),
            ..Self::new(tx, spent)
        }
    }

    pub(crate) fn transaction(&self) -> &'a Transaction {
        self.tx
    }

    pub(crate) fn spent(&self) -> &'a [Coin] {
        self.spent
    }

    fn input(&self, index: usize) -> Result<&'a TxIn, SighashError> {
        self.tx.inputs.get(index).ok_or(SighashError::NoSuchInput(index))
    }

    fn input_hashes(&self) -> &InputHashes {
        self.input_hashes.get_or_init(|| InputHashes {
            prevouts: hash_all(self.tx.inputs.iter().map(|input| &input.prevout)),
            sequences: hash_all(self.tx.inputs.iter().map(|input| &input.sequence)),
        })
    }

    /// The single SHA-256 of `outputs` as mined, or `None` if that names no output.
    fn hash_outputs(&self, outputs: Outputs) -> Result<Option<[u8; 32]>, SighashError> {
        if outputs.include_any(&self.cut_outputs) {
            let kept = self.residue.and_then(|residue| match outputs {
                Outputs::One(index) => residue.single_outputs.get(&(index as u32)).copied(),
                _ => residue.outputs,
            });
            return kept.map(Some).ok_or(SighashError::MissingResidue);
        }
        Ok(match outputs {
            Outputs::All => Some(*self.outputs_hash.get_or_init(|| hash_all(&self.tx.outputs))),
            Outputs::One(index) => self.tx.outputs.get(index).map(|output| hash_all([output])),
            Outputs::None => None,
        })
    }

    /// The single SHA-256 of the outputs with every `OP_RETURN` made bare, which no cut changes.
    fn hash_bare_outputs(&self) -> [u8; 32] {
        *self.bare_outputs_hash.get_or_init(|| {
            let mut hasher = Sha256::default();
            for output in &self.tx.outputs {
                let script = &output.script_pubkey;
                output.value.encode(&mut hasher);
                hasher.put_prefixed(if script::is_op_return(script) {
                    &[OP_RETURN]
                } else {
                    script
                });
            }
            hasher.finish()
        })
    }

    /// Hashes `digest` with the txid, which is the last step of a [`TXID`] digest.
    fn bind_to_txid(&self, digest: [u8; 32]) -> [u8; 32] {
        let mut hasher = TXID_TAG.clone();
        self.txid.get_or_init(|| self.tx.compute_txid()).encode(&mut hasher);
        hasher.put(&digest);
        hasher.finish()
    }
}

/// The outputs that a signature covers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outputs {
    All,
    One(usize),
    None,
}

impl Outputs {
    /// Reads the low five bits of `hash_type`. All but `NONE` and `SINGLE` sign every output.
    pub(crate) fn signed_by(hash_type: u8, input: usize) -> Self {
        match hash_type & 0x1f {
            NONE => Self::None,
            SINGLE => Self::One(input),
            _ => Self::All,
        }
    }

    /// Whether any of the outputs at `indexes`, which must ascend, is covered.
    pub(crate) fn include_any(self, indexes: &[usize]) -> bool {
        match self {
            Self::All => !indexes.is_empty(),
            Self::One(index) => indexes.binary_search(&index).is_ok(),
            Self::None => false,
        }
    }
}

/// Whether Bitcoin defines `hash_type` for every kind of input.
pub(crate) fn is_stock(hash_type: u8) -> bool {
    matches!(hash_type & !ANYONECANPAY, ALL | NONE | SINGLE)
}

/// The single SHA-256 of `items`, one after another.
pub(crate) fn hash_all<'a, T: Encode + 'a>(items: impl IntoIterator<Item = &'a T>) -> [u8; 32] {
    let mut hasher = Sha256::default();
    items.into_iter().for_each(|item| item.encode(&mut hasher));
    hasher.finish()
}
