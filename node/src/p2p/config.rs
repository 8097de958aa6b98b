use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use super::error::NetworkError;
use super::permissions::WhitelistEntry;
use super::wire::{MAX_USER_AGENT, Services};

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
    /// The most bytes of redacted bodies from peers that may wait on the disk for their evidence.
    /// One peer may have half of it.
    pub max_unproven: u64,
    /// Whether to serve compact block filters (BIP157). The node must keep their index.
    pub serve_block_filters: bool,
    /// The comments to add to the user agent (BIP14).
    pub user_agent_comments: Vec<String>,
    /// The permissions of the peers at certain addresses.
    pub whitelist: Vec<WhitelistEntry>,
}

impl NetworkConfig {
    pub(super) fn services(&self) -> Services {
        let filters = if self.serve_block_filters { Services::COMPACT_FILTERS.0 } else { 0 };
        Services(Services::LOCAL.0 | filters)
    }

    /// [`USER_AGENT`] with the comments.
    ///
    /// # Errors
    ///
    /// Fails if a comment has an unsafe character, or the whole is longer than peers accept.
    pub fn user_agent(&self) -> Result<String, NetworkError> {
        let comments = &self.user_agent_comments;
        let is_safe = |c: char| c.is_ascii_alphanumeric() || " .,;-_?@".contains(c);
        if let Some(comment) = comments.iter().find(|comment| !comment.chars().all(is_safe)) {
            return Err(NetworkError::UnsafeComment(comment.chars().take(100).collect()));
        }
        let agent = match comments[..] {
            [] => USER_AGENT.to_owned(),
            _ => format!("{}({})/", USER_AGENT.trim_end_matches('/'), comments.join("; ")),
        };
        match agent.len() {
            ..=MAX_USER_AGENT => Ok(agent),
            len => Err(NetworkError::UserAgentTooLong(len)),
        }
    }
}

impl Default for NetworkConfig {
    fn default() -> Self {
        Self {
            listen: vec![(Ipv4Addr::LOCALHOST, DEFAULT_PORT).into()],
            targets: Vec::new(),
            max_inbound: 125,
            max_outbound: 0,
            peer_timeout: Duration::from_secs(60),
            max_unproven: 8_400_000_000,
            serve_block_filters: false,
            user_agent_comments: Vec::new(),
            whitelist: Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_join_the_user_agent_while_they_are_safe_and_fit() {
        let agent = |comments: &[&str]| {
            let user_agent_comments = comments.iter().map(|&comment| comment.into()).collect();
            NetworkConfig { user_agent_comments, ..NetworkConfig::default() }.user_agent()
        };
        assert_eq!(agent(&[]).unwrap(), USER_AGENT);
        assert!(agent(&["one", "2"]).unwrap().ends_with("(one; 2)/"));
        let longest = "a".repeat(MAX_USER_AGENT - USER_AGENT.len() - "()".len());
        assert_eq!(agent(&[&longest]).unwrap().len(), 256);
        assert!(matches!(agent(&[&(longest + "a")]), Err(NetworkError::UserAgentTooLong(257))));
        for comment in ["a/b", "a:b", "(", ")", "a\nb", "é"] {
            assert!(matches!(agent(&[comment]), Err(NetworkError::UnsafeComment(_))), "{comment}");
        }
    }
}
