//! The reasons for refusing an import, a fee bump or a sweep, in Bitcoin Core's words.

use redact_primitives::{Amount, OutPoint, Txid};

/// Why a descriptor is not imported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImportError {
    /// The wallet is watch-only, and the descriptor has a private key.
    #[error("Cannot import private keys to a wallet with private keys disabled")]
    PrivateKeysDisabled,
    /// The wallet is not watch-only, and the descriptor has no private key.
    #[error("Cannot import descriptor without private keys to a wallet with private keys enabled")]
    NoPrivateKey,
    /// A hardened step follows a public key.
    #[error(
        "Cannot expand descriptor. Probably because of hardened derivations without private keys \
         provided"
    )]
    CannotExpand,
    /// Only a ranged descriptor has fresh addresses to give.
    #[error("Active descriptors must be ranged")]
    ActiveWithoutRange,
    /// A `combo` has no single address type.
    #[error("Combo descriptors cannot be set to active")]
    ActiveCombo,
    /// The next index lies outside the range.
    #[error("next_index is out of range")]
    NextOutOfRange,
    /// The range has more keys than a descriptor may have.
    #[error("Range is too large")]
    RangeTooLarge,
    /// The wallet already watches this range of the descriptor, and a range never shrinks.
    #[error("Could not add descriptor: new range must include current range = [{0},{1}]")]
    RangeShrinks(u32, u32),
    /// The script is an `OP_RETURN`, whose data must stay out of the wallet's file.
    #[error(
        "Cannot import an OP_RETURN script: it can hold no coin, and a wallet keeps no data that \
         can be redacted"
    )]
    HoldsData,
}

/// Why a transaction's fee is not raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BumpError {
    /// The wallet does not know the transaction.
    #[error("Invalid or non-wallet transaction id")]
    Unknown,
    /// One of the wallet's transactions spends from it.
    #[error("Transaction has descendants in the wallet")]
    WalletDescendants,
    /// Someone else's transaction spends from it.
    #[error("Transaction has descendants in the mempool")]
    MempoolDescendants,
    /// It or a rival is in the chain.
    #[error("Transaction has been mined, or is conflicted with a mined transaction")]
    Mined,
    /// The first transaction was already replaced by the second.
    #[error("Cannot bump transaction {0} which was already bumped by transaction {1}")]
    AlreadyBumped(Txid, Txid),
    /// It has left the mempool.
    #[error("Transaction is not in the mempool, and its coins are free: send the payment again")]
    Abandoned,
    /// The wallet cannot sign all its inputs.
    #[error("Transaction contains inputs that don't belong to this wallet")]
    ForeignInputs,
    /// Signing it again would drop the data in its witness.
    #[error("Transaction carries data in a witness, which a replacement would lose")]
    WitnessData,
    /// The index given for its change is no output's.
    #[error("Change position is out of range")]
    ChangeOutOfRange,
    /// The rate asked for does not pay for the replacement.
    #[error(
        "Insufficient total fee {fee}, must be at least {} (oldFee {old} + incrementalFee {step})",
        Amount::from_sat(old.to_sat() + step.to_sat())
    )]
    FeeTooLow {
        /// What the rate comes to.
        fee: Amount,
        /// What the transaction pays now.
        old: Amount,
        /// What a replacement must pay on top.
        step: Amount,
    },
}

/// Why coins are not swept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SweepError {
    /// No output is there to take the rest.
    #[error("Must provide at least one address without a specified amount")]
    NoRemainderOutput,
    /// A given input is spent.
    #[error("Input not available. UTXO ({0}) was already spent.")]
    SpentInput(OutPoint),
    /// A given input is not the wallet's.
    #[error("Input not found. UTXO ({0}) is not part of wallet.")]
    ForeignInput(OutPoint),
    /// The coins do not cover their own fee.
    #[error(
        "Total value of UTXO pool too low to pay for transaction. Try using lower feerate or \
         excluding uneconomic UTXOs with 'send_max' option."
    )]
    BelowFee,
    /// The coins do not cover the fixed amounts.
    #[error("Assigned more value to outputs than available funds.")]
    BelowOutputs,
    /// The coins cover the fixed amounts, and not the fee as well.
    #[error("Insufficient funds for fees after creating specified outputs.")]
    BelowOutputsAndFee,
    /// The fixed amount of the output at this index is dust.
    #[error("Specified output amount of output {0} is below dust threshold.")]
    DustOutput(usize),
    /// A share of the rest is dust.
    #[error("Dynamically assigned remainder results in dust output.")]
    DustRemainder,
}
