//! The state of the chain.

use std::fs;
use std::path::Path;

use redact_node::chain::{ChainTip, TipStatus};
use redact_primitives::{BlockHash, Height};

use crate::format::difficulty::difficulty;
use crate::methods::prelude::*;
use crate::results::block::Difficulty;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getblockchaininfo",
        category: Category::Blockchain,
        summary: "Describes the active chain, and how far sync has got.",
        params: &[],
        result: "`{chain, blocks, headers, bestblockhash, bits, target, difficulty, time, \
                 mediantime, verificationprogress, initialblockdownload, chainwork, size_on_disk, \
                 pruned, trustedredactions, warnings}`",
        differences: "`verificationprogress` is the tip's share of the best header's work. \
                      `size_on_disk` includes the indexes and the UTXO set. \
                      `trustedredactions` counts the redactions of the active chain that were checked \
                      against the vote alone. At 0, no vote has had a say in this node's coins. \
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
        handler: &|call: &Call| Ok(call.node().view().tip().height),
    },
    Method {
        name: "getbestblockhash",
        category: Category::Blockchain,
        summary: "Tells the hash of the active chain's last block.",
        params: &[],
        result: "The hash.",
        differences: "",
        handler: &|call: &Call| Ok(call.node().view().tip().hash),
    },
    Method {
        name: "getdifficulty",
        category: Category::Blockchain,
        summary: "Tells how hard the last block was to mine.",
        params: &[],
        result: "A multiple of the least difficulty of Bitcoin's mainnet.",
        differences: "",
        handler: &|call: &Call| Ok(difficulty(call.node().view().tip().header.bits)),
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
];

#[derive(Serialize)]
struct ChainInfo {
    chain: &'static str,
    blocks: Height,
    headers: Height,
    bestblockhash: BlockHash,
    #[serde(flatten)]
    difficulty: Difficulty,
    time: u32,
    mediantime: u32,
    verificationprogress: f64,
    initialblockdownload: bool,
    chainwork: String,
    size_on_disk: u64,
    pruned: bool,
    trustedredactions: u64,
    warnings: Vec<String>,
}

fn getblockchaininfo(call: &Call) -> RpcResult<ChainInfo> {
    let (node, view) = (call.node(), call.node().view());
    let (tip, best) = (view.tip(), view.best_header());
    Ok(ChainInfo {
        chain: "regtest",
        blocks: tip.height,
        headers: best.height,
        bestblockhash: tip.hash,
        difficulty: Difficulty::new(tip.header.bits),
        time: tip.header.time,
        mediantime: tip.median_time,
        verificationprogress: (tip.work.to_f64() / best.work.to_f64()).min(1.0),
        initialblockdownload: node.is_initial_block_download(),
        chainwork: tip.work.to_string(),
        size_on_disk: size_of_files(&node.dir().join("chain")),
        pruned: false,
        trustedredactions: view.trusted_redactions()?,
        warnings: call.warnings(),
    })
}

/// Files come and go as the store compacts, so one that cannot be read counts for nothing.
fn size_of_files(dir: &Path) -> u64 {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.metadata().ok()).map(|file| file.len()).sum()
}

#[derive(Serialize)]
struct BranchTip {
    height: Height,
    hash: BlockHash,
    branchlen: u32,
    status: &'static str,
}

fn describe_tip(tip: &ChainTip) -> BranchTip {
    BranchTip {
        height: tip.block.height,
        hash: tip.block.hash,
        branchlen: tip.branch_len,
        status: match tip.status {
            TipStatus::Active => "active",
            TipStatus::ValidFork => "valid-fork",
            TipStatus::ValidHeaders => "valid-headers",
            TipStatus::HeadersOnly => "headers-only",
            TipStatus::Invalid => "invalid",
        },
    }
}
