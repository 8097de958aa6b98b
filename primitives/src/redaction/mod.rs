//! The things that a redaction is made of: pockets, records, candidates, editTxs and votes.

mod candidate;
mod dead_code;
mod default_pockets;
mod edit;
mod edit_list;
mod files;
mod full_record;
mod pocket;
pub mod reason;
mod record;
pub(crate) mod record_rules;
mod residue;
pub mod vote;
mod witness_pocket;

pub use candidate::{CutError, cut, cut_with_witnesses};
pub use default_pockets::{default_pockets, default_pockets_with_witnesses};
pub use edit::{Edit, MAX_POCKETS};
pub use edit_list::{EditList, EditListError, MAX_ENTRIES};
pub use files::PocketFile;
pub use full_record::{FullRecord, MAX_BLOCK_RECORDS_SIZE, OldHashes};
pub(crate) use pocket::split_output;
pub use pocket::{Pocket, PocketContent, PocketKind, pockets};
pub use record::{Cut, Record, RecordMismatch};
pub use residue::{LegacyKey, Residue};
pub use witness_pocket::{WitnessPocket, may_hold_data, witness_pocket, witness_pockets};
