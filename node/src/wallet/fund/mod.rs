//! Adds inputs and change to a transaction, so that it pays its outputs and its fee.

mod ancestors;
mod budget;
mod choose;
mod options;
mod plan;
mod select;
mod sweep;

pub(super) use self::budget::vsize;
pub use self::options::{Funded, Funding};
