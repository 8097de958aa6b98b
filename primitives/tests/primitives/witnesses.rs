//! What the reading of a witness finds dead, and the record of a witness cut.

use std::sync::Arc;

use redact_primitives::opcodes::*;
use redact_primitives::redaction::{
    CutError, FullRecord, MAX_BLOCK_RECORDS_SIZE, OldHashes, Pocket, PocketKind, Record, Residue,
    cut, cut_with_witnesses, default_pockets, default_pockets_with_witnesses, witness_pocket,
};
use redact_primitives::script::op_return;
use redact_primitives::taproot::{annex_hash, leaf_hash};
use redact_primitives::{
    Block, Coin, Decode, Encode, Header, Height, OutPoint, ProposalId, SealedTx, Transaction,
};

use crate::arbitrary::{CONTROL_BLOCK, output, payment, program, spend};

/// The witness that a cut leaves of `items`, in a spend of a 32-byte program of this version.
fn emptied(version: u8, items: &[&[u8]]) -> Vec<Vec<u8>> {
    let tx = spend(items);
    let pocket = witness_pocket(&tx, 0, &program(version)).unwrap();
    let emptied = pocket.emptied();
    assert_eq!(pocket.is_empty(), emptied == tx.inputs[0].witness);
    emptied.iter().map(<[u8]>::to_vec).collect()
}

#[test]
fn dead_instructions_become_op_0() {
    let cases: [(&[u8], &[u8]); 9] = [
        (&[OP_2, 1, 7, OP_DROP], &[OP_2, OP_0, OP_DROP]),
        (&[OP_2, OP_3, OP_1NEGATE, OP_2DROP], &[OP_2, OP_0, OP_0, OP_2DROP]),
        (&[OP_2, OP_3, OP_DROP, OP_4, OP_2DROP], &[OP_0, OP_0, OP_DROP, OP_0, OP_2DROP]),
        (&[OP_2, OP_NOP, OP_3, OP_2DROP], &[OP_2, OP_NOP, OP_0, OP_2DROP]),
        (&[OP_0, OP_IF, 1, 7, OP_RETURN, OP_ENDIF], &[OP_0, OP_IF, OP_0, OP_0, OP_ENDIF]),
        (
            &[OP_PUSHDATA2, 0, 0, OP_IF, OP_2, OP_ENDIF],
            &[OP_PUSHDATA2, 0, 0, OP_IF, OP_0, OP_ENDIF],
        ),
        (
            &[OP_PUSHDATA1, 1, 1, OP_NOTIF, OP_2, OP_ENDIF],
            &[OP_PUSHDATA1, 1, 1, OP_NOTIF, OP_0, OP_ENDIF],
        ),
        (
            &[OP_1, OP_NOTIF, OP_IF, OP_ELSE, OP_ENDIF, OP_ELSE, OP_2, OP_ELSE, OP_3, OP_ENDIF],
            &[OP_1, OP_NOTIF, OP_0, OP_0, OP_0, OP_ELSE, OP_2, OP_ELSE, OP_3, OP_ENDIF],
        ),
        (
            &[OP_2, OP_0, OP_IF, OP_3, OP_ELSE, OP_4, OP_2DROP, OP_ENDIF],
            &[OP_2, OP_0, OP_IF, OP_0, OP_ELSE, OP_0, OP_2DROP, OP_ENDIF],
        ),
    ];
    for (script, cut) in cases {
        assert_eq!(emptied(OP_1, &[script, &CONTROL_BLOCK]), [cut, &CONTROL_BLOCK]);
        assert_eq!(emptied(OP_0, &[script]), [script], "a P2WSH script stays");
    }
}

#[test]
fn a_near_miss_is_not_dead() {
    let scripts: [&[u8]; 9] = [
        &[OP_2, OP_NOP, OP_DROP],
        &[OP_1, OP_IF, OP_2, OP_ELSE, OP_3, OP_ENDIF],
        &[OP_0, OP_NOTIF, OP_2, OP_ENDIF],
        &[1, 0, OP_IF, OP_2, OP_ENDIF],
        &[OP_2, OP_NOTIF, OP_2, OP_ENDIF],
        &[OP_0, OP_0, OP_DROP, OP_IF, OP_2, OP_ENDIF],
        &[OP_DROP, OP_0, OP_IF, OP_2, OP_CAT, OP_ENDIF],
        &[OP_DROP, OP_2, OP_DROP, OP_RESERVED],
        &[OP_DROP, OP_2, OP_DROP, 9],
    ];
    for script in scripts {
        let witness = [&[7], script, &CONTROL_BLOCK];
        assert_eq!(emptied(OP_1, &witness), witness);
    }
    let unknown_leaf: [&[u8]; 3] = [&[7], &[OP_2, OP_2DROP], &[0xc2; 33]];
    assert_eq!(emptied(OP_1, &unknown_leaf), unknown_leaf);
}

