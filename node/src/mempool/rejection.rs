use std::borrow::Cow;
use std::fmt;

use redact_primitives::Txid;
use redact_storage::StorageError;

use crate::consensus::TxError;

pub(super) const MIN_RELAY_FEE_NOT_MET: &str = "min relay fee not met";
pub(super) const MEMPOOL_MIN_FEE_NOT_MET: &str = "mempool min fee not met";
pub(super) const MEMPOOL_FULL: &str = "mempool full";
pub(super) const INSUFFICIENT_FEE: &str = "insufficient fee";

/// What a [`Rejection`] says about a transaction and its sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RejectionKind {
    /// It spends outputs that are unknown or already spent.
    MissingInputs,
    /// It breaks a consensus rule, on any chain.
    Invalid,
    /// A time lock or a coinbase's maturity keeps it out of the next block.
    Premature,
    /// It may be valid, but is not of a form that nodes relay.
    NonStandard,
    /// It fails a rule on fees, limits, replacement or editTxs, and may pass later.
    Policy,
    /// The pool already holds its txid.
    InMempool,
    /// The chain already holds its txid.
    InChain,
    /// It pays more than the caller allowed.
    FeeCap,
    /// The node failed, not the transaction.
    Internal,
}

/// Why a transaction is not in the pool. It displays as Bitcoin Core's `reason, detail`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    kind: RejectionKind,
    reason: Cow<'static, str>,
    detail: Option<String>,
    missing_parents: Vec<Txid>,
}

impl Rejection {
    pub(super) fn new(kind: RejectionKind, reason: impl Into<Cow<'static, str>>) -> Self {
        Self { kind, reason: reason.into(), detail: None, missing_parents: Vec::new() }
    }

    pub(super) fn non_standard(reason: &'static str) -> Self {
        Self::new(RejectionKind::NonStandard, reason)
    }

    pub(super) fn policy(reason: impl Into<Cow<'static, str>>, detail: impl ToString) -> Self {
        Self::new(RejectionKind::Policy, reason).because(detail)
    }

    pub(super) fn missing(mut parents: Vec<Txid>) -> Self {
        parents.sort_unstable();
        parents.dedup();
        let rejection = Self::new(RejectionKind::MissingInputs, "bad-txns-inputs-missingorspent");
        Self { missing_parents: parents, ..rejection }
    }

    pub(super) fn because(self, detail: impl ToString) -> Self {
        Self { detail: Some(detail.to_string()), ..self }
    }

    /// Whether only the fee rate was too low, so that a child in a package could make up for it.
    pub(crate) fn is_for_low_fee(&self) -> bool {
        [MIN_RELAY_FEE_NOT_MET, MEMPOOL_MIN_FEE_NOT_MET, MEMPOOL_FULL, INSUFFICIENT_FEE]
            .contains(&self.reason())
    }

    /// The class of the fault.
    pub fn kind(&self) -> RejectionKind {
        self.kind
    }

    /// Bitcoin Core's reject reason.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The distinct transactions whose outputs were not found.
    pub fn missing_parents(&self) -> &[Txid] {
        &self.missing_parents
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)?;
        self.detail.iter().try_for_each(|detail| write!(f, ", {detail}"))
    }
}

impl std::error::Error for Rejection {}

impl From<StorageError> for Rejection {
    fn from(error: StorageError) -> Self {
        Self::new(RejectionKind::Internal, "internal-error").because(error)
    }
}

impl From<TxError> for Rejection {
    fn from(error: TxError) -> Self {
        match error {
            TxError::ImmatureCoinbase(_) => {
                Self::new(RejectionKind::Premature, error.reason()).because(error)
            }
            TxError::SpendsTooMuch { .. } => {
                Self::new(RejectionKind::Invalid, error.reason()).because(error)
            }
            _ => Self::new(RejectionKind::Invalid, error.reason()),
        }
    }
}
