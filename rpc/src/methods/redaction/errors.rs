//! The error codes of a redaction that cannot be made.

use redact_node::proposals::DraftError;
use redact_node::redaction::Refusal;

use crate::error::RpcError;

impl From<Refusal> for RpcError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Storage(error) => error.into(),
            Refusal::UnknownTarget(_) | Refusal::NotOpen(_) => Self::not_found(refusal),
            _ => Self::invalid_parameter(refusal),
        }
    }
}

impl From<DraftError> for RpcError {
    fn from(error: DraftError) -> Self {
        match error {
            DraftError::Entry(_, refusal) => refusal.into(),
            _ => Self::invalid_parameter(error),
        }
    }
}
