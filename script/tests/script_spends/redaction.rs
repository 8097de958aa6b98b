//! What holds of any valid transaction with data, however it is cut.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use redact_primitives::redaction::{Record, Residue, cut, default_pockets};
use redact_primitives::{
    Amount, Block, Coin, Decode, Encode, Header, ProposalId, SealedTx, Transaction, script,
};
use redact_script::{Flags, TxVerifier, derive_residue, sigop_cost, verify_transaction};

use crate::generator::{Spend, Style};

/// Runs `check` on `count` transactions, each with the forms that it takes as its pockets are
/// cut, in a random order and grouping.
fn for_each_case(style: Style, count: u64, mut check: impl FnMut(u64, &Spend, &[SealedTx])) {
    for seed in 0..count {
        let rng = &mut StdRng::seed_from_u64(seed);
        let spend = Spend::generate(rng, style);
        let mut current = spend.sealed();
        let mut left = default_pockets(&current);
        left.shuffle(rng);

        let (mut forms, mut history) = (Vec::new(), Vec::new());
        while !left.is_empty() {
            let mut chosen = left.split_off(rng.gen_range(0..left.len()));
            chosen.sort();
            let residue = derive_residue(&current, &spend.spent);
            let residue = residue.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            current = through_the_wire(cut(&current, &chosen, &history, residue).unwrap());
            history.push(ProposalId(rng.r#gen()));
            forms.push(current.clone());
        }
        check(seed, &spend, &forms);
    }
}

pub(crate) fn through_the_wire(tx: SealedTx) -> SealedTx {
    let bytes = Block::assemble(Header::default(), vec![Arc::new(tx)]).to_bytes();
    Arc::unwrap_or_clone(Block::from_bytes(&bytes).unwrap().transactions.remove(0))
}

fn altered(tx: &SealedTx, change: impl FnOnce(&mut Transaction, &mut Record)) -> SealedTx {
    let (mut body, mut record) = (tx.transaction().clone(), tx.record().unwrap().clone());
    change(&mut body, &mut record);
    SealedTx::redacted(body, record).unwrap()
}

fn every_input_fails(tx: &SealedTx, spent: &[Coin]) -> bool {
    let verifier = TxVerifier::new(tx, spent);
    (0..spent.len()).all(|index| verifier.verify_input(index, Flags::CONSENSUS).is_err())
}

#[test]
fn every_redacted_form_verifies() {
    let (mut kinds, mut legacy_types, mut partly_cut) = (BTreeSet::new(), BTreeSet::new(), 0);
    for_each_case(Style::Valid, 1000, |seed, spend, forms| {
        for form in forms {
            assert_eq!(verify_transaction(form, &spend.spent, Flags::CONSENSUS), Ok(()), "{seed}");
            assert_eq!(sigop_cost(form, &spend.spent), sigop_cost(&spend.sealed(), &spend.spent));
        }
        let residue = &forms[0].record().unwrap().residue;
        kinds.extend(spend.kinds.iter().copied());
        legacy_types.extend(residue.legacy.keys().map(|key| key.hash_type));
        partly_cut += forms.len() - 1;
    });
    assert_eq!(kinds.len(), 9);
    assert!(legacy_types.is_superset(&[0x01, 0x03, 0x21, 0x81, 0x83].into()), "{legacy_types:?}");
    assert!(partly_cut > 100, "{partly_cut}");
}

/// Without an entry, an input fares as it does with a hash that no signature matches.
#[test]
fn a_missing_legacy_entry_is_a_false_check() {
    let (mut passed, mut failed) = (0, 0);
    for_each_case(Style::Valid, 200, |seed, spend, forms| {
        let fully_cut = forms.last().unwrap();
        for key in fully_cut.record().unwrap().residue.legacy.keys() {
            let verdict = |hash: Option<[u8; 32]>| {
                let tx = altered(fully_cut, |_, record| {
                    record.residue.legacy.remove(key);
                    record.residue.legacy.extend(hash.map(|hash| (*key, hash)));
                });
                TxVerifier::new(&tx, &spend.spent)
                    .verify_input(key.input as usize, Flags::CONSENSUS)
            };
            let missing = verdict(None);
            assert_eq!(missing, verdict(Some([0; 32])), "seed {seed}");
            *(if missing.is_ok() { &mut passed } else { &mut failed }) += 1;
        }
    });
    assert!(passed > 0 && failed > 100, "{passed} {failed}");
}

#[test]
fn sighash_txid_needs_no_residue() {
    for_each_case(Style::TxidOnly, 100, |seed, spend, forms| {
        for form in forms {
            assert_eq!(form.record().unwrap().residue, Residue::default(), "seed {seed}");
            assert_eq!(verify_transaction(form, &spend.spent, Flags::CONSENSUS), Ok(()), "{seed}");
        }
    });
}

#[test]
fn sighash_txid_pins_amounts_spendable_scripts_inputs_and_the_old_txid() {
    for_each_case(Style::TxidOnly, 100, |seed, spend, forms| {
        for form in forms {
            let pinned = |what: &str, change: &dyn Fn(&mut Transaction, &mut Record)| {
                let fails = every_input_fails(&altered(form, change), &spend.spent);
                assert!(fails, "seed {seed}: {what} can change");
            };
            pinned("the old txid", &|_, record| record.old_txid.0[seed as usize % 32] ^= 1);
            pinned("the lock time", &|tx, _| tx.lock_time ^= 1);
            pinned("an outpoint", &|tx, _| tx.inputs[0].prevout.vout ^= 1);
            pinned("the number of outputs", &|tx, _| tx.outputs.push(Default::default()));
            for (index, output) in form.outputs.iter().enumerate() {
                let other = Amount::from_sat(output.value.to_sat() ^ 1);
                pinned("an amount", &|tx, _| tx.outputs[index].value = other);
                if !script::is_op_return(&output.script_pubkey) {
                    pinned("a script", &|tx, _| tx.outputs[index].script_pubkey[2] ^= 1);
                    pinned("a payment", &|tx, _| tx.outputs[index].script_pubkey = vec![0x6a]);
                }
            }
        }
    });
}
