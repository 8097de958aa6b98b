//! Until something is redacted, everything is Bitcoin's to the byte.

use bitcoin::consensus::{deserialize, serialize};
use bitcoin::hashes::Hash;
use proptest::prelude::*;
use redact_primitives::{Block, Decode, Encode, SealedTx, Txid, merkle, script};

use crate::arbitrary;

proptest! {
    #![proptest_config(arbitrary::config())]

    #[test]
    fn transactions_encode_hash_and_weigh_alike(tx in arbitrary::transaction()) {
        let bytes = tx.to_bytes();
        let reference: bitcoin::Transaction = deserialize(&bytes).unwrap();
        assert_eq!(serialize(&reference), bytes);

        let sealed = SealedTx::from_bytes(&bytes).unwrap();
        assert_eq!(sealed.transaction(), &tx);
        assert_eq!(sealed.txid().to_string(), reference.compute_txid().to_string());
        assert_eq!(sealed.wtxid().0, reference.compute_wtxid().to_byte_array());
        assert_eq!(sealed.base_size(), reference.base_size());
        assert_eq!(sealed.total_size(), reference.total_size());
        assert_eq!(sealed.vsize(), reference.vsize());
        assert_eq!(sealed.legacy_sigops() * 4, reference.total_sigop_cost(|_| None));
        for (ours, theirs) in tx.inputs.iter().zip(&reference.input) {
            assert!(ours.witness.iter().eq(theirs.witness.iter()));
        }
    }

    #[test]
    fn blocks_encode_hash_and_weigh_alike(block in arbitrary::block(), reserved: [u8; 32]) {
        let bytes = block.to_bytes();
        let reference: bitcoin::Block = deserialize(&bytes).unwrap();
        assert!(reference.check_merkle_root());
        assert_eq!(block.header.merkle_root, block.header.old_merkle_root);
        assert_eq!(block.hash().to_string(), reference.block_hash().to_string());
        assert_eq!(block.weight() as u64, reference.weight().to_wu());
        assert_eq!(block.total_size(), bytes.len());

        let root = reference.witness_root().unwrap();
        let commitment = bitcoin::Block::compute_witness_commitment(&root, &reserved);
        let script = Block::witness_commitment_script(&block.transactions[1..], &reserved);
        assert_eq!(script[6..], commitment[..]);
        assert_eq!(Block::from_bytes(&bytes), Ok(block));
    }

    #[test]
    fn known_txids_are_believed_and_the_rest_worked_out(block in arbitrary::block(), known in 0..4_usize) {
        let txids = |block: &Block| Vec::from_iter(block.transactions.iter().map(|tx| tx.txid()));
        let mut expected = txids(&block);
        let known = known.min(expected.len());
        expected[..known].fill(Txid::ZERO);

        let read = Block::from_bytes_with_txids(&block.to_bytes(), &expected[..known]).unwrap();
        assert_eq!(txids(&read), expected);
        assert_eq!(read, block);
    }

    #[test]
    fn pushes_are_built_alike(number in -0x7fff_ffff_ffffi64..0x7fff_ffff_ffff, shift in 0..47) {
        let (number, mut ours) = (number >> shift, Vec::new());
        script::push_int(&mut ours, number);
        assert_eq!(ours, bitcoin::script::Builder::new().push_int(number).as_bytes());
    }
}

#[test]
fn a_push_takes_the_shortest_prefix_and_reads_back() {
    for len in [0, 1, 75, 76, 255, 256, 65_535, 65_536] {
        let data = bitcoin::script::PushBytesBuf::try_from(vec![0xee; len]).unwrap();
        let ours = script::op_return(data.as_bytes());
        assert_eq!(ours, bitcoin::ScriptBuf::new_op_return(&data).as_bytes());
        assert_eq!(script::instructions(&ours).last().unwrap().unwrap().data, data.as_bytes());
        if len > 0 {
            assert!(script::instructions(&ours[..ours.len() - 1]).last().unwrap().is_err());
        }
    }
}

#[test]
fn repeating_the_last_leaves_keeps_the_root_and_is_noticed() {
    let tree = |leaves: &[u8]| merkle::tree(leaves.iter().map(|byte| [*byte; 32]));
    let pairs: [(&[u8], &[u8]); 2] =
        [(&[1, 2, 3], &[1, 2, 3, 3]), (&[1, 2, 3, 4, 5, 6], &[1, 2, 3, 4, 5, 6, 5, 6])];
    for (honest, forged) in pairs {
        assert_eq!(tree(honest).root, tree(forged).root);
        assert!(!tree(honest).mutated && tree(forged).mutated);
    }
    assert!(!tree(&[1, 2, 2, 3]).mutated, "equal leaves that are not siblings");
}
