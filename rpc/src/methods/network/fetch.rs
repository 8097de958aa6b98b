//! Fetching a block that the node would not ask for by itself.

use redact_node::p2p::PeerId;

use crate::methods::prelude::*;

pub(in crate::methods) const METHODS: &[Method] = &[Method {
    name: "getblockfrompeer",
    category: Category::Blockchain,
    summary: "Asks a peer for a block whose header is known, such as one on a stale branch. It does \
              not wait for the block.",
    params: &[
        Param::required("blockhash", Kind::Hex, "The block."),
        Param::required("peer_id", Kind::Number, "The peer's `id` in `getpeerinfo`."),
    ],
    result: "`{}`",
    differences: "",
    handler: &getblockfrompeer,
}];

#[derive(Serialize)]
struct Scheduled {}

fn getblockfrompeer(call: &Call) -> RpcResult<Scheduled> {
    // No peer has a negative number, or the greatest one.
    let peer = PeerId(call.get::<i64>("peer_id")?.try_into().unwrap_or(u64::MAX));
    let asked = call.wait(None, call.network()?.fetch_block(call.get("blockhash")?, peer))?;
    asked.transpose().map_err(RpcError::misc)?;
    Ok(Scheduled {})
}
