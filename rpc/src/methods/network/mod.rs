//! Methods about the peer network.

pub(super) mod addrman;
pub(super) mod bans;
pub(super) mod connections;
pub(super) mod fetch;
pub(super) mod info;
pub(super) mod peers;

use redact_node::p2p::NetworkError;

use super::prelude::*;

impl From<NetworkError> for RpcError {
    fn from(error: NetworkError) -> Self {
        let code = match error {
            NetworkError::AlreadyAdded | NetworkError::AlreadyBanned => {
                Code::CLIENT_NODE_ALREADY_ADDED
            }
            NetworkError::NotAdded => Code::CLIENT_NODE_NOT_ADDED,
            NetworkError::BadSubnet | NetworkError::NotBanned => Code::CLIENT_INVALID_IP_OR_SUBNET,
            NetworkError::BadTarget(_) => Code::INVALID_PARAMETER,
            _ => Code::MISC,
        };
        Self::new(code, format!("Error: {error}"))
    }
}
