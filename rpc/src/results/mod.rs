//! The results that JSON-RPC, REST and the explorer share, as structs that serialize themselves.

pub(crate) mod address;
pub(crate) mod block;
pub(crate) mod block_stats;
pub(crate) mod filter;
pub(crate) mod mempool;
mod redactions;
pub(crate) mod script;
pub(crate) mod transaction;
