//! The flags of `redactd`.

use super::chain::ChainFlags;
use super::ignored_flags::IgnoredFlags;
use super::logging::LogFlags;
use super::mempool::MempoolFlags;
use super::notify_flags::NotifyFlags;
use super::peers::PeerFlags;
use super::process::ProcessFlags;
use super::redaction::RedactionFlags;
use super::server::RpcFlags;
use super::wallet::WalletFlags;
use super::zmq::ZmqFlags;
use crate::settings::CommonFlags;

/// The Redactchain node.
#[derive(Debug, clap::Parser)]
#[command(name = "redactd", version, after_help = AFTER_HELP)]
pub(crate) struct Flags {
    #[command(flatten)]
    pub(super) common: CommonFlags,
    #[command(flatten)]
    pub(super) process: ProcessFlags,
    #[command(flatten, next_help_heading = "Chain")]
    pub(super) chain: ChainFlags,
    #[command(flatten, next_help_heading = "Mempool and mining")]
    pub(super) mempool: MempoolFlags,
    #[command(flatten, next_help_heading = "Redaction")]
    pub(super) redaction: RedactionFlags,
    #[command(flatten, next_help_heading = "Wallet")]
    pub(super) wallet: WalletFlags,
    #[command(flatten, next_help_heading = "Peers")]
    pub(super) peers: PeerFlags,
    #[command(flatten, next_help_heading = "JSON-RPC")]
    pub(super) rpc: RpcFlags,
    #[command(flatten, next_help_heading = "Notifications")]
    pub(super) notify: NotifyFlags,
    #[command(flatten)]
    pub(super) zmq: ZmqFlags,
    #[command(flatten, next_help_heading = "Logging")]
    pub(super) log: LogFlags,
    #[command(flatten)]
    pub(super) ignored: IgnoredFlags,
}

const AFTER_HELP: &str = "A flag takes one dash or two, and can stand in redact.conf as NAME=VALUE. \
                          -noNAME turns a switch off.\n\
                          Bitcoin Core's other flags are accepted with a warning, or refused.";
