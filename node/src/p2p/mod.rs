//! The peer network, on Bitcoin's own protocol.
//!
//! Each peer has one task (`connection`), which decodes, checks what needs no chain, and
//! serves requests from a snapshot. One loop owns the state of block download (`sync`) and
//! another that of transaction relay (`relay`). Every queue between them is bounded.
//! `docs/network.md` gives the messages and the limits.
//!
//! Each line uses only those above it:
//!
//! ```text
//! wire/                       the messages and their frames
//! peer.rs, events.rs          one peer, and what its task sends to the two loops
//! context.rs                  the state that all tasks share
//! connection/  sync/  relay/  the tasks, which know each other only through events
//! dialer.rs, listener.rs      opening and accepting connections
//! network.rs                  the public handle
//! ```

mod address_book;
mod bans;
mod config;
mod connection;
mod context;
mod dialer;
mod disconnect;
mod error;
mod events;
mod eviction;
mod import_capacity;
mod json_file;
mod link;
mod listener;
mod locator;
mod network;
mod outbox;
mod peer;
mod peer_info;
mod permissions;
mod recent;
mod relay;
mod sync;
pub mod wire;

pub use address_book::Reach;
pub use bans::{Ban, Subnet};
pub use config::{DEFAULT_PORT, NetworkConfig, USER_AGENT};
pub use error::NetworkError;
pub use link::{Link, Origin, PeerId};
pub use network::Network;
pub use peer_info::{Activity, PeerInfo, Traffic};
pub use permissions::{Permissions, WhitelistEntry};
