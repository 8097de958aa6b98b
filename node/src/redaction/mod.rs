//! Proposing, voting on and deciding redactions. [`chain`](crate::chain) performs them.

mod candidate_pool;
mod choices;
mod claim;
pub(crate) mod ledger;
mod policy;
mod propose_edit;
mod protection;
mod refusal;
mod status;
mod tallies;
mod target;
mod validate_candidate;

pub(crate) use candidate_pool::CandidatePool;
pub(crate) use choices::Choices;
pub use claim::FalseClaim;
pub use policy::{Majority, Parameters, ParametersError, Policy, Schedule, Tally, Verdict};
pub use propose_edit::Draft;
pub use refusal::Refusal;
pub use status::{Proposal, RedactionStep, Status};
pub(crate) use tallies::{OpenProposals, Tallies};
pub(crate) use target::{ChainState, Target, is_backed};
