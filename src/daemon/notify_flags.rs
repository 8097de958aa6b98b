//! Core's flags that run a command when something happens.

use std::sync::Arc;

use redact_node::Node;
use redact_node::mempool::MempoolEvent;
use redact_node::wallet::WalletEvent;
use redact_rpc::Service;
use tokio::sync::broadcast::error::RecvError;
use tokio::task::block_in_place;

use super::notify::Notifier;
use super::tips;

#[derive(Debug, clap::Args)]
pub(super) struct NotifyFlags {
    /// Run this for each new tip; %s is its hash
    #[arg(long, value_name = "CMD")]
    blocknotify: Option<String>,
    /// Run this when a wallet's transaction is new or has moved; %s is its txid, %w the wallet,
    /// and %b and %h its block's hash and height
    #[arg(long, value_name = "CMD")]
    walletnotify: Option<String>,
    /// Run this once the node serves
    #[arg(long, value_name = "CMD")]
    startupnotify: Option<String>,
}

impl NotifyFlags {
    /// Runs `-blocknotify` until the runtime ends.
    pub(super) fn follow_tips(&self, node: &Arc<Node>, notifier: &Notifier) {
        let Some(command) = given(&self.blocknotify) else { return };
        let (mut events, node, notifier) =
            (node.mempool().events(), node.clone(), notifier.clone());
        tokio::spawn(async move {
            loop {
                match events.recv().await {
                    Ok(MempoolEvent::NewTip(hash)) if tips::is_announced(&node, hash).await => {
                        notifier.run("-blocknotify", command.replace("%s", &hash.to_string()));
                    }
                    Ok(_) | Err(RecvError::Lagged(_)) => {}
                    Err(RecvError::Closed) => return,
                }
            }
        });
    }

    /// Runs `-walletnotify` until the runtime ends.
    pub(super) fn follow_wallets(&self, node: &Node, service: &Arc<Service>, notifier: &Notifier) {
        let Some(command) = given(&self.walletnotify) else { return };
        let (service, notifier) = (service.clone(), notifier.clone());
        service.wallets().on_transaction(move |event| {
            notifier.run("-walletnotify", wallet_command(&command, event));
        });
        // A wallet looks at the chain and the mempool only when it is asked to.
        let (mut views, mut events) = (node.subscribe(), node.mempool().events());
        tokio::spawn(async move {
            loop {
                block_in_place(|| service.wallets().catch_up());
                tokio::select! {
                    Ok(()) = views.changed() => {}
                    Ok(_) | Err(RecvError::Lagged(_)) = events.recv() => events = events.resubscribe(),
                    else => return,
                }
            }
        });
    }

    pub(super) fn announce_start(&self, notifier: &Notifier) {
        if let Some(command) = given(&self.startupnotify) {
            notifier.run("-startupnotify", command);
        }
    }
}

fn given(command: &Option<String>) -> Option<String> {
    command.clone().filter(|command| !command.is_empty())
}

fn wallet_command(command: &str, event: &WalletEvent) -> String {
    let (hash, height) = match &event.block {
        Some(block) => (block.hash.to_string(), block.height.to_string()),
        None => ("unconfirmed".into(), "-1".into()),
    };
    let command =
        command.replace("%s", &event.txid.to_string()).replace("%b", &hash).replace("%h", &height);
    // The name is any caller's text. It is quoted, and goes in last so that its own `%` stays.
    // Windows' shell has no safe way to quote it.
    if cfg!(windows) {
        return command;
    }
    command.replace("%w", &format!("'{}'", event.wallet.replace('\'', r"'\''")))
}
