//! What the methods work on: the node, and what the server remembers between calls.

use std::sync::Arc;
use std::sync::atomic::AtomicU8;
use std::time::Instant;

use parking_lot::Mutex;
use redact_node::Node;
use redact_node::p2p::Network;
use redact_node::wallet::Wallets;
use tokio_util::sync::CancellationToken;

use crate::sessions::Sessions;

/// All that a handler can reach. It knows nothing of the table of methods, or of HTTP.
pub(crate) struct ServiceState {
    pub(crate) node: Arc<Node>,
    pub(crate) network: Option<Arc<Network>>,
    pub(crate) wallets: Wallets,
    pub(crate) scan: ScanSlot,
    /// Held during a `verifychain`, because each one opens a scratch store with files of its own.
    pub(crate) verifying: Mutex<()>,
    pub(crate) sessions: Sessions,
    pub(crate) shutdown: CancellationToken,
    pub(crate) started: Instant,
}

impl ServiceState {
    pub(crate) fn new(node: Arc<Node>, shutdown: CancellationToken) -> Self {
        Self {
            wallets: Wallets::new(node.clone()),
            node,
            network: None,
            shutdown,
            scan: ScanSlot::default(),
            verifying: Mutex::default(),
            sessions: Sessions::default(),
            started: Instant::now(),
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
