//! Who may use the server, and what its routes share.

use std::sync::Arc;

use ipnet::IpNet;

use super::auth::Credential;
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

/// What every route shares.
pub(crate) struct ServerContext {
    pub(crate) service: Arc<Service>,
    pub(crate) access: Access,
}
