//! Blocks and transactions that anyone can make, and nodes to give them to.

use std::path::Path;
use std::sync::Arc;

use redact_node::consensus::Params;
use redact_node::redaction::Policy;
use redact_node::{Config, Node};
use redact_primitives::{
    Amount, Block, Header, Height, OutPoint, SealedTx, Target, Transaction, TxIn, TxOut, Witness,
    script,
};

/// How many coins [`funded_chain`] leaves to spend.
pub(crate) const COINS: u32 = 1000;
const ANYONE: [u8; 1] = [0x51];

pub(crate) fn open(dir: &Path, policy: impl Policy + 'static) -> Arc<Node> {
    let mut config = Config::new(dir);
    config.policy = Arc::new(policy);
    Node::open(config).unwrap()
}

/// Spends `prevout` to `coins` outputs that anyone can spend, followed by the `data` scripts.
fn transaction(prevout: OutPoint, script_sig: Vec<u8>, coins: u32, data: &[Vec<u8>]) -> SealedTx {
    let coin = TxOut { value: Amount::from_sat(100_000), script_pubkey: ANYONE.to_vec() };
    let value = if prevout == OutPoint::NULL { Amount::ONE_BTC } else { coin.value };
    let coins = (0..coins).map(|_| TxOut { value, ..coin.clone() });
    let data = data.iter().map(|data| TxOut { value: Amount::ZERO, script_pubkey: data.clone() });
    SealedTx::new(Transaction {
        version: 2,
        inputs: vec![TxIn { prevout, script_sig, sequence: u32::MAX, witness: Witness::default() }],
        outputs: coins.chain(data).collect(),
        lock_time: 0,
    })
}

/// Spends coin `vout` of the chain from [`funded_chain`]. The `data` scripts start at output 1.
pub(crate) fn payment(chain: &[Block], vout: u32, data: &[Vec<u8>]) -> Arc<SealedTx> {
    let txid = chain[101].transactions[1].txid();
    Arc::new(transaction(OutPoint { txid, vout }, Vec::new(), 1, data))
}

/// Mines on `chain`, which starts at genesis. `tag` goes in the coinbase's scriptSig, and `data`
/// in its outputs.
pub(crate) fn mine(chain: &[Block], tag: u32, data: &[Vec<u8>], txs: &[Arc<SealedTx>]) -> Block {
    let parent = chain.last().unwrap().header;
    let mut script_sig = Vec::new();
    script::push_int(&mut script_sig, chain.len() as i64);
    script::push_data(&mut script_sig, &tag.to_le_bytes());
    let coinbase = Arc::new(transaction(OutPoint::NULL, script_sig, 1, data));

    let header =
        Header { version: 4, prev_blockhash: parent.hash(), time: parent.time + 1, ..parent };
    let mut block = Block::assemble(header, [&[coinbase], txs].concat());
    while !Target::from_compact(header.bits).unwrap().is_met_by(block.hash()) {
        block.header.nonce += 1;
    }
    block
}

/// Genesis and 101 blocks, the last of which makes [`COINS`] coins.
pub(crate) fn funded_chain() -> Vec<Block> {
    let mut chain = vec![Block::clone(&Params::regtest().genesis)];
    while chain.len() <= 100 {
        chain.push(mine(&chain, 0, &[], &[]));
    }
    let mature = OutPoint { txid: chain[1].transactions[0].txid(), vout: 0 };
    chain.push(mine(&chain, 0, &[], &[Arc::new(transaction(mature, Vec::new(), COINS, &[]))]));
    chain
}

/// Submits blocks that must all be taken.
pub(crate) fn submit(node: &Node, blocks: &[Block]) {
    let check = |block: &Block| redact_node::consensus::check_block(block.clone(), node.params());
    assert_eq!(node.submit_blocks(blocks.iter().map(|block| check(block).unwrap())).unwrap(), []);
}

pub(crate) fn tip_height(chain: &[Block]) -> Height {
    Height(chain.len() as u32 - 1)
}
