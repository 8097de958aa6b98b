//! The residue is consensus data: these are its exact contents, with the hashes made by the
//! `bitcoin` crate.

use std::collections::BTreeMap;

use bitcoin::consensus::{deserialize, serialize};
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::*;
use redact_primitives::redaction::{LegacyKey, Pocket, Residue, cut};
use redact_primitives::{Amount, Coin, Encode, OutPoint, SealedTx, Transaction, TxIn, script};
use redact_script::sighash::{ALL, ANYONECANPAY, NONE, SINGLE, TXID};
use redact_script::{Flags, InputError, ScriptError, derive_residue, verify_transaction};

use crate::generator::{Key, coin};

/// Passes for any signature, since the key is none.
const FAILING_CHECK: [u8; 3] = [OP_1, OP_CHECKSIG, OP_NOT];

fn signature(hash_type: u8) -> Vec<u8> {
    Key::number(0).sign_ecdsa([1; 32], hash_type)
}

/// Each input runs `script` on its stack. Outputs 0 and 3 hold data, and 2 is a bare `OP_RETURN`.
fn spend(segwit: bool, script: &[u8], stacks: &[Vec<Vec<u8>>]) -> (SealedTx, Vec<Coin>) {
    let input = |(vout, stack): (u32, &Vec<Vec<u8>>)| {
        let mut input =
            TxIn { prevout: OutPoint { vout, ..Default::default() }, ..TxIn::default() };
        if segwit {
            input.witness = stack.iter().map(Vec::as_slice).chain([script]).collect();
        } else {
            stack.iter().for_each(|item| script::push_data(&mut input.script_sig, item));
        }
        input
    };
    let outputs = [script::op_return(b"a"), vec![OP_1], vec![OP_RETURN], script::op_return(b"b")];
    let tx = Transaction {
        inputs: (0..).zip(stacks).map(input).collect(),
        outputs: outputs.map(|script| coin(Amount::ONE_BTC, script).output).into(),
        ..Transaction::default()
    };
    let lock = if segwit { [&[OP_0, 32], &sha256(script)[..]].concat() } else { script.to_vec() };
    (SealedTx::new(tx), vec![coin(Amount::ONE_BTC, lock); stacks.len()])
}

fn one_signature_each(segwit: bool, hash_types: &[u8]) -> (SealedTx, Vec<Coin>) {
    let stacks: Vec<_> = hash_types.iter().map(|byte| vec![signature(*byte)]).collect();
    spend(segwit, &FAILING_CHECK, &stacks)
}

/// The entry for `script_code`, which is signed as `signed`.
fn entry(
    tx: &SealedTx,
    (input, hash_type): (u32, u8),
    script_code: &[u8],
    signed: &[u8],
) -> (LegacyKey, [u8; 32]) {
    let tx: bitcoin::Transaction = deserialize(&tx.to_bytes()).unwrap();
    let (signed, mut preimage) = (bitcoin::Script::from_bytes(signed), Vec::new());
    let cache = bitcoin::sighash::SighashCache::new(&tx);
    let written = cache.legacy_encode_signing_data_to(&mut preimage, input as _, signed, hash_type);
    assert!(!written.is_sighash_single_bug().unwrap());
    (LegacyKey { input, hash_type, script_code: sha256(script_code) }, sha256(&preimage))
}

#[test]
fn legacy_entries_are_for_the_preimages_that_cover_data() {
    let hash_types = [SINGLE, SINGLE, SINGLE, NONE, SINGLE, ALL | ANYONECANPAY, TXID];
    let (tx, spent) = one_signature_each(false, &hash_types);
    let covering = [(0, SINGLE), (5, ALL | ANYONECANPAY), (6, TXID)];
    let legacy = covering.map(|check| entry(&tx, check, &FAILING_CHECK, &FAILING_CHECK)).into();
    assert_eq!(derive_residue(&tx, &spent), Ok(Residue { legacy, ..Residue::default() }));
}

#[test]
fn a_legacy_entry_is_per_distinct_script_code() {
    let check = [&FAILING_CHECK[..], &[OP_VERIFY]].concat();
    let script = [&check[..], &check, &[OP_CODESEPARATOR], &FAILING_CHECK].concat();
    let (tx, spent) = spend(false, &script, &[vec![signature(ALL); 3]]);
    let expected = BTreeMap::from([
        entry(&tx, (0, ALL), &script, &[&check[..], &check, &FAILING_CHECK].concat()),
        entry(&tx, (0, ALL), &FAILING_CHECK, &FAILING_CHECK),
    ]);
    assert_eq!(derive_residue(&tx, &spent).unwrap().legacy, expected);
}

#[test]
fn a_signature_that_no_check_reaches_leaves_nothing() {
    // The top signature fails against the top key, and then two cannot match one.
    let script = [OP_2, OP_1, OP_1, OP_2, OP_CHECKMULTISIG, OP_NOT];
    let stack = vec![vec![], signature(ALL | ANYONECANPAY), signature(ALL)];
    let (tx, spent) = spend(false, &script, &[stack]);
    let expected = [entry(&tx, (0, ALL), &script, &script)].into();
    assert_eq!(derive_residue(&tx, &spent).unwrap().legacy, expected);

    for segwit in [false, true] {
        let (tx, spent) = spend(segwit, &FAILING_CHECK, &[vec![vec![]]]);
        assert_eq!(derive_residue(&tx, &spent), Ok(Residue::default()));
    }
}

#[test]
fn any_stock_witness_check_keeps_all_outputs_and_each_data_output_beside_an_input() {
    let (tx, spent) = one_signature_each(true, &[TXID, NONE, TXID]);
    let outputs = deserialize::<bitcoin::Transaction>(&tx.to_bytes()).unwrap().output;
    let expected = Residue {
        outputs: Some(sha256(&serialize(&outputs)[1..])),
        single_outputs: [(0, sha256(&serialize(&outputs[0])))].into(),
        legacy: BTreeMap::new(),
    };
    assert_eq!(derive_residue(&tx, &spent), Ok(expected));
}

#[test]
fn a_missing_witness_entry_is_an_error_and_not_a_false_check() {
    for hash_type in [ALL, SINGLE] {
        let (tx, spent) = one_signature_each(true, &[hash_type]);
        let verdict = |residue| {
            let redacted = cut(&tx, &[Pocket::output(0)], &[], residue).unwrap();
            verify_transaction(&redacted, &spent, Flags::CONSENSUS)
        };
        assert_eq!(verdict(derive_residue(&tx, &spent).unwrap()), Ok(()));
        let missing = InputError { index: 0, error: ScriptError::MissingResidue };
        assert_eq!(verdict(Residue::default()), Err(missing));
    }
}

#[test]
fn an_invalid_spend_has_none_and_a_coinbase_an_empty_one() {
    let (tx, spent) = spend(false, &[OP_NOT], &[vec![vec![]], vec![vec![1]]]);
    let failure = |index, error| Err(InputError { index, error });
    assert_eq!(derive_residue(&tx, &spent), failure(1, ScriptError::EvalFalse));
    assert_eq!(derive_residue(&tx, &spent[..1]), failure(1, ScriptError::MissingInput));

    let inputs = vec![TxIn { prevout: OutPoint::NULL, ..TxIn::default() }];
    let coinbase = SealedTx::new(Transaction { inputs, ..tx.transaction().clone() });
    assert_eq!(derive_residue(&coinbase, &[]), Ok(Residue::default()));
}
