//! Brings a wallet up to date with the chain and the mempool. It runs on the caller's thread,
//! from snapshots, so validation never waits for a wallet.

use std::sync::Arc;

use redact_primitives::{Amount, Height, SealedTx, TxIn, TxOut};
use redact_storage::StorageError;

use super::error::WalletError;
use super::history::{BlockId, OutputSummary, Place, TxSummary};
use super::state::WalletState;
use crate::chain::ChainView;
use crate::context::NodeContext;

/// How many blocks are read from one view. A view that is held delays erasure.
pub(super) const BLOCKS_PER_VIEW: u32 = 64;

impl WalletState {
    /// Catches up with one consistent state of the mempool and the chain under it, in memory.
    pub(super) fn catch_up(&mut self, node: &NodeContext) -> Result<(), WalletError> {
        while !self.step(node)? {
            if node.chain().is_stopping() {
                return Err(WalletError::Stopping);
            }
        }
        self.history.refresh_trust();
        Ok(())
    }

    /// Reads some blocks, and if they reach the tip, the mempool. Tells whether they did.
    fn step(&mut self, node: &NodeContext) -> Result<bool, WalletError> {
        let view = Arc::clone(node.mempool().read().view());
        let last = self.rewind(&view)? + BLOCKS_PER_VIEW;
        if last < view.tip().height {
            return self.advance(node, &view, last).map(|_| false);
        }

        let pool = node.mempool().read();
        let (view, sequence) = (Arc::clone(pool.view()), pool.sequence());
        let added = pool.since(self.mempool_sequence).map(|new| (Arc::clone(&new.tx), new.time));
        let added: Vec<_> = added.collect();
        // Every change of the pool raises its sequence number. If arrivals account for the whole
        // rise, then nothing has left, and the wallet's waiting transactions need no visit.
        let has_only_grown = self.mempool_sequence + added.len() as u64 == sequence;
        let mut gone = Vec::new();
        if !has_only_grown {
            let waiting = self.history.in_mempool().map(|tx| tx.txid);
            gone.extend(waiting.filter(|txid| !pool.contains(txid)));
            self.outboxes_are_stale = true;
        }
        drop(pool);

        self.history.displace(gone);
        self.rewind(&view)?;
        if !self.advance(node, &view, view.tip().height)? {
            return Ok(false);
        }
        added.iter().try_for_each(|(tx, time)| self.observe(tx, Place::Mempool, *time))?;
        self.mempool_sequence = sequence;
        Ok(true)
    }

    /// Steps back to a block that the active chain still has as it was read, and gives its height.
    fn rewind(&mut self, view: &ChainView) -> Result<Height, WalletError> {
        self.leave_stale_branch(view);
        // A forged body has the same hash as the real one that takes its place.
        let withdrawn = view.withdrawn_bodies()?;
        if withdrawn != self.withdrawn {
            let news = withdrawn.strip_prefix(&self.withdrawn[..]);
            let lowest = news.and_then(|news| news.iter().min()).map_or(0, |height| height.0);
            let last_good = Height(lowest.saturating_sub(1)).min(self.tip.height);
            self.rewind_to(view.block_at(last_good).map_or(self.tip, |it| BlockId::from(&it)));
            self.withdrawn = withdrawn;
        }
        Ok(self.tip.height)
    }

    fn leave_stale_branch(&mut self, view: &ChainView) {
        let is_active = |block: &BlockId| {
            view.block_at(block.height).is_some_and(|active| active.hash == block.hash)
        };
        if is_active(&self.tip) {
            return;
        }
        // A node that never saw the wallet's last block may still share an earlier one with it.
        let fork = view.fork_point(self.tip.hash).map(|fork| BlockId::from(&fork)).or_else(|| {
            let read = self.history.in_chain().filter_map(|tx| tx.place.block());
            read.chain(self.last_unpaid_block()).find(is_active)
        });
        let genesis = || view.block_at(Height::GENESIS).map(|genesis| BlockId::from(&genesis));
        self.rewind_to(fork.or_else(genesis).unwrap_or(self.tip));
    }

