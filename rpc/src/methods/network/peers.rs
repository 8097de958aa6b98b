//! The peers that are connected.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use redact_node::chain::{BlockInfo, ChainView};
use redact_node::p2p::{Origin, PeerInfo, Reach};
use redact_primitives::Height;

use crate::methods::prelude::*;

pub(in crate::methods) const METHODS: &[Method] = &[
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
        differences: "A peer shows once its handshake is over. `servicesnames` may hold `REDACT` \
                      and `REDACT_V2`.",
        handler: &getpeerinfo,
    },
];

fn getconnectioncount(call: &Call) -> RpcResult<usize> {
    Ok(call.network()?.peers().len())
}

fn getpeerinfo(call: &Call) -> RpcResult<Vec<PeerResult>> {
    let view = call.node().view();
    Ok(call.network()?.peers().iter().map(|peer| describe(peer, &view)).collect())
}

#[derive(Serialize)]
struct PeerResult {
    id: u64,
    addr: SocketAddr,
    addrbind: SocketAddr,
    addrlocal: SocketAddr,
    network: &'static str,
    services: String,
    servicesnames: Vec<String>,
    relaytxes: bool,
    lastsend: u64,
    lastrecv: u64,
    last_transaction: u64,
    last_block: u64,
    bytessent: u64,
    bytesrecv: u64,
    conntime: u64,
    timeoffset: i64,
    version: u32,
    subver: String,
    inbound: bool,
    bip152_hb_to: bool,
    bip152_hb_from: bool,
    startingheight: i32,
    synced_headers: i64,
    synced_blocks: i64,
    inflight: Vec<Height>,
    addr_relay_enabled: bool,
    addr_processed: u64,
    addr_rate_limited: u64,
    permissions: Vec<&'static str>,
    minfeefilter: Btc,
    bytessent_per_msg: BTreeMap<&'static str, u64>,
    bytesrecv_per_msg: BTreeMap<&'static str, u64>,
    connection_type: &'static str,
    transport_protocol_type: &'static str,
    session_id: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pingtime: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    minping: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pingwait: Option<f64>,
}

fn describe(peer: &PeerInfo, view: &ChainView) -> PeerResult {
    let PeerInfo { link, version, activity, best, .. } = peer;
    let height = |block: Option<BlockInfo>| block.map_or(-1, |block| i64::from(block.height.0));
    let is_public = Reach::of(link.remote.ip()) == Reach::Internet;
    PeerResult {
        id: link.id.0,
        addr: link.remote,
        addrbind: link.local,
        addrlocal: version.receiver,
        network: if is_public { network_of(link.remote) } else { "not_publicly_routable" },
        services: format!("{:016x}", version.services.0),
        servicesnames: version.services.names(),
        relaytxes: version.relay,
        lastsend: activity.sent.last,
        lastrecv: activity.received.last,
        last_transaction: activity.last_transaction,
        last_block: activity.last_block,
        bytessent: activity.sent.bytes.values().sum::<u64>(),
        bytesrecv: activity.received.bytes.values().sum::<u64>(),
        conntime: link.opened,
        timeoffset: version.time.saturating_sub_unsigned(link.opened),
        version: version.protocol,
        subver: version.user_agent.clone(),
        inbound: link.origin == Origin::Inbound,
        bip152_hb_to: false,
        bip152_hb_from: false,
        startingheight: version.start_height,
        synced_headers: height(best.and_then(|best| view.info(best))),
        synced_blocks: height(best.and_then(|best| view.fork_point(best))),
        inflight: activity.in_flight.clone(),
        addr_relay_enabled: true,
        addr_processed: activity.addresses_read,
        addr_rate_limited: activity.addresses_ignored,
        permissions: link.permissions.names(),
        minfeefilter: Btc(activity.fee_filter),
        bytessent_per_msg: activity.sent.bytes.clone(),
        bytesrecv_per_msg: activity.received.bytes.clone(),
        connection_type: match link.origin {
            Origin::Inbound => "inbound",
            Origin::Named(_) => "manual",
            Origin::Learned => "outbound-full-relay",
        },
        transport_protocol_type: "v1",
        session_id: "",
        pingtime: activity.ping.map(|time| time.as_secs_f64()),
        minping: activity.min_ping.map(|time| time.as_secs_f64()),
        pingwait: activity.pending_ping.map(|(_, sent)| sent.elapsed().as_secs_f64()),
    }
}

pub(super) fn network_of(socket: SocketAddr) -> &'static str {
    if socket.is_ipv4() { "ipv4" } else { "ipv6" }
}
