//! The peer network, on Bitcoin's own protocol.

pub mod wire;
