//! Methods about the server itself.

use super::prelude::*;
use crate::arg::excerpt;
use crate::table;

pub(super) const METHODS: &[Method] = &[
    Method {
        name: "help",
        category: Category::Control,
        summary: "Lists the methods, or describes one.",
        params: &[Param::optional("command", Kind::String, "The method to describe.")],
        result: "The text.",
        differences: "",
        handler: help,
    },
    Method {
        name: "stop",
        category: Category::Control,
        summary: "Stops the node, once the calls in progress have ended.",
        params: &[],
        result: "The text `Redactchain stopping`.",
        differences: "",
        handler: stop,
    },
    Method {
        name: "uptime",
        category: Category::Control,
        summary: "Tells how long the node has been running.",
        params: &[],
        result: "The number of seconds.",
        differences: "",
        handler: uptime,
    },
];

fn help(call: &Call) -> RpcResult {
    Ok(Value::String(match call.get("command")? {
        None | Some("") => table::overview(),
        Some(name) => table::find(name)
            .map_or_else(|| format!("help: unknown command: {}", excerpt(name)), Method::help),
    }))
}

fn stop(call: &Call) -> RpcResult {
    call.service.shutdown.cancel();
    Ok(json!("Redactchain stopping"))
}

fn uptime(call: &Call) -> RpcResult {
    Ok(json!(call.service.started.elapsed().as_secs()))
}
