//! The front page, and the search box.

use redact_node::Node;
use redact_primitives::{BlockHash, Height, ProposalId, Txid};
use serde_json::{Value, json};

use super::{Query, blocks, proposals};
use crate::error::{RpcError, RpcResult};

/// The rows of each list on the front page.
const GLIMPSE: usize = 8;

/// The page asks for this every second, and for its own query when this changes.
pub(super) fn pulse(node: &Node) -> Value {
    let pool = node.mempool().read();
    json!({ "tip": pool.view().tip().hash, "mempool": pool.len() })
}

pub(super) fn overview(query: &Query) -> RpcResult {
    let Query { service, node, view, .. } = query;
    let (tip, policy) = (view.tip(), view.parameters());
    let latest = Height::GENESIS.through(tip.height).rev().take(GLIMPSE);
    let latest: Vec<_> =
        latest.map(|height| blocks::row(view, height)).collect::<Result<_, _>>()?;

    let mut open = query.docket.all()?;
    open.retain(|motion| motion.status().is_open());
    // Those that can still take a vote come first, and of them the nearest to a decision.
    open.sort_by_key(|motion| {
        motion.mined().is_some_and(|it| it.schedule.window_end <= tip.height)
    });

    let peers = service.call("getpeerinfo", Value::Null)?;
    let peers = peers.as_array().map_or(&[][..], Vec::as_slice);
    let peer = |peer: &Value| json!({ "address": peer["addr"], "agent": peer["subver"], "inbound": peer["inbound"] });
    let mempool = node.mempool().read().len();
    Ok(json!({
        "headers": view.best_header().height,
        "mempool": mempool,
        "policy": {
            "window": policy.window(),
            "depth": policy.depth(),
            "threshold": policy.threshold(),
            "fee": node.mempool().config().redact_fee.to_string(),
        },
        "warnings": service.call("getblockchaininfo", Value::Null)?["warnings"],
        "blocks": latest,
        "openCount": open.len(),
        "open": Vec::from_iter(open.iter().take(GLIMPSE).map(|motion| proposals::row(query, motion))),
        "peerCount": peers.len(),
        "peers": Vec::from_iter(peers.iter().take(GLIMPSE).map(peer)),
    }))
}

/// Which page shows `text`: a height, a block hash, a txid or a proposal id.
pub(super) fn search(query: &Query) -> RpcResult {
    let (view, text) = (&query.view, query.args.get::<&str>("text")?.trim());
    let found = |page: &str, id: &dyn ToString| Ok(json!({ "page": page, "id": id.to_string() }));
    let Ok(txid) = text.parse::<Txid>() else {
        // The page writes heights with commas.
        let height = text.replace(',', "").parse().map_err(|_| {
            RpcError::invalid_parameter(
                "Search for a height, or for a block hash, txid or proposal id of 64 hex digits.",
            )
        })?;
        return found("block", &blocks::at(view, Height(height))?.hash);
    };
    if view.info(BlockHash(txid.0)).is_some() {
        found("block", &txid)
    } else if query.node.mempool().transaction(&txid).is_some() || view.locate(txid)?.is_some() {
        found("tx", &txid)
    } else if query.docket.get(ProposalId(txid.0))?.is_some() {
        found("proposal", &txid)
    } else {
        Err(RpcError::not_found("This node knows no block, transaction or proposal with that id."))
    }
}
