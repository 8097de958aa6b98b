//! How many addresses the node knows.

use crate::methods::prelude::*;

pub(in crate::methods) const METHODS: &[Method] = &[Method {
    name: "getaddrmaninfo",
    category: Category::Network,
    summary: "Counts the addresses learned from peers, for each network.",
    params: &[],
    result: "`{ipv4: {new, tried, total}, ipv6, onion, i2p, cjdns, all_networks}`",
    differences: "There is one table of addresses, so all count as `new`.",
    handler: &getaddrmaninfo,
}];

#[derive(Serialize)]
struct AddressCounts {
    ipv4: TableSizes,
    ipv6: TableSizes,
    onion: TableSizes,
    i2p: TableSizes,
    cjdns: TableSizes,
    all_networks: TableSizes,
}

#[derive(Serialize)]
struct TableSizes {
    new: usize,
    tried: usize,
    total: usize,
}

fn getaddrmaninfo(call: &Call) -> RpcResult<AddressCounts> {
    let known = call.network()?.addresses(usize::MAX);
    let ipv4 = known.iter().filter(|address| address.socket.is_ipv4()).count();
    let sizes = |total| TableSizes { new: total, tried: 0, total };
    Ok(AddressCounts {
        ipv4: sizes(ipv4),
        ipv6: sizes(known.len() - ipv4),
        onion: sizes(0),
        i2p: sizes(0),
        cjdns: sizes(0),
        all_networks: sizes(known.len()),
    })
}
