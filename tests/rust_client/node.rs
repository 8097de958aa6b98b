//! A `redactd` on free ports, in a temporary directory.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use bitcoincore_rpc::bitcoin::{Address, BlockHash, Network};
use bitcoincore_rpc::jsonrpc::{self, simple_http::SimpleHttpTransport};
use bitcoincore_rpc::{Auth, Client, RpcApi};
use serde_json::Value;
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(180);

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

pub struct Node {
    process: Child,
    pub dir: TempDir,
}

impl Node {
    pub fn start(flags: &[&str]) -> Outcome<Self> {
        let default = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../target/debug");
        let program = env::var_os("REDACT_BIN").map_or(default, PathBuf::from).join("redactd");
        let dir = TempDir::new()?;
        let datadir = format!("-datadir={}", dir.path().display());
        let process =
            Command::new(program).args([&datadir, "-rpcport=0", "-port=0"]).args(flags).spawn()?;
        Ok(Self { process, dir })
    }

    /// Where it serves `rpc` or `p2p`, once it does.
    pub fn address(&self, service: &str) -> String {
        wait_for("redactd to start", || {
            let text = fs::read_to_string(self.dir.path().join("regtest/addresses.json")).ok()?;
            Some(text.parse::<Value>().ok()?[service].as_str()?.to_owned())
        })
    }

    /// What `Client::new` makes, with a longer time-out than its 15 seconds.
    pub fn client(&self, path: &str) -> Outcome<Client> {
        let url = format!("http://{}{path}", self.address("rpc"));
        let cookie = Auth::CookieFile(self.dir.path().join("regtest/.cookie"));
        let (user, password) = cookie.get_user_pass()?;
        let transport = SimpleHttpTransport::builder().url(&url)?.timeout(PATIENCE);
        let transport = transport.auth(user.unwrap_or_default(), password).build();
        Ok(Client::from_jsonrpc(jsonrpc::Client::with_transport(transport)))
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        // These fail only if the process is already gone.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

pub fn new_address(rpc: &Client) -> Outcome<Address> {
    Ok(rpc.get_new_address(None, None)?.require_network(Network::Regtest)?)
}

pub fn mine(rpc: &Client, blocks: u64) -> Outcome<Vec<BlockHash>> {
    Ok(rpc.generate_to_address(blocks, &new_address(rpc)?)?)
}
