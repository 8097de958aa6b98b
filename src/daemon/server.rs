//! The flags of the JSON-RPC server: its sockets, and who may call.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use redact_rpc::server::{Access, Cookie, Credential, IpNet, ServerOptions};
use tokio::net::TcpListener;

use super::host::resolve;
use crate::settings::{CommonFlags, DEFAULT_RPC_PORT};

#[derive(Debug, clap::Args)]
pub(super) struct RpcFlags {
    /// Serve on this address; may be repeated [default: loopback]
    #[arg(long, value_name = "ADDR[:PORT]")]
    rpcbind: Vec<String>,
    /// Serve only loopback and this address or subnet; may be repeated [default: any]
    #[arg(long, value_name = "IP[/BITS]", value_parser = network)]
    rpcallowip: Vec<IpNet>,
    /// Also accept this user, with a hashed password as Core's rpcauth.py makes; may be repeated
    #[arg(long, value_name = "USER:SALT$HMAC")]
    rpcauth: Vec<Credential>,
    /// Let browsers use the explorer under this DNS name; may be repeated [default: localhost]
    #[arg(long, value_name = "NAME", value_parser = host_name)]
    explorerhost: Vec<String>,
    /// Close a connection that is idle for this long; 0 never does
    #[arg(long, value_name = "SECONDS", default_value = "30")]
    rpcservertimeout: u32,
    /// Serve REST too, which asks for no password
    #[arg(long)]
    rest: bool,
    /// Serve JSON-RPC, which cannot be turned off
    #[arg(long, default_value = "1")]
    server: bool,
}

impl RpcFlags {
    /// Fails if the flags ask for a server that cannot be.
    pub(super) fn check(&self, common: &CommonFlags) -> Result<()> {
        ensure!(self.server, "JSON-RPC cannot be turned off; leave out -server=0");
        let has_colon = common.password().is_some() && common.rpcuser.contains(':');
        ensure!(!has_colon, "-rpcuser cannot hold a colon");
        Ok(())
    }

    pub(super) fn options(&self) -> ServerOptions {
        let mut options = ServerOptions::default();
        options.idle_timeout = Duration::from_secs(self.rpcservertimeout.into());
        options.rest = self.rest;
        options
    }

    /// Gives at least one listener. The first is the one to tell clients of.
    pub(super) async fn bind(&self, common: &CommonFlags) -> Result<Vec<TcpListener>> {
        let port = common.rpcport.unwrap_or(DEFAULT_RPC_PORT);
        if self.rpcbind.is_empty() {
            let first = listen((Ipv4Addr::LOCALHOST, port).into()).await?;
            // Some clients take `localhost` to mean IPv6, which not every machine has.
            let second = TcpListener::bind((Ipv6Addr::LOCALHOST, first.local_addr()?.port())).await;
            return Ok([first].into_iter().chain(second).collect());
        }
        let mut listeners = Vec::new();
        for text in &self.rpcbind {
            let address = resolve(text, port).with_context(|| format!("-rpcbind={text}"))?;
            listeners.push(listen(address).await?);
        }
        Ok(listeners)
    }

    /// Who may call. As in Core, there is a cookie unless there is a password.
    pub(super) fn access(&self, common: &CommonFlags) -> Result<(Access, Option<Cookie>)> {
        let (mut access, mut cookie) = (Access::default(), None);
        if let Some(password) = common.password() {
            access.credentials.push(Credential::new(&common.rpcuser, password));
        } else if common.has_cookie() {
            let path = common.cookie_path()?;
            let (file, credential) = Cookie::create(&path)
                .with_context(|| format!("cannot write the cookie file {}", path.display()))?;
            access.credentials.push(credential);
            cookie = Some(file);
        }
        access.credentials.extend(self.rpcauth.clone());
        access.networks = self.rpcallowip.clone();
        access.browser_hosts = self.explorerhost.clone();
        Ok((access, cookie))
    }
}

async fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).await.with_context(|| {
        format!("cannot serve JSON-RPC on {address} (if another node does, give -rpcport)")
    })
}

fn host_name(text: &str) -> Result<String> {
    let is_name = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
    (is_name && !text.is_empty())
        .then(|| text.to_owned())
        .context("expected a name such as node.example, with no scheme or port")
}

fn network(text: &str) -> Result<IpNet> {
    let with_netmask = || {
        let (ip, mask) = text.split_once('/')?;
        IpNet::with_netmask(ip.parse().ok()?, mask.parse().ok()?).ok()
    };
    let single = text.parse::<IpAddr>().map(IpNet::from).ok();
    let network = single.or_else(|| text.parse().ok()).or_else(with_netmask);
    network.context("expected an address such as 10.0.0.1 or 10.0.0.0/8")
}
