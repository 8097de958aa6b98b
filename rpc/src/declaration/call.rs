//! What a handler sees of its call.

use std::time::Duration;

use redact_node::Node;
use redact_node::p2p::Network;
use serde_json::Value;
use tokio_util::sync::CancellationToken;

use super::param::Param;
use crate::arg::{Arg, FromArg};
use crate::error::{Code, RpcError, RpcResult};
use crate::state::ServiceState;

/// One call in progress. Its handler runs on a thread of its own, and may block.
pub(crate) struct Call<'a> {
    pub(crate) service: &'a ServiceState,
    /// The wallet that the request's path names, as in `/wallet/NAME`.
    pub(crate) wallet: Option<&'a str>,
    /// Cancelled when the node stops or the caller hangs up.
    pub(crate) abandoned: &'a CancellationToken,
    /// The parameters that the method declares.
    pub(crate) params: &'static [Param],
    /// One value for each of `params`.
    pub(crate) values: Vec<Value>,
}

impl Call<'_> {
    pub(crate) fn node(&self) -> &Node {
        &self.service.node
    }

    pub(crate) fn network(&self) -> RpcResult<&Network> {
        let missing = "Error: Peer-to-peer functionality missing or disabled";
        let network = self.service.network.as_deref();
        network.ok_or_else(|| RpcError::new(Code::CLIENT_P2P_DISABLED, missing))
    }

    /// The parameter `name` as a `T`. Ask for an `Option` if it is optional and has no default.
    pub(crate) fn get<'a, T: FromArg<'a>>(&'a self, name: &'a str) -> RpcResult<T> {
        self.arg(name)?.parse()
    }

    /// The parameter `name`, unread.
    pub(crate) fn arg<'a>(&'a self, name: &'a str) -> RpcResult<Arg<'a>> {
        let index = self.params.iter().position(|param| param.name == name);
        let index = index.ok_or_else(|| {
            RpcError::new(Code::INTERNAL, format!("The method declares no parameter {name}"))
        })?;
        Ok(Arg { name, value: &self.values[index] })
    }

    /// Blocks until `future` is ready. Gives nothing if the time runs out first, or the call
    /// is abandoned.
    pub(crate) fn wait<T>(
        &self,
        timeout: Option<Duration>,
        future: impl Future<Output = T>,
    ) -> RpcResult<Option<T>> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
        let runtime = runtime.map_err(|error| RpcError::new(Code::INTERNAL, error))?;
        Ok(runtime.block_on(async {
            let future = self.abandoned.run_until_cancelled(future);
            tokio::time::timeout(timeout.unwrap_or(Duration::MAX), future).await.ok().flatten()
        }))
    }
}
