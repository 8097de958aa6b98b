use std::ops::{Add, Sub};
use std::sync::Arc;

use redact_primitives::{Amount, Height, SealedTx, TxIn, TxOut, Txid};

use super::fee_rate::FeeRate;

/// The number, size and fees of a set of transactions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// How many they are.
    pub count: usize,
    /// Their virtual size.
    pub vsize: usize,
    /// Their fees. For an entry's relatives, that includes the operator's deltas.
    pub fee: Amount,
}

/// A fee rate fine enough to rank by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Score(i128);

impl Totals {
    pub(super) fn score(self) -> Score {
        Score((i128::from(self.fee.to_sat()) << 48) / self.vsize.max(1) as i128)
    }

    pub(super) fn fee_rate(self) -> FeeRate {
        FeeRate::of(self.fee, self.vsize)
    }

    pub(super) fn of<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Self {
        entries.into_iter().fold(Self::default(), |sum, entry| sum + entry.own())
    }
}

/// Real fees come out of distinct coins, so their sum cannot overflow. Thousands of huge deltas
/// could, and wrapping keeps adding and subtracting exact inverses even then.
impl Add for Totals {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let fee = Amount::from_sat(self.fee.to_sat().wrapping_add(other.fee.to_sat()));
        Self { count: self.count + other.count, vsize: self.vsize + other.vsize, fee }
    }
}

impl Sub for Totals {
    type Output = Self;

    fn sub(self, part: Self) -> Self {
        let fee = Amount::from_sat(self.fee.to_sat().wrapping_sub(part.fee.to_sat()));
        Self { count: self.count - part.count, vsize: self.vsize - part.vsize, fee }
    }
}

/// A transaction in the pool.
#[derive(Clone, Debug)]
pub struct Entry {
    /// The transaction.
    pub tx: Arc<SealedTx>,
    /// What it pays.
    pub fee: Amount,
    /// Its virtual size, raised if it has more than one signature operation per 20 bytes.
    pub vsize: usize,
    /// Its signature operations, as a block's limit counts them (BIP141).
    pub sigop_cost: usize,
    /// When it arrived, in seconds since 1970.
    pub time: u64,
    /// The tip's height when it arrived.
    pub height: Height,
    /// The transactions in the pool that it spends from.
    pub parents: Vec<Txid>,
    /// The transactions in the pool that spend from it.
    pub children: Vec<Txid>,
    /// Itself and all in the pool that it depends on.
    pub ancestors: Totals,
    /// Itself and all in the pool that depend on it.
    pub descendants: Totals,
    /// What the operator has added to its fee.
    pub(super) fee_delta: Amount,
    /// Its place in the order of arrival, in which parents come first.
    pub(super) sequence: u64,
    /// Whether the fee estimator may learn from it. That is so if it arrived new, with no
    /// unconfirmed parent.
    pub(super) is_sample: bool,
}

impl Entry {
    /// The transaction's id.
    pub fn txid(&self) -> Txid {
        self.tx.txid()
    }

    /// Its own fee over its own size.
    pub fn fee_rate(&self) -> FeeRate {
        self.unmodified().fee_rate()
    }

    /// Its fee with the operator's [delta](super::Mempool::prioritise). The pool's rules and the
    /// miner's choice go by this.
    pub fn modified_fee(&self) -> Amount {
        Amount::from_sat(self.fee.to_sat() + self.fee_delta.to_sat())
    }

    /// The entry by itself, with its modified fee.
    pub(super) fn own(&self) -> Totals {
        Totals { fee: self.modified_fee(), ..self.unmodified() }
    }

    pub(super) fn unmodified(&self) -> Totals {
        Totals { count: 1, vsize: self.vsize, fee: self.fee }
    }

    /// The score for mining, given the `package` of ancestors that must come with it. A parent with
    /// a high fee does not raise the score of its child.
    pub(super) fn mining_score(&self, package: Totals) -> Score {
        self.own().score().min(package.score())
    }

    /// The score for eviction, in which the lowest goes first. A child with a low fee does not
    /// lower the score of its parent.
    pub(super) fn eviction_score(&self) -> Score {
        self.own().score().max(self.descendants.score())
    }

    /// An estimate of the memory that it takes, with its rows in the indexes.
    pub(super) fn usage(&self) -> usize {
        const INDEX_ROWS: usize = 500;
        const PER_INPUT: usize = size_of::<TxIn>() + 150;
        const PER_OUTPUT: usize = size_of::<TxOut>() + 16;
        size_of::<Self>()
            + size_of::<SealedTx>()
            + INDEX_ROWS
            + self.tx.inputs.len() * PER_INPUT
            + self.tx.outputs.len() * PER_OUTPUT
            + self.tx.total_size()
    }
}
