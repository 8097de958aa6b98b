//! The flags of the peer network.

use std::net::Ipv4Addr;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use redact_node::p2p::{DEFAULT_PORT, NetworkConfig};

use super::server::resolve;

#[derive(Debug, clap::Args)]
pub(super) struct PeerFlags {
    /// The port for peers; 0 takes any free one [default: 18444]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Listen for peers on this address; may be repeated [default: loopback]
    #[arg(long, value_name = "ADDR[:PORT]")]
    bind: Vec<String>,
    /// Accept connections from peers [default: 1, unless -connect stands without -port or -bind]
    #[arg(long)]
    listen: Option<bool>,
    /// Keep a connection to this peer, and dial no learned address; may be repeated
    #[arg(long, value_name = "HOST:PORT")]
    connect: Vec<String>,
    /// Keep a connection to this peer; may be repeated
    #[arg(long, value_name = "HOST:PORT")]
    addnode: Vec<String>,
    /// The most connections that peers may open
    #[arg(long, value_name = "N", default_value_t = NetworkConfig::default().max_inbound)]
    maxconnections: usize,
    /// Connections to keep to loopback addresses learned from peers
    #[arg(long, value_name = "N", default_value_t = NetworkConfig::default().max_outbound)]
    maxoutbound: usize,
    /// How long a peer may take over its handshake, a requested block, or reading a message
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..=86_400))]
    #[arg(default_value_t = NetworkConfig::default().peer_timeout.as_secs())]
    peertimeout: u64,
}

impl PeerFlags {
    pub(super) fn config(&self) -> Result<NetworkConfig> {
        let mut config = NetworkConfig::default();
        let port = self.port.unwrap_or(DEFAULT_PORT);
        let bind = |text: &String| resolve(text, port).with_context(|| format!("-bind={text}"));
        config.listen = self.bind.iter().map(bind).collect::<Result<_>>()?;
        ensure!(self.listen != Some(false) || self.bind.is_empty(), "-bind contradicts -listen=0");
        let listens = self.listen.unwrap_or(self.connect.is_empty() || self.port.is_some());
        if listens && self.bind.is_empty() {
            config.listen.push((Ipv4Addr::LOCALHOST, port).into());
        }
        // `-noconnect` and `-connect=0` cancel the peers before them, such as those in the file.
        let connect = self.connect.rsplit(|name| name == "0").next().unwrap_or_default();
        config.targets = [connect, &self.addnode].concat();
        config.max_inbound = self.maxconnections;
        config.max_outbound = if self.connect.is_empty() { self.maxoutbound } else { 0 };
        config.peer_timeout = Duration::from_secs(self.peertimeout);
        Ok(config)
    }
}
