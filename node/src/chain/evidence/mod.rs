//! Proving a redacted body that came from elsewhere.
//!
//! Such a body comes before its votes. It may be connected once the stored bodies of a branch
//! show, for each of its redactions, exactly the approvals that the record lists. Those bodies
//! are not validated yet, only tied to their headers; if one turns out invalid or is dropped,
//! the proof falls and the chain steps back.

mod cache;
mod prover;
mod summary;

pub(super) use cache::Evidence;
pub(super) use prover::{Branch, Prover, Reach, Refutation};
