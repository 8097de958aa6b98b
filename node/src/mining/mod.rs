//! Making blocks: templates for outside miners, and a miner for regtest.

mod generate;
mod template;

pub use generate::{MiningError, solve};
pub(crate) use template::Miner;
pub use template::{BlockTemplate, TemplateTx};
