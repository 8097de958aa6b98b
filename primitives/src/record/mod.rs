//! What a redacted transaction keeps in place of the bytes that were cut.

mod fields;
mod full;
mod residue;
pub(crate) mod rules;
mod trailer_part;

pub use fields::{Cut, Record, RecordMismatch};
pub use full::{FullRecord, MAX_BLOCK_RECORDS_SIZE};
pub use residue::{LegacyKey, Residue};
pub use trailer_part::{TrailerPart, pocket_hash};
pub(crate) use trailer_part::{midstate, resume_txid};
