use redact_primitives::BlockHash;

use super::*;
use crate::consensus::{
    BlockError, Params, TxError, check_header_context, check_proof_of_work, check_transaction,
    is_final, sequence_locks_hold,
};

#[test]
fn a_hash_may_equal_its_target() {
    let params = Params { pow_limit: 0x1d00_ffff, ..Params::regtest() };
    let mut hash = BlockHash([0; 32]);
    assert_eq!(check_proof_of_work(&params, hash, 0x1d01_0000), Err(BlockError::HighHash));
    hash.0[26..28].fill(0xff);
    assert_eq!(check_proof_of_work(&params, hash, 0x1d00_ffff), Ok(()));
    hash.0[0] = 1;
    assert_eq!(check_proof_of_work(&params, hash, 0x1d00_ffff), Err(BlockError::HighHash));
}

#[test]
fn a_time_may_be_exactly_two_hours_ahead() {
    let check = |time, now| {
        check_header_context(&Header { version: 4, time, ..Header::default() }, 0, 0, now)
    };
    assert_eq!(check(8200, 1000), Ok(()));
    assert_eq!(check(8201, 1000), Err(BlockError::TimeTooNew(8201)));
    assert_eq!(check(u32::MAX, u64::from(u32::MAX) - 1), Ok(()));
    assert!(!BlockError::TimeTooNew(8201).condemns_block());
}

#[test]
fn a_lock_time_is_a_height_below_five_hundred_million() {
    let locked = |lock_time| Transaction { lock_time, ..payment(&[outpoint(0)], Vec::new()) };
    assert!(!is_final(&locked(499_999_999), HEIGHT, u32::MAX));
    assert!(is_final(&locked(500_000_000), HEIGHT, 500_000_001));
    assert!(!is_final(&locked(500_000_000), Height(u32::MAX), 500_000_000));
}

#[test]
fn a_relative_time_runs_between_the_medians_before_the_two_blocks() {
    let holds = |units, start, end| {
        let mut tx = payment(&[outpoint(0)], Vec::new());
        tx.inputs[0].sequence = TxIn::SEQUENCE_TIME_FLAG | units;
        sequence_locks_hold(&tx, &[coin(0)], HEIGHT, |height| match height.0 {
            49 => start,
            199 => end,
            _ => panic!("asked about {height}"),
        })
    };
    assert!(holds(2, 1000, 2024));
    assert!(!holds(2, 1000, 2023));
    assert!(!holds(0xffff, u32::MAX - 1, u32::MAX));
}

#[test]
fn a_transaction_has_at_most_a_million_bytes_without_witnesses() {
    let padded = |len| SealedTx::new(payment(&[outpoint(0)], vec![data(vec![0; len])]));
    let room = 1_000_000 - (padded(900_000).base_size() - 900_000);
    assert_eq!(check_transaction(&padded(room)), Ok(()));
    assert_eq!(check_transaction(&padded(room + 1)), Err(TxError::Oversize(1_000_001)));
}
