//! Which new tips other programs are told of.

use std::time::Duration;

use redact_node::Node;
use redact_primitives::BlockHash;
use tokio::time::timeout;

/// How long to wait for the view of a tip, which may have been invalidated since.
const PATIENCE: Duration = Duration::from_secs(1);

/// As in Core, the tips of the initial block download are passed over.
pub(super) async fn is_announced(node: &Node, tip: BlockHash) -> bool {
    if !node.is_initial_block_download() {
        return true;
    }
    // The event comes just before its view, and this may be the tip that ends the download.
    let mut views = node.subscribe();
    let shown = views
        .wait_for(|view| view.info(tip).is_none_or(|it| it.failed || it.work <= view.tip().work));
    drop(timeout(PATIENCE, shown).await);
    !node.is_initial_block_download()
}
