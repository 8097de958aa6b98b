//! The test vectors in the protocol's manual, which were computed without this code.

use std::collections::BTreeMap;
use std::sync::Arc;

use redact_node::consensus::{Params, check_block};
use redact_primitives::hashes::sha256;
use redact_primitives::redaction::{
    Edit, EditList, Pocket, Residue, cut, cut_with_witnesses, default_pockets_with_witnesses, vote,
};
use redact_primitives::{Amount, Block, Coin, Decode, Encode, Height, SealedTx, TxOut, payments};
use redact_script::sighash::{self, SighashCache};
use redact_script::{Flags, derive_residue, verify_transaction};

/// Each name in a `vectors` block, with the hex that follows it.
fn vectors() -> BTreeMap<&'static str, Vec<u8>> {
    let manual = include_str!("../../../docs/protocol.md");
    let blocks = manual.split("```").filter_map(|block| block.strip_prefix("vectors"));
    let (mut vectors, mut name) = (BTreeMap::<_, Vec<u8>>::new(), "");
    for word in blocks.flat_map(str::split_whitespace) {
        match hex::decode(word) {
            Ok(bytes) => vectors.entry(name).or_default().extend(bytes),
            Err(_) => name = word,
        }
    }
    vectors
}

#[test]
fn the_transaction_gives_the_documented_record_ids_and_scripts() {
    let vectors = vectors();
    let (original, script) =
        (SealedTx::from_bytes(&vectors["original"]).unwrap(), &vectors["script"]);
    let p2wsh = [&[0, 32][..], &sha256(script)].concat();
    let spent = [script.clone(), p2wsh.clone(), p2wsh].map(|script_pubkey| Coin {
        output: TxOut { value: Amount::ONE_BTC, script_pubkey },
        height: Height(1),
        is_coinbase: false,
    });

    let pockets = vec![Pocket::output(0)];
    let candidate =
        cut(&original, &pockets, &[], derive_residue(&original, &spent).unwrap()).unwrap();
    let edit =
        Edit { target: original.txid(), candidate: candidate.candidate_id().unwrap(), pockets };
    let digest = SighashCache::sealed(&candidate, &spent).segwit_v0(
        2,
        script,
        Amount::ONE_BTC,
        sighash::TXID,
    );

    assert_eq!(verify_transaction(&candidate, &spent, Flags::CONSENSUS), Ok(()));
    for (name, bytes) in [
        ("old-txid", edit.target.to_bytes()),
        ("txid-digest", digest.unwrap().to_vec()),
        ("record", candidate.record().unwrap().to_bytes()),
        ("candidate-id", edit.candidate.to_bytes()),
        ("leaf", candidate.leaf().to_vec()),
        ("edit-script", edit.to_script()),
        ("proposal-id", edit.id().to_bytes()),
        ("vote-script", vote::to_script(edit.id())),
    ] {
        assert_eq!(hex::encode(bytes), hex::encode(&vectors[name]), "{name}");
    }
}

#[test]
fn the_block_gives_the_documented_full_form() {
    let vectors = vectors();
    let mined = Block::from_bytes(&vectors["block"]).unwrap();
    let coinbase = cut(&mined.transactions[0], &[Pocket::COINBASE], &[], Residue::default());
    let mut redacted = Block::assemble(mined.header, vec![Arc::new(coinbase.unwrap())]);
    redacted.hints = vec![Height(102)];

    assert_eq!(hex::encode(redacted.to_bytes()), hex::encode(&vectors["full-form"]));
    assert_eq!(check_block(redacted, &Params::regtest()).unwrap().hash(), mined.hash());
}

#[test]
fn the_committed_block_gives_the_documented_commitment_list_and_full_form() {
    let vectors = vectors();
    let mined = Block::from_bytes(&vectors["committed-block"]).unwrap();
    let output = TxOut { value: Amount::ONE_BTC, script_pubkey: vectors["taproot-script"].clone() };
    let spent = [Coin { output, height: Height(1), is_coinbase: false }];
    let cut_all = |tx: &Arc<SealedTx>| {
        let pockets = default_pockets_with_witnesses(tx, &spent);
        Arc::new(cut_with_witnesses(tx, &spent, &pockets, &[], Residue::default()).unwrap())
    };
    let mut redacted =
        Block::assemble(mined.header, mined.transactions.iter().map(cut_all).collect());
    redacted.hints = vec![Height(102)];
    let [coinbase, reveal] = &redacted.transactions[..] else { panic!("two transactions") };
    assert_eq!(verify_transaction(reveal, &spent, Flags::CONSENSUS), Ok(()));

    let entry = |tx: &Arc<SealedTx>| Edit {
        target: tx.txid(),
        candidate: tx.candidate_id().unwrap(),
        pockets: vec![],
    };
    let list = EditList::new(vec![entry(coinbase), entry(reveal)]).unwrap();
    let (root, mut outline) = (payments::root(&mined.transactions[1..]).unwrap(), Vec::new());
    payments::encode_outline(reveal, &mut outline).unwrap();
    for (name, bytes) in [
        ("outline", outline),
        ("payment-root", root.to_bytes()),
        ("commitment", payments::commitment(coinbase, root).unwrap().to_vec()),
        ("witness-record", reveal.full_record().unwrap().to_bytes()),
        ("list-script", list.to_script()),
        ("list-id", list.id().to_bytes()),
        ("committed-form", redacted.to_bytes()),
    ] {
        assert_eq!(hex::encode(bytes), hex::encode(&vectors[name]), "{name}");
    }
    assert_eq!(payments::verify(&redacted), Ok(()));
}