#[test]
fn items_are_dead_only_while_the_script_has_just_pushed_and_dropped() {
    let cases: [(&[u8], usize); 6] = [
        (&[OP_DROP], 1),
        (&[OP_0, OP_2DROP, OP_DROP], 2),
        (&[OP_0, OP_DROP], 0),
        (&[OP_DROP, OP_NOP, OP_DROP], 1),
        (&[OP_0, OP_IF, OP_ENDIF, OP_DROP], 0),
        (&[OP_2DROP, OP_2DROP], 3),
    ];
    for (script, dead) in cases {
        let stack: [&[u8]; 3] = [&[1], &[2], &[3]];
        let mut left = stack;
        left[3 - dead..].fill(&[]);
        for (version, top) in [(OP_0, &[script][..]), (OP_1, &[script, &CONTROL_BLOCK])] {
            assert_eq!(emptied(version, &[&stack, top].concat()), [&left, top].concat());
        }
    }
    // Outside tapscript this opcode is no `OP_SUCCESS`.
    let script = [OP_DROP, OP_0, OP_IF, OP_RESERVED, OP_ENDIF];
    assert_eq!(emptied(OP_0, &[&[7], &script]), [&[][..], &script]);
}

#[test]
fn an_annex_keeps_its_tag_in_any_taproot_spend() {
    let spends: [&[&[u8]]; 3] =
        [&[&[7; 64]], &[&[OP_RESERVED], &CONTROL_BLOCK], &[&[], &[0xc2; 33]]];
    for below in spends {
        assert_eq!(
            emptied(OP_1, &[below, &[&[0x50, 1, 2]]].concat()),
            [below, &[&[0x50]]].concat()
        );
    }
    // A lone item is a signature, whatever its first byte.
    assert_eq!(emptied(OP_1, &[&[0x50; 64]]), [[0x50; 64]]);
    for odd in [&[][..], &[&[][..], &[]], &[&[], &[0x50]]] {
        assert_eq!([emptied(OP_0, odd), emptied(OP_1, odd)], [odd, odd]);
    }
}

#[test]
fn witness_numbers_start_at_2_to_the_20() {
    assert_eq!(Pocket::witness(2).to_bytes(), [0xfe, 2, 0, 0x10, 0]);
    assert_eq!(Pocket::witness(2).kind(), PocketKind::Witness(2));
    assert_eq!(Pocket::witness(0).output_index(), None);
    assert_eq!(Pocket::witness(0).script(&payment([])), None);
    assert_eq!(Pocket::checked_output((1 << 20) - 2).unwrap().output_index(), Some((1 << 20) - 2));
    assert_eq!(Pocket::checked_output((1 << 20) - 1), None);
}

const SCRIPT: [u8; 4] = [2, 7, 7, OP_DROP];
const ANNEX: [u8; 2] = [0x50, 8];

/// A taproot spend with data in its script, its annex and its output.
fn example() -> (SealedTx, [Coin; 1]) {
    let mut tx = spend(&[&SCRIPT, &CONTROL_BLOCK, &ANNEX]);
    tx.outputs.push(output(op_return(b"data")));
    (SealedTx::new(tx), [Coin { output: program(OP_1), height: Height(1), is_coinbase: false }])
}

fn cut_example(chosen: &[Pocket]) -> Result<SealedTx, CutError> {
    let (tx, spent) = example();
    cut_with_witnesses(&tx, &spent, chosen, &[], Residue::default())
}

#[test]
fn a_record_has_version_2_and_old_hashes_exactly_if_it_cuts_a_witness() {
    let (original, _) = example();
    let candidate = cut_example(&[Pocket::witness(0)]).unwrap();
    let mut bytes = [
        &[2][..],
        &original.txid().0,
        &original.wtxid().0,
        // One cut of 3 bytes, then no history and an empty residue.
        &[1, 0xfe, 0, 0, 0x10, 0, 3, 0, 0, 0, 0, 0, 0],
        &[&[1][..], &leaf_hash(0xc0, &SCRIPT)].concat(),
        &[&[1][..], &annex_hash(&ANNEX)].concat(),
    ]
    .concat();
    assert_eq!(candidate.full_record().unwrap().to_bytes(), bytes);
    assert_eq!(candidate.record_len(), bytes.len());
    assert_eq!(FullRecord::from_bytes(&bytes).ok().as_ref(), candidate.full_record());
    bytes[0] = 1;
    assert!(FullRecord::from_bytes(&bytes).is_err());
    assert!(FullRecord::from_bytes(&bytes[..bytes.len() - 66]).is_err());

    let output_only = cut_example(&[Pocket::output(0)]).unwrap();
    let mut bytes = output_only.full_record().unwrap().to_bytes();
    assert_eq!((bytes[0], &bytes), (1, &output_only.record().unwrap().to_bytes()));
    bytes[0] = 2;
    assert!(FullRecord::from_bytes(&bytes).is_err());
}

