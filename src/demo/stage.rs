//! The demo's node, in a temporary directory.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use redact_rpc::Client;
use serde_json::Value;
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use crate::sandbox::{Redactd, files_containing};

pub(super) struct Stage {
    // Before `dir`, so that the process is gone when its files go.
    _node: Redactd,
    client: Client,
    dir: TempDir,
    interrupted: CancellationToken,
}

impl Stage {
    pub(super) fn set(interrupted: CancellationToken) -> Result<Self> {
        let dir = TempDir::with_prefix("redactchain-demo-").context("cannot make a directory")?;
        let (node, client) = start(dir.path())?;
        Ok(Self { _node: node, client, dir, interrupted })
    }

    pub(super) fn dir(&self) -> &Path {
        self.dir.path()
    }

    pub(super) fn call(&self, method: &str, params: Value) -> Result<Value> {
        self.call_by(&self.client, method, params)
    }

    pub(super) fn call_wallet(&self, wallet: &str, method: &str, params: Value) -> Result<Value> {
        self.call_by(&self.client.clone().wallet(wallet), method, params)
    }

    fn call_by(&self, client: &Client, method: &str, params: Value) -> Result<Value> {
        ensure!(!self.interrupted.is_cancelled(), "interrupted");
        client.call(method, params).map_err(|error| anyhow!("{method}: {error}"))
    }

    pub(super) fn files_containing(&self, data: &[u8]) -> Result<Vec<PathBuf>> {
        Ok(files_containing(self.dir(), data)?)
    }
}

/// Runs the `redactd` beside this program, or else the one on the path.
fn start(dir: &Path) -> Result<(Redactd, Client)> {
    let name = PathBuf::from(format!("redactd{}", env::consts::EXE_SUFFIX));
    let beside = env::current_exe()?.canonicalize()?.with_file_name(&name);
    let program = if beside.is_file() { beside } else { name };
    let node = Redactd::start(&program, dir, &["-listen=0"])
        .context("cannot start redactd, which belongs in the same folder as redact-cli")?;
    let client = node.client()?;
    Ok((node, client))
}
