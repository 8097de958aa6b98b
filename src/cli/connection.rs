//! Finds the node, waits for it if asked to, and says what to do when it is not there.

use std::net::{Ipv6Addr, SocketAddr};
use std::time::{Duration, Instant};
use std::{io, thread};

use anyhow::{Context, Result, anyhow};
use redact_rpc::{Client, ClientError, Code};
use serde_json::Value;

use super::Flags;
use crate::addresses::Addresses;
use crate::settings::DEFAULT_RPC_PORT;

const RETRY_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Connection<'a> {
    flags: &'a Flags,
    password: Option<String>,
}

impl<'a> Connection<'a> {
    /// A `password` outranks the one in the flags.
    pub(super) fn new(flags: &'a Flags, password: Option<String>) -> Self {
        Self { flags, password: password.or(flags.common.password().map(str::to_owned)) }
    }

    /// The wallet that the user chose, if any.
    pub(super) fn wallet(&self) -> Option<&str> {
        self.flags.rpcwallet.as_deref()
    }

    pub(super) fn call(&self, method: &str, params: Value) -> Result<Value> {
        self.call_wallet(self.wallet(), method, params)
    }

    pub(super) fn call_wallet(
        &self,
        wallet: Option<&str>,
        method: &str,
        params: Value,
    ) -> Result<Value> {
        let (start, patience) = (Instant::now(), seconds(self.flags.rpcwaittimeout));
        loop {
            // A starting node writes its address and cookie anew, so both are read each time.
            let (address, cookie) = (self.address()?, self.flags.common.cookie_path()?);
            let client = match &self.password {
                _ if address.ends_with(":0") => Err(ClientError::Connect(io::Error::other(
                    "the port is 0, and the data directory names no running node",
                ))),
                Some(password) => Ok(Client::new(&address, &self.flags.common.rpcuser, password)),
                None => Client::with_cookie(&address, &cookie),
            };
            let outcome = client.and_then(|client| {
                let client = wallet.into_iter().fold(client, Client::wallet);
                client.timeout(seconds(self.flags.rpcclienttimeout)).call(method, params.clone())
            });
            let may_wait = self.flags.rpcwait && patience.is_none_or(|it| start.elapsed() < it);
            match outcome {
                Err(error) if may_wait && is_starting(&error) => thread::sleep(RETRY_INTERVAL),
                outcome => return outcome.map_err(|error| explain(error, &address)),
            }
        }
    }

    /// The flags decide. What they leave open comes from the node's own file, if it is running.
    pub(super) fn address(&self) -> Result<String> {
        let rpcport = self.flags.common.rpcport.filter(|&port| port != 0);
        let published = Addresses::read(&self.flags.common.network_dir()?).map(|it| it.rpc);
        let published = published.filter(|it| rpcport.is_none_or(|port| port == it.port()));
        let (host, port) = match (&self.flags.rpcconnect, published) {
            (Some(text), _) => split_host(text)?,
            (None, Some(address)) => return Ok(address.to_string()),
            (None, None) => ("127.0.0.1".to_owned(), None),
        };
        let is_local = ["127.0.0.1", "[::1]", "localhost"].contains(&host.as_str());
        let published = published.filter(|_| is_local).as_ref().map(SocketAddr::port);
        // A node with `-rpcport=0` is never on the default port, but another node may be.
        let otherwise = self.flags.common.rpcport.unwrap_or(DEFAULT_RPC_PORT);
        Ok(format!("{host}:{}", rpcport.or(port).or(published).unwrap_or(otherwise)))
    }
}

fn seconds(count: u32) -> Option<Duration> {
    (count > 0).then(|| Duration::from_secs(count.into()))
}

fn split_host(text: &str) -> Result<(String, Option<u16>)> {
    if let Ok(ip) = text.trim_matches(['[', ']']).parse::<Ipv6Addr>() {
        return Ok((format!("[{ip}]"), None));
    }
    let Some((host, port)) = text.rsplit_once(':') else { return Ok((text.into(), None)) };
    let port = port.parse().ok().filter(|_| !host.contains('/'));
    let port = port.with_context(|| format!("-rpcconnect={text} is not HOST or HOST:PORT"))?;
    Ok((host.into(), Some(port)))
}

/// Whether the call was surely not made, and might be if tried again.
fn is_starting(error: &ClientError) -> bool {
    match error {
        ClientError::Cookie { .. } | ClientError::Connect(_) => true,
        ClientError::Rpc(error) => error.code == Code::IN_WARMUP,
        _ => false,
    }
}

fn explain(error: ClientError, address: &str) -> anyhow::Error {
    match error {
        ClientError::Rpc(error) => error.into(),
        ClientError::Connect(cause) => anyhow!(
            "Could not connect to the server {address}: {cause}\n\n\
             Make sure that redactd is running, and that -datadir or -rpcport is the same as its."
        ),
        ClientError::Cookie { .. } => anyhow!(
            "Could not locate RPC credentials: {error}\n\n\
             Make sure that redactd is running, and that -datadir is the same as its. \
             If it has a password, give -rpcuser and -rpcpassword."
        ),
        ClientError::Unauthorized => anyhow!(
            "Authorization failed: Incorrect rpcuser or rpcpassword\n\n\
             Give those of the node at {address}, or its -datadir if it uses a cookie."
        ),
        ClientError::Transport(_) => anyhow!(
            "{error}\n\nThe call may still have been made. \
             If it is a slow one, -rpcclienttimeout=0 waits without limit."
        ),
        other => other.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_may_carry_a_port() {
        for (text, host, port) in [
            ("node", "node", None),
            ("node:8", "node", Some(8)),
            ("::1", "[::1]", None),
            ("[::1]:8", "[::1]", Some(8)),
        ] {
            assert_eq!(split_host(text).unwrap(), (host.to_owned(), port));
        }
        assert!(split_host("http://node:8").is_err());
    }
}
