//! A redacted block on the wire.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::Index;
use redact_primitives::redaction::{Residue, cut, default_pockets};
use redact_primitives::{Block, Decode, DecodeError, Encode, Height};

use crate::arbitrary;

fn redact(block: &Block, target: Index, hints: &[u32]) -> Block {
    let mut transactions = block.transactions.clone();
    let tx = target.get_mut(&mut transactions);
    *tx = Arc::new(cut(tx, &default_pockets(tx), &[], Residue::default()).unwrap());
    let hints = hints.iter().copied().map(Height).collect();
    Block { hints, ..Block::assemble(block.header, transactions) }
}

proptest! {
    #![proptest_config(arbitrary::config())]

    #[test]
    fn only_the_current_root_changes(block in arbitrary::block(), target: Index) {
        let redacted = redact(&block, target, &[5, 9]);
        assert_eq!(redacted.header.to_bytes(), block.header.to_bytes());
        assert_eq!(redacted.hash(), block.hash());
        assert_ne!(redacted.header.merkle_root, block.header.merkle_root);
        assert_eq!((redacted.weight(), redacted.base_size()), (block.weight(), block.base_size()));
        assert_eq!(Block::from_bytes(&redacted.to_bytes()), Ok(redacted));
    }

    #[test]
    fn stock_libraries_read_the_stock_form_only(block in arbitrary::block(), target: Index) {
        let (redacted, mut stock) = (redact(&block, target, &[5]), Vec::new());
        redacted.encode_stock(&mut stock);
        let read = bitcoin::consensus::deserialize::<bitcoin::Block>;
        assert_eq!(read(&stock).unwrap().block_hash().to_string(), block.hash().to_string());
        assert!(read(&redacted.to_bytes()).is_err());
    }

    #[test]
    fn a_block_has_one_full_form(block in arbitrary::block(), target: Index, end: Index) {
        let invalid = |bytes: &[u8]| matches!(Block::from_bytes(bytes), Err(DecodeError::Invalid(_)));
        assert!(invalid(&redact(&block, target, &[9, 5]).to_bytes()));
        assert!(invalid(&redact(&block, target, &[5, 5]).to_bytes()));

        let stock = block.to_bytes();
        let no_records = vec![0; block.transactions.len()];
        let root = block.header.merkle_root.0;
        assert!(invalid(&[&stock[..80], &[0, 1], &root, &[0], &stock[80..], &no_records].concat()));

        // Its first 81 bytes alone are a stock block with no transactions.
        let full = redact(&block, target, &[5]).to_bytes();
        assert!(Block::from_bytes(&full[..82 + end.index(full.len() - 82)]).is_err());
    }
}
