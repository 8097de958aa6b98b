//! Drives `redactd` with `bitcoincore-rpc`. Each call parses its result into the crate's types.

mod node;
mod redaction;
mod typed;
