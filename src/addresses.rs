//! The file in which a running node says where it listens. It lets a client find a node by
//! its data directory alone, and so makes port 0 usable.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::{fs, io};

const FILE_NAME: &str = "addresses.json";

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Addresses {
    /// Tells a fresh file from one that a killed node left.
    pub(crate) pid: u32,
    pub(crate) rpc: SocketAddr,
    pub(crate) p2p: Option<SocketAddr>,
}

impl Addresses {
    /// The addresses at which this process is reached, given those that it is bound to.
    pub(crate) fn of_this_process(rpc: SocketAddr, p2p: Option<SocketAddr>) -> Self {
        Self { pid: std::process::id(), rpc: reachable(rpc), p2p: p2p.map(reachable) }
    }

    pub(crate) fn read(network_dir: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(network_dir.join(FILE_NAME)).ok()?).ok()
    }

    pub(crate) fn publish(&self, network_dir: &Path) -> io::Result<Published> {
        let path = network_dir.join(FILE_NAME);
        fs::write(&path, serde_json::to_string(self)? + "\n")?;
        Ok(Published(path))
    }
}

fn reachable(bound: SocketAddr) -> SocketAddr {
    match bound {
        _ if !bound.ip().is_unspecified() => bound,
        SocketAddr::V4(_) => (Ipv4Addr::LOCALHOST, bound.port()).into(),
        SocketAddr::V6(_) => (Ipv6Addr::LOCALHOST, bound.port()).into(),
    }
}

/// A file that exists only while the node runs. Dropping this deletes it.
pub(crate) struct Published(pub(crate) PathBuf);

impl Drop for Published {
    fn drop(&mut self) {
        if let Err(error) = fs::remove_file(&self.0) {
            tracing::warn!("cannot remove {}: {error}", self.0.display());
        }
    }
}
