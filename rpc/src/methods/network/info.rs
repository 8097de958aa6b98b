use std::net::SocketAddr;
use std::time::Duration;

use redact_node::chain::{BlockInfo, ChainView};
use redact_node::p2p::wire::{Address, PROTOCOL_VERSION, Services};
use redact_node::p2p::{Origin, PeerInfo, Reach, USER_AGENT};

use crate::methods::prelude::*;

/// The release of Bitcoin Core whose RPC this follows. Clients choose their dialect by it.
const CORE_VERSION: u32 = 300_000;
const NETWORKS: [&str; 5] = ["ipv4", "ipv6", "onion", "i2p", "cjdns"];

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "getnetworkinfo",
        category: Category::Network,
        summary: "Describes the node's place in the peer network.",
        params: &[],
        result: "`{version, subversion, protocolversion, localservices, connections, networkactive, \
                 relayfee, incrementalfee, localaddresses, warnings, ..}`",
        differences: "`version` is 300000, the release of Core whose RPC this follows; `subversion` \
                      gives Redactchain's own. `localaddresses` lists where the node listens.",
        handler: &getnetworkinfo,
    },
    Method {
        name: "getconnectioncount",
        category: Category::Network,
        summary: "Counts the peers.",
        params: &[],
        result: "The number.",
        differences: "A peer counts once its handshake is over.",
        handler: &getconnectioncount,
    },
    Method {
        name: "getpeerinfo",
        category: Category::Network,
        summary: "Describes each peer.",
        params: &[],
        result: "`[{id, addr, services, servicesnames, subver, inbound, pingtime, synced_headers, \
                 synced_blocks, inflight, bytessent_per_msg, bytesrecv_per_msg, ..}]`",
        differences: "A peer shows once its handshake is over. `servicesnames` may hold `REDACT`.",
        handler: &getpeerinfo,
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

fn getnetworkinfo(call: &Call) -> RpcResult {
    let (network, fees) = (call.network()?, call.node().mempool().config());
    let peers = network.peers();
    let inbound = peers.iter().filter(|peer| peer.link.origin == Origin::Inbound).count();
    let reachability = |name: &str| {
        let is_ip = name.starts_with("ipv");
        json!({
            "name": name,
            "limited": !is_ip,
            "reachable": is_ip,
            "proxy": "",
            "proxy_randomize_credentials": false,
        })
    };
    let local = |at: &SocketAddr| json!({"address": at.ip(), "port": at.port(), "score": 1});
    Ok(json!({
        "version": CORE_VERSION,
        "subversion": USER_AGENT,
        "protocolversion": PROTOCOL_VERSION,
        "localservices": format!("{:016x}", Services::LOCAL.0),
        "localservicesnames": Services::LOCAL.names(),
        "localrelay": true,
        "timeoffset": 0,
        "networkactive": network.is_active(),
        "connections": peers.len(),
        "connections_in": inbound,
        "connections_out": peers.len() - inbound,
        "networks": NETWORKS.map(reachability),
        "relayfee": btc(fees.min_relay_fee.per_kvb()),
        "incrementalfee": btc(fees.incremental_relay_fee.per_kvb()),
        "localaddresses": network.listening().iter().map(local).collect::<Value>(),
        "warnings": call.warnings(),
    }))
}

fn getconnectioncount(call: &Call) -> RpcResult {
    Ok(json!(call.network()?.peers().len()))
}

fn getpeerinfo(call: &Call) -> RpcResult {
    let view = call.node().view();
    Ok(call.network()?.peers().iter().map(|peer| describe(peer, &view)).collect())
}

fn describe(peer: &PeerInfo, view: &ChainView) -> Value {
    let PeerInfo { link, version, activity, best, .. } = peer;
    let height = |block: Option<BlockInfo>| block.map_or(-1, |block| i64::from(block.height.0));
    let is_public = Reach::of(link.remote.ip()) == Reach::Internet;
    let mut description = json!({
        "id": link.id.0,
        "addr": link.remote,
        "addrbind": link.local,
        "addrlocal": version.receiver,
        "network": if is_public { network_of(link.remote) } else { "not_publicly_routable" },
        "services": format!("{:016x}", version.services.0),
        "servicesnames": version.services.names(),
        "relaytxes": version.relay,
        "lastsend": activity.sent.last,
        "lastrecv": activity.received.last,
        "last_transaction": activity.last_transaction,
        "last_block": activity.last_block,
        "bytessent": activity.sent.bytes.values().sum::<u64>(),
        "bytesrecv": activity.received.bytes.values().sum::<u64>(),
        "conntime": link.opened,
        "timeoffset": version.time.saturating_sub_unsigned(link.opened),
        "version": version.protocol,
        "subver": version.user_agent,
        "inbound": link.origin == Origin::Inbound,
        "bip152_hb_to": false,
        "bip152_hb_from": false,
        "startingheight": version.start_height,
        "synced_headers": height(best.and_then(|best| view.info(best))),
        "synced_blocks": height(best.and_then(|best| view.fork_point(best))),
        "inflight": activity.in_flight,
        "addr_relay_enabled": true,
        "addr_processed": activity.addresses_read,
        "addr_rate_limited": activity.addresses_ignored,
        "permissions": [],
        "minfeefilter": btc(activity.fee_filter),
        "bytessent_per_msg": activity.sent.bytes,
        "bytesrecv_per_msg": activity.received.bytes,
        "connection_type": match link.origin {
            Origin::Inbound => "inbound",
            Origin::Named(_) => "manual",
            Origin::Learned => "outbound-full-relay",
        },
        "transport_protocol_type": "v1",
        "session_id": "",
    });
    let waited = activity.pending_ping.map(|(_, sent)| sent.elapsed());
    for (name, time) in
        [("pingtime", activity.ping), ("minping", activity.min_ping), ("pingwait", waited)]
    {
        if let Some(seconds) = time.as_ref().map(Duration::as_secs_f64) {
            description[name] = json!(seconds);
        }
    }
    description
}

fn network_of(socket: SocketAddr) -> &'static str {
    if socket.is_ipv4() { "ipv4" } else { "ipv6" }
}

fn getnettotals(call: &Call) -> RpcResult {
    Ok(json!({
        "totalbytesrecv": call.network()?.bytes_received(),
        "totalbytessent": call.network()?.bytes_sent(),
        "timemillis": call.node().clock().now().saturating_mul(1000),
        "uploadtarget": {
            "timeframe": 86_400,
            "target": 0,
            "target_reached": false,
            "serve_historical_blocks": true,
            "bytes_left_in_cycle": 0,
            "time_left_in_cycle": 0,
        },
    }))
}

fn getnodeaddresses(call: &Call) -> RpcResult {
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
    let describe = |Address { time, services, socket }| {
        json!({
            "time": time,
            "services": services.0,
            "address": socket.ip(),
            "port": socket.port(),
            "network": network_of(socket),
        })
    };
    let known = call.network()?.addresses(usize::MAX).into_iter();
    let wanted = known.filter(|known| only.is_none_or(|name| name == network_of(known.socket)));
    Ok(wanted.take(count).map(describe).collect())
}
