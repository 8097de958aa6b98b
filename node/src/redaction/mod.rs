//! The paper's rules: proposing, voting on and deciding redactions. They are handed what they
//! read. [`chain`](crate::chain) stores what they decide.

mod approvals;
mod candidate_pool;
mod claim;
pub(crate) mod decide;
mod derive;
mod edit_tx;
mod policy;
mod propose_edit;
mod protection;
mod refusal;
mod status;
mod tallies;
mod target;
mod validate_candidate;

pub(crate) use approvals::{Approvals, RedactedBlock};
pub(crate) use candidate_pool::CandidatePool;
pub use claim::FalseClaim;
pub(crate) use claim::verify_claim;
pub use derive::Draft;
pub(crate) use derive::PocketScope;
pub(crate) use edit_tx::{read_edits, targets_of};
pub use policy::{Majority, Parameters, ParametersError, Policy, Schedule, Tally, Verdict};
pub(crate) use propose_edit::{propose_candidate, propose_edit};
pub(crate) use protection::protected_pockets;
pub use refusal::Refusal;
pub use status::{MinedProposal, MinedProposal as Proposal, RedactionStep, Status};
pub(crate) use tallies::{OpenProposals, Tallies};
pub(crate) use target::{ChainState, TargetBlock, TargetTx, inspect_targets, is_backed};
pub(crate) use validate_candidate::validate_candidate;
