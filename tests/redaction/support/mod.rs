//! Chains are built here, block by block, so that a test can be any miner, honest or not.

mod chain;
mod node;
mod payload;
mod proposal;

pub(crate) use redact_harness::{TestNode, Value, json, text};
pub(crate) use redact_primitives::redaction::{Pocket, vote};
pub(crate) use redact_primitives::{Block, Encode, OutPoint, Transaction};

pub(crate) use self::chain::*;
pub(crate) use self::node::*;
pub(crate) use self::payload::*;
pub(crate) use self::proposal::*;

/// The flags of every node, unless a test says otherwise.
pub(crate) const RULES: [&str; 3] = ["-redactdepth=2", "-redactwindow=4", "-debug=1"];
pub(crate) const DEPTH: usize = 2;
pub(crate) const WINDOW: usize = 4;
pub(crate) const THRESHOLD: usize = 3;

/// The pockets of the first and second data of [`Chain::pay`].
pub(crate) const FIRST: Pocket = Pocket::output(1);
pub(crate) const SECOND: Pocket = Pocket::output(2);
/// The pocket of the file of [`Chain::inscribe`].
pub(crate) const INSCRIPTION: Pocket = Pocket::witness(0);
