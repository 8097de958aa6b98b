use redact_primitives::opcodes::{OP_CHECKSIG, OP_RETURN};

use super::*;
use crate::consensus::{BlockError, CheckedBlock};

fn check(block: Block) -> Result<(), BlockError> {
    CheckedBlock::without_work(block)?.check_context(HEIGHT, 0)
}

/// `build(0)` is at a limit and `build(1)` beyond it, by data that a redaction removes. Work
/// does not cover a redacted body, so there the fault must not condemn the block.
fn assert_judged_as_mined(reason: &str, build: impl Fn(usize) -> Block) {
    assert_eq!(check(build(0)), Ok(()));
    assert_eq!(check(redact(&build(0))), Ok(()));
    let (mined, cut) = (check(build(1)).unwrap_err(), check(redact(&build(1))).unwrap_err());
    assert_eq!([mined.reason(), cut.reason()], [reason, reason]);
    assert_eq!([mined.condemns_block(), cut.condemns_block()], [true, false]);
}

fn carrier(byte: u8, len: usize) -> TxOut {
    data([vec![OP_RETURN], vec![byte; len]].concat())
}

#[test]
fn the_length_of_a_coinbase_is_judged_as_mined() {
    assert_judged_as_mined("bad-cb-length", |excess| {
        let mut tx = coinbase(vec![output(0)]);
        tx.inputs[0].script_sig.resize(100 + excess, 0);
        block([tx])
    });
}

#[test]
fn sigops_are_judged_as_mined() {
    assert_judged_as_mined("bad-blk-sigops", |excess| {
        block([coinbase(vec![carrier(OP_CHECKSIG, 20_000 + excess)])])
    });
}

#[test]
fn size_is_judged_as_mined() {
    let padded = |len| block([coinbase(vec![carrier(0, len)])]);
    let room = 1_000_000 - (padded(900_000).base_size() - 900_000);
    assert_judged_as_mined("bad-blk-length", |excess| padded(room + excess));
}

#[test]
fn weight_is_judged_as_mined() {
    let padded = |len| {
        let mut tx = payment(&[outpoint(0)], vec![carrier(0, 900_000)]);
        tx.inputs[0].witness.push(vec![0; len]);
        let others = [Arc::new(SealedTx::new(tx.clone()))];
        let mut first = coinbase(vec![data(Block::witness_commitment_script(&others, &[0; 32]))]);
        first.inputs[0].witness.push([0; 32]);
        block([first, tx])
    };
    let room = 4_000_000 - (padded(100_000).weight() - 100_000);
    assert_judged_as_mined("bad-blk-weight", |excess| padded(room + excess));
}

#[test]
fn a_body_is_checked_against_both_roots() {
    let mined = block([coinbase(vec![carrier(0, 10)])]);
    let cut = redact(&mined);
    let under = |header, body: &Block| check(Block { header, ..body.clone() });
    assert_eq!(under(mined.header, &cut), Err(BlockError::WrongCurrentRoot));
    assert_eq!(under(cut.header, &mined), Err(BlockError::WrongCurrentRoot));
    let forged = Header { old_merkle_root: cut.header.merkle_root, ..cut.header };
    assert_eq!(under(forged, &cut), Err(BlockError::WrongOldRoot));
}
