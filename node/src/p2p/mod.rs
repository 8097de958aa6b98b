//! The peer network, on Bitcoin's own protocol.
//!
//! Each peer has one task (`connection`), which decodes, checks what needs no chain, and
//! serves requests from a snapshot. One loop owns the state of block download (`sync`) and
//! another that of transaction relay (`relay`). Every queue between them is bounded.
//! `docs/network.md` gives the messages and the limits.

mod address_book;
mod bans;
mod config;
mod connection;
mod dialer;
mod error;
mod json_file;
mod network;
mod outbox;
mod peer;
mod recent;
mod relay;
mod shared;
mod sync;
pub mod wire;

pub use address_book::Reach;
pub use bans::{Ban, Subnet};
pub use config::{DEFAULT_PORT, NetworkConfig};
pub use error::NetworkError;
pub use network::Network;
pub use peer::{Activity, Link, Origin, PeerId, PeerInfo, Traffic};

/// How this software names itself to peers (BIP14).
pub const USER_AGENT: &str = concat!("/Redactchain:", env!("CARGO_PKG_VERSION"), "/");
