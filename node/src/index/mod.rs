//! What follows the active chain without taking part in validation: the optional indexes, and two
//! questions that only callers ask.

mod filters;
mod follower;
mod indexes;
mod initial_download;
mod redacted;
mod spenders;

pub use self::filters::{BlockFilter, FilterHash, FilterIndex};
pub use self::follower::IndexProgress;
pub use self::indexes::{IndexConfig, Indexes};
pub(crate) use self::initial_download::InitialDownload;
pub use self::redacted::is_confirmed_as_cut;
pub use self::spenders::{Spender, SpenderIndex};
