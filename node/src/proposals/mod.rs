//! What is proposed and how it stands, and which proposals this node votes for.
//!
//! [`ProposalIndex`] is the one answer that the RPCs and the explorer give. No consensus rule
//! depends on anything here.

mod approve_list;
mod choices;
mod draft;
mod edit_tx;
mod edit_tx_reader;
mod entries;
mod events;
mod hash_list;
mod index;
mod listing;
mod mined;
mod proposal;
mod representative;
mod steps;
mod voter;
mod votes;

pub(crate) use approve_list::ApproveList;
pub use approve_list::ApproveListInfo;
pub use choices::Choice;
pub use draft::{DraftError, DraftTarget, ProposalDraft};
pub use entries::EntryChecker;
pub use events::{ConfirmedProposals, EventFeed, FinishedErasures};
pub use index::ProposalIndex;
pub use listing::{Counts, Filter};
pub use proposal::{Proposal, ProposalTarget};
pub(crate) use voter::Voter;

pub use crate::redaction::Status;
