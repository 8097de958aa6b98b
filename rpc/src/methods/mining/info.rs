//! How hard mining is.

use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::Height;

use crate::format::difficulty::{difficulty, target};
use crate::methods::prelude::*;

const HASH_RATE_BLOCKS: u32 = 120;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getmininginfo",
        category: Category::Mining,
        summary: "Tells the difficulty of the tip and of the next block.",
        params: &[],
        result: "`{blocks, bits, difficulty, target, networkhashps, pooledtx, blockmintxfee, \
                 chain, next: {height, bits, difficulty, target}, warnings}`",
        differences: "There is no `currentblockweight` or `currentblocktx`.",
        handler: &getmininginfo,
    },
    Method {
        name: "getnetworkhashps",
        category: Category::Mining,
        summary: "Estimates the network's hashes per second.",
        params: &[
            Param::optional(
                "nblocks",
                Kind::Number,
                "Over how many blocks, or -1 for those since the last retarget.",
            )
            .default("120"),
            Param::optional("height", Kind::Number, "The last of them, or -1 for the tip.")
                .default("-1"),
        ],
        result: "The number.",
        differences: "",
        handler: &getnetworkhashps,
    },
];

#[derive(Serialize)]
struct MiningInfo {
    blocks: Height,
    bits: String,
    difficulty: f64,
    target: Option<String>,
    networkhashps: f64,
    pooledtx: usize,
    blockmintxfee: Btc,
    chain: &'static str,
    next: NextBlock,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct NextBlock {
    height: Height,
    bits: String,
    difficulty: f64,
    target: Option<String>,
}

fn getmininginfo(call: &Call) -> RpcResult<MiningInfo> {
    let (view, mempool) = (call.node().view(), call.node().mempool());
    let tip = view.tip();
    let now = u32::try_from(call.node().clock().now()).unwrap_or(u32::MAX);
    let (bits, next_bits) = (tip.header.bits, view.next_bits(now));
    let pooled = mempool.read().len();
    Ok(MiningInfo {
        blocks: tip.height,
        bits: format!("{bits:08x}"),
        difficulty: difficulty(bits),
        target: target(bits),
        networkhashps: hash_rate(&view, &tip, HASH_RATE_BLOCKS),
        pooledtx: pooled,
        blockmintxfee: Btc(mempool.config().block_min_fee.per_kvb()),
        chain: "regtest",
        next: NextBlock {
            height: tip.height + 1,
            bits: format!("{next_bits:08x}"),
            difficulty: difficulty(next_bits),
            target: target(next_bits),
        },
        warnings: call.warnings(),
    })
}

fn getnetworkhashps(call: &Call) -> RpcResult<f64> {
    let view = call.node().view();
    let last = match call.get::<i64>("height")? {
        -1 => Some(view.tip()),
        height => height.try_into().ok().and_then(|height| view.block_at(Height(height))),
    };
    let last = last
        .ok_or_else(|| RpcError::invalid_parameter("Block does not exist at specified height"))?;
    let blocks = match call.get::<i64>("nblocks")? {
        -1 => last.height.0 % (view.params().target_timespan / view.params().target_spacing) + 1,
        blocks @ 1.. => blocks.try_into().unwrap_or(u32::MAX),
        _ => {
            let message = "Invalid nblocks. Must be a positive number or -1.";
            return Err(RpcError::invalid_parameter(message));
        }
    };
    Ok(hash_rate(&view, &last, blocks))
}

/// The work of `blocks` blocks up to `last`, over the spread of their times and their parent's.
fn hash_rate(view: &ChainView, last: &BlockInfo, blocks: u32) -> f64 {
    let first = last.height.checked_sub(blocks).unwrap_or_default();
    let (mut earliest, mut latest, mut work_before) = (u32::MAX, 0, last.work);
    for block in first.through(last.height).filter_map(|height| view.block_at(height)) {
        earliest = earliest.min(block.header.time);
        latest = latest.max(block.header.time);
        work_before = work_before.min(block.work);
    }
    match latest.saturating_sub(earliest) {
        0 => 0.0,
        seconds => last.work.saturating_sub(work_before).to_f64() / f64::from(seconds),
    }
}
