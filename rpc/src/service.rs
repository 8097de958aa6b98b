//! Runs a method by name, for the HTTP server and for callers in the same process.

use std::sync::Arc;
use std::time::Instant;

use redact_node::Node;
use redact_node::p2p::Network;
use redact_node::wallet::Wallets;
use serde_json::Value;
use tokio_util::sync::CancellationToken;

use crate::call::Call;
use crate::error::{Code, RpcError};
use crate::explorer::Sessions;
use crate::methods::ScanSlot;
use crate::table;

/// The node behind its RPC methods.
pub struct Service {
    pub(crate) node: Arc<Node>,
    pub(crate) network: Option<Arc<Network>>,
    pub(crate) wallets: Wallets,
    pub(crate) scan: ScanSlot,
    pub(crate) sessions: Sessions,
    pub(crate) shutdown: CancellationToken,
    pub(crate) started: Instant,
}

impl Service {
    /// Takes charge of the node's wallets, and starts the clock of `uptime`. The `stop` method cancels `shutdown`.
    pub fn new(node: Arc<Node>, shutdown: CancellationToken) -> Self {
        Self {
            wallets: Wallets::new(node.clone()),
            node,
            network: None,
            shutdown,
            scan: ScanSlot::default(),
            sessions: Sessions::default(),
            started: Instant::now(),
        }
    }

    /// Lets the methods about peers use `network`. Without one they fail.
    pub fn with_network(self, network: Arc<Network>) -> Self {
        Self { network: Some(network), ..self }
    }

    /// Runs a method with an array or an object of parameters. It blocks, so keep it off an
    /// async runtime's own threads.
    pub fn call(&self, method: &str, params: Value) -> Result<Value, RpcError> {
        self.dispatch(method, params, None, &self.shutdown)
    }

    pub(crate) fn dispatch(
        &self,
        name: &str,
        params: Value,
        wallet: Option<&str>,
        abandoned: &CancellationToken,
    ) -> Result<Value, RpcError> {
        let method = table::find(name)
            .ok_or_else(|| RpcError::new(Code::METHOD_NOT_FOUND, "Method not found"))?;
        // Parameters may hold chain data or keys, so only the name is logged.
        tracing::debug!(method = method.name, "call");
        let values = table::bind(method, params)?;
        (method.handler)(&Call { service: self, wallet, abandoned, method, values })
    }
}
