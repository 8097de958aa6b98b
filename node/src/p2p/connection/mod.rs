//! One task for each peer: a handshake, then a reader and a writer side by side.
//!
//! The reader handles one message at a time, and waits whenever one of the node's queues is
//! full. So a peer that floods slows only its own socket.

mod addresses;
mod announce;
mod filters;
mod handshake;
mod header_sync;
mod headers;
mod lifecycle;
mod presync;
mod reader;
mod serve;
mod stream;
#[cfg(test)]
mod tests;
mod writer;

pub(super) use lifecycle::{ConnectionOutcome, run};
