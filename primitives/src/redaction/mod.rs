//! The things that a redaction is made of: pockets, records, candidates, editTxs and votes.

mod candidate;
mod edit;
mod pocket;
mod record;
mod residue;
pub mod vote;

pub use candidate::{CutError, cut};
pub use edit::{Edit, MAX_POCKETS};
pub(crate) use pocket::split_output;
pub use pocket::{Pocket, PocketContent, default_pockets, pockets};
pub use record::{Cut, Record, RecordMismatch};
pub use residue::{LegacyKey, Residue};
