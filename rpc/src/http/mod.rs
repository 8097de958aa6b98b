//! What the routes of JSON-RPC, REST and the explorer stand on: connections, credentials and limits.

pub(crate) mod auth;
pub(crate) mod body;
pub(crate) mod connection;
pub(crate) mod context;
pub(crate) mod guard;
pub(crate) mod jsonrpc;
pub mod limits;
mod socket;
