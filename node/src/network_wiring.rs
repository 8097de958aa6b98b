//! Joins a [`Node`] to the peer network, which knows only the node's inner context.

use std::sync::Arc;

use crate::node::Node;
use crate::p2p::{Network, NetworkConfig, NetworkError};

impl Network {
    /// Listens, dials and follows the network on the current runtime, which must be multi-threaded.
    ///
    /// # Errors
    ///
    /// Fails if a target or a comment for the user agent is malformed, filters are to be served
    /// without their index, an address cannot be listened on, or a thread cannot be started.
    pub async fn start(node: Arc<Node>, config: NetworkConfig) -> Result<Self, NetworkError> {
        Self::start_on(node.context().clone(), config).await
    }
}
