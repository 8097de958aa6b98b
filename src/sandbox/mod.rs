//! A `redactd` of one's own, on free ports, for a demo or a test.
//!
//! ```no_run
//! use redactchain::sandbox::{Redactd, files_containing};
//! use serde_json::json;
//!
//! let dir = tempfile::tempdir()?;
//! let node = Redactd::start("redactd".as_ref(), dir.path(), &["-redactwindow=4"])?;
//! assert_eq!(node.client()?.call("getblockcount", json!([]))?, 0);
//! assert!(files_containing(dir.path(), b"never sent")?.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod scan;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use redact_rpc::{Client, ClientError};

pub use self::scan::files_containing;
use crate::addresses::Addresses;
use crate::settings::{COOKIE_FILE, NETWORK};

const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// A running node. Dropping this kills it.
#[derive(Debug)]
pub struct Redactd {
    process: Started,
    network_dir: PathBuf,
}

impl Redactd {
    /// Runs `program` in `data_dir` and waits until it serves.
    ///
    /// # Errors
    ///
    /// If the program cannot be run, or exits instead. The error then holds what it said.
    pub fn start(program: &Path, data_dir: &Path, flags: &[&str]) -> io::Result<Self> {
        let mut datadir = OsString::from("-datadir=");
        datadir.push(data_dir);
        let mut command = Command::new(program);
        command.arg(datadir).args(["-rpcport=0", "-port=0"]).args(flags);
        let network_dir = data_dir.join(NETWORK);
        Ok(Self { process: spawn_and_wait(&mut command, &network_dir)?, network_dir })
    }

    /// A client that signs in with the node's cookie.
    ///
    /// # Errors
    ///
    /// If there is no cookie, as when the node has a password.
    pub fn client(&self) -> Result<Client, ClientError> {
        Client::with_cookie(self.rpc_address(), self.network_dir.join(COOKIE_FILE))
    }

    /// Where it serves JSON-RPC.
    pub fn rpc_address(&self) -> SocketAddr {
        self.process.addresses.rpc
    }

    /// Where it listens for peers, if it does.
    pub fn p2p_address(&self) -> Option<SocketAddr> {
        self.process.addresses.p2p
    }

    /// Its process.
    pub fn child(&mut self) -> &mut Child {
        &mut self.process.child
    }

    /// What it wrote to standard error. Ask once it has exited.
    ///
    /// # Errors
    ///
    /// If that cannot be read back as text.
    pub fn stderr(&self) -> io::Result<String> {
        read_all(&self.process.stderr)
    }
}

impl Drop for Redactd {
    fn drop(&mut self) {
        // These fail only if the process is already gone.
        let _ = self.child().kill();
        let _ = self.child().wait();
    }
}

#[derive(Debug)]
pub(crate) struct Started {
    child: Child,
    /// A nameless file, since a pipe that nobody reads would fill and block the node.
    stderr: File,
    pub(crate) addresses: Addresses,
}

/// Starts a node, and waits until it has published its addresses.
pub(crate) fn spawn_and_wait(command: &mut Command, network_dir: &Path) -> io::Result<Started> {
    let stderr = tempfile::tempfile()?;
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(stderr.try_clone()?).spawn()?;
    loop {
        if let Some(addresses) = Addresses::read(network_dir).filter(|it| it.pid == child.id()) {
            return Ok(Started { child, stderr, addresses });
        }
        if let Some(status) = child.try_wait()? {
            return Err(io::Error::other(match read_all(&stderr)?.trim() {
                "" => format!("redactd ended at its start, with {status}"),
                said => said.trim_start_matches("Error: ").to_owned(),
            }));
        }
        thread::sleep(POLL_INTERVAL);
    }
}

fn read_all(mut file: &File) -> io::Result<String> {
    let mut text = String::new();
    file.rewind()?;
    file.read_to_string(&mut text)?;
    Ok(text)
}
