//! Brings a wallet up to date with the chain and the mempool. It runs on the caller's thread,
//! from snapshots, so validation never waits for a wallet.

use std::sync::Arc;

use redact_primitives::{Amount, Height, SealedTx, TxIn, TxOut};
use redact_storage::StorageError;

use super::WalletError;
use super::state::State;
use super::summary::{BlockId, OutputSummary, Place, TxSummary};
use crate::Node;
use crate::chain::{BlockInfo, ChainView};

/// How many blocks are read from one view. A view that is held delays erasure.
const BLOCKS_PER_VIEW: u32 = 64;

impl From<&BlockInfo> for BlockId {
    fn from(info: &BlockInfo) -> Self {
        Self { hash: info.hash, height: info.height }
    }
}

impl State {
    /// Catches up with one consistent state of the mempool and the chain under it.
    pub(super) fn follow(&mut self, node: &Node) -> Result<(), WalletError> {
        while !self.step(node)? {
            if node.context().chain().is_stopping() {
                self.save_progress();
                return Err(WalletError::Stopping);
            }
        }
        self.save_progress();
        Ok(())
    }

    /// Reads some blocks, and if they reach the tip, the mempool. Tells whether they did.
    fn step(&mut self, node: &Node) -> Result<bool, WalletError> {
        let view = Arc::clone(node.mempool().read().view());
        let last = self.rewind(&view) + BLOCKS_PER_VIEW;
        if last < view.tip().height {
            return self.read_blocks(node, &view, last).map(|_| false);
        }

        let pool = node.mempool().read();
        let (view, sequence) = (Arc::clone(pool.view()), pool.sequence());
        let waiting = self.ledger.in_mempool().map(|tx| tx.txid);
        let gone = waiting.filter(|txid| !pool.contains(txid)).collect();
        let added = pool.since(self.mempool_sequence).map(|new| (Arc::clone(&new.tx), new.time));
        let added: Vec<_> = added.collect();
        drop(pool);

        self.ledger.displace(gone);
        self.rewind(&view);
        if !self.read_blocks(node, &view, view.tip().height)? {
            return Ok(false);
        }
        added.iter().try_for_each(|(tx, time)| self.observe(tx, Place::Mempool, *time))?;
        self.mempool_sequence = sequence;
        Ok(true)
    }

    /// Steps back to a block of the active chain, and gives its height.
    fn rewind(&mut self, view: &ChainView) -> Height {
        let is_active = |block: &BlockId| {
            view.block_at(block.height).is_some_and(|active| active.hash == block.hash)
        };
        if is_active(&self.tip) {
            return self.tip.height;
        }
        // A node that never saw the wallet's last block may still share an earlier one with it.
        let fork = view.fork_point(self.tip.hash).map(|fork| BlockId::from(&fork)).or_else(|| {
            let read = self.ledger.in_chain().filter_map(|tx| tx.place.block());
            read.chain([self.origin.block]).find(is_active)
        });
        let genesis = || view.block_at(Height::GENESIS).map(|genesis| BlockId::from(&genesis));
        self.tip = fork.or_else(genesis).unwrap_or(self.tip);
        let is_undone =
            |tx: &&TxSummary| tx.place.block().is_some_and(|block| block.height > self.tip.height);
        let undone = self.ledger.in_chain().take_while(is_undone).map(|tx| tx.txid).collect();
        self.ledger.displace(undone);
        self.tip.height
    }

    /// Tells whether it reached `last`. It stops early at a block that a reorg has overtaken and
    /// an erasure has then deleted.
    fn read_blocks(
        &mut self,
        node: &Node,
        view: &ChainView,
        last: Height,
    ) -> Result<bool, WalletError> {
        for height in (self.tip.height + 1).through(last) {
            let missing = || StorageError::Corrupt(format!("block {height} has no body"));
            let info = view.block_at(height).ok_or_else(missing)?;
            let body = match view.block(info.hash)? {
                None if !node.view().is_active(&info) => return Ok(false),
                body => body.ok_or_else(missing)?,
            };
            let (block, time) = (BlockId::from(&info), info.header.time);
            for (index, tx) in (0..).zip(&body.transactions) {
                self.observe(tx, Place::Chain { block, index, time }, time.into())?;
            }
            self.tip = block;
        }
        Ok(true)
    }

    /// Records `tx` at `place`, if it concerns the wallet. A redaction changes nothing that is
    /// read here: not the txid, an input, an amount or a spendable script.
    fn observe(&mut self, tx: &SealedTx, place: Place, time: u64) -> Result<(), WalletError> {
        let known = self.ledger.get(&tx.txid());
        if known.is_some_and(|known| known.place == place) {
            return Ok(());
        }
        let debits = || tx.inputs.iter().filter_map(|input| self.ledger.credit(&input.prevout));
        let from_me = debits().next().is_some();
        let summarise = |(vout, output): (u32, &TxOut)| {
            let key = self.keychain.find(&output.script_pubkey);
            (from_me || key.is_some()).then_some(OutputSummary { vout, value: output.value, key })
        };
        let outputs: Vec<_> = (0..).zip(&tx.outputs).filter_map(summarise).collect();
        if outputs.is_empty() {
            return Ok(());
        }
        let inputs = if tx.is_coinbase() { &[][..] } else { &tx.inputs };
        let summary = TxSummary {
            txid: tx.txid(),
            place,
            time: known.map_or(time, |known| known.time),
            inputs: inputs.iter().map(|input| input.prevout).collect(),
            debit: Amount::from_sat(debits().map(|(value, _)| value.to_sat()).sum()),
            from_me,
            outputs,
            replaceable: inputs.iter().any(|input| input.sequence < TxIn::SEQUENCE_FINAL - 1),
            memo: known.and_then(|known| known.memo.clone()),
        };
        let mut keys = summary.outputs.iter().filter_map(|output| output.key);
        keys.try_for_each(|key| self.keychain.mark_used(key))?;
        self.ledger.put(summary);
        Ok(())
    }
}
