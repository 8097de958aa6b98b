//! The places in a transaction whose bytes may be removed, and what they hold.

mod content;
mod dead_code;
mod files;
mod number;
mod old_hashes;
mod witness;

pub(crate) use content::split_output;
pub use content::{PocketContent, pockets};
pub use files::PocketFile;
pub use number::{Pocket, PocketKind};
pub use old_hashes::OldHashes;
pub use witness::{WitnessPocket, may_hold_data, witness_pocket, witness_pockets};
