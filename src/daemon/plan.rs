//! All that can refuse a start before the data directory is touched, so that a refused start
//! changes nothing.

use std::fs::{File, TryLockError};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use redact_node::p2p::NetworkConfig;
use redact_node::{DescriptorShares, OpenError};
use tokio::net::TcpListener;

use super::flags::Flags;
use super::zmq;

/// The flags that have been checked, and the sockets that they name.
pub(super) struct Plan {
    pub(super) rpc_listeners: Vec<TcpListener>,
    pub(super) network: NetworkConfig,
    pub(super) zmq: zmq::Sockets,
    /// What the log should say of the flags, once it is open.
    pub(super) warnings: Vec<String>,
}

impl Plan {
    pub(super) async fn make(flags: &Flags, dir: &Path) -> Result<Self> {
        let mut warnings = flags.ignored.check()?;
        warnings.extend(flags.peers.warning());
        flags.chain.check(dir)?;
        flags.rpc.check(&flags.common)?;
        check_files(flags, dir)?;
        let mut network = flags.peers.config()?;
        ensure!(
            !network.serve_block_filters || flags.chain.has_block_filters(),
            "-peerblockfilters needs -blockfilterindex"
        );

        // A node that runs here already has taken the ports too, but that is not the cause.
        let explain =
            |error| if is_locked(dir) { OpenError::Locked(dir.into()).into() } else { error };
        let rpc_listeners = flags.rpc.bind(&flags.common).await.map_err(explain)?;
        let zmq = flags.zmq.bind().await.map_err(explain)?;
        try_peer_ports(&network).await.map_err(explain)?;
        for listener in &rpc_listeners {
            let address = listener.local_addr()?;
            if !address.ip().is_loopback() {
                warnings.push(format!(
                    "JSON-RPC on {address} is not encrypted; keep it to a trusted network"
                ));
            }
        }

        let subscribers = if zmq.notifications.is_empty() { 0 } else { zmq::MAX_SUBSCRIBERS };
        let room = DescriptorShares::current().inbound_peers.saturating_sub(subscribers);
        let wanted = network.max_inbound;
        if room < wanted {
            network.max_inbound = room;
            warnings.push(format!(
                "Reducing -maxconnections from {wanted} to {room}, because of system limitations."
            ));
        }
        Ok(Self { rpc_listeners, network, zmq, warnings })
    }
}

/// Fails if a file that the flags name cannot be read, or has no folder to be written in.
fn check_files(flags: &Flags, dir: &Path) -> Result<()> {
    if let Some(list) = &flags.redaction.approvelist {
        File::open(list).with_context(|| format!("the approve list {}", list.display()))?;
    }
    let has_cookie = flags.common.password().is_none();
    let cookie = has_cookie.then(|| flags.common.cookie_path()).transpose()?;
    let written = [
        ("pid", flags.process.pid_path(dir)),
        ("rpccookiefile", cookie),
        ("debuglogfile", flags.log.path(dir)),
    ];
    for (flag, file) in written {
        let Some(folder) = file.as_deref().and_then(Path::parent) else { continue };
        // The network's folder is about to be made, and a path with `..` may lead through it.
        let is_made = dir.starts_with(folder) || folder.iter().any(|part| part == "..");
        ensure!(is_made || folder.is_dir(), "-{flag}: there is no folder {}", folder.display());
    }
    Ok(())
}

/// The network binds its own sockets once the node is open, so these are closed again.
async fn try_peer_ports(network: &NetworkConfig) -> Result<()> {
    let mut bound = Vec::new();
    for address in &network.listen {
        bound.push(TcpListener::bind(address).await.with_context(|| {
            format!("cannot listen for peers on {address} (if another node does, give -port)")
        })?);
    }
    Ok(())
}

fn is_locked(dir: &Path) -> bool {
    let file = File::open(dir.join(".lock"));
    file.is_ok_and(|file| matches!(file.try_lock(), Err(TryLockError::WouldBlock)))
}
