//! What all of a node's wallets have in common.

use std::sync::Arc;

use parking_lot::RwLock;
use redact_primitives::{SealedTx, Txid};

use super::config::WalletConfig;
use super::file::EditOutbox;
use super::history::BlockId;
use crate::context::NodeContext;
use crate::mempool::RejectionKind;

/// Word that a wallet's transaction is new, or has entered or left the chain or the mempool.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WalletEvent {
    /// The wallet's name.
    pub wallet: String,
    /// The transaction.
    pub txid: Txid,
    /// Its block, if it is in the active chain now.
    pub block: Option<BlockId>,
}

type Listener = Box<dyn Fn(&WalletEvent) + Send + Sync>;

pub(super) struct WalletContext {
    pub(super) node: Arc<NodeContext>,
    pub(super) config: WalletConfig,
    pub(super) edits: Arc<EditOutbox>,
    pub(super) listeners: RwLock<Vec<Listener>>,
}

impl WalletContext {
    pub(super) fn new(node: Arc<NodeContext>, config: WalletConfig) -> Self {
        Self { edits: EditOutbox::open(&node), node, config, listeners: RwLock::default() }
    }

    /// Offers `payments` and the kept editTxs to the mempool. It refuses those that it has, and
    /// those that were mined or replaced since.
    pub(super) fn send_again(&self, mut payments: Vec<Arc<SealedTx>>) {
        payments.extend(self.edits.transactions());
        // A child may come before its parent, which is in another file, so it is tried again.
        loop {
            let mut any_accepted = false;
            payments.retain(|tx| {
                let outcome = self.node.mempool().submit(Arc::clone(tx));
                any_accepted |= outcome.is_ok();
                outcome.is_err_and(|rejection| rejection.kind() == RejectionKind::MissingInputs)
            });
            if !any_accepted {
                return;
            }
        }
    }
}
