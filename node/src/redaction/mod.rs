//! Proposing, voting on and deciding redactions. [`chain`](crate::chain) performs them.

mod candidate_pool;
mod claim;
pub(crate) mod decide;
mod policy;
mod propose_edit;
mod protection;
mod refusal;
mod status;
mod tallies;
mod target;
mod validate_candidate;

pub(crate) use candidate_pool::CandidatePool;
pub use claim::FalseClaim;
pub(crate) use claim::verify_claim;
pub use policy::{Majority, Parameters, ParametersError, Policy, Schedule, Tally, Verdict};
pub use propose_edit::Draft;
pub(crate) use propose_edit::{propose_candidate, propose_edit};
pub use refusal::Refusal;
pub(crate) use status::EditSource;
pub use status::{Proposal, RedactionStep, Status};
pub(crate) use tallies::{OpenProposals, Tallies};
pub(crate) use target::{ChainState, TargetTx, is_backed};
pub(crate) use validate_candidate::check_edit;
