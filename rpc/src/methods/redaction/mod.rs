//! Methods that propose, vote on and account for redactions.

pub(super) mod audit;
pub(super) mod docket;
pub(super) mod draft;
pub(super) mod proposals;

use redact_node::redaction::Refusal;
use redact_primitives::ProposalId;

use super::prelude::*;

const ID: Param = Param::required("id", Kind::Hex, "The proposal's id.");

impl From<Refusal> for RpcError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Storage(error) => error.into(),
            Refusal::UnknownTarget(_) | Refusal::NotOpen(_) => Self::not_found(refusal),
            _ => Self::invalid_parameter(refusal),
        }
    }
}

fn unknown(id: ProposalId) -> RpcError {
    RpcError::not_found(format!(
        "No such proposal: no editTx in the chain or the mempool proposes {id}. `listredactions` \
         gives the ids"
    ))
}
