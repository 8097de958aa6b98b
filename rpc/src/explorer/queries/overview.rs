//! The front page, and the search box.

use redact_node::Node;
use redact_node::proposals::{Filter, Status};
use redact_primitives::{BlockHash, Height, Txid};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::blocks::{self, BlockRow};
use super::proposals::ProposalRow;
use super::query::Query;
use crate::error::{Code, RpcError, RpcResult};
use crate::methods::redaction::ids::read_id;
use crate::sessions::Rights;

/// The rows of each list on the front page.
const GLIMPSE: usize = 8;

/// The page asks for this every second, and for its own query when this changes.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Pulse {
    tip: BlockHash,
    mempool: usize,
    read_only: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Overview {
    headers: Height,
    mempool: usize,
    policy: PolicyRow,
    warnings: Vec<String>,
    blocks: Vec<BlockRow>,
    open_count: usize,
    unreviewed: usize,
    /// How many redactions were checked against the vote alone.
    trusted: u64,
    open: Vec<ProposalRow>,
    peer_count: usize,
    peers: Vec<PeerRow>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct PolicyRow {
    window: u32,
    depth: u32,
    threshold: u32,
    fee: String,
    requires_commitments: bool,
}

/// The fields of `getpeerinfo` that the page shows.
#[derive(Deserialize, Serialize)]
struct PeerRow {
    #[serde(alias = "addr")]
    address: String,
    #[serde(alias = "subver")]
    agent: String,
    inbound: bool,
}

/// The page that shows what was searched for.
#[derive(Serialize)]
pub(super) struct Destination {
    page: &'static str,
    id: String,
}

pub(super) fn pulse(node: &Node, rights: Rights) -> Pulse {
    let pool = node.mempool().read();
    Pulse {
        tip: pool.view().tip().hash,
        mempool: pool.len(),
        read_only: rights == Rights::ReadOnly,
    }
}

pub(super) fn overview(query: &Query) -> RpcResult<Overview> {
    let Query { node, view, proposals, .. } = query;
    let (tip, policy) = (view.tip(), view.parameters());
    let latest = Height::GENESIS.through(tip.height).rev().take(GLIMPSE);

    // Those that can still take a vote come first, and of them the nearest to a decision.
    let open = Filter::any_of(Status::OPEN);
    let counts = proposals.count(open)?;
    let mut shown = proposals.list(open.taking_votes(), 0, GLIMPSE)?;
    let closed = proposals.list(open, 0, GLIMPSE - shown.len())?.into_iter();
    shown.extend(closed.filter(|it| it.schedule.is_some_and(|it| it.window_end <= tip.height)));

    let mut warnings: Vec<String> =
        field(query.service.call("getblockchaininfo", Value::Null)?["warnings"].take())?;
    warnings.extend(node.approve_list_info().and_then(|list| list.fault));
    let peers: Vec<PeerRow> = field(query.service.call("getpeerinfo", Value::Null)?)?;
    let mempool = node.mempool().read().len();
    Ok(Overview {
        headers: view.best_header().height,
        mempool,
        policy: PolicyRow {
            window: policy.window(),
            depth: policy.depth(),
            threshold: policy.threshold(),
            fee: node.mempool().config().redact_fee.to_string(),
            requires_commitments: node.params().requires_commitments,
        },
        warnings,
        blocks: latest.map(|height| BlockRow::at(view, height)).collect::<Result<_, _>>()?,
        open_count: counts.total(),
        unreviewed: counts.unreviewed(),
        trusted: view.trusted_redactions()?,
        open: shown.iter().map(|proposal| ProposalRow::new(view, proposal)).collect(),
        peer_count: peers.len(),
        peers: peers.into_iter().take(GLIMPSE).collect(),
    })
}

fn field<T: serde::de::DeserializeOwned>(value: Value) -> RpcResult<T> {
    serde_json::from_value(value).map_err(|error| RpcError::new(Code::INTERNAL, error))
}

/// Takes a height, a block hash, a txid, or a proposal's id or the start of one.
pub(super) fn search(query: &Query) -> RpcResult<Destination> {
    let (view, text) = (query.view, query.args.get::<&str>("text")?.trim());
    let found = |page, id: &dyn ToString| Ok(Destination { page, id: id.to_string() });
    // The page writes heights with commas.
    let height = text.replace(',', "").parse().ok().map(Height);
    let txid = text.parse::<Txid>().ok();
    if let Some(block) = height.and_then(|height| view.block_at(height)) {
        return found("block", &block.hash);
    } else if let Some(txid) = txid {
        if view.info(BlockHash(txid.0)).is_some() {
            return found("block", &txid);
        } else if query.node.mempool().transaction(&txid).is_some() || view.locate(txid)?.is_some()
        {
            return found("tx", &txid);
        }
    }
    match (read_id(query.proposals, query.args.get("text")?), height) {
        (Ok(id), _) if query.proposals.contains(id)? => found("proposal", &id),
        (Ok(_), _) => Err(RpcError::not_found(
            "This node knows no block, transaction or proposal with that id.",
        )),
        (Err(_), Some(height)) => found("block", &blocks::at(view, height)?.hash),
        (Err(_), None) => Err(RpcError::invalid_parameter(
            "Search for a height, or for a block hash, a txid or the start of a proposal's id. \
             To search for a text or a file, choose Find.",
        )),
    }
}
