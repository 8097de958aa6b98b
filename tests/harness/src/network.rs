//! Several nodes as one network.

use serde_json::{Value, json};

use crate::{TestNode, wait_until};

impl TestNode {
    /// Opens a connection to `other`, which is not reopened, and waits for the handshake.
    #[track_caller]
    pub fn connect(&self, other: &Self) {
        let address = json!(other.p2p_address());
        self.call("addnode", json!([address, "onetry"]));
        wait_until("a handshake", || self.peers().iter().any(|peer| peer["addr"] == address));
    }

    /// Closes the connection that [`connect`](Self::connect) opened.
    #[track_caller]
    pub fn disconnect(&self, other: &Self) {
        self.call("disconnectnode", json!([other.p2p_address()]));
    }

    /// The entries of `getpeerinfo`.
    #[track_caller]
    pub fn peers(&self) -> Vec<Value> {
        self.call("getpeerinfo", json!([])).as_array().expect("a list of peers").clone()
    }

    /// Waits until this node's tip is `other`'s.
    #[track_caller]
    pub fn wait_for_tip_of(&self, other: &Self) {
        let tip = |node: &Self| node.call("getbestblockhash", json!([]));
        wait_until("the same tip", || tip(self) == tip(other));
    }

    /// Waits until `txid` is in the mempool.
    #[track_caller]
    pub fn wait_for_transaction(&self, txid: &str) {
        wait_until("a transaction", || self.try_call("getmempoolentry", json!([txid])).is_ok());
    }
}
