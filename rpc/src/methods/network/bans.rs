//! Banning addresses.

use redact_node::p2p::{Ban, Subnet};

use crate::methods::prelude::*;

const DEFAULT_BAN_SECONDS: u64 = 24 * 60 * 60;

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "setban",
        category: Category::Network,
        summary: "Bans an IP address or a subnet, or lifts its ban. A ban closes its connections, \
                  and lasts across restarts.",
        params: &[
            Param::required("subnet", Kind::String, "`IP`, `IP/BITS` or `IP/MASK`."),
            Param::required("command", Kind::String, "`add` or `remove`."),
            Param::optional("bantime", Kind::Number, "Seconds; 0 means a day.").default("0"),
            Param::optional(
                "absolute",
                Kind::Bool,
                "Whether `bantime` is the Unix time of the end.",
            )
            .default("false"),
        ],
        result: "`null`",
        differences: "",
        handler: &setban,
    },
    Method {
        name: "listbanned",
        category: Category::Network,
        summary: "Lists the bans in force.",
        params: &[],
        result: "`[{address, ban_created, banned_until, ban_duration, time_remaining}]`",
        differences: "",
        handler: &listbanned,
    },
    Method {
        name: "clearbanned",
        category: Category::Network,
        summary: "Lifts every ban.",
        params: &[],
        result: "`null`",
        differences: "",
        handler: &clearbanned,
    },
];

fn setban(call: &Call) -> RpcResult<()> {
    let subnet = || call.get::<&str>("subnet").and_then(|text| Ok(text.parse::<Subnet>()?));
    match call.get("command")? {
        "add" => call.network()?.ban(subnet()?, ban_end(call)?)?,
        "remove" => call.network()?.unban(subnet()?)?,
        _ => return Err(RpcError::misc("command must be \"add\" or \"remove\"")),
    }
    Ok(())
}

fn ban_end(call: &Call) -> RpcResult<u64> {
    let (now, time) = (call.node().clock().now(), call.get::<i64>("bantime")?.max(0) as u64);
    match (call.get("absolute")?, time) {
        (true, _) if time < now => {
            Err(RpcError::invalid_parameter("Error: Absolute timestamp is in the past"))
        }
        (true, _) => Ok(time),
        (false, 0) => Ok(now + DEFAULT_BAN_SECONDS),
        (false, _) => Ok(now.saturating_add(time)),
    }
}

#[derive(Serialize)]
struct BanResult {
    address: String,
    ban_created: u64,
    banned_until: u64,
    ban_duration: u64,
    time_remaining: u64,
}

fn listbanned(call: &Call) -> RpcResult<Vec<BanResult>> {
    let now = call.node().clock().now();
    let describe = |ban: Ban| BanResult {
        address: ban.subnet.to_string(),
        ban_created: ban.created,
        banned_until: ban.until,
        ban_duration: ban.until.saturating_sub(ban.created),
        time_remaining: ban.until.saturating_sub(now),
    };
    Ok(call.network()?.bans().into_iter().map(describe).collect())
}

fn clearbanned(call: &Call) -> RpcResult<()> {
    call.network()?.clear_bans()?;
    Ok(())
}
