//! Methods about the server itself.

use super::prelude::*;

pub(super) const METHODS: &[Method] = &[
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

fn stop(call: &Call) -> RpcResult<&'static str> {
    call.service.shutdown.cancel();
    Ok("Redactchain stopping")
}

fn uptime(call: &Call) -> RpcResult<u64> {
    Ok(call.service.started.elapsed().as_secs())
}
