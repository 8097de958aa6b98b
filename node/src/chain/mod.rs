//! The block tree and the active chain.
//!
//! One writer, `Chain`, takes blocks in and moves the tip. After each move it publishes a
//! [`ChainView`], so that readers never wait for it.

mod accept;
mod activate;
mod bodies;
mod commit;
mod error;
mod evidence;
mod file;
mod file_reader;
mod inbox;
mod invalidate;
mod lookahead;
mod operations;
mod perform;
mod state;
mod sync;
#[cfg(test)]
mod tests;
mod tree;
mod validate_chain;
mod view;

pub(crate) use accept::Accepted;
pub use error::{ChainError, Rejection};
pub use file::ImportReport;
pub use file_reader::{ChainFileError, ChainFileReader};
pub use operations::Submitted;
pub(crate) use state::{Chain, ChainObserver, Shared};
pub use sync::{ServedBlock, WaitingBody};
pub use tree::BlockInfo;
pub use validate_chain::{ChainFault, ChainVerdict, verify_file};
pub use view::{ChainTip, ChainView, TipStatus, UtxoSummary};
