//! Publishes blocks, transactions and erasures on ZeroMQ, as Bitcoin Core does.
//!
//! What waits for a subscriber is a list of ids. The bytes are read from the node as the socket
//! takes them, so no queue here can keep data that has been erased.

mod endpoint;
mod flags;
mod message;
mod notice;
mod publisher;
mod subscriber;
mod topic;

pub(super) use self::flags::{Sockets, ZmqFlags};
pub(super) use self::publisher::{MAX_SUBSCRIBERS, Publisher};
