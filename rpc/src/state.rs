//! What the methods work on: the node, and what the server remembers between calls.

use std::sync::Arc;
use std::sync::atomic::AtomicU8;
use std::time::Instant;

use parking_lot::Mutex;
use redact_node::Node;
use redact_node::p2p::Network;
use redact_node::wallet::Wallets;
use tokio_util::sync::CancellationToken;

use crate::log_control::LogCategories;
use crate::sessions::Sessions;
use crate::zmq_notification::ZmqNotification;

/// All that a handler can reach. It knows nothing of the table of methods, or of HTTP.
pub(crate) struct ServiceState {
    pub(crate) node: Arc<Node>,
    pub(crate) network: Option<Arc<Network>>,
    pub(crate) log: Option<Arc<dyn LogCategories>>,
    pub(crate) zmq_notifications: Vec<ZmqNotification>,
    pub(crate) active_calls: ActiveCalls,
    pub(crate) wallets: Wallets,
    pub(crate) scan: ScanSlot,
    /// Held during a `verifychain`, because each one opens a scratch store with files of its own.
    pub(crate) verifying: Mutex<()>,
    pub(crate) sessions: Sessions,
    pub(crate) shutdown: CancellationToken,
    pub(crate) started: Instant,
}

impl ServiceState {
    pub(crate) fn new(node: Arc<Node>, shutdown: CancellationToken, wallets: Wallets) -> Self {
        Self {
            wallets,
            node,
            network: None,
            log: None,
            zmq_notifications: Vec::new(),
            active_calls: ActiveCalls::default(),
            shutdown,
            scan: ScanSlot::default(),
            verifying: Mutex::default(),
            sessions: Sessions::default(),
            started: Instant::now(),
        }
    }
}

/// The calls in progress, oldest first, each with its method's name and its start.
#[derive(Default)]
pub(crate) struct ActiveCalls(Mutex<Vec<(&'static str, Instant)>>);

/// Takes its call off the list when it is dropped.
pub(crate) struct ActiveCall<'a>(&'a ActiveCalls, (&'static str, Instant));

impl ActiveCalls {
    pub(crate) fn add(&self, method: &'static str) -> ActiveCall<'_> {
        let call = (method, Instant::now());
        self.0.lock().push(call);
        ActiveCall(self, call)
    }

    pub(crate) fn list(&self) -> Vec<(&'static str, Instant)> {
        self.0.lock().clone()
    }
}

impl Drop for ActiveCall<'_> {
    fn drop(&mut self) {
        let mut calls = self.0.0.lock();
        if let Some(index) = calls.iter().position(|call| *call == self.1) {
            calls.remove(index);
        }
    }
}

/// Holds the `scantxoutset` in progress, if there is one.
#[derive(Default)]
pub(crate) struct ScanSlot(pub(crate) Mutex<Option<Arc<Scan>>>);

/// How other calls watch and abort a `scantxoutset`.
pub(crate) struct Scan {
    pub(crate) percent: AtomicU8,
    pub(crate) aborted: CancellationToken,
}
