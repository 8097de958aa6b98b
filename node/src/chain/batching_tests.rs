//! How many blocks are staged, share a batch, and share a turn of an import.

use std::sync::Arc;

use parking_lot::Mutex;
use redact_primitives::opcodes::{OP_0, OP_1};
use redact_primitives::{
    Block, Encode, Header, Height, OutPoint, SealedTx, Transaction, TxIn, TxOut, script,
};

use super::{ChainObserver, ChainView};
use crate::consensus::{Params, check_block};
use crate::mining::solve;
use crate::{Config, Node};

/// The heights that the chain has connected, and those that it has published.
#[derive(Default)]
struct Heights {
    connected: Mutex<Vec<u32>>,
    published: Mutex<Vec<u32>>,
}

impl ChainObserver for Heights {
    fn block_connected(&self, _: &Arc<Block>, height: Height) {
        self.connected.lock().push(height.0);
    }

    fn block_disconnected(&self, _: &Arc<Block>) {}

    fn settled(&self, view: &Arc<ChainView>) {
        self.published.lock().push(view.tip().height.0);
    }
}

/// Runs `work` on a new node, and gives the heights that it published.
fn published_by(work: impl FnOnce(&Node, &Heights)) -> Vec<u32> {
    let (dir, heights) = (tempfile::tempdir().unwrap(), Arc::new(Heights::default()));
    let node = Node::open(Config::new(dir.path())).unwrap();
    node.context().chain().observe(heights.clone());
    work(&node, &heights);
    heights.published.lock().clone()
}

fn coins(count: usize) -> Vec<TxOut> {
    vec![TxOut { script_pubkey: vec![OP_1], ..TxOut::default() }; count]
}

fn data(len: usize) -> Vec<TxOut> {
    vec![TxOut { script_pubkey: script::op_return(&vec![0; len]), ..TxOut::default() }]
}

/// The blocks after genesis whose coinbases have these outputs.
fn chain_paying(outputs: impl IntoIterator<Item = Vec<TxOut>>) -> Vec<Block> {
    let mut parent = Params::regtest().genesis.header;
    let next = |(height, outputs)| {
        let mut script_sig = Vec::new();
        script::push_int(&mut script_sig, height);
        script_sig.push(OP_0);
        let inputs = vec![TxIn { prevout: OutPoint::NULL, script_sig, ..TxIn::default() }];
        let coinbase = SealedTx::new(Transaction { version: 2, inputs, outputs, lock_time: 0 });
        let (prev_blockhash, time) = (parent.hash(), parent.time + 1);
        let header = Header { version: 4, prev_blockhash, time, nonce: 0, ..parent };
        let mut block = Block::assemble(header, vec![Arc::new(coinbase)]);
        assert!(solve(&mut block.header, &mut 1000));
        parent = block.header;
        block
    };
    (1..).zip(outputs).map(next).collect()
}

/// The height at which the first batch ends, when `outputs` and then ten small blocks come at once.
fn end_of_first_batch(outputs: Vec<Vec<TxOut>>) -> u32 {
    let blocks = chain_paying(outputs.into_iter().chain(vec![coins(1); 10]));
    published_by(|node, _| {
        let checked = blocks.into_iter().map(|block| check_block(block, node.params()).unwrap());
        assert!(node.context().chain().submit_blocks(checked).unwrap().is_empty());
    })[0]
}

#[test]
fn four_blocks_are_staged_while_the_next_is_prepared() {
    let mut staged = Vec::new();
    published_by(|node, heights| {
        let blocks = chain_paying(vec![coins(1); 7]).into_iter().enumerate();
        let checked = blocks.map(|(handed_in, block)| {
            staged.push(handed_in - heights.connected.lock().len());
            check_block(block, node.params()).unwrap()
        });
        node.context().chain().submit_blocks(checked).unwrap();
    });
    assert_eq!(staged, [0, 1, 2, 3, 4, 4, 4]);
}

/// Two blocks that change `rows` rows. Beside its coins, each has a header, a transaction and undo
/// data, and they share the tip.
fn two_blocks_of(rows: usize) -> Vec<Vec<TxOut>> {
    vec![coins(50_000), coins(rows - 50_000 - 2 * 3 - 1)]
}

#[test]
fn a_batch_of_99_999_rows_takes_another_block() {
    assert_eq!(end_of_first_batch(two_blocks_of(99_999)), 3);
}

#[test]
fn a_batch_ends_at_100_000_rows() {
    assert_eq!(end_of_first_batch(two_blocks_of(100_000)), 2);
}

#[test]
fn a_batch_ends_at_8_mib_of_blocks() {
    let overhead = chain_paying([data(900_000)])[0].total_size() - 900_000;
    let nine_blocks_of = |bytes: usize| {
        let sizes = [930_000; 8].into_iter().chain([bytes - 8 * 930_000]);
        sizes.map(|size| data(size - overhead)).collect()
    };
    assert_eq!([(8 << 20) - 1, 8 << 20].map(nine_blocks_of).map(end_of_first_batch), [10, 9]);
}

/// Each call ends with a published view and a sync, of which only the view shows here.
#[test]
fn an_import_hands_the_chain_512_blocks_in_one_call() {
    let published = published_by(|node, _| {
        let (path, mut file) = (node.dir().join("blocks"), Vec::new());
        for bytes in chain_paying(vec![coins(1); 513]).iter().map(Block::to_bytes) {
            let len = (bytes.len() as u32).to_le_bytes();
            file.extend([&node.params().magic[..], &len, &bytes].concat());
        }
        std::fs::write(&path, file).unwrap();
        node.import_file(&path).unwrap();
    });
    assert_eq!(published, [512, 513]);
}
