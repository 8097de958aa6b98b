//! The editTxs, votes and redactions that go with the payments.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use redact_node::redaction::{Parameters, Schedule};
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::OP_1;
use redact_primitives::redaction::{
    Edit, EditList, MAX_ENTRIES, cut_with_witnesses, default_pockets_with_witnesses,
};
use redact_primitives::{CandidateId, Height, OutPoint, ProposalId, SealedTx};
use redact_script::derive_residue;

use crate::chain::{ChainWriter, data_output, open_spend};
use crate::shape::Payment;

/// How many of the proposals that stay open get each block's vote.
const IDLE_VOTES: usize = 100;
/// How many editTxs with all their entries fit in a block.
const FULL_EDITS_PER_BLOCK: usize = 15;
const PLAIN: &str = "-plain";

#[derive(Clone, Copy)]
pub(crate) struct Variant {
    percent: u32,
    window: u32,
    /// Whether the blocks of payments have a payment commitment.
    pub(crate) committed: bool,
}

impl FromStr for Variant {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text.strip_suffix(PLAIN);
        let (percent, window) =
            numbers.unwrap_or(text).split_once('-').context("expected PERCENT-WINDOW")?;
        Ok(Self {
            percent: percent.parse()?,
            window: window.parse()?,
            committed: numbers.is_none(),
        })
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}{}", self.percent, self.window, if self.committed { "" } else { PLAIN })
    }
}

/// Redacts one payment in some of the blocks. Its editTx is in the next block, and every block
/// of the window votes.
pub(crate) struct Redactions {
    parameters: Parameters,
    /// The blocks of payments to redact, counted from 0, last first.
    targets: Vec<u32>,
    mined: u32,
    unsent: Option<Edit>,
    open: Vec<(ProposalId, Schedule)>,
}

impl Redactions {
    pub(crate) fn new(variant: Variant, blocks: u32) -> Result<Self> {
        let parameters = Parameters::new(Parameters::default().depth(), variant.window, None)?;
        let count = blocks * variant.percent / 100;
        let room = blocks.saturating_sub(2 * parameters.depth() + variant.window + 1);
        ensure!(count <= room, "{blocks} blocks are too few to decide the votes of {variant}");
        let spread = |i| (u64::from(i) * u64::from(room) / u64::from(count)) as u32;
        let targets = (0..count).rev().map(spread).collect();
        Ok(Self { parameters, targets, mined: 0, unsent: None, open: Vec::new() })
    }

    /// Mines a block of `count` editTxs, for candidates that do not exist.
    pub(crate) fn open_idle(&mut self, count: u32, writer: &mut ChainWriter) -> Result<()> {
        let coin = writer.take_coinbase();
        let edit = |serial: u32| {
            let candidate = CandidateId(sha256(&serial.to_le_bytes()));
            Edit { target: coin.txid, candidate, pockets: Vec::new() }.into()
        };
        let transactions = self.edit_txs((0..count).map(edit), coin, writer.height() + 1);
        self.open.truncate(IDLE_VOTES);
        writer.mine(transactions, &[], None)
    }

    /// Mines editTxs for all of `edits`, and then their votes, up to the last decision.
    pub(crate) fn decide(&mut self, edits: &[Edit], writer: &mut ChainWriter) -> Result<()> {
        let lists = edits.chunks(MAX_ENTRIES).map(|entries| EditList::new(entries.to_vec()));
        let mut end = writer.height();
        for lists in lists.collect::<Result<Vec<_>, _>>()?.chunks(FULL_EDITS_PER_BLOCK) {
            let height = writer.height() + 1;
            let transactions = self.edit_txs(lists.iter().cloned(), writer.take_coinbase(), height);
            writer.mine(transactions, &self.votes_at(height), None)?;
            end = self.parameters.schedule(height).decision;
        }
        for height in (writer.height() + 1).through(end) {
            writer.mine(Vec::new(), &self.votes_at(height), None)?;
        }
        Ok(())
    }

    pub(crate) fn mine(&mut self, payments: &[Payment], writer: &mut ChainWriter) -> Result<()> {
        let height = writer.height() + 1;
        let mut transactions: Vec<_> = payments.iter().map(|payment| payment.tx.clone()).collect();
        if let Some(edit) = self.unsent.take() {
            transactions.extend(self.edit_txs([edit.into()], writer.take_coinbase(), height));
        }

        let is_target = self.targets.pop_if(|target| *target == self.mined).is_some();
        let proposed = payments.first().filter(|_| is_target).map(propose).transpose()?;
        let (edit, candidate) = proposed.unzip();
        self.unsent = edit;
        self.mined += 1;
        writer.mine(transactions, &self.votes_at(height), candidate)
    }

    /// The editTxs of `lists`, for the block at `height`. Each spends the one before it.
    fn edit_txs(
        &mut self,
        lists: impl IntoIterator<Item = EditList>,
        mut coin: OutPoint,
        height: Height,
    ) -> Vec<Arc<SealedTx>> {
        let pay = |list: EditList| {
            self.open.push((list.id(), self.parameters.schedule(height)));
            let tx = open_spend(coin, vec![data_output(vec![OP_1]), data_output(list.to_script())]);
            coin = OutPoint { txid: tx.txid(), vout: 0 };
            tx
        };
        lists.into_iter().map(pay).collect()
    }

    fn votes_at(&mut self, height: Height) -> Vec<ProposalId> {
        self.open.retain(|(_, schedule)| height <= schedule.window_end);
        let voting = self.open.iter().filter(|(_, schedule)| schedule.in_window(height));
        voting.map(|(id, _)| *id).collect()
    }
}

/// The edit that cuts all the data of a payment, and its candidate.
pub(crate) fn propose(Payment { tx, spent, .. }: &Payment) -> Result<(Edit, Arc<SealedTx>)> {
    let pockets = default_pockets_with_witnesses(tx, spent);
    let candidate = cut_with_witnesses(tx, spent, &pockets, &[], derive_residue(tx, spent)?)?;
    let id = candidate.candidate_id().context("a cut makes a candidate")?;
    Ok((Edit { target: tx.txid(), candidate: id, pockets: Vec::new() }, Arc::new(candidate)))
}
