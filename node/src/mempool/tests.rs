//! The script cache, which cannot be seen from outside the crate.

use std::sync::Arc;

use redact_primitives::opcodes::{OP_0, OP_1};
use redact_primitives::{Coin, OutPoint, SealedTx, Transaction, TxIn, TxOut};

use crate::consensus::ScriptJob;
use crate::{Config, Node};

#[test]
fn a_block_runs_no_script_that_the_pool_has_run() {
    let dir = tempfile::tempdir().unwrap();
    let mut config = Config::new(dir.path());
    config.mempool.require_standard = false;
    let node = Node::open(config).unwrap();
    let first = node.generate(101, &[OP_1], u64::MAX).unwrap()[0];
    let coinbase = node.view().block(first).unwrap().unwrap().transactions[0].txid();
    let prevout = OutPoint { txid: coinbase, vout: 0 };
    let tx = Arc::new(SealedTx::new(Transaction {
        version: 2,
        inputs: vec![TxIn { prevout, ..TxIn::default() }],
        outputs: vec![TxOut { script_pubkey: vec![OP_1; 9], ..TxOut::default() }],
        lock_time: 0,
    }));
    let block = Arc::new(node.generate_unsubmitted(&[OP_1], std::slice::from_ref(&tx)).unwrap());

    // Against this coin the script fails, if it runs.
    let mut locked: Coin = node.view().coin(&prevout).unwrap().unwrap();
    locked.output.script_pubkey = vec![OP_0];
    let runs_script = || {
        let spent = vec![Vec::new(), vec![locked.clone()]];
        ScriptJob::start(block.clone(), spent, &node.context().chain().handles().scripts)
            .wait()
            .is_err()
    };
    node.mempool().test_accept(&tx).unwrap();
    assert!(runs_script());
    node.mempool().submit(tx).unwrap();
    assert!(!runs_script());
}
