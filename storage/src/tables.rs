//! The tables: for each, its column family, prefix byte, key and value.
//!
//! None holds a byte that a redaction can remove. Those are only in block bodies, which
//! [`Store::body`](crate::Store::body) reads.

use redact_primitives::encoding::Reader;
use redact_primitives::{BlockHash, Coin, Decode, Encode, Height, OutPoint, ProposalId, Txid};

use crate::StorageError;
use crate::family::Family;
use crate::key::{Key, KeyBytes};
use crate::rows::*;

/// A map on disk.
pub trait Table {
    /// What a row is found by.
    type Key: Key;
    /// What a row holds.
    type Value: Encode + Decode;
    #[doc(hidden)]
    const FAMILY: Family;
    #[doc(hidden)]
    const PREFIX: u8;
}

/// Some state of the tables.
pub trait Read {
    /// The row of `T` under `key`.
    ///
    /// # Errors
    ///
    /// If the disk fails, or the row is damaged.
    fn get<T: Table>(&self, key: &T::Key) -> Result<Option<T::Value>, StorageError>;

    /// The row of `T` under `key`, or an empty one.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    fn get_or_default<T: Table>(&self, key: &T::Key) -> Result<T::Value, StorageError>
    where
        T::Value: Default,
    {
        self.get::<T>(key).map(Option::unwrap_or_default)
    }
}

macro_rules! tables {
    ($($(#[$doc:meta])* $vis:vis $name:ident = $family:ident $prefix:literal: $key:ty => $value:ty;)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        $vis enum $name {}

        impl Table for $name {
            type Key = $key;
            type Value = $value;
            const FAMILY: Family = Family::$family;
            const PREFIX: u8 = $prefix;
        }
    )*};
}

tables! {
    /// The last block of the active chain.
    pub Tip = Index b'T': () => BlockHash;
    /// The voting parameters, fixed when the directory is made.
    pub Settings = Index b'S': () => SettingsRow;
    /// Present if the chain refuses plain blocks. It too is fixed when the directory is made.
    pub CommitmentsRequired = Index b'C': () => Present;
    /// Every known header. Parents sort before their children.
    pub Headers = Index b'h': (Height, BlockHash) => HeaderRow;
    /// The UTXO set.
    pub Coins = Coins b'c': OutPoint => Coin;
    /// Where each transaction of the active chain is.
    pub Transactions = Transactions b't': Txid => TxLocation;
    /// What each transaction of an active block spent; nothing for the coinbase.
    pub Undo = Undo b'u': Height => Vec<Vec<Coin>>;

    /// The proposals that an active block makes, in block order.
    pub Proposals = Index b'p': Height => Vec<ProposalRow>;
    /// For an editTx with several entries that are not ignored, the targets of those entries.
    pub Targets = Index b'g': TxLocation => Vec<Txid>;
    /// The heights at which each id is proposed.
    pub ProposalHeights = Index b'i': (ProposalId, Height) => Present;
    /// The votes of an active block that counted, sorted.
    pub Votes = Index b'v': Height => Vec<ProposalId>;
    /// How the proposals made at a height ended, in the order of [`Proposals`].
    pub Decisions = Index b'd': Height => Vec<Decision>;
    /// The distinct proposals that the active chain approved for a target, in order.
    pub Histories = Index b'a': Txid => Vec<Approval>;
    /// The redactions that this node ever applied to a target. No reorg takes one back.
    pub Performed = Index b'r': Txid => Vec<PerformedRow>;
    /// Active transactions that are cut further than the active chain approves.
    pub Unbacked = Index b'n': Txid => Present;
    /// The cuts that a block's body already had when it came. The row is written when the body is
    /// first connected, and deleted with it.
    pub Received = Index b'R': BlockHash => Vec<ReceivedCut>;
    /// The blocks whose received cuts are approved by windows of which the last ends at a height
    /// of the active chain.
    pub ApprovedBy = Index b'B': Height => Vec<BlockHash>;
    /// How many redactions of an active block were taken on the vote's word, if any were.
    pub Trusted = Index b'V': Height => u32;
    /// In order, the heights of the bodies that were connected on the vote's word and then dropped.
    pub Withdrawn = Index b'W': () => Vec<Height>;
    /// The committed blocks that format 1 stored, and so took without checking their commitments.
    pub Unchecked = Index b'U': BlockHash => Present;
    /// The proposals that the operator voted for in format 1. The node moves them to a file.
    pub Choices = Index b'o': ProposalId => Present;
    /// Bodies that have left the disk, each with its redacted transactions, until the operator's
    /// programs have been told.
    pub Erased = Index b'x': BodyId => Vec<Txid>;
    /// The block up to which the operator's programs have been told of proposals.
    pub Announced = Index b'A': () => BlockHash;

    /// Each block's BIP158 filter, which holds nothing of an `OP_RETURN` output or a witness.
    pub BlockFilters = Undo b'f': BlockHash => Vec<u8>;
    /// The hash of each block's filter, and then its filter header.
    pub FilterHeaders = Index b'F': BlockHash => [u8; 64];
    /// The last block that the filter index has reached.
    pub FiltersTip = Index b'G': () => IndexTipRow;
    /// The transaction that spends each output.
    pub Spenders = Transactions b's': OutPoint => Txid;
    /// The last block that the index of spenders has reached.
    pub SpendersTip = Index b'Q': () => IndexTipRow;

    /// Bodies still to erase, each with the redacted transactions that wait for it.
    pub(crate) Erasures = Index b'e': BodyId => Vec<Txid>;
    /// Every stored body below this id is named by a header, or by a row of [`Erasures`].
    pub(crate) BodiesChecked = Index b'k': () => BodyId;
    /// Written only to make the write-ahead log non-empty, so that a flush retires it.
    pub(crate) LogMarker = Index b'M': () => Present;
}

pub(crate) fn key_bytes<T: Table>(key: &T::Key) -> KeyBytes {
    let mut bytes = KeyBytes::new();
    bytes.push(T::PREFIX);
    key.write(&mut bytes);
    bytes
}

pub(crate) fn decode_key<T: Table>(bytes: &[u8]) -> Result<T::Key, StorageError> {
    T::Key::read(&mut Reader::new(bytes.get(1..).unwrap_or_default())).map_err(corrupt::<T>)
}

pub(crate) fn decode_value<T: Table>(bytes: &[u8]) -> Result<T::Value, StorageError> {
    T::Value::from_bytes(bytes).map_err(corrupt::<T>)
}

fn corrupt<T: Table>(error: redact_primitives::DecodeError) -> StorageError {
    StorageError::Corrupt(format!("a row of table '{}': {error}", char::from(T::PREFIX)))
}
