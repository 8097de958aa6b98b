use redact_primitives::payments::CommitmentFault;
use redact_primitives::{Amount, BlockHash, OutPoint, Txid};
use redact_script::ScriptError;

/// A consensus rule that a transaction breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum TxError {
    #[error("it has no input")]
    NoInputs,
    #[error("it has no output")]
    NoOutputs,
    #[error("its {0} bytes do not fit a block")]
    Oversize(usize),
    #[error("an output of {0} is negative")]
    NegativeOutput(Amount),
    #[error("an output of {0} is more than all coins")]
    OutputTooLarge(Amount),
    #[error("its outputs add up to more than all coins")]
    OutputTotalTooLarge,
    #[error("it spends {0} twice")]
    DuplicateInput(OutPoint),
    #[error("a coinbase scriptSig has 2 to 100 bytes, not {0}")]
    CoinbaseLength(usize),
    #[error("an input spends the null outpoint")]
    NullPrevout,
    #[error("{0} is missing or spent")]
    MissingInput(OutPoint),
    #[error("tried to spend coinbase at depth {0}")]
    ImmatureCoinbase(u32),
    #[error("its inputs add up to more than all coins")]
    InputTotalTooLarge,
    #[error("value in ({value_in}) < value out ({value_out})")]
    SpendsTooMuch { value_in: Amount, value_out: Amount },
    #[error("its lock time or a sequence lock has not passed")]
    NotFinal,
    #[error("it would overwrite an unspent output (BIP30)")]
    Overwrites,
    #[error("the chain already has a transaction with its txid")]
    RepeatedTxid,
}

impl TxError {
    /// Bitcoin Core's reject reason.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::NoInputs => "bad-txns-vin-empty",
            Self::NoOutputs => "bad-txns-vout-empty",
            Self::Oversize(_) => "bad-txns-oversize",
            Self::NegativeOutput(_) => "bad-txns-vout-negative",
            Self::OutputTooLarge(_) => "bad-txns-vout-toolarge",
            Self::OutputTotalTooLarge => "bad-txns-txouttotal-toolarge",
            Self::DuplicateInput(_) => "bad-txns-inputs-duplicate",
            Self::CoinbaseLength(_) => "bad-cb-length",
            Self::NullPrevout => "bad-txns-prevout-null",
            Self::MissingInput(_) => "bad-txns-inputs-missingorspent",
            Self::ImmatureCoinbase(_) => "bad-txns-premature-spend-of-coinbase",
            Self::InputTotalTooLarge => "bad-txns-inputvalues-outofrange",
            Self::SpendsTooMuch { .. } => "bad-txns-in-belowout",
            Self::NotFinal => "bad-txns-nonfinal",
            Self::Overwrites | Self::RepeatedTxid => "bad-txns-BIP30",
        }
    }
}

/// Why a header or a body is refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum BlockError {
    #[error("its hash does not meet its target")]
    HighHash,
    #[error("it is already known to be invalid")]
    KnownInvalid,
    #[error("its parent {0} is unknown")]
    UnknownParent(BlockHash),
    #[error("its parent {0} is invalid")]
    InvalidParent(BlockHash),
    #[error("its bits are {found:08x}, not {expected:08x}")]
    WrongBits { found: u32, expected: u32 },
    #[error("its time {0} is not after the median of the last 11 blocks")]
    TimeTooOld(u32),
    #[error("its time {0} is more than two hours ahead")]
    TimeTooNew(u32),
    #[error("its version {0} is obsolete")]
    ObsoleteVersion(i32),

    #[error("its txids do not hash to the root as mined")]
    WrongOldRoot,
    #[error("its transactions repeat under one merkle root")]
    DuplicateLeaves,
    #[error("its current leaves do not hash to its merkle root")]
    WrongCurrentRoot,
    #[error("it is empty or too long")]
    Length,
    #[error("it does not start with a coinbase")]
    NoCoinbase,
    #[error("it has a second coinbase")]
    SecondCoinbase,
    #[error("it has too many signature operations")]
    Sigops,
    #[error("its coinbase does not start with its height (BIP34)")]
    CoinbaseHeight,
    #[error("its coinbase's witness is not one item of 32 bytes")]
    WitnessReservedValue,
    #[error("its witnesses do not match its commitment")]
    WitnessCommitment,
    #[error("it has witnesses but no commitment")]
    UnexpectedWitness,
    #[error("it weighs {0}")]
    Weight(usize),

    #[error("transaction {txid}: {error}")]
    Transaction { txid: Txid, error: TxError },
    #[error("input {input} of transaction {txid}: {error}")]
    Script { txid: Txid, input: usize, error: ScriptError },
    #[error("its fees add up to more than all coins")]
    FeesTooLarge,
    #[error("its coinbase pays {paid}, above the limit of {limit}")]
    CoinbaseAmount { paid: Amount, limit: Amount },

    #[error("this chain requires payment commitments, and its version promises none")]
    NotCommitted,
    #[error(transparent)]
    PaymentCommitment(CommitmentFault),
    #[error("the block is plain, so {0} cannot have both a cut script and a cut output")]
    UnboundScriptCut(Txid),
    #[error("this chain has not approved the redaction of {0} as its record says")]
    RedactionNotApproved(Txid),
    #[error("this chain has approved a redaction of {0} that is missing")]
    RedactionNotPerformed(Txid),
    /// A rule broken by a redacted body, which the proof of work does not cover.
    #[error("in a redacted body: {0}")]
    InRedactedBody(Box<BlockError>),
}

