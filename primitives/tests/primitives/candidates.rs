//! Cutting pockets, and the record that it leaves.

use proptest::prelude::*;
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::{OP_1, OP_CHECKSIG, OP_RETURN};
use redact_primitives::redaction::{
    CutError, LegacyKey, Pocket, Record, Residue, cut, default_pockets,
};
use redact_primitives::script::op_return;
use redact_primitives::{Block, Decode, Encode, ProposalId, SealedTx, Transaction, Wtxid};

use crate::arbitrary::{self, coinbase, payment};

fn cut_once(tx: Transaction, pockets: &[Pocket]) -> Result<SealedTx, CutError> {
    cut(&SealedTx::new(tx), pockets, &[], Residue::default())
}

/// Cut in two steps, with one entry of each kind in its residue.
fn example() -> (SealedTx, SealedTx) {
    let data = [vec![OP_RETURN, OP_CHECKSIG], vec![OP_1], op_return(&[0xee; 300])];
    let original = SealedTx::new(payment(data));
    let key = LegacyKey { input: 1, hash_type: 0x81, script_code: [0xc0; 32] };
    let residue = Residue {
        outputs: Some([0xa0; 32]),
        single_outputs: [(0, [0xb0; 32])].into(),
        legacy: [(key, [0xd0; 32])].into(),
    };
    let first = cut(&original, &[Pocket::output(2)], &[], residue.clone()).unwrap();
    (original, cut(&first, &[Pocket::output(0)], &[ProposalId([9; 32])], residue).unwrap())
}

#[test]
fn a_record_its_candidate_id_and_its_leaf_are_pinned() {
    let (original, candidate) = example();
    let record = [
        &[1][..],
        &original.txid().0,
        &original.wtxid().0,
        // Two cuts: pocket, length, sigops, step.
        &[2, 1, 1, 1, 1, 3, 0xfd, 0x2f, 0x01, 0, 0],
        &[&[1][..], &[9; 32]].concat(),
        &[&[1][..], &[0xa0; 32]].concat(),
        &[&[1, 0, 0, 0, 0][..], &[0xb0; 32]].concat(),
        &[&[1, 1, 0, 0, 0, 0x81][..], &[0xc0; 32], &[0xd0; 32]].concat(),
    ]
    .concat();
    assert_eq!(candidate.record().unwrap().to_bytes(), record);
    assert_eq!(Record::from_bytes(&record).ok().as_ref(), candidate.record());

    let tagged = |tag: &str, first: &[u8], second: &[u8]| {
        let tag = sha256(tag.as_bytes());
        sha256(&[&tag, &tag, first, second].concat())
    };
    let body = payment([vec![OP_RETURN], vec![OP_1], vec![OP_RETURN]]).to_bytes();
    let id = tagged("redact/candidate", &body, &record);
    assert_eq!(candidate.candidate_id().unwrap().0, id);
    assert_eq!(candidate.leaf(), tagged("redact/leaf", &original.txid().0, &id));
    assert_eq!(original.leaf(), original.txid().0);
}

#[test]
fn no_other_bytes_decode_to_the_same_record() {
    let intact = example().1.record().unwrap().to_bytes();
    for (at, byte) in (0..intact.len()).flat_map(|at| [0, 1, 2, 0xfd].map(|byte| (at, byte))) {
        let mut bytes = intact.clone();
        bytes[at] = byte;
        if let Ok(record) = Record::from_bytes(&bytes) {
            assert_eq!(record.to_bytes(), bytes);
        }
    }
    let residue = |first: u8, second: u8| {
        let entry = |index| [&[index, 0, 0, 0][..], &[0; 32]].concat();
        Residue::from_bytes(&[vec![0, 2], entry(first), entry(second), vec![0]].concat())
    };
    assert!(residue(1, 2).is_ok() && residue(2, 1).is_err() && residue(1, 1).is_err());
}

