//! The flags of `redactd`.

use std::net::IpAddr;

use anyhow::{Context, Result};
use redact_rpc::server::{Credential, IpNet};

use super::chain::ChainFlags;
use super::habits::HabitFlags;
use super::logging::LogFlags;
use super::mempool::MempoolFlags;
use super::peers::PeerFlags;
use crate::settings::CommonFlags;

/// The Redactchain node.
#[derive(Debug, clap::Parser)]
#[command(name = "redactd", version, after_help = AFTER_HELP)]
pub(crate) struct Flags {
    #[command(flatten)]
    pub(super) common: CommonFlags,
    /// Run in the background, and return once JSON-RPC answers
    #[arg(long)]
    pub(super) daemon: bool,
    /// The same as -daemon
    #[arg(long)]
    pub(super) daemonwait: bool,
    #[command(flatten, next_help_heading = "Chain")]
    pub(super) chain: ChainFlags,
    #[command(flatten, next_help_heading = "Mempool and mining")]
    pub(super) mempool: MempoolFlags,
    #[command(flatten, next_help_heading = "Peers")]
    pub(super) peers: PeerFlags,
    #[command(flatten, next_help_heading = "JSON-RPC")]
    pub(super) rpc: RpcFlags,
    #[command(flatten, next_help_heading = "Logging")]
    pub(super) log: LogFlags,
    #[command(flatten, next_help_heading = "Accepted from Bitcoin Core, with no effect")]
    _habits: HabitFlags,
}

const AFTER_HELP: &str = "A flag takes one dash or two, and can stand in redact.conf as NAME=VALUE. \
                          -noNAME turns a switch off.";

#[derive(Debug, clap::Args)]
pub(super) struct RpcFlags {
    /// Serve on this address; may be repeated [default: loopback]
    #[arg(long, value_name = "ADDR[:PORT]")]
    pub(super) rpcbind: Vec<String>,
    /// Serve only loopback and this address or subnet; may be repeated [default: any]
    #[arg(long, value_name = "IP[/BITS]", value_parser = network)]
    pub(super) rpcallowip: Vec<IpNet>,
    /// Also accept this user, with a hashed password as Core's rpcauth.py makes; may be repeated
    #[arg(long, value_name = "USER:SALT$HMAC")]
    pub(super) rpcauth: Vec<Credential>,
    /// Let browsers use the explorer under this DNS name; may be repeated [default: localhost]
    #[arg(long, value_name = "NAME", value_parser = host_name)]
    pub(super) explorerhost: Vec<String>,
    /// Accepted for habit's sake: JSON-RPC is always served
    #[arg(long, default_value = "1")]
    pub(super) server: bool,
}

fn host_name(text: &str) -> Result<String> {
    let is_name = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
    (is_name && !text.is_empty())
        .then(|| text.to_owned())
        .context("expected a name such as node.example, with no scheme or port")
}

fn network(text: &str) -> Result<IpNet> {
    let single = text.parse::<IpAddr>().map(IpNet::from);
    single
        .or_else(|_| text.parse())
        .ok()
        .context("expected an address such as 10.0.0.1 or 10.0.0.0/8")
}
