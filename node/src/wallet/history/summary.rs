//! What a wallet keeps of a transaction: ids and amounts, never a script. So a redaction has
//! nothing to erase here.

use redact_primitives::{Amount, BlockHash, Height, OutPoint, Txid};
use serde::{Deserialize, Serialize};

use crate::chain::BlockInfo;
use crate::wallet::keys::KeyPath;

/// A block, by hash and height.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BlockId {
    /// Its hash.
    pub hash: BlockHash,
    /// Its height.
    pub height: Height,
}

impl From<&BlockInfo> for BlockId {
    fn from(info: &BlockInfo) -> Self {
        Self { hash: info.hash, height: info.height }
    }
}

/// Where a transaction is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Place {
    /// In the active chain.
    Chain {
        /// Its block.
        block: BlockId,
        /// Its position there.
        index: u32,
        /// The block's time.
        time: u32,
    },
    /// In the mempool.
    Mempool,
    /// In neither the chain nor the mempool. It counts for nothing, and the coins that it spent are
    /// free.
    Nowhere,
}

impl Place {
    pub(crate) fn block(self) -> Option<BlockId> {
        if let Self::Chain { block, .. } = self { Some(block) } else { None }
    }
}

/// An output that pays the wallet, or that the wallet paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OutputSummary {
    /// Its index.
    pub vout: u32,
    /// What it holds.
    #[serde(with = "satoshis")]
    pub value: Amount,
    /// The wallet's key that it pays, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<KeyPath>,
}

/// The sender's own remarks on a payment.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Memo {
    /// What it is for.
    pub comment: String,
    /// Whom it is for.
    pub to: String,
}

/// A transaction that pays the wallet or spends from it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TxSummary {
    /// Its id as mined.
    pub txid: Txid,
    /// Where it is.
    pub place: Place,
    /// When it reached the mempool, or else its block's time.
    pub time: u64,
    /// What it spends; nothing for a coinbase.
    #[serde(with = "outpoints")]
    pub inputs: Vec<OutPoint>,
    /// What the wallet's coins among those held, if it spends any.
    #[serde(with = "satoshis")]
    pub debit: Amount,
    /// Whether it spends a coin of the wallet.
    pub from_me: bool,
    /// In order: every output if it is from the wallet, and otherwise those to the wallet.
    pub outputs: Vec<OutputSummary>,
    /// Whether it signals that it may be replaced (BIP125).
    pub replaceable: bool,
    /// The sender's remarks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub memo: Option<Memo>,
    /// The transaction whose fee this one was made to raise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaces: Option<Txid>,
}

impl TxSummary {
    /// Whether it is a coinbase.
    pub fn is_coinbase(&self) -> bool {
        self.inputs.is_empty()
    }

    /// What the wallet's inputs hold beyond the outputs, if it is from the wallet. As in Bitcoin
    /// Core, that is the fee only when every input is the wallet's.
    pub fn fee(&self) -> Option<Amount> {
        let paid: i64 = self.outputs.iter().map(|output| output.value.to_sat()).sum();
        self.from_me.then(|| Amount::from_sat(self.debit.to_sat() - paid))
    }

    /// The outpoints of the outputs that the summary has.
    pub(crate) fn made(&self) -> impl Iterator<Item = OutPoint> {
        self.outputs.iter().map(|output| OutPoint { txid: self.txid, vout: output.vout })
    }

    /// The value and key of output `vout`, if it pays the wallet.
    pub(crate) fn credit(&self, vout: u32) -> Option<(Amount, KeyPath)> {
        let position = self.outputs.binary_search_by_key(&vout, |output| output.vout).ok()?;
        Some((self.outputs[position].value, self.outputs[position].key?))
    }
}

mod satoshis {
    use serde::de::Error;
    use serde::{Deserializer, Serializer};

    use super::*;

    pub(super) fn serialize<S: Serializer>(amount: &Amount, to: S) -> Result<S::Ok, S::Error> {
        amount.to_sat().serialize(to)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Amount, D::Error> {
        let amount = Amount::from_sat(i64::deserialize(from)?);
        if amount.is_money() { Ok(amount) } else { Err(Error::custom("amount out of range")) }
    }
}

pub(crate) mod outpoints {
    use serde::{Deserializer, Serializer};

    use super::*;

    pub(crate) fn serialize<S: Serializer>(all: &[OutPoint], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(all.iter().map(|outpoint| (outpoint.txid, outpoint.vout)))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Vec<OutPoint>, D::Error> {
        let pairs = Vec::<(Txid, u32)>::deserialize(from)?;
        Ok(pairs.into_iter().map(|(txid, vout)| OutPoint { txid, vout }).collect())
    }
}
