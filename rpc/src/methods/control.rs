//! Methods about the server itself.

use std::collections::BTreeMap;

use super::prelude::*;
use crate::arg::excerpt;

pub(super) const METHODS: &[Method] = &[
    Method {
        name: "getrpcinfo",
        category: Category::Control,
        summary: "Lists the calls in progress, and tells where the log is.",
        params: &[],
        result: "`{active_commands: [{method, duration}], logpath}`. A duration is in microseconds.",
        differences: "",
        handler: &getrpcinfo,
    },
    Method {
        name: "logging",
        category: Category::Control,
        summary: "Tells which categories of detail are logged, after turning some on or off.",
        params: &[
            Param::optional("include", Kind::Array, "The categories to turn on, or `all`.")
                .default("[]"),
            Param::optional("exclude", Kind::Array, "The categories to turn off then, or `all`.")
                .default("[]"),
        ],
        result: "`{CATEGORY: whether it is on}`",
        differences: "The categories are those of `-debug`.",
        handler: &logging,
    },
    Method {
        name: "stop",
        category: Category::Control,
        summary: "Stops the node, once the calls in progress have ended.",
        params: &[],
        result: "The text `Redactchain stopping`.",
        differences: "",
        handler: &stop,
    },
    Method {
        name: "uptime",
        category: Category::Control,
        summary: "Tells how long the node has been running.",
        params: &[],
        result: "The number of seconds.",
        differences: "",
        handler: &uptime,
    },
];

#[derive(Serialize)]
struct RpcInfo {
    active_commands: Vec<ActiveCommand>,
    logpath: String,
}

#[derive(Serialize)]
struct ActiveCommand {
    method: &'static str,
    duration: u128,
}

fn getrpcinfo(call: &Call) -> RpcResult<RpcInfo> {
    let calls = call.service.active_calls.list().into_iter();
    let calls = calls
        .map(|(method, start)| ActiveCommand { method, duration: start.elapsed().as_micros() });
    let path = call.service.log.as_ref().and_then(|log| log.path()).unwrap_or_default();
    Ok(RpcInfo { active_commands: calls.collect(), logpath: path.to_string_lossy().into() })
}

fn logging(call: &Call) -> RpcResult<BTreeMap<&'static str, bool>> {
    let log = call.service.log.as_deref();
    let list = || log.map(|log| log.list()).unwrap_or_default().into_iter();
    // Every name is checked before any category changes.
    let mut changes = BTreeMap::new();
    for (param, on) in [("include", true), ("exclude", false)] {
        for name in call.get::<Vec<&str>>(param)? {
            let is_all = matches!(name, "all" | "1" | "");
            let mut named = list().filter(|(known, _)| is_all || *known == name).peekable();
            if !is_all && named.peek().is_none() {
                let message = format!("unknown logging category {}", excerpt(name));
                return Err(RpcError::invalid_parameter(message));
            }
            changes.extend(named.map(|(known, _)| (known, on)));
        }
    }
    if let Some(log) = log {
        changes.into_iter().for_each(|(name, on)| log.set(name, on));
    }
    Ok(list().collect())
}

fn stop(call: &Call) -> RpcResult<&'static str> {
    call.service.shutdown.cancel();
    Ok("Redactchain stopping")
}

fn uptime(call: &Call) -> RpcResult<u64> {
    Ok(call.service.started.elapsed().as_secs())
}