impl BlockError {
    /// The reject reason: Bitcoin Core's, for a rule of Bitcoin's.
    pub fn reason(&self) -> String {
        match self {
            Self::HighHash => "high-hash",
            Self::KnownInvalid => "duplicate-invalid",
            Self::UnknownParent(_) => "prev-blk-not-found",
            Self::InvalidParent(_) => "bad-prevblk",
            Self::WrongBits { .. } => "bad-diffbits",
            Self::TimeTooOld(_) => "time-too-old",
            Self::TimeTooNew(_) => "time-too-new",
            Self::ObsoleteVersion(version) => return format!("bad-version(0x{version:08x})"),
            Self::WrongOldRoot => "bad-txnmrklroot",
            Self::DuplicateLeaves => "bad-txns-duplicate",
            Self::WrongCurrentRoot => "bad-redacted-merkle-root",
            Self::Length => "bad-blk-length",
            Self::NoCoinbase => "bad-cb-missing",
            Self::SecondCoinbase => "bad-cb-multiple",
            Self::Sigops => "bad-blk-sigops",
            Self::CoinbaseHeight => "bad-cb-height",
            Self::WitnessReservedValue => "bad-witness-nonce-size",
            Self::WitnessCommitment => "bad-witness-merkle-match",
            Self::UnexpectedWitness => "unexpected-witness",
            Self::Weight(_) => "bad-blk-weight",
            Self::Transaction { error, .. } => error.reason(),
            Self::Script { error, .. } => {
                return format!("block-script-verify-flag-failed ({error})");
            }
            Self::FeesTooLarge => "bad-txns-accumulated-fee-outofrange",
            Self::CoinbaseAmount { .. } => "bad-cb-amount",
            Self::NotCommitted | Self::PaymentCommitment(_) => "bad-payment-commitment",
            Self::UnboundScriptCut(_) => "bad-redacted-witness",
            Self::RedactionNotApproved(_) => "redaction-not-approved",
            Self::RedactionNotPerformed(_) => "redaction-not-performed",
            Self::InRedactedBody(error) => return error.reason(),
        }
        .to_owned()
    }

    /// Whether no body could make this block valid. If not, the fault is in this copy, or in
    /// when it came, and the same hash may yet be accepted.
    pub fn condemns_block(&self) -> bool {
        !matches!(
            self,
            Self::UnknownParent(_)
                | Self::TimeTooNew(_)
                | Self::WrongOldRoot
                | Self::DuplicateLeaves
                | Self::WrongCurrentRoot
                | Self::WitnessReservedValue
                | Self::WitnessCommitment
                | Self::UnexpectedWitness
                | Self::RedactionNotApproved(_)
                | Self::RedactionNotPerformed(_)
                | Self::InRedactedBody(_)
        )
    }

    /// Turns this into a fault of the copy if `block` is redacted, since the proof of work does not
    /// cover a redacted body.
    pub(crate) fn found_in(self, block: &redact_primitives::Block) -> Self {
        if self.condemns_block() && block.is_redacted() {
            Self::InRedactedBody(Box::new(self))
        } else {
            self
        }
    }
}

impl TxError {
    pub(super) fn of(self, txid: Txid) -> BlockError {
        BlockError::Transaction { txid, error: self }
    }
}
