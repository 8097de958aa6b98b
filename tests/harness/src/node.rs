//! One `redactd` in a temporary directory.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::{fs, io, thread};

use redact_rpc::{Client, ClientError, RpcError};
use redactchain::sandbox::{Redactd, files_containing};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{PATIENCE, Ran, program, run, text, wait_for, wait_until};

/// How many of the log's last lines a failing test shows.
const LOG_LINES_SHOWN: usize = 30;

/// A node and its data directory. Dropping it kills the one and deletes the other.
pub struct TestNode {
    // Before `dir`, so that the process is gone when its files go.
    running: Option<(Redactd, Option<Client>)>,
    dir: TempDir,
    flags: Vec<String>,
    redactd: PathBuf,
}

impl TestNode {
    /// Starts a node with these flags, on free ports.
    #[track_caller]
    pub fn start(flags: &[&str]) -> Self {
        let mut node = Self::stopped();
        node.restart_with(flags);
        node
    }

    /// An empty data directory, in which no node runs yet.
    pub fn stopped() -> Self {
        Self {
            running: None,
            dir: TempDir::new().expect("a temporary directory"),
            flags: Vec::new(),
            redactd: program("redactd"),
        }
    }

    /// Makes every later start run `launcher`, which must `exec` the real program.
    pub fn launch_with(&mut self, launcher: PathBuf) {
        self.redactd = launcher;
    }

    /// Stops the node if it runs, and starts it with the same flags. Its ports change.
    #[track_caller]
    pub fn restart(&mut self) {
        let flags = self.flags.clone();
        self.restart_with(&flags.iter().map(String::as_str).collect::<Vec<_>>());
    }

    /// The same, with these flags in place of the old ones.
    #[track_caller]
    pub fn restart_with(&mut self, flags: &[&str]) {
        self.try_restart_with(flags).expect("redactd starts");
    }

    /// The same, for a start that may fail.
    ///
    /// # Errors
    ///
    /// If the node exits instead. The error holds what it said.
    pub fn try_restart_with(&mut self, flags: &[&str]) -> io::Result<()> {
        if self.running.is_some() {
            self.stop();
        }
        let process = Redactd::start(&self.redactd, self.dir.path(), flags)?;
        let client = process.client().ok().map(|client| client.timeout(Some(PATIENCE)));
        self.running = Some((process, client));
        self.flags = flags.iter().map(|&flag| flag.to_owned()).collect();
        Ok(())
    }

    /// Stops the node by RPC, and checks that it exits cleanly.
    #[track_caller]
    pub fn stop(&mut self) {
        self.call("stop", json!([]));
        let (status, stderr) = self.wait_for_exit();
        assert!(status.success() && stderr.is_empty(), "{status}: {stderr}");
    }

    /// Kills the node as `kill -9` does.
    pub fn kill(&mut self) {
        self.running = None;
    }

    /// Waits until the node exits by itself, and gives its status and standard error.
    #[track_caller]
    pub fn wait_for_exit(&mut self) -> (ExitStatus, String) {
        let (mut process, _) = self.running.take().expect("a running node");
        let status = wait_for("redactd to exit", || process.child().try_wait().expect("a child"));
        (status, process.stderr().expect("readable errors"))
    }

    /// The node's process id.
    pub fn pid(&mut self) -> u32 {
        self.running.as_mut().expect("a running node").0.child().id()
    }

    /// Where it serves JSON-RPC.
    pub fn rpc_address(&self) -> SocketAddr {
        self.running.as_ref().expect("a running node").0.rpc_address()
    }

    /// Where it listens for peers.
    pub fn p2p_address(&self) -> SocketAddr {
        self.running.as_ref().and_then(|(process, _)| process.p2p_address()).expect("a listener")
    }

    /// What was given as `-datadir`.
    pub fn datadir(&self) -> &Path {
        self.dir.path()
    }

