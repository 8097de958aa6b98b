//! The things that a redaction is made of: pockets, records, candidates, editTxs and votes.

mod candidate;
mod default_pockets;
mod edit;
mod edit_list;
pub mod reason;
pub mod vote;

pub use candidate::{CutError, cut, cut_with_witnesses};
pub use default_pockets::{default_pockets, default_pockets_with_witnesses};
pub use edit::{Edit, MAX_POCKETS};
pub use edit_list::{EditList, EditListError, MAX_ENTRIES};

pub use crate::pocket::{
    OldHashes, Pocket, PocketContent, PocketFile, PocketKind, WitnessPocket, may_hold_data,
    pockets, witness_pocket, witness_pockets,
};
pub use crate::record::{
    Cut, FullRecord, LegacyKey, MAX_BLOCK_RECORDS_SIZE, Record, RecordMismatch, Residue,
};
