//! The editTxs, votes and redactions that go with the payments.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use redact_node::redaction::{Parameters, Schedule};
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::OP_1;
use redact_primitives::redaction::{Edit, cut, default_pockets};
use redact_primitives::{CandidateId, OutPoint, ProposalId, SealedTx};
use redact_script::derive_residue;

use crate::chain::{ChainWriter, data_output, open_spend};
use crate::shape::Payment;

/// How many of the proposals that stay open get each block's vote.
const IDLE_VOTES: usize = 100;
const COMMITTED: &str = "-committed";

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
        let numbers = text.strip_suffix(COMMITTED);
        let (percent, window) =
            numbers.unwrap_or(text).split_once('-').context("expected PERCENT-WINDOW")?;
        Ok(Self {
            percent: percent.parse()?,
            window: window.parse()?,
            committed: numbers.is_some(),
        })
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}{}", self.percent, self.window, if self.committed { COMMITTED } else { "" })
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
        let mut coin = writer.take_coinbase();
        let (target, schedule) = (coin.txid, self.parameters.schedule(writer.height() + 1));
        let mut transactions = Vec::new();
        for serial in 0..count {
            let candidate = CandidateId(sha256(&serial.to_le_bytes()));
            let edit = Edit { target, candidate, pockets: Vec::new() };
            let tx = open_spend(coin, vec![data_output(vec![OP_1]), data_output(edit.to_script())]);
            coin = OutPoint { txid: tx.txid(), vout: 0 };
            transactions.push(tx);
            self.open.push((edit.id(), schedule));
        }
        self.open.truncate(IDLE_VOTES);
        writer.mine(transactions, &[], None)
    }

    pub(crate) fn mine(&mut self, payments: &[Payment], writer: &mut ChainWriter) -> Result<()> {
        let height = writer.height() + 1;
        let mut transactions: Vec<_> = payments.iter().map(|payment| payment.tx.clone()).collect();
        if let Some(edit) = self.unsent.take() {
            let outputs = vec![data_output(edit.to_script())];
            transactions.push(open_spend(writer.take_coinbase(), outputs));
            self.open.push((edit.id(), self.parameters.schedule(height)));
        }

        self.open.retain(|(_, schedule)| height <= schedule.window_end);
        let voting = self.open.iter().filter(|(_, schedule)| schedule.in_window(height));
        let votes: Vec<_> = voting.map(|(id, _)| *id).collect();

        let is_target = self.targets.pop_if(|target| *target == self.mined).is_some();
        let candidate = payments.first().filter(|_| is_target).map(|first| self.propose(first));
        self.mined += 1;
        writer.mine(transactions, &votes, candidate.transpose()?)
    }

    fn propose(&mut self, Payment { tx, spent, .. }: &Payment) -> Result<Arc<SealedTx>> {
        let candidate = cut(tx, &default_pockets(tx), &[], derive_residue(tx, spent)?)?;
        let id = candidate.candidate_id().context("a cut makes a candidate")?;
        self.unsent = Some(Edit { target: tx.txid(), candidate: id, pockets: Vec::new() });
        Ok(Arc::new(candidate))
    }
}
