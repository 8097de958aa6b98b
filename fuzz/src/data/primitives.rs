//! Every decoder in `redact-primitives`.

use std::sync::Arc;

use redact_primitives::encoding::Reader;
use redact_primitives::opcodes::{OP_0, OP_1};
use redact_primitives::redaction::{
    Edit, EditList, FullRecord, Record, Residue, cut_with_witnesses,
    default_pockets_with_witnesses, may_hold_data, pockets, reason, vote, witness_pockets,
};
use redact_primitives::{
    Amount, Block, Coin, Decode, Encode, Header, Height, SealedTx, Target, Template, Transaction,
    TxIn, TxOut, Txid, Witness, payments, script,
};

use super::round_trip;

pub(crate) fn check(bytes: &[u8]) {
    round_trip::<Coin>(bytes);
    round_trip::<Record>(bytes);
    round_trip::<FullRecord>(bytes);
    if let Some((header, _)) = round_trip::<Header>(bytes) {
        check_target(header.bits);
    }
    if let Some((block, _)) = round_trip::<Block>(bytes) {
        assert_eq!(block.old_tree() != block.current_tree(), block.is_redacted());
        assert!(block.weight() >= block.total_size());
        block.witness_commitment();
        assert!(payments::verify(&block).is_err() || !block.lacks_trailer());
    }
    if let Some((tx, rest)) = round_trip::<Transaction>(bytes) {
        check_cut(&SealedTx::new(tx.clone()));
        if let Some((record, _)) = round_trip::<FullRecord>(rest) {
            SealedTx::from_full_record(tx, record).iter().for_each(check_cut);
        }
    }
    if let Some((witness, _)) = round_trip::<Witness>(bytes) {
        // The second input makes the same witness spend the other kind of output.
        let inputs = vec![TxIn { witness, ..TxIn::default() }; 2];
        check_cut(&SealedTx::new(Transaction { inputs, ..Transaction::default() }));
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

/// Coins for the inputs of `tx`: a taproot output and a P2WSH output in turn.
fn witness_coins(tx: &Transaction) -> Vec<Coin> {
    let coin = |version| {
        let script_pubkey = [&[version, 32][..], &[0; 32]].concat();
        let output = TxOut { value: Amount::ZERO, script_pubkey };
        Coin { output, height: Height(1), is_coinbase: false }
    };
    [OP_1, OP_0].into_iter().cycle().take(tx.inputs.len()).map(coin).collect()
}

/// A file is never longer than its transaction, and only a pocket with data has one.
fn check_files(tx: &Transaction, spent: &[Coin]) {
    for content in pockets(tx) {
        assert!(content.files().iter().all(|file| file.bytes().len() <= content.data.len()));
    }
    for (pocket, input) in witness_pockets(tx, spent).zip(&tx.inputs) {
        let file_bytes: usize = pocket.files().iter().map(|file| file.bytes().len()).sum();
        assert!(file_bytes <= input.witness.encoded_len());
        assert_eq!(pocket.is_empty(), pocket.emptied() == input.witness);
        assert!(if pocket.is_empty() { file_bytes == 0 } else { may_hold_data(&input.witness) });
    }
}

/// A cut leaves nothing to cut, and changes nothing that is judged as mined or committed to. Its
/// result travels in a plain block and in a committed one.
fn check_cut(tx: &SealedTx) {
    EditList::from_transaction(tx);
    reason::from_transaction(tx);
    vote::cast_by(tx);
    let spent = witness_coins(tx);
    check_files(tx, &spent);

    let history = tx.record().map(|record| [&record.history[..], &[Default::default()]].concat());
    let (history, chosen) =
        (history.unwrap_or_default(), default_pockets_with_witnesses(tx, &spent));
    let Ok(candidate) = cut_with_witnesses(tx, &spent, &chosen, &history, Residue::default())
    else {
        // Only a forged record, or the lack of any data, can stand in the way.
        return assert!(tx.is_redacted() || chosen.is_empty());
    };
    assert_eq!(default_pockets_with_witnesses(&candidate, &spent), []);
    let as_mined = |tx: &SealedTx| {
        (tx.txid(), tx.base_size(), tx.weight(), tx.legacy_sigops(), payments::leaf(tx))
    };
    assert_eq!(as_mined(&candidate), as_mined(tx));

    let transactions = vec![Arc::new(candidate)];
    for version in [0, Header::COMMITTED_VERSION] {
        let block = Block::assemble(Header { version, ..Header::default() }, transactions.clone());
        assert_eq!(Block::from_bytes(&block.to_bytes()), Ok(block));
    }
}

fn check_script(bytes: &[u8]) {
    Template::of(bytes);
    assert!(script::accurate_sigops(bytes) <= script::legacy_sigops(bytes));
    if let Some(edit) = Edit::from_script(bytes) {
        assert_eq!(edit.to_script(), bytes);
    }
    if let Some(list) = EditList::from_script(bytes) {
        assert_eq!(list.to_script(), bytes);
    }
    if let Some(text) = reason::from_script(bytes) {
        let written = reason::to_script(text).expect("a reason that was read is short enough");
        assert_eq!(reason::from_script(&written), Some(text));
    }
    if let Some(id) = vote::from_script(bytes) {
        assert_eq!(vote::to_script(id), bytes);
    }
}
