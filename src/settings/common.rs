//! The flags that both programs have: where the node's files are, and how to reach it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

/// The only network so far, and the name of its folder in the data directory.
pub(crate) const NETWORK: &str = "regtest";
pub(crate) const COOKIE_FILE: &str = ".cookie";
pub(crate) const DEFAULT_RPC_PORT: u16 = 18443;

#[derive(Debug, clap::Args)]
pub(crate) struct CommonFlags {
    /// The data directory [default: redactchain, in the platform's data directory]
    #[arg(long, value_name = "DIR", value_parser = path)]
    datadir: Option<PathBuf>,
    /// The configuration file, from the data directory; -noconf reads none [default: redact.conf,
    /// or else bitcoin.conf]
    #[arg(long, value_name = "FILE", value_parser = path)]
    pub(super) conf: Option<PathBuf>,
    /// Read the files that the configuration file names with includeconf=FILE
    #[arg(long, default_value = "1")]
    pub(super) includeconf: bool,
    /// Use the regression test network, which is the only one so far
    #[arg(long, default_value = "1")]
    regtest: bool,
    /// The same as -regtest
    #[arg(long, value_name = "NAME", value_parser = [NETWORK])]
    chain: Option<String>,
    /// The port of JSON-RPC and the explorer; 0 takes any free one [default: 18443]
    #[arg(long, value_name = "N")]
    pub(crate) rpcport: Option<u16>,
    /// The user name for JSON-RPC
    #[arg(long, value_name = "USER", default_value = "", hide_default_value = true)]
    pub(crate) rpcuser: String,
    /// The password for JSON-RPC; without one, the cookie file is used
    #[arg(long, value_name = "PASSWORD")]
    rpcpassword: Option<String>,
    /// The cookie file, from DIR/regtest
    #[arg(long, value_name = "FILE", value_parser = path, default_value = COOKIE_FILE)]
    rpccookiefile: PathBuf,
}

impl CommonFlags {
    pub(super) fn data_dir(&self) -> Result<PathBuf> {
        let default = || dirs::data_dir().map(|dir| dir.join("redactchain"));
        self.datadir.clone().or_else(default).context("there is no home directory; give -datadir")
    }

    /// The folder that holds the node's files.
    pub(crate) fn network_dir(&self) -> Result<PathBuf> {
        ensure!(self.regtest, "{NETWORK} is the only network so far; leave out -regtest=0");
        Ok(self.data_dir()?.join(NETWORK))
    }

    /// Whether `-norpccookiefile` was left out.
    pub(crate) fn has_cookie(&self) -> bool {
        self.rpccookiefile != Path::new("0")
    }

    pub(crate) fn cookie_path(&self) -> Result<PathBuf> {
        Ok(self.network_dir()?.join(&self.rpccookiefile))
    }

    /// As in Core, an empty password is none.
    pub(crate) fn password(&self) -> Option<&str> {
        self.rpcpassword.as_deref().filter(|password| !password.is_empty())
    }
}

/// Parses a path. No shell expands the `~` in `-datadir=~/x` or in a file, so this does.
pub(crate) fn path(text: &str) -> Result<PathBuf> {
    ensure!(!text.is_empty(), "the path is empty");
    match Path::new(text).strip_prefix("~") {
        Ok(rest) => Ok(dirs::home_dir().context("there is no home directory")?.join(rest)),
        Err(_) => Ok(text.into()),
    }
}
