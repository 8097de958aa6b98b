//! Decoding is strict, and trusts no length.

use proptest::prelude::*;
use proptest::sample::Index;
use redact_primitives::encoding::{MAX_LENGTH, Reader, Sink};
use redact_primitives::{Block, Decode, DecodeError, Encode, Transaction, Txid, Witness};

use crate::arbitrary;

fn compact(n: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    bytes.put_compact(n);
    bytes
}

#[test]
fn a_compact_size_has_one_encoding() {
    for n in [0, 0xfc, 0xfd, 0xffff, 0x1_0000, 0xffff_ffff, 0x1_0000_0000, u64::MAX] {
        assert_eq!(compact(n), bitcoin::consensus::serialize(&bitcoin::VarInt(n)));
        assert_eq!(Reader::new(&compact(n)).compact(u64::MAX), Ok(n));
    }
    for (prefix, width, n) in [(0xfd, 2, 0xfc_u64), (0xfe, 4, 0xffff), (0xff, 8, 0xffff_ffff)] {
        let padded = [&[prefix], &n.to_le_bytes()[..width]].concat();
        assert_eq!(Reader::new(&padded).compact(u64::MAX), Err(DecodeError::NonCanonicalSize(n)));
    }
}

#[test]
fn a_count_is_checked_before_anything_is_allocated() {
    let inputs =
        |count| Transaction::from_bytes(&[vec![1; 4], compact(count), vec![0; 50]].concat());
    assert_eq!(inputs(MAX_LENGTH), Err(DecodeError::Truncated));
    assert_eq!(inputs(u64::MAX), Err(DecodeError::TooLarge { value: u64::MAX, limit: MAX_LENGTH }));
    assert_eq!(Witness::from_bytes(&compact(MAX_LENGTH)), Err(DecodeError::Truncated));

    let transactions = Block::from_bytes(&[vec![0; 80], compact(100_001)].concat());
    assert_eq!(transactions, Err(DecodeError::TooLarge { value: 100_001, limit: 100_000 }));
}

#[test]
fn the_witness_marker_needs_a_witness_and_a_known_flag() {
    let plain = arbitrary::payment([vec![]]).to_bytes();
    let (body, lock_time) = plain[4..].split_at(plain.len() - 8);
    let marked = |flag, witness: &[u8]| {
        Transaction::from_bytes(&[&plain[..4], &[0, flag], body, witness, lock_time].concat())
    };
    assert!(marked(1, &[1, 0]).unwrap().has_witness());
    assert_eq!(marked(1, &[0]), Err(DecodeError::Invalid("superfluous witness record")));
    assert_eq!(marked(3, &[1, 0]), Err(DecodeError::Invalid("unknown transaction optional data")));
}

#[test]
fn a_hash_reads_as_64_digits_reversed() {
    let text = format!("{}01", "00".repeat(31));
    assert_eq!(text.parse::<Txid>().unwrap().0[0], 1);
    for bad in [&text[2..], &format!("{text}00"), &text.replace('1', "g"), ""] {
        assert!(bad.parse::<Txid>().is_err(), "{bad}");
    }
}

proptest! {
    #![proptest_config(arbitrary::config())]

    #[test]
    fn a_block_is_neither_shorter_nor_longer(block in arbitrary::block(), end: Index) {
        let bytes = block.to_bytes();
        assert_eq!(Block::from_bytes(&bytes[..end.index(bytes.len())]), Err(DecodeError::Truncated));
        assert_eq!(Block::from_bytes(&[bytes, vec![0]].concat()), Err(DecodeError::TrailingBytes(1)));
    }

    #[test]
    fn damage_is_judged_as_the_bitcoin_crate_does(tx in arbitrary::transaction(), byte in 0..4u8) {
        let intact = tx.to_bytes();
        // From the first input on: a transaction with none is read differently, as by Core.
        for at in 7..intact.len().min(200) {
            let mut bytes = intact.clone();
            bytes[at] = byte;
            let reference = bitcoin::consensus::deserialize::<bitcoin::Transaction>(&bytes);
            let ours = Transaction::from_bytes(&bytes).map(|tx| tx.to_bytes());
            assert_eq!(ours.ok(), reference.is_ok().then_some(bytes));
        }
    }
}
