//! A record's witness cut is believed only where a cut of that spend can have led to it.

use redact_primitives::opcodes::*;
use redact_primitives::redaction::{Cut, FullRecord, OldHashes, Pocket, Record, Residue};
use redact_primitives::taproot::{TAPSCRIPT_LEAF_VERSION, annex_hash, leaf_hash};
use redact_primitives::{SealedTx, Wtxid};
use redact_script::{Flags, ScriptError, TxVerifier};

use crate::generator::{Kind, Spend};

const MISMATCH: Result<(), ScriptError> = Err(ScriptError::WitnessCutMismatch);
/// A script that has a dead instruction, and passes on an empty stack.
const CUT_SCRIPT: [u8; 3] = [OP_0, OP_DROP, OP_1];
const SOME_HASH: Option<[u8; 32]> = Some([7; 32]);

fn tapscript(stack: &[&[u8]], script: &[u8]) -> Spend {
    Spend::of_leaf(TAPSCRIPT_LEAF_VERSION, stack, script)
}

fn with_annex(mut spend: Spend, annex: &[u8]) -> Spend {
    spend.tx.inputs[0].witness.push(annex);
    spend
}

/// The verdict on `spend` with a record that says that its witness was cut.
fn claim(
    spend: &Spend,
    leaf: Option<[u8; 32]>,
    annex: Option<[u8; 32]>,
) -> Result<(), ScriptError> {
    let record = Record {
        old_txid: spend.tx.compute_txid(),
        old_wtxid: Wtxid::ZERO,
        cuts: vec![Cut { pocket: Pocket::witness(0), len: 5, sigops: 0, step: 0 }],
        history: Vec::new(),
        residue: Residue::default(),
    };
    let full = FullRecord::new(record, vec![OldHashes::new(leaf, annex)]).unwrap();
    let tx = SealedTx::from_full_record(spend.tx.clone(), full).unwrap();
    let verdict = |flags| TxVerifier::new(&tx, &spend.spent).verify_input(0, flags);
    // No choice of flags skips the check of the cut.
    assert_eq!(verdict(Flags::empty()) == MISMATCH, verdict(Flags::CONSENSUS) == MISMATCH);
    verdict(Flags::CONSENSUS)
}

/// A spend of the coin that `honest` guards, with `forged` in place of that script.
fn with_script(honest: &[u8], forged: &[u8]) -> (Spend, Option<[u8; 32]>) {
    let mut spend = tapscript(&[], honest);
    let witness = &mut spend.tx.inputs[0].witness;
    *witness = [forged, witness.last().unwrap()].into_iter().collect();
    (spend, Some(leaf_hash(TAPSCRIPT_LEAF_VERSION, honest)))
}

#[test]
fn an_old_leaf_hash_needs_a_script_that_a_cut_can_have_left() {
    let honest = [2, 7, 7, OP_DROP, OP_1];
    let (spend, leaf) = with_script(&honest, &CUT_SCRIPT);
    assert_eq!(claim(&spend, leaf, None), Ok(()));
    assert_eq!(claim(&spend, SOME_HASH, None), Err(ScriptError::WitnessProgramMismatch));

    let forgeries: [(&str, &[u8]); 4] = [
        ("no dead instruction", &[OP_1]),
        ("data left", &[OP_2, OP_DROP, OP_1]),
        ("an OP_SUCCESS", &[OP_0, OP_DROP, OP_RESERVED]),
        ("a push past the end", &[OP_0, OP_DROP, 9]),
    ];
    for (name, forged) in forgeries {
        let (spend, leaf) = with_script(&honest, forged);
        assert_eq!(claim(&spend, leaf, None), MISMATCH, "{name}");
    }
    let (unchanged, leaf) = with_script(&CUT_SCRIPT, &CUT_SCRIPT);
    assert_eq!(claim(&unchanged, leaf, None), MISMATCH);
}

/// A leaf of an unknown version passes without running, so a forger would like to claim one.
#[test]
fn an_old_leaf_hash_cannot_change_the_leaf_version() {
    let (mut spend, leaf) = with_script(&[OP_RETURN], &CUT_SCRIPT);
    let mut items: Vec<_> = spend.tx.inputs[0].witness.iter().map(<[u8]>::to_vec).collect();
    items[1][0] ^= 2;
    spend.tx.inputs[0].witness = items.iter().collect();
    assert_eq!(claim(&spend, leaf, None), MISMATCH);
}

#[test]
fn an_old_annex_hash_needs_a_bare_annex_that_was_another() {
    for spend in
        [tapscript(&[], &[OP_1]), tapscript(&[], &[OP_RESERVED]), Spend::of_leaf(0xc2, &[], &[])]
    {
        assert_eq!(claim(&spend, None, SOME_HASH), MISMATCH);
        assert_eq!(claim(&with_annex(spend.clone(), &[0x50, 1]), None, SOME_HASH), MISMATCH);
        let bare = with_annex(spend, &[0x50]);
        assert_eq!(claim(&bare, None, SOME_HASH), Ok(()));
        assert_eq!(claim(&bare, None, Some(annex_hash(&[0x50]))), MISMATCH);
        assert_eq!(claim(&bare, SOME_HASH, SOME_HASH), MISMATCH);
        assert_eq!(claim(&bare, None, None), MISMATCH);
    }
}

#[test]
fn a_cut_with_no_hash_needs_dead_items_that_are_all_empty() {
    for spend in [tapscript, Spend::of_p2wsh] {
        assert_eq!(claim(&spend(&[&[1], &[]], &[OP_DROP]), None, None), Ok(()));
        assert_eq!(claim(&spend(&[&[1], &[2]], &[OP_DROP]), None, None), MISMATCH);
        assert_eq!(claim(&spend(&[&[]], &[OP_NOT]), None, None), MISMATCH);
    }
}

#[test]
fn a_p2wsh_spend_has_no_old_hash() {
    let spend = Spend::of_p2wsh(&[&[]], &[OP_DROP, OP_0, OP_DROP, OP_1]);
    assert_eq!(claim(&spend, None, None), Ok(()));
    assert_eq!(claim(&spend, SOME_HASH, None), MISMATCH);
    // This script is also what a bare annex looks like.
    assert_eq!(claim(&Spend::of_p2wsh(&[&[]], &[0x50]), None, SOME_HASH), MISMATCH);
}

#[test]
fn other_spends_have_no_witness_pocket() {
    let program = |version: u8, len: u8| [vec![version, len], vec![1; len.into()]].concat();
    let p2sh = [&[OP_HASH160, 20][..], &[1; 20], &[OP_EQUAL]].concat();
    for lock in [vec![OP_1], program(OP_0, 20), program(OP_1, 31), program(OP_2, 32), p2sh.clone()]
    {
        // Under P2SH even a program of version 1 and 32 bytes is not taproot.
        let script_sig = if lock == p2sh { [vec![34], program(OP_1, 32)].concat() } else { vec![] };
        for (last, annex) in [([OP_DROP], None), ([0x50], SOME_HASH)] {
            let mut spend = Spend::of_witness(Kind::OtherWitness, lock.clone(), &[&[], &last]);
            spend.tx.inputs[0].script_sig = script_sig.clone();
            assert_eq!(claim(&spend, None, annex), MISMATCH, "{lock:?}");
        }
    }
}
