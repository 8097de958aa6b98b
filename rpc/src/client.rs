//! A blocking JSON-RPC client.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, fs, io};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use crate::arg::excerpt;
use crate::error::RpcError;

/// Why a call gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// The cookie file cannot be read.
    #[error("cannot read the cookie file {}: {cause}", path.display())]
    Cookie {
        /// Where it was looked for.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// The server cannot be reached, so the call was not made.
    #[error("cannot connect to the server: {0}")]
    Connect(io::Error),
    /// The reply did not come, though the call may have been made.
    #[error("no reply from the server: {0}")]
    Transport(io::Error),
    /// The server refused the user name or password.
    #[error("the server refused the user name or password")]
    Unauthorized,
    /// The response is not a JSON-RPC reply.
    #[error("the server returned HTTP status {status}: {body}")]
    Http {
        /// The HTTP status.
        status: u16,
        /// The start of the response.
        body: String,
    },
    /// The method failed.
    #[error(transparent)]
    Rpc(#[from] RpcError),
}

/// A connection to a node, kept open between calls.
///
/// ```no_run
/// use redact_rpc::Client;
/// use serde_json::json;
///
/// let node = Client::with_cookie("127.0.0.1:18443", "data/regtest/.cookie")?;
/// let genesis = node.call("getblockhash", json!([0]))?;
/// let block = node.call("getblock", json!({"blockhash": genesis, "verbosity": 2}))?;
/// # Ok::<(), redact_rpc::ClientError>(())
/// ```
#[derive(Clone)]
pub struct Client {
    agent: ureq::Agent,
    address: String,
    path: String,
    authorization: String,
    timeout: Option<Duration>,
}

impl Client {
    /// A client of the node at `HOST:PORT`. It connects at the first call.
    pub fn new(address: impl fmt::Display, user: &str, password: &str) -> Self {
        // Credentials go to the address given and nowhere else.
        let config = ureq::Agent::config_builder().proxy(None).max_redirects(0);
        Self {
            agent: config.http_status_as_error(false).build().into(),
            address: address.to_string(),
            path: String::new(),
            authorization: format!("Basic {}", BASE64_STANDARD.encode([user, password].join(":"))),
            timeout: None,
        }
    }

    /// A client with the credentials in a node's cookie file, which change at each start.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or does not hold `USER:PASSWORD`.
    pub fn with_cookie(
        address: impl fmt::Display,
        path: impl AsRef<Path>,
    ) -> Result<Self, ClientError> {
        let failed = |cause| ClientError::Cookie { path: path.as_ref().to_owned(), cause };
        let cookie = fs::read_to_string(&path).map_err(failed)?;
        let pair = cookie.trim().split_once(':');
        let (user, password) = pair.ok_or_else(|| failed(io::Error::other("not USER:PASSWORD")))?;
        Ok(Self::new(address, user, password))
    }

    /// This client, with its calls going to the wallet `name`.
    pub fn wallet(self, name: &str) -> Self {
        Self { path: format!("wallet/{}", utf8_percent_encode(name, NON_ALPHANUMERIC)), ..self }
    }

    /// This client, giving up on a call after `timeout`. By default it never does.
    pub fn timeout(self, timeout: Option<Duration>) -> Self {
        Self { timeout, ..self }
    }

    /// Calls a method with an array or an object of parameters.
    ///
    /// # Errors
    ///
    /// If the server cannot be reached, refuses the credentials or gives no reply, or the method
    /// fails.
    pub fn call(&self, method: &str, params: Value) -> Result<Value, ClientError> {
        let request = json!({"jsonrpc": "2.0", "id": 0, "method": method, "params": params});
        let (status, body) = self.post(&request.to_string()).map_err(classify)?;
        if status == 401 {
            return Err(ClientError::Unauthorized);
        }
        outcome(&body).map(|outcome| Ok(outcome?)).unwrap_or_else(|| {
            Err(ClientError::Http { status, body: excerpt(String::from_utf8_lossy(&body).trim()) })
        })
    }

    fn post(&self, body: &str) -> Result<(u16, Vec<u8>), ureq::Error> {
        let request = self.agent.post(format!("http://{}/{}", self.address, self.path));
        let request = request.config().timeout_global(self.timeout).build();
        let request = request.header("Authorization", &self.authorization);
        let mut response = request.content_type("application/json").send(body)?;
        Ok((response.status().as_u16(), response.body_mut().with_config().read_to_vec()?))
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("address", &self.address).finish_non_exhaustive()
    }
}

fn outcome(body: &[u8]) -> Option<Result<Value, RpcError>> {
    let mut reply: Value = serde_json::from_slice(body).ok()?;
    match reply.get_mut("error").map(Value::take).unwrap_or_default() {
        Value::Null => reply.get_mut("result").map(|result| Ok(result.take())),
        error => serde_json::from_value(error).ok().map(Err),
    }
}

fn classify(error: ureq::Error) -> ClientError {
    use io::ErrorKind::{ConnectionRefused, HostUnreachable, NetworkUnreachable};
    let unreachable = matches!(error, ureq::Error::HostNotFound | ureq::Error::ConnectionFailed);
    let error = error.into_io();
    if unreachable
        || [ConnectionRefused, HostUnreachable, NetworkUnreachable].contains(&error.kind())
    {
        return ClientError::Connect(error);
    }
    ClientError::Transport(error)
}
