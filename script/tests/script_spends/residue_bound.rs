//! A residue's legacy list is bounded, however many checks a transaction makes fail.

use redact_primitives::opcodes::*;
use redact_primitives::redaction::{Pocket, Residue, cut};
use redact_primitives::{Amount, Coin, Encode, OutPoint, SealedTx, Transaction, TxIn, script};
use redact_script::sighash::{ALL, ANYONECANPAY, SighashCache};
use redact_script::{Flags, derive_residue, verify_transaction};

use crate::generator::{Key, coin};

/// The shortest signature in strict DER, without its hash type.
const TINY_DER: [u8; 8] = [0x30, 6, 2, 1, 1, 2, 1, 1];

/// A script that makes `count` checks fail against `key`, each with its own entry, and passes.
fn failing_checks(count: usize, key: &[u8]) -> Vec<u8> {
    let hash_types = (0..=u8::MAX).filter(|byte| !matches!(byte & 0x1f, 2 | 3));
    let mut script = Vec::new();
    for hash_type in hash_types.take(count) {
        script::push_data(&mut script, &[&TINY_DER[..], &[hash_type]].concat());
        script::push_data(&mut script, key);
        script.push(OP_CHECKSIG);
    }
    script.push(OP_1);
    script
}

/// A transaction that spends `locks` with empty scriptSigs, and holds `data_len` bytes of data.
fn spending(locks: Vec<Vec<u8>>, data_len: usize) -> (Transaction, Vec<Coin>) {
    let input = |vout| TxIn { prevout: OutPoint { vout, ..Default::default() }, ..TxIn::default() };
    let tx = Transaction {
        inputs: (0..locks.len() as u32).map(input).collect(),
        outputs: vec![coin(Amount::ZERO, [vec![OP_RETURN], vec![0; data_len]].concat()).output],
        ..Transaction::default()
    };
    (tx, locks.into_iter().map(|lock| coin(Amount::ONE_BTC, lock)).collect())
}

/// The residue of `tx`, which must verify with it once its data is cut.
fn residue_after_cut(tx: Transaction, spent: &[Coin]) -> Residue {
    let tx = SealedTx::new(tx);
    let residue = derive_residue(&tx, spent).unwrap();
    let candidate = cut(&tx, &[Pocket::output(0)], &[], residue.clone()).unwrap();
    assert_eq!(verify_transaction(&candidate, spent, Flags::CONSENSUS), Ok(()));
    assert!(candidate.record_len() <= tx.weight() + 100);
    residue
}

#[test]
fn failed_checks_are_kept_up_to_the_transactions_weight_exactly() {
    // Seven entries encode to 484 bytes, which is the weight with 60 bytes of data.
    for (data_len, entries) in [(60, 7), (59, 0)] {
        let (tx, spent) = spending(vec![failing_checks(7, &Key::number(0).compressed())], data_len);
        assert_eq!(tx.encoded_len() * 4, 484 - (60 - data_len) * 4);
        let residue = residue_after_cut(tx, &spent);
        assert_eq!(residue.legacy.len(), entries);
        assert_eq!(residue.to_bytes().len(), 2 + Residue::legacy_list_len(entries));
    }
}

#[test]
fn an_entry_stays_if_any_of_its_checks_passed_before_or_after_the_list_grew_too_long() {
    // The signature is tried against a wrong key, the right one, and the wrong one again.
    let (signer, other) = (Key::number(0), Key::number(1).compressed());
    let mut guarded = Vec::new();
    for (key, verdict) in [(&other, OP_NOT), (&signer.compressed(), OP_NOP), (&other, OP_NOT)] {
        guarded.push(OP_DUP);
        script::push_data(&mut guarded, key);
        guarded.extend([OP_CHECKSIG, verdict, OP_VERIFY]);
    }
    let locks = vec![guarded.clone(), failing_checks(100, &other), guarded.clone()];
    let (mut tx, spent) = spending(locks, 1);
    let signed = [(0, ALL), (2, ALL | ANYONECANPAY)];
    for (index, hash_type) in signed {
        let digest = SighashCache::new(&tx, &[]).legacy(index, &guarded, hash_type.into()).unwrap();
        script::push_data(&mut tx.inputs[index].script_sig, &signer.sign_ecdsa(digest, hash_type));
    }
    let kept = residue_after_cut(tx, &spent).legacy.into_keys();
    assert_eq!(Vec::from_iter(kept.map(|key| (key.input as usize, key.hash_type))), signed);
}

/// Kept whole, this list would take 16.5 MB, which is more than a full form may.
#[test]
#[ignore = "takes a minute: cargo test --workspace --test script_spends -- --ignored"]
fn a_transaction_with_240_000_failed_checks_gets_a_small_record() {
    let (tx, spent) = spending(vec![failing_checks(201, &Key::number(0).compressed()); 1188], 80);
    assert!((48_000..50_000).contains(&tx.encoded_len()));
    assert_eq!(residue_after_cut(tx, &spent), Residue::default());
}
