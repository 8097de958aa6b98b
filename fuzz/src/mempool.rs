//! Admission to the mempool, and `mempool.dat`, on a real node. Nothing may panic, a damaged file
//! does not stop the node, and whatever the pool takes from a file is valid in a block.
//!
//! An input is a byte and a list of edits. If the byte is zero, the edits change a good file, and
//! the node restarts with it. Otherwise they change a good transaction, which is far quicker.

use std::fs;
use std::sync::Arc;

use redact_node::{Config, Node};
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::{OP_0, OP_1};
use redact_primitives::{
    Amount, Decode, Encode, OutPoint, SealedTx, Transaction, TxIn, TxOut, Witness, script,
};
use tempfile::TempDir;

use crate::{edits, with_length};

const FILE_HEADER: &[u8] = b"redact-mempool\0\x01";
const NOW: u64 = 1_700_000_000;

/// A node with a coin that anyone can spend.
pub struct FundedNode {
    /// This is empty only during a restart.
    node: Option<Arc<Node>>,
    parent: SealedTx,
    child: SealedTx,
    blocks: u64,
    folder: TempDir,
}

impl Default for FundedNode {
    fn default() -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder opens");
        let node = open(&folder);
        let hashes = node.generate(101, &anyone_can_spend(), u64::MAX).expect("blocks are mined");
        let first = node.view().block(hashes[0]).ok().flatten().expect("the block is stored");
        let parent = spend(&first.transactions[0]);
        Self { node: Some(node), child: spend(&parent), parent, blocks: 0, folder }
    }
}

impl FundedNode {
    /// Checks one input.
    pub fn check(&mut self, bytes: &[u8]) {
        match bytes {
            [] => {}
            [0, edits @ ..] => self.check_file(edits),
            [_, edits @ ..] => self.check_transaction(edits),
        }
    }

    fn check_transaction(&self, edits: &[u8]) {
        let node = self.node.as_ref().expect("the node runs");
        if let Ok(tx) = SealedTx::from_bytes(&edits::apply(edits, self.parent.to_bytes())) {
            assert!(node.mempool().test_accept(&Arc::new(tx)).is_ok() || !edits.is_empty());
        }
    }

    fn check_file(&mut self, edits: &[u8]) {
        let record =
            |tx: &SealedTx| with_length(&[NOW.to_bytes(), vec![1], tx.to_bytes()].concat());
        let good = [FILE_HEADER, &record(&self.parent), &record(&self.child)].concat();
        let loaded = self.restart_with(&edits::apply(edits, good));
        assert!(loaded.len() == 2 || !edits.is_empty());

        let node = self.node.as_ref().expect("the node runs");
        if !loaded.is_empty() {
            // The script differs each time, since an earlier block stays invalid.
            self.blocks += 1;
            let script = script::op_return(&self.blocks.to_le_bytes());
            let block = node.generate_with(&script, &loaded).expect("the pool is valid in a block");
            node.invalidate_block(block).expect("the block is known");
            self.restart_with(FILE_HEADER);
        }
    }

    /// Gives the transactions that the node loads from `file`.
    fn restart_with(&mut self, file: &[u8]) -> Vec<Arc<SealedTx>> {
        self.node = None;
        fs::write(self.folder.path().join("mempool.dat"), file).expect("the folder has room");
        let node = self.node.insert(open(&self.folder));
        let pool = node.mempool().read();
        pool.iter().map(|entry| entry.tx.clone()).collect()
    }
}

fn open(folder: &TempDir) -> Arc<Node> {
    let config = Config::new(folder.path());
    config.clock.set_mock(Some(NOW));
    Node::open(config).expect("a damaged mempool.dat does not stop the node")
}

fn anyone_can_spend() -> Vec<u8> {
    [&[OP_0, 32][..], &sha256(&[OP_1])].concat()
}

/// Spends the first output of `parent`, and carries some data.
fn spend(parent: &SealedTx) -> SealedTx {
    let value = Amount::from_sat(parent.outputs[0].value.to_sat() - 20_000);
    SealedTx::new(Transaction {
        version: 2,
        inputs: vec![TxIn {
            prevout: OutPoint { txid: parent.txid(), vout: 0 },
            witness: Witness::from_iter([[OP_1]]),
            ..TxIn::default()
        }],
        outputs: vec![
            TxOut { value, script_pubkey: anyone_can_spend() },
            TxOut { value: Amount::from_sat(0), script_pubkey: script::op_return(b"data") },
        ],
        lock_time: 0,
    })
}
