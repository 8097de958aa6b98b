//! The node's place in the peer network.

use std::net::{IpAddr, SocketAddr};

use redact_node::p2p::Origin;
use redact_node::p2p::wire::{Address, PROTOCOL_VERSION};

use super::peers::network_of;
use crate::methods::prelude::*;

/// The release of Bitcoin Core whose RPC this follows. Clients choose their dialect by it.
const CORE_VERSION: u32 = 310_000;
const NETWORKS: [&str; 5] = ["ipv4", "ipv6", "onion", "i2p", "cjdns"];

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "getnetworkinfo",
        category: Category::Network,
        summary: "Describes the node's place in the peer network.",
        params: &[],
        result: "`{version, subversion, protocolversion, localservices, connections, networkactive, \
                 relayfee, incrementalfee, localaddresses, warnings, ..}`",
        differences: "`version` is 310000, the release of Core whose RPC this follows; `subversion` \
                      gives Redactchain's own. `localaddresses` lists where the node listens.",
        handler: &getnetworkinfo,
    },
    Method {
        name: "getnettotals",
        category: Category::Network,
        summary: "Counts the bytes exchanged with peers since the start.",
        params: &[],
        result: "`{totalbytesrecv, totalbytessent, timemillis, uploadtarget}`",
        differences: "There is no upload target.",
        handler: &getnettotals,
    },
    Method {
        name: "getnodeaddresses",
        category: Category::Network,
        summary: "Lists addresses learned from peers, at random.",
        params: &[
            Param::optional("count", Kind::Number, "The most to list; 0 means all.").default("1"),
            Param::optional("network", Kind::String, "Only those on `ipv4` or `ipv6`."),
        ],
        result: "`[{time, services, address, port, network}]`",
        differences: "Includes loopback and private addresses.",
        handler: &getnodeaddresses,
    },
];

#[derive(Serialize)]
struct NetworkInfo {
    version: u32,
    subversion: String,
    protocolversion: u32,
    localservices: String,
    localservicesnames: Vec<String>,
    localrelay: bool,
    timeoffset: i64,
    networkactive: bool,
    connections: usize,
    connections_in: usize,
    connections_out: usize,
    networks: [Reachability; NETWORKS.len()],
    relayfee: Btc,
    incrementalfee: Btc,
    localaddresses: Vec<LocalAddress>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Reachability {
    name: &'static str,
    limited: bool,
    reachable: bool,
    proxy: &'static str,
    proxy_randomize_credentials: bool,
}

#[derive(Serialize)]
struct LocalAddress {
    address: IpAddr,
    port: u16,
    score: u32,
}

fn getnetworkinfo(call: &Call) -> RpcResult<NetworkInfo> {
    let (network, fees) = (call.network()?, call.node().mempool().config());
    let peers = network.peers();
    let inbound = peers.iter().filter(|peer| peer.link.origin == Origin::Inbound).count();
    let reachability = |name: &'static str| {
        let is_ip = name.starts_with("ipv");
        Reachability {
            name,
            limited: !is_ip,
            reachable: is_ip,
            proxy: "",
            proxy_randomize_credentials: false,
        }
    };
    let local = |at: &SocketAddr| LocalAddress { address: at.ip(), port: at.port(), score: 1 };
    Ok(NetworkInfo {
        version: CORE_VERSION,
        subversion: network.user_agent().into(),
        protocolversion: PROTOCOL_VERSION,
        localservices: format!("{:016x}", network.services().0),
        localservicesnames: network.services().names(),
        localrelay: true,
        timeoffset: 0,
        networkactive: network.is_active(),
        connections: peers.len(),
        connections_in: inbound,
        connections_out: peers.len() - inbound,
        networks: NETWORKS.map(reachability),
        relayfee: Btc(fees.min_relay_fee.per_kvb()),
        incrementalfee: Btc(fees.incremental_relay_fee.per_kvb()),
        localaddresses: network.listening().iter().map(local).collect(),
        warnings: call.warnings(),
    })
}

#[derive(Serialize)]
struct NetTotals {
    totalbytesrecv: u64,
    totalbytessent: u64,
    timemillis: u64,
    uploadtarget: UploadTarget,
}

#[derive(Serialize)]
struct UploadTarget {
    timeframe: u64,
    target: u64,
    target_reached: bool,
    serve_historical_blocks: bool,
    bytes_left_in_cycle: u64,
    time_left_in_cycle: u64,
}

fn getnettotals(call: &Call) -> RpcResult<NetTotals> {
    Ok(NetTotals {
        totalbytesrecv: call.network()?.bytes_received(),
        totalbytessent: call.network()?.bytes_sent(),
        timemillis: call.node().clock().now().saturating_mul(1000),
        uploadtarget: UploadTarget {
            timeframe: 86_400,
            target: 0,
            target_reached: false,
            serve_historical_blocks: true,
            bytes_left_in_cycle: 0,
            time_left_in_cycle: 0,
        },
    })
}

#[derive(Serialize)]
struct NodeAddress {
    time: u32,
    services: u64,
    address: IpAddr,
    port: u16,
    network: &'static str,
}

fn getnodeaddresses(call: &Call) -> RpcResult<Vec<NodeAddress>> {
    let count = match call.get::<i64>("count")? {
        ..0 => return Err(RpcError::invalid_parameter("Address count out of range")),
        0 => usize::MAX,
        count => usize::try_from(count).unwrap_or(usize::MAX),
    };
    let only = call.get::<Option<&str>>("network")?;
    if let Some(name) = only.filter(|name| !NETWORKS.contains(name)) {
        let name = crate::arg::excerpt(name);
        return Err(RpcError::invalid_parameter(format!("Network not recognized: {name}")));
    }
    let describe = |Address { time, services, socket }| NodeAddress {
        time,
        services: services.0,
        address: socket.ip(),
        port: socket.port(),
        network: network_of(socket),
    };
    let known = call.network()?.addresses(usize::MAX).into_iter();
    let wanted = known.filter(|known| only.is_none_or(|name| name == network_of(known.socket)));
    Ok(wanted.take(count).map(describe).collect())
}
