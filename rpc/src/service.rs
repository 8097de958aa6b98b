//! Runs a method by name, for the HTTP server and for callers in the same process.

use std::sync::Arc;

use redact_node::Node;
use redact_node::p2p::Network;
use redact_node::wallet::Wallets;
use serde_json::Value;
use tokio_util::sync::CancellationToken;

use crate::declaration::{Call, bind};
use crate::error::{Code, RpcError, RpcResult};
use crate::log_control::LogCategories;
use crate::reply::Reply;
use crate::state::ServiceState;
use crate::table;
use crate::zmq_notification::ZmqNotification;

/// The node behind its RPC methods.
pub struct Service {
    pub(crate) state: ServiceState,
}

impl Service {
    /// Takes charge of the node's wallets, and starts the clock of `uptime`. The `stop` method
    /// cancels `shutdown`.
    pub fn new(node: Arc<Node>, shutdown: CancellationToken) -> Self {
        Self::with_wallets(node.clone(), shutdown, Wallets::new(node))
    }

    /// Does what [`new`](Self::new) does, with wallets of `node` that the caller has set up.
    pub fn with_wallets(node: Arc<Node>, shutdown: CancellationToken, wallets: Wallets) -> Self {
        Self { state: ServiceState::new(node, shutdown, wallets) }
    }

    /// Lets the methods about peers use `network`. Without one they fail.
    pub fn with_network(mut self, network: Arc<Network>) -> Self {
        self.state.network = Some(network);
        self
    }

    /// Lets `logging` and `getrpcinfo` use the program's log. Without one, it has no categories.
    pub fn with_logging(mut self, log: Arc<dyn LogCategories>) -> Self {
        self.state.log = Some(log);
        self
    }

    /// Sets what `getzmqnotifications` lists.
    pub fn with_zmq_notifications(mut self, notifications: Vec<ZmqNotification>) -> Self {
        self.state.zmq_notifications = notifications;
        self
    }

    /// The wallets that it has taken charge of.
    pub fn wallets(&self) -> &Wallets {
        &self.state.wallets
    }

    /// Runs a method with an array or an object of parameters. It blocks, so keep it off an
    /// async runtime's own threads.
    ///
    /// # Errors
    ///
    /// Fails if there is no such method, the parameters do not fit it, or the method fails.
    pub fn call(&self, method: &str, params: Value) -> Result<Value, RpcError> {
        self.dispatch(method, params, None, &self.state.shutdown)?.to_value()
    }

    pub(crate) fn dispatch(
        &self,
        name: &str,
        params: Value,
        wallet: Option<&str>,
        abandoned: &CancellationToken,
    ) -> RpcResult<Reply> {
        let method = table::find(name)
            .ok_or_else(|| RpcError::new(Code::METHOD_NOT_FOUND, "Method not found"))?;
        // Parameters may hold chain data or keys, so only the name is logged.
        tracing::debug!(method = method.name, "call");
        let _active = self.state.active_calls.add(method.name);
        let (params, values) = (method.params, bind(method, params)?);
        method.handler.run(&Call { service: &self.state, wallet, abandoned, params, values })
    }
}
