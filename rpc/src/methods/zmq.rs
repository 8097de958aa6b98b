//! The method that lists the program's ZeroMQ sockets.

use super::prelude::*;
use crate::zmq_notification::ZmqNotification;

pub(super) const METHODS: &[Method] = &[Method {
    name: "getzmqnotifications",
    category: Category::Zmq,
    summary: "Lists the topics that are published on ZeroMQ.",
    params: &[],
    result: "`[{type, address, hwm}]`, where `type` is such as `pubhashblock`.",
    differences: "There is also `pubredaction`. If any free port was asked for, `address` has the one taken.",
    handler: &get_zmq_notifications,
}];

fn get_zmq_notifications(call: &Call) -> RpcResult<Vec<ZmqNotification>> {
    Ok(call.service.zmq_notifications.clone())
}