#[test]
fn a_witness_is_cut_only_with_its_coin() {
    let ((tx, spent), [data, witness]) = (example(), [Pocket::output(0), Pocket::witness(0)]);
    assert_eq!(default_pockets(&tx), [data]);
    assert_eq!(default_pockets_with_witnesses(&tx, &spent), [data, witness]);
    assert_eq!(cut(&tx, &[witness], &[], Residue::default()), Err(CutError::NotAPocket(witness)));
    let absent = Pocket::witness(1);
    assert_eq!(cut_example(&[absent]), Err(CutError::NotAPocket(absent)));
}

#[test]
fn only_an_old_leaf_hash_with_a_cut_output_needs_a_commitment() {
    let [data, witness] = [Pocket::output(0), Pocket::witness(0)];
    let record = |chosen: &[Pocket]| cut_example(chosen).unwrap().full_record().unwrap().clone();
    assert!(record(&[data, witness]).needs_commitment());
    assert!(!record(&[data]).needs_commitment() && !record(&[witness]).needs_commitment());
    let annex_only = vec![OldHashes::new(None, Some([1; 32]))];
    let both = record(&[data, witness]).record().clone();
    assert!(!FullRecord::new(both, annex_only).unwrap().needs_commitment());
}

#[test]
fn a_witness_cut_must_fit_its_transaction() {
    type Fault = fn(&mut Transaction, &mut Record, &mut Vec<OldHashes>);
    let faults: [(&str, Fault); 11] = [
        ("another payment", |tx, _, _| tx.outputs.push(output(vec![OP_1]))),
        ("another old txid", |_, record, _| record.old_txid.0[0] ^= 1),
        ("an input past the end", |_, record, _| record.cuts[0].pocket = Pocket::witness(1)),
        ("a lone signature", |tx, _, _| tx.inputs[0].witness = [[7; 64]].iter().collect()),
        ("a coinbase", |tx, record, _| {
            tx.inputs[0].prevout = OutPoint::NULL;
            (record.old_txid, record.old_wtxid) = (tx.compute_txid(), Default::default());
        }),
        ("a sigop", |_, record, _| record.cuts[0].sigops = 1),
        ("an annex that lost nothing", |_, record, _| record.cuts[0].len = 0),
        ("items that lost nothing", |_, record, old| {
            (record.cuts[0].len, old[0]) = Default::default()
        }),
        ("a cut longer than a block", |_, record, _| record.cuts[0].len = u32::MAX),
        ("no old hashes", |_, _, old| old.clear()),
        ("a repeated cut", |_, record, old| {
            record.cuts.push(record.cuts[0]);
            old.push(old[0]);
        }),
    ];
    let candidate = cut_example(&[Pocket::witness(0)]).unwrap();
    let seal = |fault: Fault| {
        let (mut tx, full) = (candidate.transaction().clone(), candidate.full_record().unwrap());
        let (mut record, mut old) = (full.record().clone(), full.old_hashes().to_vec());
        fault(&mut tx, &mut record, &mut old);
        SealedTx::from_full_record(tx, FullRecord::new(record, old)?)
    };
    for (name, fault) in faults {
        assert!(seal(fault).is_err(), "{name}");
    }
    let script_only: Fault =
        |_, record, old| (record.cuts[0].len, old[0]) = (0, OldHashes::new(old[0].leaf(), None));
    assert!(seal(script_only).is_ok());
}

#[test]
fn a_committed_block_with_only_witnesses_cut_has_the_second_marker_and_an_empty_trailer() {
    let transactions = vec![Arc::new(cut_example(&[Pocket::witness(0)]).unwrap())];
    let plain = Block::assemble(Header::default(), transactions.clone());
    let header = Header { version: Header::COMMITTED_VERSION, ..Header::default() };
    let committed = Block::assemble(header, transactions);
    let mut bytes = committed.to_bytes();
    assert_eq!((bytes[81], &bytes[82..]), (2, &plain.to_bytes()[82..]));
    assert_eq!(Block::from_bytes(&bytes), Ok(committed));
    bytes[81] = 1;
    assert!(Block::from_bytes(&bytes).is_err());
}

#[test]
fn the_records_of_a_block_have_a_bound_together() {
    let candidate = cut_example(&[Pocket::output(0)]).unwrap();
    let with_history = |len: u32| {
        let id = |n: u32| ProposalId(std::array::from_fn(|at| n.to_le_bytes()[at % 4]));
        candidate.with_history(&Vec::from_iter((0..len).map(id)), |_| len as usize).unwrap()
    };
    let long = Arc::new(with_history(2000));
    let fitting = MAX_BLOCK_RECORDS_SIZE / long.record_len();
    let mut block = Block::assemble(Header::default(), vec![long.clone(); fitting]);
    block.transactions.push(Arc::new(example().0));
    assert_eq!(block.records_len(), fitting * long.record_len());
    assert!(block.has_room_for(0, &long) && !block.has_room_for(fitting, &long));

    let spare_entries = (MAX_BLOCK_RECORDS_SIZE - block.records_len()) as u32 / 32;
    assert!(block.has_room_for(0, &with_history(2000 + spare_entries)));
    assert!(!block.has_room_for(0, &with_history(2000 + spare_entries + 1)));
}
