//! A spend that passes still passes once its witness is cut, and a second cut changes nothing.

use std::collections::BTreeMap;

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use redact_primitives::opcodes::*;
use redact_primitives::redaction::{
    CutError, FullRecord, Pocket, Residue, cut_with_witnesses, default_pockets_with_witnesses,
    may_hold_data, witness_pockets,
};
use redact_primitives::taproot::TAPSCRIPT_LEAF_VERSION;
use redact_primitives::{Encode, ProposalId, SealedTx, script};
use redact_script::{
    Flags, ScriptError, TxVerifier, derive_residue, sigop_cost, verify_transaction,
};

use crate::generator::{Kind, Spend, Style, pick};
use crate::redaction::through_the_wire;

/// How often each hard case came up, so that a weaker generator cannot go unnoticed.
#[derive(Debug, Default)]
struct Seen(BTreeMap<&'static str, usize>);

impl Seen {
    fn note(&mut self, case: &'static str, present: bool) {
        *self.0.entry(case).or_default() += usize::from(present);
    }

    fn note_cases(&mut self, spend: &Spend, cut: &SealedTx) {
        for (index, &kind) in spend.kinds.iter().enumerate() {
            let Some((_, old)) = cut.witness_cut(index) else { continue };
            self.note("P2WSH items", kind == Kind::P2wsh);
            self.note("nested P2WSH items", kind == Kind::P2shP2wsh);
            self.note("a key path's annex", kind == Kind::TaprootKey);
            self.note("a script and an annex", old.leaf().is_some() && old.annex().is_some());
            if old.leaf().is_none() {
                continue;
            }
            let (before, after) = (opcodes(&spend.tx, index), opcodes(cut, index));
            let lost = |opcode| before.iter().zip(&after).any(|pair| pair == (&opcode, &OP_0));
            let mut after_dead_code = before.iter().zip(&after).skip_while(|(a, b)| a == b);
            self.note("a separator in an envelope", lost(OP_CODESEPARATOR));
            self.note(
                "a separator after one",
                after_dead_code.any(|(_, b)| *b == OP_CODESEPARATOR),
            );
            self.note("nested branches", lost(OP_ELSE));
            self.note("a budget that needs the old size", overdraws_at_cut_size(spend, cut, index));
        }
    }
}

/// The opcodes of the tapscript of input `index`.
fn opcodes(tx: &redact_primitives::Transaction, index: usize) -> Vec<u8> {
    let witness = bitcoin::Witness::from_slice(&Vec::from_iter(tx.inputs[index].witness.iter()));
    let leaf = witness.taproot_leaf_script().unwrap();
    script::instructions(leaf.script.as_bytes()).map(|op| op.unwrap().opcode).collect()
}

fn overdraws_at_cut_size(spend: &Spend, cut: &SealedTx, index: usize) -> bool {
    let full = cut.full_record().unwrap();
    let mut record = full.record().clone();
    let own = record.cuts.iter_mut().find(|cut| cut.pocket.witness_index() == Some(index));
    own.unwrap().len = 1;
    let full = FullRecord::new(record, full.old_hashes().to_vec()).unwrap();
    let shrunk = SealedTx::from_full_record(cut.transaction().clone(), full).unwrap();
    let verdict = TxVerifier::new(&shrunk, &spend.spent).verify_input(index, Flags::CONSENSUS);
    verdict == Err(ScriptError::TapscriptValidationWeight)
}

fn witnesses_with_data(tx: &SealedTx, spend: &Spend) -> Vec<Pocket> {
    witness_pockets(tx, &spend.spent).filter(|it| !it.is_empty()).map(|it| it.pocket()).collect()
}

/// Cuts every witness, valid or not, and counts the cut inputs that passed before and after.
fn check_witness_cuts(spend: &Spend, case: &dyn std::fmt::Debug) -> usize {
    let original = spend.sealed();
    let chosen = witnesses_with_data(&original, spend);
    if chosen.is_empty() {
        return 0;
    }
    let cut = cut_with_witnesses(&original, &spend.spent, &chosen, &[], Residue::default());
    let cut = through_the_wire(cut.unwrap());
    let stock: bitcoin::Transaction = bitcoin::consensus::deserialize(&cut.to_bytes()).unwrap();
    assert_eq!(stock.compute_txid().to_string(), original.txid().to_string(), "{case:?}");
    assert_eq!((cut.weight(), cut.wtxid()), (original.weight(), original.wtxid()), "{case:?}");

    for pocket in witness_pockets(&cut, &spend.spent) {
        let index = pocket.pocket().witness_index().unwrap();
        assert_eq!(pocket.emptied(), cut.inputs[index].witness, "{case:?}");
        assert_eq!(pocket.files(), [], "{case:?}");
    }
    let history = [ProposalId::ZERO];
    let again = cut_with_witnesses(&cut, &spend.spent, &chosen, &history, Residue::default());
    assert_eq!(again, Err(CutError::Empty(chosen[0])), "{case:?}");

    let passes =
        |tx, index| TxVerifier::new(tx, &spend.spent).verify_input(index, Flags::CONSENSUS);
    let inputs = chosen.iter().filter_map(|pocket| pocket.witness_index());
    let valid: Vec<_> = inputs.filter(|&index| passes(&original, index).is_ok()).collect();
    for &index in &valid {
        assert_eq!(passes(&cut, index), Ok(()), "{case:?}");
        assert!(may_hold_data(&original.inputs[index].witness), "{case:?}");
    }
    valid.len()
}

#[test]
fn valid_spends_pass_as_outputs_and_witnesses_are_cut_in_any_order() {
    let mut seen = Seen::default();
    for seed in 0..600 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let spend = Spend::generate_with_data(
            rng,
            if seed % 2 == 0 { Style::Valid } else { Style::TxidOnly },
        );
        let (original, spent) = (spend.sealed(), &spend.spent);
        if witnesses_with_data(&original, &spend).is_empty() {
            continue;
        }
        let residue = derive_residue(&original, spent).unwrap();
        let all = default_pockets_with_witnesses(&original, spent);
        let mut left = all.clone();
        left.shuffle(rng);

        let (mut current, mut history) = (original.clone(), Vec::new());
        while !left.is_empty() {
            let mut chosen = left.split_off(rng.gen_range(0..left.len()));
            chosen.sort();
            let next = cut_with_witnesses(&current, spent, &chosen, &history, residue.clone());
            current = through_the_wire(next.unwrap());
            history.push(ProposalId(rng.r#gen()));
            assert_eq!(verify_transaction(&current, spent, Flags::CONSENSUS), Ok(()), "{seed}");
            let as_mined = |tx: &SealedTx| (tx.base_size(), tx.total_size(), sigop_cost(tx, spent));
            assert_eq!(as_mined(&current), as_mined(&original), "seed {seed}");
        }
        let at_once = cut_with_witnesses(&original, spent, &all, &[], residue).unwrap();
        assert_eq!(current.with_history(&[], |_| 0).unwrap(), at_once, "seed {seed}");
        seen.note_cases(&spend, &current);
    }
    assert!(seen.0.len() == 8 && seen.0.values().all(|&count| count >= 3), "{seen:?}");
}

#[test]
fn a_wild_spend_passes_when_cut_if_it_passed_before() {
    let check = |seed| {
        check_witness_cuts(
            &Spend::generate_with_data(&mut StdRng::seed_from_u64(seed), Style::Wild),
            &seed,
        )
    };
    let valid: usize = (0..1500).map(check).sum();
    assert!(valid > 100, "{valid}");
}

/// A few instructions and whole branches, from the opcodes that the reading treats specially
/// and those that would notice if it emptied an item that is still in use.
fn short_script(rng: &mut StdRng, depth: usize) -> Vec<u8> {
    const PUSHES: [&[u8]; 5] = [&[OP_0], &[OP_1], &[OP_2], &[1, 1], &[2, 7, 7]];
    const OTHERS: [u8; 7] = [OP_DUP, OP_SWAP, OP_SIZE, OP_VERIFY, OP_DEPTH, OP_NOP, OP_RESERVED];
    let mut script = Vec::new();
    for _ in 0..rng.gen_range(0..=2 * depth + 1) {
        match rng.gen_range(0..10) {
            0..4 => script.extend(pick(rng, &PUSHES)),
            4..7 => script.push(pick(rng, &[OP_DROP, OP_DROP, OP_2DROP])),
            7 | 8 if depth > 0 => {
                script.push(pick(rng, &[OP_IF, OP_NOTIF]));
                let arms: Vec<_> =
                    (0..rng.gen_range(1..4)).map(|_| short_script(rng, depth - 1)).collect();
                script.extend(arms.join(&OP_ELSE));
                script.push(OP_ENDIF);
            }
            _ => script.push(pick(rng, &OTHERS)),
        }
    }
    script
}

#[test]
fn no_short_script_can_tell_that_it_was_cut() {
    const ITEMS: [&[u8]; 4] = [&[], &[1], &[1], &[0x50, 9]];
    let rng = &mut StdRng::seed_from_u64(1);
    let mut valid = 0;
    for _ in 0..6000 {
        let script = short_script(rng, 2);
        let stack: Vec<_> = (0..rng.gen_range(0..4)).map(|_| pick(rng, &ITEMS)).collect();
        let spend = if rng.gen_ratio(1, 4) {
            Spend::of_p2wsh(&stack, &script)
        } else {
            Spend::of_leaf(TAPSCRIPT_LEAF_VERSION, &stack, &script)
        };
        valid += check_witness_cuts(&spend, &(&stack, &script));
    }
    assert!(valid > 100, "{valid}");
}