#[test]
fn a_record_must_fit_its_transaction() {
    type Fault = fn(&mut Transaction, &mut Record);
    let faults: [(&str, Fault); 11] = [
        ("no cut", |_, record| record.cuts.clear()),
        ("cuts out of order", |_, record| record.cuts.reverse()),
        ("a repeated cut", |_, record| record.cuts[1] = record.cuts[0]),
        ("a cut of a payment", |_, record| record.cuts[1].pocket = Pocket::output(1)),
        ("a cut past the end", |_, record| record.cuts[1].pocket = Pocket::output(3)),
        ("a cut of nothing", |_, record| record.cuts[1].len = 0),
        ("a cut longer than a block", |_, record| record.cuts[1].len = 4_000_001),
        ("too many sigops", |_, record| record.cuts[0].sigops = 21),
        ("a step past the history", |_, record| record.cuts[1].step = 2),
        ("data left in a cut pocket", |tx, _| tx.outputs[0].script_pubkey.push(0)),
        ("a repeated approval", |_, record| {
            record.history.push(record.history[0]);
            record.cuts[0].step = 2;
        }),
    ];
    let (_, candidate) = example();
    for (name, fault) in faults {
        let (mut tx, mut record) =
            (candidate.transaction().clone(), candidate.record().unwrap().clone());
        assert!(SealedTx::redacted(tx.clone(), record.clone()).is_ok());
        fault(&mut tx, &mut record);
        assert!(SealedTx::redacted(tx, record).is_err(), "{name}");
    }
}

#[test]
fn only_pockets_with_data_can_be_cut() {
    let [data, bare, spendable, absent] = [0, 1, 2, 3].map(Pocket::output);
    let refusal = |pockets: &[Pocket]| {
        cut_once(payment([op_return(b"a"), vec![OP_RETURN], vec![OP_1]]), pockets).unwrap_err()
    };
    assert_eq!(refusal(&[]), CutError::Nothing);
    assert_eq!(refusal(&[data, data]), CutError::Unsorted);
    assert_eq!(refusal(&[data, bare]), CutError::Empty(bare));
    for pocket in [Pocket::COINBASE, spendable, absent] {
        assert_eq!(refusal(&[pocket]), CutError::NotAPocket(pocket));
    }
}

#[test]
fn a_coinbase_keeps_its_height_and_its_witness_commitment() {
    let commitment = Block::witness_commitment_script(&[], &[0; 32]);
    let padded = [&commitment[..], b"graffiti"].concat();
    let original = coinbase(b"\x02\xe8\x03graffiti", [padded.clone(), padded]);
    let pockets = default_pockets(&original);
    let candidate = cut_once(original.clone(), &pockets).unwrap();
    // Only the last look-alike is the commitment.
    assert_eq!(candidate.transaction(), &coinbase(b"\x02\xe8\x03", [vec![OP_RETURN], commitment]));
    assert_eq!(candidate.wtxid(), Wtxid::ZERO);
    assert_eq!(default_pockets(&candidate), []);

    let residue = Residue { outputs: Some([0; 32]), ..Residue::default() };
    assert!(cut(&SealedTx::new(original), &pockets, &[], residue).is_err());
}

proptest! {
    #![proptest_config(arbitrary::config())]

    #[test]
    fn ids_sizes_and_sigops_stay_as_mined_at_every_step(tx in arbitrary::transaction()) {
        let as_mined = |tx: &SealedTx| {
            (tx.txid(), tx.wtxid(), tx.base_size(), tx.total_size(), tx.legacy_sigops())
        };
        let original = SealedTx::new(tx);
        let (mut current, mut history) = (original.clone(), Vec::new());
        for pocket in default_pockets(&original).into_iter().rev() {
            let next = cut(&current, &[pocket], &history, Residue::default()).unwrap();
            assert_eq!(as_mined(&next), as_mined(&original));
            assert_ne!(next.leaf(), current.leaf());
            assert_eq!(next.record().unwrap().pockets_of_step(history.len()), [pocket]);
            history.push(ProposalId(next.leaf()));
            current = next;
        }

        let mut expected = original.transaction().clone();
        let scripts = expected.outputs.iter_mut().map(|output| &mut output.script_pubkey);
        scripts.filter(|script| script.starts_with(&[OP_RETURN])).for_each(|s| s.truncate(1));
        assert_eq!(current.transaction(), &expected);
    }
}
