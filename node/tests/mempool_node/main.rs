//! The mempool and the miner, through a real node.

#![allow(clippy::unwrap_used)]

mod admission;
mod edits;
mod events;
mod families;
mod limits;
mod mining;
mod model;
mod packages;
mod priority;
mod reorgs;
mod replacement;
mod restarts;
mod standardness;
mod support;
