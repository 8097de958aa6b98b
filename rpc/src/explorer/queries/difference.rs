//! A transaction beside what a redaction makes of it.

use redact_node::content::StoredTx;
use redact_primitives::redaction::Pocket;
use redact_primitives::{CandidateId, Txid};
use serde::Serialize;

use super::pocket::{PocketReader, PocketRow};
use super::query::{Paged, Query};
use super::transaction::OutputRow;
use crate::error::RpcResult;

/// With more outputs than this, the unchanged ones are counted and not listed.
const FEW_OUTPUTS: usize = 8;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Difference {
    txid: Txid,
    candidate_id: CandidateId,
    inputs: usize,
    coinbase: Option<PocketRow>,
    coinbase_cut: bool,
    /// The witness pockets that are cut.
    witnesses: Paged<Option<PocketRow>>,
    outputs: Paged<ComparedOutput>,
    unlisted: usize,
}

#[derive(Serialize)]
struct ComparedOutput {
    #[serde(flatten)]
    output: OutputRow,
    cut: bool,
}

impl Difference {
    /// The transaction as it is stored, with the pockets in `cut` marked. They must ascend.
    pub(super) fn new(
        query: &Query,
        stored: &StoredTx,
        cut: &[Pocket],
        candidate: CandidateId,
    ) -> RpcResult<Self> {
        let (tx, reader) = (stored.tx(), PocketReader::of(query, stored)?);
        let is_cut = |index: usize| cut.binary_search(&Pocket::output(index as u32)).is_ok();
        let count = tx.outputs.len();
        let listed: Vec<_> = (0..count).filter(|&i| count <= FEW_OUTPUTS || is_cut(i)).collect();
        let output = |&index: &usize| {
            Ok(ComparedOutput { output: OutputRow::new(tx, index, &reader)?, cut: is_cut(index) })
        };
        let witnesses = &cut[cut.partition_point(|pocket| pocket.witness_index().is_none())..];
        Ok(Self {
            txid: tx.txid(),
            candidate_id: candidate,
            inputs: tx.inputs.len(),
            coinbase: reader.describe(Pocket::COINBASE)?,
            coinbase_cut: cut.contains(&Pocket::COINBASE),
            witnesses: query.page("witnesses", witnesses, |&pocket| reader.describe(pocket))?,
            outputs: query.page("page", &listed, output)?,
            unlisted: count - listed.len(),
        })
    }
}
