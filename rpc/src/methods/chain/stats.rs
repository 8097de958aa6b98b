//! Statistics of one block, and of a run of blocks.

use std::collections::BTreeSet;

use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::{BlockHash, Height};

use super::{available, find};
use crate::arg::excerpt;
use crate::methods::prelude::*;
use crate::results::block_stats::BlockStats;

/// The time that `getchaintxstats` covers by default, in seconds.
const MONTH: u32 = 30 * 24 * 60 * 60;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getblockstats",
        category: Category::Blockchain,
        summary: "Gives the fees, sizes and counts of a block. Amounts are in satoshis, and rates \
                  in sat/vB.",
        params: &[
            Param::required("hash_or_height", Kind::Any, "The block's hash or height."),
            Param::optional("stats", Kind::Array, "The names of the only fields to give."),
        ],
        result: "`{avgfee, avgfeerate, avgtxsize, blockhash, feerate_percentiles, height, ins, \
                 maxfee, maxfeerate, maxtxsize, medianfee, mediantime, mediantxsize, minfee, \
                 minfeerate, mintxsize, outs, subsidy, swtotal_size, swtotal_weight, swtxs, time, \
                 total_out, total_size, total_weight, totalfee, txs, utxo_increase, utxo_size_inc, \
                 utxo_increase_actual, utxo_size_inc_actual}`",
        differences: "The block must be in the active chain. Sizes are those as mined, so a \
                      redaction changes nothing here.",
        handler: &getblockstats,
    },
    Method {
        name: "getchaintxstats",
        category: Category::Blockchain,
        summary: "Counts the transactions of the active chain, and tells their recent rate.",
        params: &[
            Param::optional("nblocks", Kind::Number, "Over how many blocks; by default a month's."),
            Param::optional("blockhash", Kind::Hex, "The last of them, if not the tip."),
        ],
        result: "`{time, txcount, window_final_block_hash, window_final_block_height, \
                 window_block_count, window_interval, window_tx_count, txrate}`. The last three \
                 need a window that is not empty.",
        differences: "",
        handler: &getchaintxstats,
    },
];

fn getblockstats(call: &Call) -> RpcResult<Reply> {
    let view = call.node().view();
    let info = find_by_hash_or_height(&view, call.arg("hash_or_height")?)?;
    let wanted = BTreeSet::from_iter(call.get::<Option<Vec<&str>>>("stats")?.unwrap_or_default());
    let block = available(view.block(info.hash)?)?;
    if !view.is_active(&info) {
        return Err(RpcError::misc("Undo data not available: the block is not in the main chain"));
    }
    let subsidy = view.params().subsidy(info.height);
    let stats = BlockStats::new(&info, &block, &view.undo(info.height)?, subsidy);
    if wanted.is_empty() {
        return Reply::of(&stats);
    }
    let all = json!(stats);
    let select = |name: &str| match all.get(name) {
        Some(value) => Ok((name.to_owned(), value.clone())),
        None => Err(RpcError::invalid_parameter(format!(
            "Invalid selected statistic '{}'",
            excerpt(name)
        ))),
    };
    Reply::of(&wanted.into_iter().map(select).collect::<RpcResult>()?)
}

fn find_by_hash_or_height(view: &ChainView, arg: Arg<'_>) -> RpcResult<BlockInfo> {
    if !arg.value.is_number() {
        return find(view, arg.parse()?);
    }
    let (height, tip) = (arg.parse::<i32>()?, view.tip().height);
    let invalid =
        |fault| RpcError::invalid_parameter(format!("Target block height {height} {fault}"));
    let height = u32::try_from(height).map_err(|_| invalid("is negative".to_owned()))?;
    view.block_at(Height(height)).ok_or_else(|| invalid(format!("after current tip {tip}")))
}

#[derive(Serialize)]
struct ChainTxStats {
    time: u32,
    txcount: u64,
    window_final_block_hash: BlockHash,
    window_final_block_height: Height,
    window_block_count: u32,
    #[serde(flatten)]
    window: Option<TxWindow>,
}

#[derive(Serialize)]
struct TxWindow {
    window_interval: u32,
    window_tx_count: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    txrate: Option<f64>,
}

fn getchaintxstats(call: &Call) -> RpcResult<ChainTxStats> {
    let view = call.node().view();
    let last = call.get::<Option<_>>("blockhash")?.map_or(Ok(view.tip()), |h| find(&view, h))?;
    if !view.is_active(&last) {
        return Err(RpcError::invalid_parameter("Block is not in main chain"));
    }
    let most = last.height.0.saturating_sub(1);
    let blocks = match call.get::<Option<i64>>("nblocks")? {
        None => most.min(MONTH / view.params().target_spacing),
        Some(blocks) => {
            u32::try_from(blocks).ok().filter(|&blocks| blocks <= most).ok_or_else(|| {
                let message = "Invalid block count: should be between 0 and the block's height - 1";
                RpcError::invalid_parameter(message)
            })?
        }
    };
    let count = |first: Height, last: Height| -> u64 {
        first
            .through(last)
            .filter_map(|height| view.block_at(height)?.tx_count)
            .map(u64::from)
            .sum()
    };
    let before = Height(last.height.0 - blocks);
    let window_tx_count = count(before + 1, last.height);
    let window_interval = last.median_time.saturating_sub(view.median_time_at(before));
    let txrate = (window_interval > 0).then(|| window_tx_count as f64 / f64::from(window_interval));
    Ok(ChainTxStats {
        time: last.header.time,
        txcount: count(Height::GENESIS, before) + window_tx_count,
        window_final_block_hash: last.hash,
        window_final_block_height: last.height,
        window_block_count: blocks,
        window: (blocks > 0).then_some(TxWindow { window_interval, window_tx_count, txrate }),
    })
}
