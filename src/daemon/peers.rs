//! The flags of the peer network.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use redact_node::p2p::{DEFAULT_PORT, NetworkConfig, WhitelistEntry};

use super::host::resolve;

/// A longer `-peertimeout`, by which test harnesses mean none, is cut to this many seconds.
const MAX_PEER_TIMEOUT: u64 = 86_400;

#[derive(Debug, clap::Args)]
pub(super) struct PeerFlags {
    /// The port for peers; 0 takes any free one [default: 18444]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Listen for peers on this address; may be repeated [default: loopback]
    #[arg(long, value_name = "ADDR[:PORT][=onion]")]
    bind: Vec<String>,
    /// The same as -bind; the permissions are not granted, for which there is -whitelist
    #[arg(long, value_name = "[PERMISSIONS@]ADDR:PORT")]
    whitebind: Vec<String>,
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
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..))]
    #[arg(default_value_t = NetworkConfig::default().peer_timeout.as_secs())]
    peertimeout: u64,
    /// Disk for redacted blocks from peers that wait for their votes; one peer may have half
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u64).range(1..))]
    #[arg(default_value_t = NetworkConfig::default().max_unproven / 1_000_000)]
    maxunproven: u64,
    /// Grant permissions, by default noban, to the peers at these addresses; may be repeated
    #[arg(long, value_name = "[PERMISSIONS@]SUBNET")]
    whitelist: Vec<WhitelistEntry>,
    /// Serve compact block filters to peers; needs -blockfilterindex
    #[arg(long)]
    peerblockfilters: bool,
    /// Add a comment to the user agent; may be repeated
    #[arg(long, value_name = "TEXT")]
    uacomment: Vec<String>,
}

impl PeerFlags {
    pub(super) fn config(&self) -> Result<NetworkConfig> {
        let mut config = NetworkConfig::default();
        config.listen = self.listen_addresses()?;
        // `-noconnect` and `-connect=0` cancel the peers before them, such as those in the file.
        let connect = self.connect.rsplit(|name| name == "0").next().unwrap_or_default();
        config.targets = [connect, &self.addnode].concat();
        config.max_inbound = self.maxconnections;
        config.max_outbound = if self.connect.is_empty() { self.maxoutbound } else { 0 };
        config.peer_timeout = Duration::from_secs(self.peertimeout.min(MAX_PEER_TIMEOUT));
        config.max_unproven = self.maxunproven.saturating_mul(1_000_000);
        config.serve_block_filters = self.peerblockfilters;
        config.whitelist.clone_from(&self.whitelist);
        config.user_agent_comments.clone_from(&self.uacomment);
        config.user_agent().context("-uacomment")?;
        Ok(config)
    }

    /// What the log should say of these flags.
    pub(super) fn warning(&self) -> Option<String> {
        let warning = "-whitebind only listens. To grant permissions, give -whitelist.";
        (!self.whitebind.is_empty()).then(|| warning.into())
    }

    fn listen_addresses(&self) -> Result<Vec<SocketAddr>> {
        let port = self.port.unwrap_or(DEFAULT_PORT);
        let (mut plain, mut onion) = (Vec::new(), Vec::new());
        for text in &self.bind {
            // As in Core, the port for Tor is by default the next one.
            let (list, host, port) = match text.strip_suffix("=onion") {
                Some(host) => (&mut onion, host, port.saturating_add((port != 0).into())),
                None => (&mut plain, text.as_str(), port),
            };
            list.push(resolve(host, port).with_context(|| format!("-bind={text}"))?);
        }
        for text in &self.whitebind {
            let host = text.split_once('@').map_or(text.as_str(), |(_, host)| host);
            plain.push(resolve(host, port).with_context(|| format!("-whitebind={text}"))?);
        }
        let is_bound = !plain.is_empty() || !onion.is_empty();
        ensure!(self.listen != Some(false) || !is_bound, "-bind contradicts -listen=0");

        // Harnesses give `-port` for their peers, and an onion address only to keep Core off a
        // fixed port.
        let listens = match self.port {
            Some(_) => self.listen != Some(false),
            None => !is_bound && self.listen.unwrap_or(self.connect.is_empty()),
        };
        if listens && plain.is_empty() && onion.iter().all(|address| address.port() != port) {
            plain.push((Ipv4Addr::LOCALHOST, port).into());
        }
        Ok([plain, onion].concat())
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;

    #[test]
    fn a_timeout_of_more_than_a_day_counts_as_a_day() {
        let timeout = |seconds: u64| {
            let args = ["redactd".into(), format!("--peertimeout={seconds}")];
            let given = PeerFlags::augment_args(Command::new("redactd")).try_get_matches_from(args);
            let flags = PeerFlags::from_arg_matches(&given.unwrap()).unwrap();
            flags.config().unwrap().peer_timeout.as_secs()
        };
        let timeouts = [86_399, 86_400, 86_401, u64::MAX].map(timeout);
        assert_eq!(timeouts, [86_399, 86_400, 86_400, 86_400]);
    }
}
