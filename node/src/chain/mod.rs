//! The block tree and the active chain.
//!
//! One writer, `Chain`, takes blocks in and moves the tip. After each move it publishes a
//! [`ChainView`], so that readers never wait for it.

mod accept;
mod activate;
#[cfg(test)]
mod batching_tests;
mod bodies;
mod candidates;
mod commit;
mod damage;
pub(crate) mod decoded_blocks;
mod error;
mod evidence;
mod file;
mod file_reader;
mod handles;
mod held;
mod invalidate;
mod lookahead;
mod manager;
mod provenance;
mod received;
mod redact;
mod reindex;
mod stale;
mod state;
mod sync;
#[cfg(test)]
mod tests;
mod tree;
mod trust;
mod txid_filter;
mod upgrade;
mod validate_chain;
mod validate_recent;
mod verdict;
mod view;

pub use error::{ChainError, Rejection};
pub use file::ImportReport;
pub use file_reader::{ChainFileError, ChainFileReader};
pub(crate) use handles::ChainHandles;
pub(crate) use manager::ChainManager;
pub use manager::Submitted;
pub(crate) use reindex::{ProgressReporter, reindex};
pub use reindex::{ReindexProgress, ReindexStage};
pub(crate) use state::{Chain, ChainObserver};
pub use sync::{ServedBlock, WaitingBody};
pub use tree::BlockInfo;
pub use trust::CheckedAgainst;
pub use validate_chain::{verify_file, verify_file_with_progress};
pub use verdict::{ChainFault, ChainVerdict};
pub use view::{ChainTip, ChainView, TipStatus, UtxoSummary};
