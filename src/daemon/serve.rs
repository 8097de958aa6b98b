//! Connects an open node to its peers, callers and subscribers, until it is told to stop.

use std::sync::Arc;

use anyhow::{Context, Result};
use redact_node::Node;
use redact_node::p2p::Network;
use redact_node::wallet::Wallets;
use redact_rpc::Service;
use tokio::task::block_in_place;
use tokio_util::sync::CancellationToken;

use super::flags::Flags;
use super::logging::Log;
use super::notify::Notifier;
use super::plan::Plan;
use super::signals::stop_on_signals;
use super::zmq::Publisher;
use crate::addresses::Addresses;

pub(super) async fn serve(
    flags: &Flags,
    plan: Plan,
    log: Arc<Log>,
    node: &Arc<Node>,
) -> Result<()> {
    let shutdown = CancellationToken::new();
    stop_on_signals(&shutdown)?;
    tokio::spawn(stop_together(node.clone(), shutdown.clone()));
    let (access, _cookie) = flags.rpc.access(&flags.common)?;

    // Whatever follows the node's events starts before the first block can come.
    let zmq_notifications = plan.zmq.notifications.clone();
    let publisher = Publisher::start(plan.zmq, node);
    let notifier = Notifier::start().context("cannot start a thread")?;
    flags.notify.follow_tips(node, &notifier);
    flags.redaction.follow(node, &notifier, move |txid| {
        publisher.iter().for_each(|publisher| publisher.erased(txid));
    })?;

    block_in_place(|| node.mempool().load_saved())?;
    let network = Arc::new(Network::start(node.clone(), plan.network).await?);
    let wallets = Wallets::with_config(node, flags.wallet.config());
    let service = Service::with_wallets(node.clone(), shutdown.clone(), wallets)
        .with_network(network.clone())
        .with_logging(log)
        .with_zmq_notifications(zmq_notifications);
    let service = Arc::new(service);
    flags.notify.follow_wallets(node, &service, &notifier);

    let (listeners, p2p) = (plan.rpc_listeners, network.listening().first().copied());
    let addresses = Addresses::of_this_process(listeners[0].local_addr()?, p2p);
    tracing::info!("JSON-RPC and the explorer are at http://{}/", addresses.rpc);
    let _published = addresses.publish(node.dir()).context("cannot write to the data directory")?;
    // Test harnesses wait for these words of Core's.
    tracing::info!("init message: Done loading");
    flags.notify.announce_start(&notifier);

    let import = flags.chain.files.import(node, &shutdown);
    redact_rpc::server::serve_with(listeners, service, access, flags.rpc.options()).await;
    network.shutdown().await;
    import.await?
}

/// A failure of the store stops the program, and stopping interrupts the node's long calls.
async fn stop_together(node: Arc<Node>, shutdown: CancellationToken) {
    shutdown.run_until_cancelled(node.failed()).await;
    shutdown.cancel();
    node.interrupt();
}