    /// Forgets having read any block after `tip`.
    pub(super) fn rewind_to(&mut self, tip: BlockId) {
        let is_undone = |tx: &&TxSummary| tx.place.block().is_some_and(|it| it.height > tip.height);
        let undone = self.history.in_chain().take_while(is_undone).map(|tx| tx.txid).collect();
        self.history.displace(undone);
        self.tip = tip;
    }

    /// A block up to which nothing can have paid the wallet. Imported keys may be of any age.
    fn last_unpaid_block(&self) -> Option<BlockId> {
        (!self.keychain.has_imports()).then_some(self.origin.block)
    }

    /// Reads the blocks after the wallet's tip, and tells whether it reached `last`.
    fn advance(
        &mut self,
        node: &NodeContext,
        view: &ChainView,
        last: Height,
    ) -> Result<bool, WalletError> {
        for height in (self.tip.height + 1).through(last) {
            let Some(block) = self.read_block(node, view, height)? else { return Ok(false) };
            self.tip = block;
        }
        Ok(true)
    }

    /// Records the wallet's transactions in the block at `height`, and names that block. It gives
    /// nothing if a reorg has overtaken the view and an erasure has then deleted the block.
    pub(super) fn read_block(
        &mut self,
        node: &NodeContext,
        view: &ChainView,
        height: Height,
    ) -> Result<Option<BlockId>, WalletError> {
        let missing = || StorageError::Corrupt(format!("block {height} has no body"));
        let info = view.block_at(height).ok_or_else(missing)?;
        let body = match view.block(info.hash)? {
            None if !node.view().is_active(&info) => return Ok(None),
            body => body.ok_or_else(missing)?,
        };
        let (block, time) = (BlockId::from(&info), info.header.time);
        for (index, tx) in (0..).zip(&body.transactions) {
            self.observe(tx, Place::Chain { block, index, time }, time.into())?;
        }
        Ok(Some(block))
    }

    /// Records `tx` at `place`, if it concerns the wallet and that is news.
    fn observe(&mut self, tx: &SealedTx, place: Place, time: u64) -> Result<(), WalletError> {
        // If the wallet knows the txid and nothing here concerns it, then what it knew was forged.
        let disown = |known: &TxSummary| TxSummary {
            place: Place::Nowhere,
            from_me: false,
            debit: Amount::ZERO,
            outputs: Vec::new(),
            ..known.clone()
        };
        let summary = self.summarise(tx, place, time);
        let Some(summary) = summary.or_else(|| self.history.get(&tx.txid()).map(disown)) else {
            return Ok(());
        };
        if self.history.get(&summary.txid) != Some(&summary) {
            let mut keys = summary.outputs.iter().filter_map(|output| output.key);
            keys.try_for_each(|key| self.keychain.mark_used(key))?;
            self.history.put(summary);
        }
        Ok(())
    }

    /// What the wallet keeps of `tx`, if it pays the wallet or spends from it. A redaction changes
    /// nothing that is read here: not the txid, an outpoint, an amount or a spendable script.
    pub(super) fn summarise(&self, tx: &SealedTx, place: Place, time: u64) -> Option<TxSummary> {
        let debits = || tx.inputs.iter().filter_map(|input| self.history.credit(&input.prevout));
        let from_me = debits().next().is_some();
        let summarise = |(vout, output): (u32, &TxOut)| {
            let key = self.keychain.find(&output.script_pubkey);
            (from_me || key.is_some()).then_some(OutputSummary { vout, value: output.value, key })
        };
        let outputs: Vec<_> = (0..).zip(&tx.outputs).filter_map(summarise).collect();
        if outputs.is_empty() {
            return None;
        }
        let known = self.history.get(&tx.txid());
        let inputs = if tx.is_coinbase() { &[][..] } else { &tx.inputs };
        Some(TxSummary {
            txid: tx.txid(),
            place,
            time: known.map_or(time, |known| known.time),
            inputs: inputs.iter().map(|input| input.prevout).collect(),
            debit: Amount::from_sat(debits().map(|(value, _)| value.to_sat()).sum()),
            from_me,
            outputs,
            replaceable: inputs.iter().any(|input| input.sequence < TxIn::SEQUENCE_FINAL - 1),
            memo: known.and_then(|known| known.memo.clone()),
            replaces: known.and_then(|known| known.replaces),
        })
    }
}
