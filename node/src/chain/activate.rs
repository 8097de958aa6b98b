//! Moving the tip to the best chain.
//!
//! A block is connected in two steps. *Staging* checks its coins against the blocks before it,
//! written or not, and starts its scripts. *Committing* waits for those, decides its proposals,
//! and writes one batch. So the cores keep running one block's scripts while the next block is
//! read and the last one is written.

use std::cmp::Reverse;

use redact_storage::{Batch, StorageError};

use super::Chain;
use super::evidence::{Branch, Evidence, Reach, Refutation};
use super::state::Staged;
use super::tree::HeaderId;
use crate::consensus::{ConnectError, ScriptJob, check_txids_are_new, connect_coins};

/// How many blocks may stay staged while the next is prepared: enough scripts to outlast the
/// writing of a shared batch.
const PIPELINE_DEPTH: usize = 4;

/// Whether the tip reached its goal. It is diverted when a block fails, and the goal must then be
/// chosen again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Done,
    Diverted,
}

impl Chain {
    /// Heads for the best chain. Its last blocks may stay staged.
    pub(super) fn activate(&mut self) -> Result<(), StorageError> {
        while !self.is_stalled {
            let progress = self.choose_goal().and_then(|goal| {
                self.goal = goal;
                self.advance_to(goal)
            });
            match progress {
                Ok(Progress::Done) => break,
                Ok(Progress::Diverted) => {}
                Err(error) => self.recover_from(error)?,
            }
        }
        Ok(())
    }

    /// Reaches the best chain, and publishes it. At most the last batch is still to be written.
    pub(crate) fn settle(&mut self) -> Result<(), StorageError> {
        // Committing can fail, or delete a stale body that a proof rested on.
        while {
            self.activate()?;
            !self.staged.is_empty()
        } {
            self.drain()?;
        }
        // The next change tries again, since it may bring a branch that needs no damaged body.
        if !std::mem::take(&mut self.is_stalled) {
            self.awaited_copy = None;
        }
        self.drop_outrun_spills()?;
        self.publish();
        Ok(())
    }

    /// The last block staged or connected.
    fn head(&self) -> HeaderId {
        self.staged.back().map_or(self.tip, |staged| staged.id)
    }

    /// The block with the most work among those that can be connected. It can lie behind the
    /// head, if that has turned out invalid or has lost its evidence.
    fn choose_goal(&mut self) -> Result<HeaderId, StorageError> {
        loop {
            match self.best_reachable_tip()? {
                Ok(goal) => return Ok(goal),
                Err(refutation) => self.refute(refutation)?,
            }
        }
    }

    /// The best block that can be connected, or the body that keeps the best branch from being so.
    fn best_reachable_tip(&mut self) -> Result<Result<HeaderId, Refutation>, StorageError> {
        let handles = self.handles.clone();
        let tree = handles.tree.read();
        if tree.unproven().next().is_none() {
            self.evidence = Evidence::default();
        }
        let merit = |id: HeaderId| (tree[id].work, Reverse(tree[id].complete_since));
        let mut goal = HeaderId::GENESIS;
        for (place, end) in tree.candidates().enumerate() {
            if tree[end].work < tree[goal].work {
                break;
            }
            let in_doubt = self.in_doubt_on(&tree, end);
            let branch = Branch { tree: &tree, end, tip: self.tip, in_doubt };
            let Reach { last, refutation } = self.with_prover(|prover| prover.reach(&branch))?;
            // A lack of votes refutes a body only on the best branch, which may have them.
            if let Some(refutation) = refutation.filter(|it| place == 0 || it.is_void) {
                return Ok(Err(refutation));
            }
            goal = std::cmp::max_by_key(goal, last, |&id| merit(id));
        }
        Ok(Ok(goal))
    }

    fn advance_to(&mut self, goal: HeaderId) -> Result<Progress, StorageError> {
        let tree = self.handles.tree.read();
        let fork = tree.fork(self.head(), goal);
        let path = tree.path_above(tree[fork].height, goal);
        drop(tree);

        if fork != self.head() {
            if self.drain()? == Progress::Diverted {
                return Ok(Progress::Diverted);
            }
            self.rewind_to(fork)?;
        }
        for id in path {
            if self.stage(id)? == Progress::Diverted
                || self.commit_down_to(PIPELINE_DEPTH)? == Progress::Diverted
            {
                return Ok(Progress::Diverted);
            }
        }
        Ok(Progress::Done)
    }

    /// Commits every staged block, up to the first that fails, and hands the store their changes.
    pub(super) fn drain(&mut self) -> Result<Progress, StorageError> {
        // The committed blocks are written while the last scripts run, so that little is left to
        // write after them.
        if self.staged.len() > 1 {
            self.write_out()?;
        }
        self.commit_down_to(0)
    }

    fn commit_down_to(&mut self, depth: usize) -> Result<Progress, StorageError> {
        while self.staged.len() > depth
            && let Some(Staged { id, block, batch, scripts }) = self.staged.pop_front()
        {
            if let Err(error) = scripts.wait() {
                self.staged.clear();
                self.write_out()?;
                self.reject(id, error.found_in(&block))?;
                return Ok(Progress::Diverted);
            }
            if let Err(error) = self.commit(id, &block, batch) {
                self.recover_from(error)?;
                return Ok(Progress::Diverted);
            }
        }
        Ok(Progress::Done)
    }

    fn stage(&mut self, id: HeaderId) -> Result<Progress, StorageError> {
        if self.handles.tree.read()[id].complete_since.is_none() {
            return Ok(Progress::Diverted);
        }
        let block = self.body(id)?;
        let tree = self.handles.tree.read();
        if tree.info(id).awaits_approval() {
            // A cached verdict may be of a spend of the outputs that these txids really have.
            self.handles.scripts.clear();
            let redacted = block.transactions.iter().filter(|tx| tx.is_redacted());
            self.claimed.extend(redacted.map(|tx| tx.txid()));
        }
        let committed = self.unwritten.batch.over(&self.handles.store);
        let (staged, none): (Vec<_>, _) =
            (self.staged.iter().map(|staged| &staged.batch).collect(), Batch::default());
        let before = none.over(&committed).after(&staged);
        let median_time_at = |height| tree.median_time_at(id, height);
        let connected =
            connect_coins(&self.handles.params, &block, tree[id].height, &before, median_time_at);
        let is_claimed = |txid| self.claimed.contains(&txid);
        let connected = connected
            .and_then(|coins| check_txids_are_new(&block, &before, is_claimed).map(|()| coins));
        drop(tree);

        match connected {
            Ok((batch, spent)) => {
                let scripts = ScriptJob::start(block.clone(), spent, &self.handles.scripts);
                self.staged.push_back(Staged { id, block, batch, scripts });
                Ok(Progress::Done)
            }
            Err(ConnectError::Rejected(error)) => {
                // This block was judged on the coins of staged ones, so those must pass first.
                if self.drain()? == Progress::Done {
                    self.reject(id, error.found_in(&block))?;
                }
                Ok(Progress::Diverted)
            }
            Err(ConnectError::Storage(error)) => Err(error),
        }
    }
}
