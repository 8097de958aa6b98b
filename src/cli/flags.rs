//! The flags of `redact-cli`.

use std::path::PathBuf;

use clap_complete::Shell;

use crate::settings::{CommonFlags, path};

/// Calls a Redactchain node.
#[derive(Debug, clap::Parser)]
#[command(name = "redact-cli", version, override_usage = USAGE, after_help = AFTER_HELP)]
pub(crate) struct Flags {
    #[command(flatten)]
    pub(super) common: CommonFlags,
    /// The node's host [default: 127.0.0.1]
    #[arg(long, value_name = "HOST[:PORT]")]
    pub(super) rpcconnect: Option<String>,
    /// Send wallet calls to this wallet
    #[arg(long, value_name = "NAME")]
    pub(super) rpcwallet: Option<String>,
    /// Wait for the node to start
    #[arg(long)]
    pub(super) rpcwait: bool,
    /// Give up -rpcwait after this long; 0 never does
    #[arg(long, value_name = "SECONDS", default_value = "0")]
    pub(super) rpcwaittimeout: u32,
    /// Give up on a reply after this long; 0 never does
    #[arg(long, value_name = "SECONDS", default_value = "900")]
    pub(super) rpcclienttimeout: u32,
    /// Take parameters as NAME=VALUE
    #[arg(long)]
    pub(super) named: bool,
    /// Read further parameters from standard input, one on each line
    #[arg(long)]
    pub(super) stdin: bool,
    /// Read the password from the first line of standard input
    #[arg(long)]
    pub(super) stdinrpcpass: bool,
    /// Use this text as the data of senddata, inscribe, finddata or verifyredactionclaim
    #[arg(long, value_name = "TEXT")]
    pub(super) text: Option<String>,
    /// The same with this file's bytes; also for -find
    #[arg(long, value_name = "PATH", value_parser = path)]
    pub(super) file: Option<PathBuf>,
    /// Make the link of -explorer one that can neither vote nor pay
    #[arg(long)]
    pub(super) readonly: bool,

    /// Mine blocks to a new address of the wallet
    #[arg(long, help_heading = INSTEAD)]
    pub(super) generate: bool,
    /// Summarise the node's state
    #[arg(long, help_heading = INSTEAD)]
    pub(super) getinfo: bool,
    /// Show the proposals and their tallies as a table
    #[arg(long, help_heading = INSTEAD)]
    pub(super) proposals: bool,
    /// Find every copy of a text, or of the file of -file, in the chain and the mempool
    #[arg(long, value_name = "TEXT", num_args = 0..=1, default_missing_value = "", help_heading = INSTEAD)]
    pub(super) find: Option<String>,
    /// Describe what a proposal would remove, without showing any of it
    #[arg(long, value_name = "ID", num_args = 0..=1, default_missing_value = "", help_heading = INSTEAD)]
    pub(super) review: Option<String>,
    /// Redact a text and a file from start to end, on a temporary node
    #[arg(long, help_heading = INSTEAD)]
    pub(super) demo: bool,
    /// Print a link that signs a browser in to the explorer, once
    #[arg(long, help_heading = INSTEAD)]
    pub(super) explorer: bool,
    /// Print a script that completes flags and methods
    #[arg(long, value_name = "SHELL", help_heading = INSTEAD)]
    pub(super) completions: Option<Shell>,

    #[arg(hide = true)]
    pub(super) words: Vec<String>,
}

const INSTEAD: &str = "In place of a method";

const USAGE: &str = "\
redact-cli [FLAGS] METHOD [PARAMETER]...
       redact-cli [FLAGS] -named METHOD [NAME=VALUE]...
       redact-cli [FLAGS] -generate [BLOCKS [MAXTRIES]]
       redact-cli [FLAGS] -proposals [STATUS]
       redact-cli [FLAGS] -find TEXT [text|hex|sha256] [HEIGHT]
       redact-cli [FLAGS] -review ID
       redact-cli -demo [TEXT]";

const AFTER_HELP: &str = "A flag takes one dash or two, and can stand in redact.conf as NAME=VALUE.\n\
                          `redact-cli help` lists the methods, and `redact-cli help METHOD` describes one.";
