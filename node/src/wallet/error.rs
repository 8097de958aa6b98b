//! Why a wallet cannot do what was asked.

use std::io;
use std::path::{Path, PathBuf};

use redact_primitives::inscription::MediaTypeTooLong;
use redact_primitives::{Amount, OutPoint, Txid};
use redact_storage::StorageError;

use super::descriptor::DescriptorError;
use super::keys::AddressType;
use super::limits::{MAX_KEYS, MAX_NAME_LEN, MAX_TEXT_LEN};
use super::refusals::{BumpError, ImportError, SweepError};
use super::sign::SignError;
use crate::mempool::{FeeRate, Rejection};

/// Why a wallet cannot do what was asked. Where Bitcoin Core has words for it, they are Core's.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WalletError {
    /// The name could not be that of a folder in the wallet directory.
    #[error(
        "Invalid wallet name: use up to {max} bytes, with no slash, colon or control character \
         and no dot at the start",
        max = MAX_NAME_LEN
    )]
    BadName,
    /// No wallet of this name is on disk.
    #[error("Wallet file verification failed. Failed to load wallet \"{0}\". Path does not exist.")]
    NotFound(String),
    /// The wallet that a call names is not loaded.
    #[error("Requested wallet does not exist or is not loaded")]
    NotLoaded,
    /// A call names no wallet, and none is loaded.
    #[error("No wallet is loaded. Load a wallet using loadwallet or create one with createwallet.")]
    NoneLoaded,
    /// A call names no wallet, and several could be meant.
    #[error(
        "Multiple wallets are loaded. Please select which wallet to use by requesting the RPC \
         through the /wallet/<walletname> URI path."
    )]
    Ambiguous,
    /// The wallet is loaded already.
    #[error("Wallet \"{0}\" is already loaded.")]
    AlreadyLoaded(String),
    /// A wallet of this name is on disk.
    #[error(
        "Wallet file verification failed. Failed to create wallet \"{0}\". Database already exists."
    )]
    AlreadyExists(String),
    /// The file is no wallet, or is damaged.
    #[error("{} is not a wallet file, or is corrupt at line {line}: restore a backup", path.display())]
    Corrupt {
        /// The file.
        path: PathBuf,
        /// The first bad line, counting from 1.
        line: usize,
    },
    /// A later release wrote the file.
    #[error("{} has wallet format version {version}: run a newer release", path.display())]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// Its version.
        version: u32,
    },
    /// A file cannot be read or written.
    #[error("Cannot read or write \"{}\": {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// A backup would overwrite a file that must stay.
    #[error("Will not write {}: it is in the wallet directory, or holds something other \
         than a backup of this wallet", .0.display())]
    BadDestination(PathBuf),
    /// The chain cannot be read.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// The node stopped before the wallet had caught up with the chain.
    #[error("The node is shutting down")]
    Stopping,
    /// A key cannot be derived.
    #[error("key derivation failed: {0}")]
    Derivation(String),
    /// A chain of keys is used up.
    #[error("Keypool ran out: a wallet has {} keys of each kind. Create another wallet", MAX_KEYS)]
    OutOfKeys,
    /// A label or comment is too long to keep.
    #[error("A label or comment may have at most {} bytes", MAX_TEXT_LEN)]
    TextTooLong,
    /// The coins do not cover the amount and the fee.
    #[error("Insufficient funds")]
    InsufficientFunds,
    /// Only legacy coins would cover the amount.
    #[error(
        "Insufficient funds in segwit and taproot coins, which alone SIGHASH_TXID can sign. Use \
         sighash type ALL, or send some coins to a bech32 address first"
    )]
    InsufficientSegwitFunds,
    /// Only coins at the end of full mempool chains would cover the amount.
    #[error(
        "Unconfirmed UTXOs are available, but spending them creates a chain of transactions that \
         will be rejected by the mempool. Wait for a block, or mine one"
    )]
    ChainTooLong,
    /// There is no output to pay.
    #[error("Transaction must have at least one recipient")]
    NoRecipient,
    /// An output is dust.
    #[error("Transaction amount too small")]
    Dust,
    /// An output that pays the fee cannot afford it.
    #[error("The transaction amount is too small to pay the fee")]
    CannotPayFee,
    /// The outputs or inputs add up to more than there can be.
    #[error("Transaction amounts are out of range")]
    AmountOutOfRange,
    /// The transaction would be too heavy to relay.
    #[error("Transaction too large: its weight would be {weight}, and at most {max} is relayed")]
    TooLarge {
        /// Its weight.
        weight: usize,
        /// The limit.
        max: usize,
    },
    /// The data does not fit in a transaction that relays.
    #[error(
        "Data too large: {len} bytes, where a standard transaction has room for at most {max}. \
         Split it over several transactions"
    )]
    DataTooLarge {
        /// Its length.
        len: usize,
        /// The most that fits.
        max: usize,
    },
    /// The fee rate asked for would not relay.
    #[error("Fee rate ({0}) is lower than the minimum fee rate setting ({1})")]
    FeeRateTooLow(FeeRate, FeeRate),
    /// The fee is so high that it is taken for a mistake.
    #[error("Fee exceeds maximum configured by user: {0} BTC is above {1} BTC")]
    FeeTooHigh(Amount, Amount),
    /// An input of the transaction to fund is unknown or spent.
    #[error("Not found pre-selected input {0}")]
    UnknownInput(OutPoint),
    /// The transaction to fund spends an output twice.
    #[error("Pre-selected input {0} is given twice")]
    RepeatedInput(OutPoint),
    /// An input of the transaction to fund is not the wallet's, so its size is unknown.
    #[error("Not solvable pre-selected input {0}: give its weight in input_weights")]
    UnsolvableInput(OutPoint),
    /// An input cannot be signed.
    #[error("Signing transaction failed: {0}")]
    Sign(#[from] SignError),
    /// The mempool refuses the transaction.
    #[error("{0}")]
    Rejected(Rejection),
    /// The node runs without wallets.
    #[error("Method not found: the node was started with -disablewallet")]
    Disabled,
    /// The wallet has no active descriptor for receiving, or none for change.
    #[error("Error: This wallet has no available keys")]
    NoActiveDescriptor,
    /// None of the wallet's active descriptors is of this type.
    #[error("Error: No {0} addresses available.")]
    NoDescriptorOfType(AddressType),
    /// The transaction leaves change, and the wallet has no fresh address for it.
    #[error("Transaction needs a change address, but we can't generate it. {0}")]
    NoChangeAddress(Box<WalletError>),
    /// The wallet is watch-only, and the call has to sign.
    #[error("Error: Private keys are disabled for this wallet")]
    WatchOnly,
    /// The wallet lacks the private key that was asked for.
    #[error("Private key not available")]
    NoPrivateKey,
    /// A descriptor cannot be imported.
    #[error(transparent)]
    Import(#[from] ImportError),
    /// A transaction's fee cannot be raised.
    #[error(transparent)]
    Bump(#[from] BumpError),
    /// The coins cannot be swept as asked.
    #[error(transparent)]
    Sweep(#[from] SweepError),
    /// Another rescan of the wallet is under way.
    #[error("Wallet is currently rescanning. Abort existing rescan or wait.")]
    Rescanning,
    /// The rescan was stopped on request.
    #[error("Rescan aborted.")]
    RescanAborted,
    /// A legacy input spends from a redacted transaction, which no PSBT can carry.
    #[error(
        "Input {0} is a legacy input, for which a PSBT must carry the whole parent transaction. \
         That was redacted, so it no longer hashes to its txid and no signer would accept it. \
         signrawtransactionwithwallet can still spend the coin"
    )]
    RedactedParent(OutPoint),
    /// An inscription's media type does not fit in one push.
    #[error(transparent)]
    MediaType(#[from] MediaTypeTooLong),
    /// An inscription's commit transaction was sent, and its reveal transaction was not.
    #[error(
        "The commit transaction {commit} was sent, and its coin stays in the wallet. The reveal \
         transaction failed: {cause}"
    )]
    RevealFailed {
        /// The commit transaction.
        commit: Txid,
        /// Why the reveal transaction was not sent.
        cause: Box<WalletError>,
    },
}

impl From<DescriptorError> for WalletError {
    fn from(error: DescriptorError) -> Self {
        Self::derivation(error)
    }
}

impl WalletError {
    pub(super) fn io(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.into(), source }
    }

    pub(super) fn derivation(cause: impl ToString) -> Self {
        Self::Derivation(cause.to_string())
    }
}
