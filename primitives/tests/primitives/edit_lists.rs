//! An editTx with many targets, and its reason.

use redact_primitives::encoding::Sink;
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::{OP_1, OP_PUSHDATA2, OP_RETURN};
use redact_primitives::redaction::{
    Edit, EditList, EditListError, Pocket, default_pockets, reason,
};
use redact_primitives::script::op_return;
use redact_primitives::{CandidateId, Encode, Txid};

use crate::arbitrary::{coinbase, payment};

/// Targets ascend with `number`, which is in their first bytes on the wire.
fn entry(number: u16, pockets: u32) -> Edit {
    let mut target = Txid::ZERO;
    target.0[..2].copy_from_slice(&number.to_be_bytes());
    let pockets = (0..pockets).map(Pocket::output).collect();
    Edit { target, candidate: CandidateId([2; 32]), pockets }
}

/// The payload for `entries` as they stand, whether or not they keep the rules.
fn payload(entries: &[Edit]) -> Vec<u8> {
    let mut payload = b"EDIT\x02".to_vec();
    payload.put_compact(entries.len() as u64);
    for entry in entries {
        payload
            .extend([&entry.target.0[..], &entry.candidate.0, &entry.pockets.to_bytes()].concat());
    }
    payload
}

#[test]
fn a_list_is_sorted_and_has_the_protocols_bytes_and_id() {
    let list = EditList::new(vec![entry(256, 0), entry(1, 2)]).unwrap();
    assert_eq!(list.entries(), [entry(1, 2), entry(256, 0)]);
    assert_eq!((list.version(), list.includes_witnesses()), (2, true));
    let (payload, tag) = (payload(list.entries()), sha256(b"redact/proposal"));
    assert_eq!(list.to_script(), op_return(&payload));
    assert_eq!(list.id().0, sha256(&[&tag, &tag, &payload[5..]].concat()));
    assert_eq!(Edit::from_script(&list.to_script()), None);
    assert_eq!(EditList::from_script(&list.to_script()), Some(list));
}

#[test]
fn version_1_keeps_its_bytes_and_id_even_if_it_lists_a_witness() {
    for edit in [entry(1, 2), Edit { pockets: vec![Pocket::witness(0)], ..entry(1, 0) }] {
        let list = EditList::from_script(&edit.to_script()).unwrap();
        assert_eq!((list.id(), list.to_script()), (edit.id(), edit.to_script()));
        assert_eq!((list.version(), list.includes_witnesses()), (1, false));
        assert_eq!(list, EditList::from(edit));
    }
}

#[test]
fn making_and_reading_a_list_have_the_same_limits() {
    let many = |count| Vec::from_iter((0..count).map(|number| entry(number, 1)));
    let unsorted = Edit { pockets: vec![Pocket::output(1); 2], ..entry(2, 0) };
    let second = entry(2, 0).target;
    for (entries, fault) in [
        (many(1000), None),
        (vec![entry(1, 4000), entry(2, 96)], None),
        (many(0), Some(EditListError::Empty)),
        (many(1001), Some(EditListError::TooManyEntries(1001))),
        (vec![entry(1, 4000), entry(2, 97)], Some(EditListError::TooManyPockets(second))),
        (vec![entry(2, 0), entry(2, 1)], Some(EditListError::RepeatedTarget(second))),
        (vec![entry(1, 0), unsorted], Some(EditListError::UnsortedPockets(second))),
    ] {
        let read = EditList::from_script(&op_return(&payload(&entries)));
        assert_eq!(read.is_none(), fault.is_some());
        assert_eq!(EditList::new(entries).err(), fault);
    }
}

#[test]
fn a_near_miss_is_no_list() {
    let exact = payload(&[entry(1, 1)]);
    for (fault, script) in [
        ("descending targets", op_return(&payload(&[entry(2, 0), entry(1, 0)]))),
        ("a byte more", op_return(&[&exact[..], &[0]].concat())),
        ("a byte less", op_return(&exact[..exact.len() - 1])),
        ("a padded count", op_return(&[b"EDIT\x02\xfd\x01\x00", &exact[6..]].concat())),
        ("another version", op_return(&[b"EDIT\x03", &exact[5..]].concat())),
        ("a longer push", [&[OP_RETURN, OP_PUSHDATA2, exact.len() as u8, 0], &exact[..]].concat()),
        ("a second push", [op_return(&exact), vec![0]].concat()),
    ] {
        assert_eq!(EditList::from_script(&script), None, "{fault}");
    }
}

#[test]
fn a_list_is_the_first_op_return_and_its_reason_the_second() {
    let list = EditList::new(vec![entry(1, 0)]).unwrap();
    let (edit, why) = (|| list.to_script(), || reason::to_script("doxing").unwrap());
    let tx = payment([vec![OP_1], edit(), vec![OP_1], why()]);
    assert_eq!(EditList::from_transaction(&tx), Some((Pocket::output(1), list.clone())));
    assert_eq!(reason::from_transaction(&tx), Some((Pocket::output(3), "doxing")));
    assert_eq!(default_pockets(&tx), [Pocket::output(3)]);

    for tx in
        [payment([why(), edit()]), payment([why(), why()]), coinbase(&[OP_1], [edit(), why()])]
    {
        assert_eq!((EditList::from_transaction(&tx), reason::from_transaction(&tx)), (None, None));
    }
    assert_eq!(reason::from_transaction(&payment([edit(), vec![OP_RETURN], why()])), None);
}

#[test]
fn a_reason_is_one_push_of_at_most_256_bytes_of_utf8() {
    for text in [String::new(), "é".repeat(128)] {
        assert_eq!(reason::from_script(&reason::to_script(&text).unwrap()), Some(&text[..]));
    }
    let long = "é".repeat(128) + ".";
    assert!(reason::to_script(&long).is_err());
    let second_push = [op_return(b"WHYnot"), vec![0]].concat();
    for script in [op_return(format!("WHY{long}").as_bytes()), op_return(b"WHY\xff"), second_push] {
        assert_eq!(reason::from_script(&script), None);
    }
}
