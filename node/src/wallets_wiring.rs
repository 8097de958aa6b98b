//! Joins a [`Node`] to its wallets, which know only the node's inner context.

use std::sync::Arc;

use crate::node::Node;
use crate::wallet::{WalletConfig, Wallets};

impl Wallets {
    /// Takes charge of the wallets in `node`'s directory, which only one `Wallets` may do. It
    /// sends their unconfirmed payments again, but reads no keys or history yet.
    pub fn new(node: Arc<Node>) -> Self {
        Self::with_config(&node, WalletConfig::default())
    }

    /// Does what [`new`](Self::new) does, with other settings than the defaults.
    pub fn with_config(node: &Node, config: WalletConfig) -> Self {
        Self::open(node.context().clone(), config)
    }
}
