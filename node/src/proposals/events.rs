//! What the operator's programs are to be told: confirmed editTxs, and finished erasures.
//!
//! The store keeps each event until it is acknowledged, so a crash loses none and may repeat some.

use std::sync::Arc;

use foldhash::HashSet;
use redact_primitives::{BlockHash, Height, ProposalId, Txid};
use redact_storage::rows::BodyId;
use redact_storage::tables::{Announced, Erased, Proposals};
use redact_storage::{Batch, Read, StorageError, Store};

use crate::context::NodeContext;
use crate::redaction::Schedule;

/// One read of the feed ends with the block or body that takes it past this many events.
const MAX_EVENTS: usize = 1000;

/// Gives each event once, starting with those that no earlier feed has acknowledged. A node
/// should have one feed.
pub struct EventFeed {
    context: Arc<NodeContext>,
    /// The block up to which proposals have been given.
    position: BlockHash,
    /// How many of the chain's withdrawn bodies `position` takes into account.
    withdrawals: usize,
    /// The erasures that have been given, and are not acknowledged yet.
    given: HashSet<BodyId>,
}

/// The editTxs of some consecutive blocks.
#[derive(Debug)]
pub struct ConfirmedProposals {
    proposals: Vec<(ProposalId, Schedule)>,
    last_block: BlockHash,
}

/// Redacted transactions whose bytes have left the disk.
#[derive(Debug)]
pub struct FinishedErasures {
    txids: Vec<Txid>,
    bodies: Vec<BodyId>,
}

impl ConfirmedProposals {
    /// The id and the timetable of each editTx, in the chain's order.
    pub fn proposals(&self) -> &[(ProposalId, Schedule)] {
        &self.proposals
    }
}

impl FinishedErasures {
    /// The transactions, each once.
    pub fn txids(&self) -> &[Txid] {
        &self.txids
    }
}

impl EventFeed {
    /// The first feed of a data directory starts at the tip, so that old proposals are no news.
    pub(crate) fn open(context: Arc<NodeContext>) -> Result<Self, StorageError> {
        let stored = context.chain().handles().store.get::<Announced>(&())?;
        let position = stored.unwrap_or_else(|| context.view().tip().hash);
        let withdrawals = context.view().withdrawn_bodies()?.len();
        let feed = Self { context, position, withdrawals, given: HashSet::default() };
        if stored.is_none() {
            feed.write(|batch| batch.put::<Announced>(&(), &position))?;
        }
        Ok(feed)
    }

    /// Whether an erasure is under way, so that [`next_erasures`](Self::next_erasures) will soon
    /// have more to give.
    pub fn is_erasing(&self) -> bool {
        self.store().has_erasures()
    }

    /// The next editTxs that the active chain has confirmed. One that a reorg moves to another
    /// block is given again.
    ///
    /// # Errors
    ///
    /// Only if the disk fails.
    pub fn next_proposals(&mut self) -> Result<Option<ConfirmedProposals>, StorageError> {
        let view = self.context.view();
        let fork = view.fork_point(self.position).unwrap_or(view.tip());
        // A block that was connected again under the same hash may hold other editTxs.
        let withdrawn = view.withdrawn_bodies()?;
        let seen = std::mem::replace(&mut self.withdrawals, withdrawn.len());
        let first = withdrawn.into_iter().skip(seen).fold(fork.height + 1, Height::min);
        let (mut proposals, mut last) = (Vec::new(), view.tip());
        for row in view.snapshot().iter_from::<Proposals>(first) {
            let (height, rows) = row?;
            proposals.extend(rows.iter().map(|row| (row.id, view.parameters().schedule(height))));
            if proposals.len() >= MAX_EVENTS {
                last = view.block_at(height).unwrap_or(last);
                break;
            }
        }
        self.position = last.hash;
        Ok((!proposals.is_empty())
            .then_some(ConfirmedProposals { proposals, last_block: last.hash }))
    }

    /// Keeps `confirmed`, and all proposals before it, from any later feed.
    ///
    /// # Errors
    ///
    /// Only if the disk fails.
    pub fn acknowledge_proposals(&self, confirmed: ConfirmedProposals) -> Result<(), StorageError> {
        self.write(|batch| batch.put::<Announced>(&(), &confirmed.last_block))
    }

    /// The next transactions that have been erased.
    ///
    /// # Errors
    ///
    /// Only if the disk fails.
    pub fn next_erasures(&mut self) -> Result<Option<FinishedErasures>, StorageError> {
        let (mut txids, mut bodies) = (Vec::new(), Vec::new());
        for row in self.store().snapshot().iter::<Erased>() {
            let (body, erased) = row?;
            // Another body, such as a stale block's, may still hold the same transaction.
            if !self.given.contains(&body) && !erased.iter().any(|&it| self.store().is_erasing(it))
            {
                bodies.push(body);
                txids.extend(erased);
            }
            if txids.len() >= MAX_EVENTS {
                break;
            }
        }
        txids.sort_unstable();
        txids.dedup();
        self.given.extend(&bodies);
        Ok((!bodies.is_empty()).then_some(FinishedErasures { txids, bodies }))
    }

    /// Keeps `erased` from any later feed.
    ///
    /// # Errors
    ///
    /// Only if the disk fails.
    pub fn acknowledge_erasures(&mut self, erased: FinishedErasures) -> Result<(), StorageError> {
        self.write(|batch| erased.bodies.iter().for_each(|body| batch.delete::<Erased>(body)))?;
        for body in &erased.bodies {
            self.given.remove(body);
        }
        Ok(())
    }

    fn write(&self, fill: impl FnOnce(&mut Batch)) -> Result<(), StorageError> {
        let mut batch = Batch::default();
        fill(&mut batch);
        self.context.chain().failure().watch(self.store().write(batch))
    }

    fn store(&self) -> &Store {
        &self.context.chain().handles().store
    }
}

impl std::fmt::Debug for EventFeed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("EventFeed").field("position", &self.position).finish_non_exhaustive()
    }
}
