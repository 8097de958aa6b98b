use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

/// How this software names itself to peers (BIP14).
pub const USER_AGENT: &str = concat!("/Redactchain:", env!("CARGO_PKG_VERSION"), "/");

/// The port on which regtest nodes listen, and which a target without one means.
pub const DEFAULT_PORT: u16 = 18444;

/// How a node joins the network.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NetworkConfig {
    /// Where to listen. Empty means nowhere.
    pub listen: Vec<SocketAddr>,
    /// The peers to stay connected to, as `HOST` or `HOST:PORT`.
    pub targets: Vec<String>,
    /// The most connections that others may open to this node.
    pub max_inbound: usize,
    /// How many connections to keep to loopback addresses learned from peers. No other
    /// learned address is ever dialled.
    pub max_outbound: usize,
    /// How long a peer may take over its handshake, a requested block, or reading a message.
    pub peer_timeout: Duration,
}

impl Default for NetworkConfig {
    fn default() -> Self {
        Self {
            listen: vec![(Ipv4Addr::LOCALHOST, DEFAULT_PORT).into()],
            targets: Vec::new(),
            max_inbound: 125,
            max_outbound: 0,
            peer_timeout: Duration::from_secs(60),
        }
    }
}
