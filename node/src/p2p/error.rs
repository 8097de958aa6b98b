use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

/// Why the network cannot start, or refuses an operator's request.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// The address cannot be listened on.
    #[error("cannot listen for peers on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// A file of bans or addresses cannot be read or written.
    #[error("{path}: {error}", path = .0.display(), error = .1)]
    File(PathBuf, io::Error),
    /// A thread cannot be started.
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
    /// The text does not name a peer.
    #[error("{0:?} is not HOST or HOST:PORT")]
    BadTarget(String),
    /// The peer is on the list already.
    #[error("Node already added")]
    AlreadyAdded,
    /// The peer is not on the list.
    #[error("Node could not be removed. It has not been added previously.")]
    NotAdded,
    /// The text is not an IP address or a subnet.
    #[error("Invalid IP/Subnet")]
    BadSubnet,
    /// The subnet is banned already.
    #[error("IP/Subnet already banned")]
    AlreadyBanned,
    /// The subnet is not banned.
    #[error("Unban failed. Requested address/subnet was not previously manually banned.")]
    NotBanned,
}
