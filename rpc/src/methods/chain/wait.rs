//! Waiting for the tip to move.

use std::time::Duration;

use redact_node::chain::BlockInfo;
use redact_primitives::{BlockHash, Height};

use super::BLOCKHASH;
use crate::methods::prelude::*;

const TIMEOUT: Param =
    Param::optional("timeout", Kind::Number, "The most milliseconds to wait, or 0 for no limit.")
        .default("0");
const RESULT: &str = "`{hash, height}` of the tip, also if the time runs out or the node stops.";

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "waitfornewblock",
        category: Category::Blockchain,
        summary: "Waits until the tip changes.",
        params: &[
            TIMEOUT,
            Param::optional(
                "current_tip",
                Kind::Hex,
                "The tip to move away from, so that no block between two calls is missed.",
            ),
        ],
        result: RESULT,
        differences: "",
        handler: &|call: &Call| {
            let known: Option<BlockHash> = call.get("current_tip")?;
            let known = known.unwrap_or_else(|| call.node().view().tip().hash);
            wait_for_tip(call, |tip| tip.hash != known)
        },
    },
    Method {
        name: "waitforblock",
        category: Category::Blockchain,
        summary: "Waits until a given block is the tip.",
        params: &[BLOCKHASH, TIMEOUT],
        result: RESULT,
        differences: "",
        handler: &|call: &Call| {
            let hash: BlockHash = call.get("blockhash")?;
            wait_for_tip(call, |tip| tip.hash == hash)
        },
    },
    Method {
        name: "waitforblockheight",
        category: Category::Blockchain,
        summary: "Waits until the active chain reaches a height.",
        params: &[Param::required("height", Kind::Number, "The height."), TIMEOUT],
        result: RESULT,
        differences: "",
        handler: &|call: &Call| {
            let height: i64 = call.get("height")?;
            wait_for_tip(call, |tip| i64::from(tip.height.0) >= height)
        },
    },
];

#[derive(Serialize)]
struct Tip {
    hash: BlockHash,
    height: Height,
}

fn wait_for_tip(call: &Call, is_wanted: impl Fn(&BlockInfo) -> bool) -> RpcResult<Tip> {
    let millis = u64::try_from(call.get::<i64>("timeout")?)
        .map_err(|_| RpcError::misc("Negative timeout"))?;
    let mut views = call.node().subscribe();
    let reached = call.wait((millis > 0).then(|| Duration::from_millis(millis)), async {
        views.wait_for(|view| is_wanted(&view.tip())).await.ok().map(|view| view.tip())
    })?;
    let tip = reached.flatten().unwrap_or_else(|| call.node().view().tip());
    Ok(Tip { hash: tip.hash, height: tip.height })
}
