//! Who may use the server, and what its routes share.

use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;

use super::auth::Credential;
use super::limits::IDLE_TIMEOUT;
use crate::service::Service;

/// Who may use the server.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Access {
    /// A call must present one of these.
    pub credentials: Vec<Credential>,
    /// If there are any, only these networks and loopback may connect.
    pub networks: Vec<IpNet>,
    /// The DNS names under which a browser may use the server, besides `localhost`.
    pub browser_hosts: Vec<String>,
}

/// How the server behaves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServerOptions {
    /// How long a connection may idle, or take over a request's headers. Zero means no limit.
    pub idle_timeout: Duration,
    /// Whether to serve REST, which anyone who can connect may then read.
    pub rest: bool,
}

impl Default for ServerOptions {
    fn default() -> Self {
        Self { idle_timeout: IDLE_TIMEOUT, rest: false }
    }
}

/// What every route shares.
pub(crate) struct ServerContext {
    pub(crate) service: Arc<Service>,
    pub(crate) access: Access,
    pub(crate) options: ServerOptions,
}
