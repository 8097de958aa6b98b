//! The state of the chain.

use std::fs;
use std::path::Path;

use redact_node::chain::{ChainTip, TipStatus};

use super::find;
use crate::format::difficulty::{difficulty, target};
use crate::methods::prelude::*;

/// A node whose tip is older than this is still catching up, as in Bitcoin Core.
const MAX_TIP_AGE: u64 = 24 * 60 * 60;
/// The heights from which Bitcoin Core's regtest enforces its buried soft forks (BIP90).
const BURIED: [(&str, u32); 5] =
    [("bip34", 1), ("bip66", 1), ("bip65", 1), ("csv", 1), ("segwit", 0)];

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getblockchaininfo",
        category: Category::Blockchain,
        summary: "Describes the active chain, and how far sync has got.",
        params: &[],
        result: "`{chain, blocks, headers, bestblockhash, bits, target, difficulty, time, \
                 mediantime, verificationprogress, initialblockdownload, chainwork, size_on_disk, \
                 pruned, warnings}`",
        differences: "`verificationprogress` is the tip's share of the best header's work. \
                      `initialblockdownload` is true whenever the headers are ahead or the tip \
                      is over a day old. `size_on_disk` includes the indexes and the UTXO set. \
                      `warnings` tells of unbacked redactions, and of why sync has stopped.",
        handler: &getblockchaininfo,
    },
    Method {
        name: "getblockcount",
        category: Category::Blockchain,
        summary: "Tells the height of the active chain's last block.",
        params: &[],
        result: "The height. Genesis has 0.",
        differences: "",
        handler: &|call: &Call| Ok(json!(call.node().view().tip().height)),
    },
    Method {
        name: "getbestblockhash",
        category: Category::Blockchain,
        summary: "Tells the hash of the active chain's last block.",
        params: &[],
        result: "The hash.",
        differences: "",
        handler: &|call: &Call| Ok(json!(call.node().view().tip().hash)),
    },
    Method {
        name: "getdifficulty",
        category: Category::Blockchain,
        summary: "Tells how hard the last block was to mine.",
        params: &[],
        result: "A multiple of the least difficulty of Bitcoin's mainnet.",
        differences: "",
        handler: &|call: &Call| Ok(json!(difficulty(call.node().view().tip().header.bits))),
    },
    Method {
        name: "getchaintips",
        category: Category::Blockchain,
        summary: "Lists the last block of every known branch, highest first.",
        params: &[],
        result: "`[{height, hash, branchlen, status}]`. `status` is `active`, `valid-fork`, \
                 `valid-headers`, `headers-only` or `invalid`.",
        differences: "A redaction deletes the stale blocks that hold its data, so their branch \
                      goes back to `headers-only`.",
        handler: &|call: &Call| {
            Ok(call.node().view().tips().iter().map(describe_tip).collect::<Vec<_>>())
        },
    },
    Method {
        name: "getdeploymentinfo",
        category: Category::Blockchain,
        summary: "Tells which soft forks bind the block after a given one.",
        params: &[Param::optional("blockhash", Kind::Hex, "That block, if not the tip.")],
        result: "`{hash, height, deployments: {NAME: {type, active, height}}}`",
        differences: "There is no `testdummy`.",
        handler: &getdeploymentinfo,
    },
    Method {
        name: "getindexinfo",
        category: Category::Util,
        summary: "Tells how far each index has got.",
        params: &[Param::optional("index_name", Kind::String, "The only index to tell of.")],
        result: "`{txindex: {synced, best_block_height}}`",
        differences: "`txindex` is the only one. It is written with each block, so it never lags.",
        handler: &getindexinfo,
    },
];

fn getblockchaininfo(call: &Call) -> RpcResult {
    let (node, view) = (call.node(), call.node().view());
    let (tip, best) = (view.tip(), view.best_header());
    let is_stale = u64::from(tip.header.time) + MAX_TIP_AGE < node.clock().now();
    Ok(json!({
        "chain": "regtest",
        "blocks": tip.height,
        "headers": best.height,
        "bestblockhash": tip.hash,
        "bits": format!("{:08x}", tip.header.bits),
        "target": target(tip.header.bits),
        "difficulty": difficulty(tip.header.bits),
        "time": tip.header.time,
        "mediantime": tip.median_time,
        "verificationprogress": (tip.work.to_f64() / best.work.to_f64()).min(1.0),
        "initialblockdownload": best.work > tip.work || is_stale,
        "chainwork": tip.work.to_string(),
        "size_on_disk": size_of_files(&node.dir().join("chain")),
        "pruned": false,
        "warnings": call.warnings(),
    }))
}

/// Files come and go as the store compacts, so one that cannot be read counts for nothing.
fn size_of_files(dir: &Path) -> u64 {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.metadata().ok()).map(|file| file.len()).sum()
}

fn describe_tip(tip: &ChainTip) -> Value {
    json!({
        "height": tip.block.height,
        "hash": tip.block.hash,
        "branchlen": tip.branch_len,
        "status": match tip.status {
            TipStatus::Active => "active",
            TipStatus::ValidFork => "valid-fork",
            TipStatus::ValidHeaders => "valid-headers",
            TipStatus::HeadersOnly => "headers-only",
            TipStatus::Invalid => "invalid",
        },
    })
}

fn getdeploymentinfo(call: &Call) -> RpcResult {
    let view = call.node().view();
    let block = call.get::<Option<_>>("blockhash")?.map_or(Ok(view.tip()), |h| find(&view, h))?;
    let buried = |(name, height): (&str, u32)| {
        let active = block.height.0 + 1 >= height;
        (name.to_owned(), json!({"type": "buried", "active": active, "height": height}))
    };
    let mut deployments: Value = BURIED.into_iter().map(buried).collect();
    // Core describes taproot on regtest as a BIP9 deployment that was always active.
    deployments["taproot"] = json!({
        "type": "bip9",
        "height": 0,
        "active": true,
        "bip9": {
            "start_time": -1,
            "timeout": i64::MAX,
            "min_activation_height": 0,
            "status": "active",
            "since": 0,
            "status_next": "active",
        },
    });
    Ok(json!({"hash": block.hash, "height": block.height, "deployments": deployments}))
}

fn getindexinfo(call: &Call) -> RpcResult {
    let height = call.node().view().tip().height;
    Ok(match call.get("index_name")? {
        None | Some("" | "txindex") => {
            json!({"txindex": {"synced": true, "best_block_height": height}})
        }
        Some(_) => json!({}),
    })
}