    /// The cookie file.
    pub fn cookie_path(&self) -> PathBuf {
        self.datadir().join("regtest/.cookie")
    }

    /// The log of every run so far.
    pub fn log(&self) -> String {
        fs::read_to_string(self.datadir().join("regtest/debug.log")).unwrap_or_default()
    }

    /// The files of the data directory that hold `data`, raw or as hex.
    pub fn files_containing(&self, data: &[u8]) -> Vec<PathBuf> {
        files_containing(self.datadir(), data).expect("a readable data directory")
    }

    /// A client, for another thread or a wallet. It serves until the node restarts.
    pub fn client(&self) -> Client {
        self.running.as_ref().and_then(|(_, client)| client.clone()).expect("a node with a cookie")
    }

    /// Makes a call that may fail.
    ///
    /// # Errors
    ///
    /// If the method fails. Any other failure panics.
    #[track_caller]
    pub fn try_call(&self, method: &str, params: Value) -> Result<Value, RpcError> {
        match self.client().call(method, params) {
            Ok(result) => Ok(result),
            Err(ClientError::Rpc(error)) => Err(error),
            Err(error) => panic!("{method}: {error}"),
        }
    }

    /// Makes a call that must succeed.
    #[track_caller]
    pub fn call(&self, method: &str, params: Value) -> Value {
        match self.try_call(method, params) {
            Ok(result) => result,
            Err(error) => panic!("{method}: {error}"),
        }
    }

    /// Checks that a call fails with `code`, and that its error holds `message`.
    #[track_caller]
    pub fn assert_fails(&self, method: &str, params: Value, code: i32, message: &str) {
        let outcome = self.try_call(method, params);
        let fits = |error: &RpcError| error.code.0 == code && error.message.contains(message);
        assert!(
            outcome.as_ref().is_err_and(fits),
            "{method}: wanted {code} {message}: {outcome:?}"
        );
    }

    /// Runs `redact-cli` on this data directory.
    pub fn cli(&self, args: &[&str]) -> Ran {
        run(self.command("redact-cli").args(args), b"")
    }

    /// One of the two programs, pointed at this data directory and at no fixed port.
    pub fn command(&self, name: &str) -> Command {
        let mut command =
            Command::new(if name == "redactd" { self.redactd.clone() } else { program(name) });
        command.arg(format!("-datadir={}", self.datadir().display()));
        if name == "redactd" {
            command.args(["-rpcport=0", "-port=0"]);
        }
        command
    }

    /// The height of the tip.
    #[track_caller]
    pub fn height(&self) -> u64 {
        self.call("getblockcount", json!([])).as_u64().expect("a height")
    }

    /// Mines to a new address of the wallet, and gives the blocks' hashes.
    #[track_caller]
    pub fn generate(&self, blocks: u64) -> Vec<String> {
        let address = self.call("getnewaddress", json!([]));
        let hashes = self.call("generatetoaddress", json!([blocks, address]));
        hashes.as_array().expect("a list of hashes").iter().map(text).collect()
    }

    /// Sends `data` in a transaction of the wallet, and gives its txid.
    #[track_caller]
    pub fn send_data(&self, data: &[u8]) -> String {
        text(&self.call("senddata", json!([hex::encode(data)])))
    }

    /// Waits until the proposal `id` is applied and its bytes have left the disk.
    #[track_caller]
    pub fn wait_until_erased(&self, id: &str) {
        wait_until("erasure", || {
            self.try_call("getredaction", json!([id])).is_ok_and(|it| it["erased"] == true)
        });
    }
}

impl Drop for TestNode {
    fn drop(&mut self) {
        if thread::panicking() {
            let log = self.log();
            let last = log.lines().skip(log.lines().count().saturating_sub(LOG_LINES_SHOWN));
            eprintln!(
                "--- redactd {}\n{}",
                self.flags.join(" "),
                last.collect::<Vec<_>>().join("\n")
            );
        }
    }
}
