//! Blocks and transactions that anyone can make, and nodes to give them to.

use std::path::Path;
use std::sync::Arc;

use bitcoin::ScriptBuf;
use bitcoin::secp256k1::constants::GENERATOR_X;
use bitcoin::secp256k1::{Secp256k1, XOnlyPublicKey};
use bitcoin::taproot::{LeafVersion, TaprootBuilder};
use redact_node::consensus::Params;
use redact_node::redaction::{Parameters, Policy};
use redact_node::{Config, Node};
use redact_primitives::redaction::{Edit, EditList, vote};
use redact_primitives::{
    Amount, Block, Coin, Header, Height, OutPoint, SealedTx, Target, Transaction, TxIn, TxOut,
    Witness, payments, script,
};

/// How many coins [`funded_chain`] leaves to spend.
pub(crate) const COINS: u32 = 1000;
const ANYONE: [u8; 1] = [0x51];

/// A short vote, in which all three blocks of the window must approve.
pub(crate) fn rules() -> Parameters {
    Parameters::new(2, 3, Some(3)).unwrap()
}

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

/// A commit and a reveal transaction for coin `vout`. The second has `file` in a tapscript and in
/// an annex, and the `data` scripts from output 1 on.
pub(crate) fn inscription(
    chain: &[Block],
    vout: u32,
    file: &[u8],
    data: &[Vec<u8>],
) -> [Arc<SealedTx>; 2] {
    let leaf =
        [&redact_primitives::inscription::envelope(None, file).unwrap()[..], &ANYONE].concat();
    let (script_pubkey, control) = taproot_lock(&leaf);
    let mut commit = payment(chain, vout, &[]).transaction().clone();
    commit.outputs[0].script_pubkey = script_pubkey;
    let commit = SealedTx::new(commit);
    let coin = OutPoint { txid: commit.txid(), vout: 0 };
    let mut reveal = transaction(coin, Vec::new(), 1, data).transaction().clone();
    reveal.inputs[0].witness = Witness::from_iter([leaf, control, [&[0x50], file].concat()]);
    [commit, SealedTx::new(reveal)].map(Arc::new)
}

/// The output script of a taproot tree whose one leaf is `leaf`, and its control block.
pub(crate) fn taproot_lock(leaf: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let (leaf, key) = (ScriptBuf::from(leaf.to_vec()), XOnlyPublicKey::from_slice(&GENERATOR_X));
    let tree = TaprootBuilder::new().add_leaf(0, leaf.clone()).unwrap();
    let tree = tree.finalize(&Secp256k1::verification_only(), key.unwrap()).unwrap();
    let control = tree.control_block(&(leaf, LeafVersion::TapScript)).unwrap();
    (ScriptBuf::new_p2tr_tweaked(tree.output_key()).into(), control.serialize())
}

/// The coins that `tx` spends, which `earlier` made. A coinbase spends none.
pub(crate) fn spent_by<'a>(
    tx: &SealedTx,
    earlier: impl Iterator<Item = &'a SealedTx> + Clone,
) -> Vec<Coin> {
    let coin = |input: &TxIn| {
        let parent = earlier.clone().find(|parent| parent.txid() == input.prevout.txid)?;
        let output = parent.outputs[input.prevout.vout as usize].clone();
        Some(Coin { output, height: Height(1), is_coinbase: false })
    };
    tx.inputs.iter().filter_map(coin).collect()
}

/// Whether a block commits to its payments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Plain,
    Committed,
}

/// Mines a plain block on `chain`, which starts at genesis. `tag` goes in the coinbase's
/// scriptSig, and `data` in its outputs.
pub(crate) fn mine(chain: &[Block], tag: u32, data: &[Vec<u8>], txs: &[Arc<SealedTx>]) -> Block {
    mine_as(Kind::Plain, chain, tag, data, txs)
}

pub(crate) fn mine_as(
    kind: Kind,
    chain: &[Block],
    tag: u32,
    data: &[Vec<u8>],
    txs: &[Arc<SealedTx>],
) -> Block {
    let parent = chain.last().unwrap().header;
    let mut script_sig = Vec::new();
    script::push_int(&mut script_sig, chain.len() as i64);
    script::push_data(&mut script_sig, &tag.to_le_bytes());
    let mut coinbase = transaction(OutPoint::NULL, script_sig, 1, data).transaction().clone();
    if txs.iter().any(|tx| tx.has_witness()) {
        let script_pubkey = Block::witness_commitment_script(txs, &[0; 32]);
        coinbase.outputs.push(TxOut { value: Amount::ZERO, script_pubkey });
        coinbase.inputs[0].witness.push([0; 32]);
    }
    let mut header =
        Header { version: 4, prev_blockhash: parent.hash(), time: parent.time + 1, ..parent };
    if kind == Kind::Committed {
        header.version = Header::COMMITTED_VERSION;
        payments::commit(&mut coinbase, payments::root(txs).unwrap());
    }
    let mut block = Block::assemble(header, [&[Arc::new(SealedTx::new(coinbase))], txs].concat());
    while !Target::from_compact(header.bits).unwrap().is_met_by(block.hash()) {
        block.header.nonce += 1;
    }
    block
}

/// Mines an editTx for `list` that spends coin `vout`, and then votes it through to its decision.
/// Returns the height of the editTx.
pub(crate) fn approve(
    chain: &mut Vec<Block>,
    rules: Parameters,
    vout: u32,
    list: &EditList,
) -> Height {
    chain.push(mine(chain, 0, &[], &[payment(chain, vout, &[list.to_script()])]));
    let edit_height = tip_height(chain);
    while tip_height(chain) < rules.schedule(edit_height).decision {
        chain.push(mine(chain, 0, &[vote::to_script(list.id())], &[]));
    }
    edit_height
}

/// Puts `candidates` in the places of their originals in `block`.
pub(crate) fn with_candidates(
    block: &Block,
    candidates: &[SealedTx],
    edit_height: Height,
) -> Block {
    let mut block = Block { hints: vec![edit_height], ..block.clone() };
    for candidate in candidates {
        let original = block.transactions.iter_mut().find(|tx| tx.txid() == candidate.txid());
        *original.unwrap() = Arc::new(candidate.clone());
    }
    block.header.merkle_root = block.current_tree().root;
    block
}

/// The entry that proposes `candidate`, which has been cut once.
pub(crate) fn entry_for(candidate: &SealedTx) -> Edit {
    let pockets = candidate.record().unwrap().pockets_of_step(0);
    Edit { target: candidate.txid(), candidate: candidate.candidate_id().unwrap(), pockets }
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
