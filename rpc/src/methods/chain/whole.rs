//! Methods that go through every block.

use std::io::ErrorKind;
use std::path::Path;

use redact_node::StorageError;
use redact_node::chain::ChainFileError;
use redact_primitives::{BlockHash, Height};

use crate::methods::prelude::*;

const COPY_WARNING: &str = "This file is a copy that no erasure reaches. Data that is redacted \
                            later stays in it until you delete it.";

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "verifychain",
        category: Category::Blockchain,
        summary: "Validates the active chain again, redactions included.",
        params: &[
            Param::optional("checklevel", Kind::Number, "Ignored."),
            Param::optional("nblocks", Kind::Number, "How many of the last blocks, or 0 for all.")
                .default("0"),
            Param::optional("verbose", Kind::Bool, "Whether to tell what is wrong.")
                .default("false"),
        ],
        result: "Whether the chain is valid; if not, the log says why. With `verbose`, \
                 `{valid, height}` for the last block, or `{valid, height, hash, reason, detail}` \
                 for the block at fault. A fault of the database itself has the reason \
                 `corrupt-database` and names no block.",
        differences: "It runs every script at any level. By default it checks every block, vote and \
                      coin, which takes as long as a sync; so it does if `nblocks` blocks change \
                      over a million rows. Calls take turns. Its own reasons are in \
                      [the protocol](protocol.md#validating-a-chain), and an unbacked redaction \
                      gets `redaction-not-approved`.",
        handler: &verifychain,
    },
    Method {
        name: "dumpchain",
        category: Category::Redaction,
        summary: "Writes the active chain to a file, for `-loadblock` or `-verifyfile`. The file \
                  is a copy that erasure does not reach: data that is redacted later stays in it \
                  until you delete it.",
        params: &[Param::required(
            "path",
            Kind::String,
            "A file that does not exist yet, on the node's machine and outside its data \
             directory. A relative path starts at the node's working directory.",
        )],
        result: "`{path, height, warnings}`: the absolute path, the height of the last block, and \
                 a reminder that the file is such a copy.",
        differences: "",
        handler: &dumpchain,
    },
];

#[derive(Default, Serialize)]
struct Verdict {
    valid: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<Height>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hash: Option<BlockHash>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    detail: Option<String>,
}

fn verifychain(call: &Call) -> RpcResult<Reply> {
    let verbose = call.get("verbose")?;
    let _turn = call.service.verifying.lock();
    let verified = match u32::try_from(call.get::<i64>("nblocks")?) {
        Ok(count @ 1..) => call.node().verify_last_blocks(count),
        _ => call.node().verify_chain(),
    };
    let verdict = match verified {
        Ok(Ok(height)) => Verdict { valid: true, height: Some(height), ..Verdict::default() },
        Ok(Err(fault)) => Verdict {
            valid: false,
            height: Some(fault.height),
            hash: Some(fault.hash),
            reason: Some(fault.error.reason()),
            detail: Some(fault.error.to_string()),
        },
        Err(error @ StorageError::Corrupt(_)) => {
            tracing::warn!("the chain does not verify: {error}");
            let (reason, detail) = (Some("corrupt-database".into()), Some(error.to_string()));
            Verdict { reason, detail, ..Verdict::default() }
        }
        Err(error) => return Err(error.into()),
    };
    if verbose { Reply::of(&verdict) } else { Reply::of(&verdict.valid) }
}

#[derive(Serialize)]
struct Dump {
    path: String,
    height: Height,
    warnings: [&'static str; 1],
}

fn dumpchain(call: &Call) -> RpcResult<Dump> {
    let path = std::path::absolute(call.get::<&str>("path")?)
        .map_err(|error| RpcError::invalid_parameter(format!("Invalid path: {error}")))?;
    if is_inside(&path, call.node().dir()) {
        return Err(RpcError::invalid_parameter(format!(
            "{} is in the data directory, which must hold no copy that erasure cannot reach. \
             Choose a path outside it",
            path.display()
        )));
    }
    match call.node().export_chain(&path) {
        Ok(height) => {
            Ok(Dump { path: path.to_string_lossy().into(), height, warnings: [COPY_WARNING] })
        }
        Err(ChainFileError::Io { source, .. }) if source.kind() == ErrorKind::AlreadyExists => {
            Err(RpcError::invalid_parameter(format!(
                "{} already exists. Choose another path, or move it out of the way first",
                path.display()
            )))
        }
        Err(ChainFileError::Storage(error)) => Err(error.into()),
        Err(error) => Err(RpcError::invalid_parameter(format!("Couldn't write {error}"))),
    }
}

/// Whether a new file at `path` would be in the data directory, however the path is spelt. The
/// data directory holds `network_dir` if that has the network's name, and otherwise is it.
fn is_inside(path: &Path, network_dir: &Path) -> bool {
    let data_dir = network_dir.parent().filter(|_| network_dir.ends_with("regtest"));
    let Some(Ok(parent)) = path.parent().map(Path::canonicalize) else { return false };
    // Either directory, or the store's, may be a link to somewhere else.
    let dirs = [Some(network_dir), data_dir, Some(&network_dir.join("chain"))]
        .map(|dir| dir?.canonicalize().ok());
    dirs.into_iter().flatten().any(|dir| parent.starts_with(dir))
}
