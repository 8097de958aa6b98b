//! Errors as JSON-RPC reports them, with Bitcoin Core's codes.

use std::fmt::Display;

use redact_node::StorageError;

/// The number that tells a program what kind of error it got. The values are Bitcoin Core's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct Code(pub i32);

impl Code {
    /// The JSON is not a request.
    pub const INVALID_REQUEST: Self = Self(-32600);
    /// There is no such method.
    pub const METHOD_NOT_FOUND: Self = Self(-32601);
    /// The parameters do not fit the method.
    pub const INVALID_PARAMS: Self = Self(-32602);
    /// A fault in the node.
    pub const INTERNAL: Self = Self(-32603);
    /// The body is not JSON.
    pub const PARSE: Self = Self(-32700);

    /// No other code fits.
    pub const MISC: Self = Self(-1);
    /// A parameter has the wrong type, or is not an amount.
    pub const TYPE: Self = Self(-3);
    /// An address or key is invalid, or a block, transaction or proposal is unknown.
    pub const INVALID_ADDRESS_OR_KEY: Self = Self(-5);
    /// A parameter is invalid, missing or repeated.
    pub const INVALID_PARAMETER: Self = Self(-8);
    /// The store failed.
    pub const DATABASE: Self = Self(-20);
    /// Raw bytes do not decode.
    pub const DESERIALIZATION: Self = Self(-22);
    /// A transaction or block could not be submitted.
    pub const VERIFY: Self = Self(-25);
    /// A transaction or block breaks a rule.
    pub const VERIFY_REJECTED: Self = Self(-26);
    /// A transaction's outputs are already in the UTXO set.
    pub const VERIFY_ALREADY_IN_UTXO_SET: Self = Self(-27);
    /// The node is still starting.
    pub const IN_WARMUP: Self = Self(-28);

    /// The node has no peer, or is stopping.
    pub const CLIENT_NOT_CONNECTED: Self = Self(-9);
    /// The peer is already added.
    pub const CLIENT_NODE_ALREADY_ADDED: Self = Self(-23);
    /// The peer was never added.
    pub const CLIENT_NODE_NOT_ADDED: Self = Self(-24);
    /// The peer is not connected.
    pub const CLIENT_NODE_NOT_CONNECTED: Self = Self(-29);
    /// An IP address or subnet is invalid.
    pub const CLIENT_INVALID_IP_OR_SUBNET: Self = Self(-30);
    /// The peer network is off.
    pub const CLIENT_P2P_DISABLED: Self = Self(-31);

    /// The wallet failed.
    pub const WALLET: Self = Self(-4);
    /// The wallet has too little money.
    pub const WALLET_INSUFFICIENT_FUNDS: Self = Self(-6);
    /// A label is invalid.
    pub const WALLET_INVALID_LABEL_NAME: Self = Self(-11);
    /// The wallet has no more keys.
    pub const WALLET_KEYPOOL_RAN_OUT: Self = Self(-12);
    /// There is no such wallet.
    pub const WALLET_NOT_FOUND: Self = Self(-18);
    /// Several wallets are loaded and the call names none.
    pub const WALLET_NOT_SPECIFIED: Self = Self(-19);
    /// The wallet is already loaded.
    pub const WALLET_ALREADY_LOADED: Self = Self(-35);
    /// A wallet of that name exists.
    pub const WALLET_ALREADY_EXISTS: Self = Self(-36);
}

/// A failed call.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[error("{message} (code {})", code.0)]
#[non_exhaustive]
pub struct RpcError {
    /// What kind of error it is.
    pub code: Code,
    /// The cause, for a person.
    pub message: String,
}

impl RpcError {
    /// An error with any code.
    pub fn new(code: Code, message: impl Display) -> Self {
        Self { code, message: message.to_string() }
    }

    pub(crate) fn misc(message: impl Display) -> Self {
        Self::new(Code::MISC, message)
    }

    pub(crate) fn invalid_parameter(message: impl Display) -> Self {
        Self::new(Code::INVALID_PARAMETER, message)
    }

    /// Core reports whatever it cannot find with the code of a bad address.
    pub(crate) fn not_found(message: impl Display) -> Self {
        Self::new(Code::INVALID_ADDRESS_OR_KEY, message)
    }
}

impl From<StorageError> for RpcError {
    fn from(error: StorageError) -> Self {
        match error {
            StorageError::Io(_) | StorageError::Interrupted => Self::misc(error),
            _ => Self::new(Code::DATABASE, error),
        }
    }
}

/// What a handler returns.
pub(crate) type RpcResult<T = serde_json::Value> = Result<T, RpcError>;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_databases_own_errors_get_its_code() {
        let errors = [
            StorageError::Interrupted,
            StorageError::Io("x".into()),
            StorageError::Corrupt("x".into()),
        ];
        assert_eq!(
            errors.map(|error| RpcError::from(error).code),
            [Code::MISC, Code::MISC, Code::DATABASE]
        );
    }
}
