//! An editTx and a vote are exact: anything near one is ordinary data.

use redact_primitives::hashes::sha256d;
use redact_primitives::opcodes::{OP_1, OP_PUSHDATA2, OP_RETURN};
use redact_primitives::redaction::{Edit, MAX_POCKETS, Pocket, default_pockets, vote};
use redact_primitives::script::op_return;
use redact_primitives::{CandidateId, ProposalId, Txid};

use crate::arbitrary::{coinbase, payment};

fn edit(pockets: Vec<Pocket>) -> Edit {
    Edit { target: Txid([1; 32]), candidate: CandidateId([2; 32]), pockets }
}

fn payload(pockets: &[u8]) -> Vec<u8> {
    [&b"EDIT\x01"[..], &[1; 32], &[2; 32], pockets].concat()
}

#[test]
fn an_edit_has_the_protocols_bytes_and_id() {
    let edit = edit(vec![Pocket::COINBASE, Pocket::output(0), Pocket::output(252)]);
    let payload = payload(&[0, 1, 0xfd, 0xfd, 0]);
    assert_eq!(edit.to_script(), [&[OP_RETURN, 74], &payload[..]].concat());
    assert_eq!(edit.id(), ProposalId(sha256d(&payload[5..])));
    assert_eq!(Edit::from_script(&edit.to_script()), Some(edit));
}

#[test]
fn an_edit_lists_at_most_4096_pockets() {
    for (count, is_edit) in [(0, true), (7, true), (MAX_POCKETS, true), (MAX_POCKETS + 1, false)] {
        let edit = edit((0..count as u32).map(Pocket::output).collect());
        assert_eq!(Edit::from_script(&edit.to_script()), is_edit.then_some(edit));
    }
    assert_eq!(MAX_POCKETS, 4096);
}

#[test]
fn a_near_miss_is_no_edit() {
    let exact = payload(&[]);
    for (fault, script) in [
        ("descending pockets", op_return(&payload(&[2, 1]))),
        ("a repeated pocket", op_return(&payload(&[1, 1]))),
        ("a padded pocket", op_return(&payload(&[0xfd, 1, 0]))),
        ("half a pocket", op_return(&payload(&[0xfd, 1]))),
        ("a short hash", op_return(&exact[..68])),
        ("another version", op_return(&[b"EDIT\x02", &exact[5..]].concat())),
        ("a longer push", [&[OP_RETURN, OP_PUSHDATA2, 69, 0], &exact[..]].concat()),
        ("a second push", [op_return(&exact), vec![0]].concat()),
        ("no OP_RETURN", op_return(&exact)[1..].to_vec()),
    ] {
        assert_eq!(Edit::from_script(&script), None, "{fault}");
    }
}

#[test]
fn only_the_first_op_return_of_an_ordinary_transaction_is_an_edit() {
    let script = || edit(vec![]).to_script();
    let found = Edit::from_transaction(&payment([vec![OP_1], script(), vec![OP_RETURN]]));
    assert_eq!(found, Some((Pocket::output(1), edit(vec![]))));
    assert_eq!(Edit::from_transaction(&payment([vec![OP_RETURN], script()])), None);
    assert_eq!(Edit::from_transaction(&coinbase(&[OP_1, 0], [script()])), None);
}

#[test]
fn a_vote_is_exact_and_counts_once() {
    let exact = |byte| [&[OP_RETURN, 36][..], b"VOTE", &[byte; 32]].concat();
    assert_eq!(vote::to_script(ProposalId([1; 32])), exact(1));
    let near_misses = [
        [exact(3), vec![0]].concat(),
        exact(4)[..37].to_vec(),
        [&[OP_RETURN, 0x4c], &exact(5)[1..]].concat(),
    ];
    let tx = coinbase(&[OP_1, 0], [exact(2), exact(1), exact(2)].into_iter().chain(near_misses));
    assert_eq!(vote::cast_by(&tx), [ProposalId([1; 32]), ProposalId([2; 32])]);
}

#[test]
fn the_default_pockets_spare_what_looks_like_evidence() {
    let vote = vote::to_script(ProposalId::ZERO);
    let scripts = [op_return(b"data"), vec![OP_RETURN], edit(vec![]).to_script(), vote, vec![OP_1]];
    assert_eq!(default_pockets(&payment(scripts.clone())), [Pocket::output(0), Pocket::output(3)]);
    assert_eq!(
        default_pockets(&coinbase(&[OP_1, 0], scripts)),
        [Pocket::COINBASE, Pocket::output(0)]
    );
}
