use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use super::wire::MAX_USER_AGENT;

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
    /// A whitelist entry names a permission that Bitcoin Core does not have.
    #[error("Invalid P2P permission: '{0}'")]
    BadPermission(String),
    /// A comment for the user agent holds a character that BIP14 reserves, or that is unsafe in
    /// a log.
    #[error("User Agent comment ({0:?}) contains unsafe characters")]
    UnsafeComment(String),
    /// With its comments, the user agent has this many bytes, which is more than peers accept.
    #[error("the user agent has {0} bytes with its comments, and peers accept {MAX_USER_AGENT}")]
    UserAgentTooLong(usize),
    /// Filters are to be served, but the node keeps no index of them.
    #[error("Cannot set -peerblockfilters without -blockfilterindex.")]
    NoFilterIndex,
    /// No peer with this number is connected.
    #[error("Peer does not exist")]
    UnknownPeer,
    /// The peer does not serve witnesses.
    #[error("Pre-SegWit peer")]
    PeerWithoutWitnesses,
    /// The block's header is unknown.
    #[error("Block header missing")]
    UnknownHeader,
    /// The block's body is stored already.
    #[error("Block already downloaded")]
    AlreadyDownloaded,
}
