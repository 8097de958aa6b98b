//! The transactions that wait for a block, newest first.

use redact_primitives::ProposalId;
use serde::Serialize;

use super::query::{Paged, Query};
use super::transaction::TransactionRow;
use crate::error::RpcResult;

#[derive(Serialize)]
pub(super) struct MempoolPage {
    vsize: usize,
    fees: String,
    list: Paged<MempoolRow>,
}

#[derive(Serialize)]
struct MempoolRow {
    #[serde(flatten)]
    tx: TransactionRow,
    time: u64,
    vsize: usize,
    fee: String,
    /// What it proposes, if it is an editTx.
    proposal: Option<ProposalId>,
}

pub(super) fn list(query: &Query) -> RpcResult<MempoolPage> {
    let totals = query.node.mempool().read().totals();
    let list = query.page_of("page", totals.count, |newest_first| {
        // The entries are copied, because describing them takes the mempool's lock again.
        let pool = query.node.mempool().read();
        let skipped = pool.len().saturating_sub(newest_first.end);
        let entries = Vec::from_iter(pool.iter().skip(skipped).take(newest_first.len()).cloned());
        drop(pool);
        let rows = entries.iter().rev().map(|entry| {
            Ok(MempoolRow {
                tx: TransactionRow::new(query, &entry.tx)?,
                time: entry.time,
                vsize: entry.vsize,
                fee: entry.fee.to_string(),
                proposal: query.proposals.proposed_by(entry.txid())?,
            })
        });
        rows.collect()
    })?;
    Ok(MempoolPage { vsize: totals.vsize, fees: totals.fee.to_string(), list })
}
