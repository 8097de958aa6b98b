//! Methods that mine, or serve an outside miner.

pub(super) mod generate;
pub(super) mod info;
pub(super) mod template;
