//! The data that transactions hold: describing it without showing it, and searching for it.

mod matcher;
mod pattern;
mod search;
mod stored_tx;

pub use matcher::Place;
pub use pattern::{MAX_PATTERN_BYTES, MAX_PATTERN_HASHES, Pattern, PatternError};
pub(crate) use search::search;
pub use search::{Match, SearchPage, SearchPosition};
pub use stored_tx::{PocketSummary, StoredTx};
