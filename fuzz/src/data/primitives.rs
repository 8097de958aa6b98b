//! Every decoder in `redact-primitives`.

use std::sync::Arc;

use redact_primitives::encoding::Reader;
use redact_primitives::redaction::{Edit, Record, Residue, cut, default_pockets, vote};
use redact_primitives::{
    Block, Coin, Decode, Encode, Header, SealedTx, Target, Template, Transaction, Txid, script,
};

use super::round_trip;

pub(crate) fn check(bytes: &[u8]) {
    round_trip::<Coin>(bytes);
    round_trip::<Record>(bytes);
    if let Some((header, _)) = round_trip::<Header>(bytes) {
        check_target(header.bits);
    }
    if let Some((block, _)) = round_trip::<Block>(bytes) {
        assert_eq!(block.old_tree() != block.current_tree(), block.is_redacted());
        assert!(block.weight() >= block.total_size());
        block.witness_commitment();
    }
    if let Some((tx, rest)) = round_trip::<Transaction>(bytes) {
        check_cut(&SealedTx::new(tx.clone()));
        if let Some((record, _)) = round_trip::<Record>(rest) {
            SealedTx::redacted(tx, record).iter().for_each(check_cut);
        }
    }
    if let Ok(draft) = Transaction::decode_without_witness(&mut Reader::new(bytes)) {
        assert!(bytes.starts_with(&draft.to_bytes()));
    }
    check_script(bytes);
    check_script(&script::op_return(bytes));
    if let Some(txid) = str::from_utf8(bytes).ok().and_then(|text| text.parse::<Txid>().ok()) {
        assert!(txid.to_string().as_bytes().eq_ignore_ascii_case(bytes));
    }
}

fn check_target(bits: u32) {
    if let Some(target) = Target::from_compact(bits) {
        assert_eq!(Target::from_compact(target.to_compact()), Some(target));
        target.work();
    }
}

/// A cut changes nothing that is judged as mined, and its result travels in a block.
fn check_cut(tx: &SealedTx) {
    Edit::from_transaction(tx);
    vote::cast_by(tx);
    let history = tx.record().map(|record| [&record.history[..], &[Default::default()]].concat());
    let history = history.unwrap_or_default();
    let Ok(candidate) = cut(tx, &default_pockets(tx), &history, Residue::default()) else { return };
    let as_mined = |tx: &SealedTx| (tx.txid(), tx.base_size(), tx.weight(), tx.legacy_sigops());
    assert_eq!(as_mined(&candidate), as_mined(tx));

    let block = Block::assemble(Header::default(), vec![Arc::new(candidate)]);
    assert_eq!(Block::from_bytes(&block.to_bytes()), Ok(block));
}

fn check_script(bytes: &[u8]) {
    Template::of(bytes);
    assert!(script::accurate_sigops(bytes) <= script::legacy_sigops(bytes));
    if let Some(edit) = Edit::from_script(bytes) {
        assert_eq!(edit.to_script(), bytes);
    }
    if let Some(id) = vote::from_script(bytes) {
        assert_eq!(vote::to_script(id), bytes);
    }
}
