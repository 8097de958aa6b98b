//! The indexes, and the block filters of BIP158.

use std::collections::BTreeMap;

use redact_node::index::FilterHash;
use redact_primitives::Height;

use super::{BLOCKHASH, find};
use crate::methods::prelude::*;
use crate::results::filter::{FilterSource, MissingFilter};

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "getindexinfo",
        category: Category::Util,
        summary: "Tells how far each index has got.",
        params: &[Param::optional("index_name", Kind::String, "The only index to tell of.")],
        result: "`{NAME: {synced, best_block_height}}`, for `txindex` and, if they are on, \
                 `basic block filter index` and `txospenderindex`.",
        differences: "`txindex` is written with each block, so it never lags. The call waits for \
                      an index that is only a little behind.",
        handler: &getindexinfo,
    },
    Method {
        name: "getblockfilter",
        category: Category::Blockchain,
        summary: "Gives a block's BIP158 filter. It needs `-blockfilterindex`.",
        params: &[
            BLOCKHASH,
            Param::optional("filtertype", Kind::String, "Must be `basic`.").default("\"basic\""),
        ],
        result: "`{filter, header}`, in hex. No redaction changes either.",
        differences: "A block that joined and left the active chain between two of the index's \
                      rounds has no filter.",
        handler: &getblockfilter,
    },
];

#[derive(Serialize)]
struct IndexStatus {
    synced: bool,
    best_block_height: Height,
}

fn getindexinfo(call: &Call) -> RpcResult<BTreeMap<&'static str, IndexStatus>> {
    let best_block_height = call.node().view().tip().height;
    let mut all = BTreeMap::from([("txindex", IndexStatus { synced: true, best_block_height })]);
    for index in call.node().indexes().progress()? {
        let status = IndexStatus { synced: index.is_synced, best_block_height: index.height };
        all.insert(index.name, status);
    }
    let only = call.get::<Option<&str>>("index_name")?.filter(|name| !name.is_empty());
    all.retain(|name, _| only.is_none_or(|only| only == *name));
    Ok(all)
}

#[derive(Serialize)]
struct FilterResult {
    filter: Hex,
    header: FilterHash,
}

fn getblockfilter(call: &Call) -> RpcResult<FilterResult> {
    let hash = call.get("blockhash")?;
    if call.get::<&str>("filtertype")? != "basic" {
        return Err(RpcError::not_found("Unknown filtertype"));
    }
    let source = FilterSource::of(call.node())?;
    let source =
        source.ok_or_else(|| RpcError::misc("Index is not enabled for filtertype basic"))?;
    find(&call.node().view(), hash)?;
    match source.filter(hash)? {
        Ok(found) => Ok(FilterResult { header: found.header, filter: Hex(found.filter) }),
        Err(missing @ MissingFilter::NotConnected) => Err(RpcError::not_found(missing)),
        Err(missing @ MissingFilter::NotYetIndexed) => Err(RpcError::misc(missing)),
    }
}
