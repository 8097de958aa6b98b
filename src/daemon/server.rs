//! Binds the JSON-RPC server's sockets, and gathers its credentials.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};

use anyhow::{Context, Result, ensure};
use redact_rpc::server::{Access, Cookie, Credential};
use tokio::net::TcpListener;

use super::Flags;
use crate::settings::DEFAULT_RPC_PORT;

/// At least one listener. The first is the one to tell clients of.
pub(super) async fn bind(flags: &Flags) -> Result<Vec<TcpListener>> {
    ensure!(flags.rpc.server, "JSON-RPC cannot be turned off; leave out -server=0");
    let port = flags.common.rpcport.unwrap_or(DEFAULT_RPC_PORT);
    if flags.rpc.rpcbind.is_empty() {
        let first = listen((Ipv4Addr::LOCALHOST, port).into()).await?;
        // Some clients take `localhost` to mean IPv6, which not every machine has.
        let second = TcpListener::bind((Ipv6Addr::LOCALHOST, first.local_addr()?.port())).await;
        return Ok([first].into_iter().chain(second).collect());
    }
    let mut listeners = Vec::new();
    for text in &flags.rpc.rpcbind {
        let address = resolve(text, port).with_context(|| format!("-rpcbind={text}"))?;
        if !address.ip().is_loopback() {
            tracing::warn!("JSON-RPC on {address} is not encrypted; keep it to a trusted network");
        }
        listeners.push(listen(address).await?);
    }
    Ok(listeners)
}

async fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).await.with_context(|| {
        format!("cannot serve JSON-RPC on {address} (if another node does, give -rpcport)")
    })
}

/// The address in `HOST` or `HOST:PORT`.
pub(super) fn resolve(text: &str, default_port: u16) -> Result<SocketAddr> {
    let mut found = match text.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(ip) => return Ok((ip, default_port).into()),
        Err(_) if text.contains(':') => text.to_socket_addrs()?,
        Err(_) => (text, default_port).to_socket_addrs()?,
    };
    found.next().context("the name has no address")
}

/// Who may call. As in Core, there is a cookie unless there is a password.
pub(super) fn access(flags: &Flags) -> Result<(Access, Option<Cookie>)> {
    let (cookie, credential) = match flags.common.password() {
        Some(password) => {
            ensure!(!flags.common.rpcuser.contains(':'), "-rpcuser cannot hold a colon");
            (None, Credential::new(&flags.common.rpcuser, password))
        }
        None => {
            let path = flags.common.cookie_path()?;
            let (cookie, credential) = Cookie::create(&path)
                .with_context(|| format!("cannot write the cookie file {}", path.display()))?;
            (Some(cookie), credential)
        }
    };
    let mut access = Access::default();
    access.credentials = [credential].into_iter().chain(flags.rpc.rpcauth.clone()).collect();
    access.networks = flags.rpc.rpcallowip.clone();
    access.browser_hosts = flags.rpc.explorerhost.clone();
    Ok((access, cookie))
}
