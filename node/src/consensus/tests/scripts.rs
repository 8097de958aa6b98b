use redact_primitives::opcodes::OP_0;

use super::*;
use crate::consensus::{BlockError, ScriptCache, ScriptJob};

const PAYMENTS: usize = 12;

#[test]
fn whichever_thread_finds_it_the_first_failure_is_reported() {
    let payments = (0..PAYMENTS as u32).map(|vout| payment(&[outpoint(vout)], vec![output(1)]));
    let block = Arc::new(block([coinbase(vec![output(1)])].into_iter().chain(payments)));
    for failing in 0..1_usize << PAYMENTS {
        let mut spent = vec![vec![coin(1)]; 1 + PAYMENTS];
        let bad: Vec<_> = (1..=PAYMENTS).filter(|i| (failing >> (i - 1)) & 1 == 1).collect();
        bad.iter().for_each(|&i| spent[i][0].output.script_pubkey = vec![OP_0]);

        let found = match ScriptJob::start(block.clone(), spent, &ScriptCache::default()).wait() {
            Ok(()) => None,
            Err(BlockError::Script { txid, .. }) => Some(txid),
            Err(other) => panic!("{other}"),
        };
        assert_eq!(found, bad.first().map(|&i| block.transactions[i].txid()));
    }
}
