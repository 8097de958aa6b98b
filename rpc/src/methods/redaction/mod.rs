//! Methods that find data, and propose, vote on and account for its redaction.

pub(super) mod audit;
pub(crate) mod draft;
pub(crate) mod draft_params;
pub(crate) mod draft_warnings;
mod errors;
pub(super) mod find;
pub(crate) mod ids;
mod proposal_result;
pub(super) mod proposals;
pub(crate) mod review;
pub(super) mod vote;
pub(super) mod wait;
