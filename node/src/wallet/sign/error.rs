//! Why an input cannot be signed.

use redact_script::ScriptError;
use redact_script::sighash::SighashError;

/// Why an input is not, or not fully, signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SignError {
    /// The output that it spends is not known.
    #[error("Input not found or already spent")]
    UnknownCoin,
    /// A key or script is missing, or the script is of no kind that can be signed.
    #[error("Unable to sign input, invalid stack size (possibly missing key)")]
    MissingKey,
    /// A multisig input has too few signatures so far.
    #[error("CHECK(MULTI)SIG failing with non-zero signature (possibly need more signatures)")]
    MissingSignatures,
    /// It is a taproot input, and the output that another input spends is not known.
    #[error("A taproot signature needs the outputs that all inputs spend")]
    TaprootNeedsAllCoins,
    /// `SIGHASH_TXID` has no meaning of its own in a legacy input.
    #[error("SIGHASH_TXID signs only segwit and taproot inputs: sign this legacy input with ALL")]
    TxidInLegacyInput,
    /// The txid is not settled, since the input with this index has yet to get its scriptSig.
    #[error("SIGHASH_TXID covers every scriptSig: finish that of input {0} first")]
    TxidNotSettled(usize),
    /// There is no output at the input's index.
    #[error("SIGHASH_SINGLE needs an output at the input's index")]
    SingleWithoutOutput,
    /// There is no digest to sign.
    #[error(transparent)]
    Sighash(#[from] SighashError),
    /// The input fails as it stands.
    #[error(transparent)]
    Script(ScriptError),
    /// `SIGHASH_TXID` was asked for where the signing goes through a PSBT.
    #[error("SIGHASH_TXID is unknown to PSBTs and miniscript: sign with another sighash type")]
    TxidUnsupported,
    /// The PSBT's input names another sighash type than the caller.
    #[error("Specified sighash value does not match value stored in PSBT")]
    SighashMismatch,
}
