//! Real transactions with data in a witness.

use std::sync::Arc;

use redact_primitives::redaction::{
    Pocket, cut_with_witnesses, default_pockets_with_witnesses, may_hold_data, witness_pockets,
};
use redact_primitives::{Block, Coin, Decode, Encode, Header, SealedTx, payments};
use redact_script::{Flags, derive_residue, verify_transaction};
use serde_json::Value;

use crate::folder::{self, unhex};
use crate::listed_coins;

/// Each transaction, the coins that it spends, and what a cut of its witnesses should give.
pub(crate) fn all() -> Vec<(SealedTx, Vec<Coin>, Value)> {
    let rows: Vec<Value> = serde_json::from_value(folder::json("mainnet/carriers.json")).unwrap();
    assert_eq!(rows.len(), 12);
    let read = |row: Value| {
        (SealedTx::from_bytes(&unhex(&row["hex"])).unwrap(), listed_coins(&row["spent"]), row)
    };
    rows.into_iter().map(read).collect()
}

/// Cuts `chosen`, and gives what a peer reads from the full form of a committed block.
fn cut_and_send(tx: &SealedTx, spent: &[Coin], chosen: &[Pocket]) -> SealedTx {
    let residue = derive_residue(tx, spent).unwrap();
    let candidate = cut_with_witnesses(tx, spent, chosen, &[], residue).unwrap();
    let header = Header { version: Header::COMMITTED_VERSION, ..Header::default() };
    let bytes = Block::assemble(header, vec![Arc::new(candidate)]).to_bytes();
    let read = Arc::unwrap_or_clone(Block::from_bytes(&bytes).unwrap().transactions.remove(0));
    assert_eq!(verify_transaction(&read, spent, Flags::CONSENSUS), Ok(()), "{}", tx.txid());
    assert_eq!((read.weight(), payments::leaf(&read)), (tx.weight(), payments::leaf(tx)));
    read
}

pub(crate) fn witness_cuts_match_and_keep_the_txid() {
    for (tx, spent, expected) in all() {
        let found: Vec<_> = witness_pockets(&tx, &spent).filter(|it| !it.is_empty()).collect();
        let chosen: Vec<_> = found.iter().map(|it| it.pocket()).collect();
        let inputs: Vec<_> = chosen.iter().map(|pocket| pocket.witness_index().unwrap()).collect();
        assert_eq!(expected["witness_pockets"], Value::from(inputs.clone()), "{}", tx.txid());
        assert_eq!(expected["removed"], found.iter().map(|it| it.removed_len()).sum::<usize>());
        assert!(inputs.iter().all(|&index| may_hold_data(&tx.inputs[index].witness)));
        if chosen.is_empty() {
            continue;
        }
        let bytes = cut_and_send(&tx, &spent, &chosen).to_bytes();
        assert!(bytes == unhex(&expected["cut"]), "{}", tx.txid());
        let stock: bitcoin::Transaction = bitcoin::consensus::deserialize(&bytes).unwrap();
        assert_eq!(expected["txid"], stock.compute_txid().to_string());
    }
}

pub(crate) fn survive_losing_every_pocket() {
    let mut cut = 0;
    for (tx, spent, _) in all() {
        let chosen = default_pockets_with_witnesses(&tx, &spent);
        if !chosen.is_empty() {
            let candidate = cut_and_send(&tx, &spent, &chosen);
            assert_eq!(default_pockets_with_witnesses(&candidate, &spent), []);
            cut += 1;
        }
    }
    assert_eq!(cut, 11);
}
