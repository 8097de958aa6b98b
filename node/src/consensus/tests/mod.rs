//! What the comparison with Bitcoin Core on regtest cannot reach: amounts that regtest never
//! mints, limits to the second, redacted bodies, and races between threads.

mod coins;
mod limits;
mod redacted;
mod scripts;

use std::sync::Arc;

use redact_primitives::opcodes::OP_1;
use redact_primitives::redaction::{Residue, cut, default_pockets};
use redact_primitives::{
    Amount, Block, Coin, Header, Height, OutPoint, SealedTx, Transaction, TxIn, TxOut, Txid, script,
};

const HEIGHT: Height = Height(200);

fn output(sat: i64) -> TxOut {
    TxOut { value: Amount::from_sat(sat), script_pubkey: vec![OP_1] }
}

fn data(script_pubkey: Vec<u8>) -> TxOut {
    TxOut { value: Amount::ZERO, script_pubkey }
}

fn coin(sat: i64) -> Coin {
    Coin { output: output(sat), height: Height(50), is_coinbase: false }
}

fn outpoint(vout: u32) -> OutPoint {
    OutPoint { txid: Txid([1; 32]), vout }
}

fn payment(prevouts: &[OutPoint], outputs: Vec<TxOut>) -> Transaction {
    let inputs = prevouts.iter().map(|&prevout| TxIn { prevout, ..TxIn::default() }).collect();
    Transaction { version: 2, inputs, outputs, lock_time: 0 }
}

fn coinbase(outputs: Vec<TxOut>) -> Transaction {
    let mut tx = payment(&[OutPoint::NULL], outputs);
    script::push_int(&mut tx.inputs[0].script_sig, HEIGHT.0.into());
    tx
}

fn block(transactions: impl IntoIterator<Item = Transaction>) -> Block {
    let sealed = transactions.into_iter().map(SealedTx::new).map(Arc::new);
    Block::assemble(Header::default(), sealed.collect())
}

/// `block` with all the data of its last transaction cut.
fn redact(block: &Block) -> Block {
    let mut transactions = block.transactions.clone();
    let last = transactions.last_mut().unwrap();
    *last = Arc::new(cut(last, &default_pockets(last), &[], Residue::default()).unwrap());
    Block::assemble(block.header, transactions)
}
