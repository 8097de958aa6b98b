//! The identity of a connection.

use std::fmt;
use std::net::SocketAddr;

use super::permissions::Permissions;

/// The number of a connection. No number is used twice while the node runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PeerId(pub u64);

/// Who opened a connection, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The peer opened it.
    Inbound,
    /// This node opened it, to a peer that the operator gave by this name.
    Named(String),
    /// This node opened it, to an address that it learned from a peer.
    Learned,
}

/// The two ends of a connection.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Link {
    /// The connection's number.
    pub id: PeerId,
    /// The peer's end.
    pub remote: SocketAddr,
    /// This node's end.
    pub local: SocketAddr,
    /// Who opened it.
    pub origin: Origin,
    /// When it was opened, in seconds since 1970.
    pub opened: u64,
    /// What the whitelist grants to the peer.
    pub permissions: Permissions,
}

impl Link {
    /// A connection from 192.0.2.`host`.
    #[cfg(test)]
    pub(super) fn inbound_for_tests(id: u16, host: u8) -> Self {
        let (id, remote) = (PeerId(id.into()), ([192, 0, 2, host], id).into());
        let permissions = Permissions::default();
        Self { id, remote, local: remote, origin: Origin::Inbound, opened: 0, permissions }
    }

    /// The address by which the peer is recognised when it connects again. An inbound peer gets a
    /// new port each time, so its port is left out.
    pub(super) fn identity(&self) -> SocketAddr {
        let port = if self.origin == Origin::Inbound { 0 } else { self.remote.port() };
        SocketAddr::new(self.remote.ip(), port)
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "peer {} ({})", self.id.0, self.remote)
    }
}
