//! Ways to look things up in the active chain that validation does not need.

mod initial_download;
mod redacted;

pub(crate) use self::initial_download::InitialDownload;
pub use self::redacted::is_confirmed_as_cut;
