//! Opening and closing connections to peers.

use std::net::SocketAddr;
use std::time::Duration;

use redact_node::p2p::{Link, Origin};

use crate::methods::prelude::*;

/// How long `addnode onetry` waits to see the attempt through.
const ATTEMPT_PATIENCE: Duration = Duration::from_secs(2);

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "addnode",
        category: Category::Network,
        summary: "Stays connected to a peer, stops dialling it, or tries it once.",
        params: &[
            Param::required("node", Kind::String, "`HOST` or `HOST:PORT`."),
            Param::required("command", Kind::String, "`add`, `remove` or `onetry`."),
            Param::optional("v2transport", Kind::Bool, "Must be false.").default("false"),
        ],
        result: "`null`",
        differences: "`onetry` waits up to 2 seconds for the handshake. `remove` also takes a peer of `-connect`.",
        handler: &addnode,
    },
    Method {
        name: "getaddednodeinfo",
        category: Category::Network,
        summary: "Lists the peers that the node stays connected to.",
        params: &[Param::optional("node", Kind::String, "Only this one.")],
        result: "`[{addednode, connected, addresses: [{address, connected}]}]`",
        differences: "Includes the peers of `-connect`.",
        handler: &getaddednodeinfo,
    },
    Method {
        name: "disconnectnode",
        category: Category::Network,
        summary: "Closes a connection. An added peer is dialled again after a minute.",
        params: &[
            Param::optional(
                "address",
                Kind::String,
                "The peer's address; empty if `nodeid` is given.",
            ),
            Param::optional("nodeid", Kind::Number, "Its `id` in `getpeerinfo`."),
        ],
        result: "`null`",
        differences: "",
        handler: &disconnectnode,
    },
    Method {
        name: "setnetworkactive",
        category: Category::Network,
        summary: "Turns the peer network on, or off, which closes every connection.",
        params: &[Param::required("state", Kind::Bool, "True for on.")],
        result: "The new state.",
        differences: "",
        handler: &setnetworkactive,
    },
    Method {
        name: "ping",
        category: Category::Network,
        summary: "Pings every peer. `getpeerinfo` shows the round trips.",
        params: &[],
        result: "`null`",
        differences: "",
        handler: &ping,
    },
];

fn addnode(call: &Call) -> RpcResult<()> {
    let (network, name) = (call.network()?, call.get("node")?);
    if call.get("v2transport")? {
        return Err(RpcError::invalid_parameter("Error: this node speaks only the v1 transport"));
    }
    match call.get("command")? {
        "add" => network.add_target(name)?,
        "remove" => network.remove_target(name)?,
        "onetry" => call.wait(Some(ATTEMPT_PATIENCE), network.connect(name)?)?.unwrap_or_default(),
        _ => return Err(RpcError::misc("command must be \"add\", \"remove\" or \"onetry\"")),
    }
    Ok(())
}

fn is_called(link: &Link, name: &str) -> bool {
    matches!(&link.origin, Origin::Named(given) if given == name) || name.parse() == Ok(link.remote)
}

#[derive(Serialize)]
struct AddedNode {
    addednode: String,
    connected: bool,
    addresses: Vec<AddedAddress>,
}

#[derive(Serialize)]
struct AddedAddress {
    address: SocketAddr,
    connected: &'static str,
}

fn getaddednodeinfo(call: &Call) -> RpcResult<Vec<AddedNode>> {
    let (mut targets, peers) = (call.network()?.targets(), call.network()?.peers());
    if let Some(only) = call.get::<Option<&str>>("node")? {
        targets.retain(|name| name == only);
        if targets.is_empty() {
            return Err(RpcError::new(
                Code::CLIENT_NODE_NOT_ADDED,
                "Error: Node has not been added.",
            ));
        }
    }
    let describe = |name: String| {
        let links = peers.iter().map(|peer| &peer.link).filter(|link| is_called(link, &name));
        let address = |link: &Link| AddedAddress { address: link.remote, connected: "outbound" };
        let addresses: Vec<_> = links.map(address).collect();
        AddedNode { addednode: name, connected: !addresses.is_empty(), addresses }
    };
    Ok(targets.into_iter().map(describe).collect())
}

fn disconnectnode(call: &Call) -> RpcResult<()> {
    let was_connected = match (call.get("address")?, call.get::<Option<i64>>("nodeid")?) {
        (Some(name), None) => call.network()?.disconnect(|link| is_called(link, name)),
        (None | Some(""), Some(id)) => {
            call.network()?.disconnect(|link| id.try_into() == Ok(link.id.0))
        }
        _ => {
            let advice = "Only one of address and nodeid should be provided.";
            return Err(RpcError::new(Code::INVALID_PARAMS, advice));
        }
    };
    if !was_connected {
        return Err(RpcError::new(
            Code::CLIENT_NODE_NOT_CONNECTED,
            "Node not found in connected nodes",
        ));
    }
    Ok(())
}

fn setnetworkactive(call: &Call) -> RpcResult<bool> {
    call.network()?.set_active(call.get("state")?);
    Ok(call.network()?.is_active())
}

fn ping(call: &Call) -> RpcResult<()> {
    call.network()?.ping();
    Ok(())
}
