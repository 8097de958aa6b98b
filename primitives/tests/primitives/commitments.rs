//! The payment commitment, and the trailer that keeps it checkable.

use std::sync::Arc;

use proptest::prelude::*;
use redact_primitives::opcodes::{OP_1, OP_RETURN};
use redact_primitives::payments::{self, CommitmentFault, TrailerPart};
use redact_primitives::redaction::{CutError, Pocket, Record, Residue, cut, default_pockets};
use redact_primitives::script::op_return;
use redact_primitives::{
    Amount, Block, Decode, DecodeError, Encode, Header, ProposalId, SealedTx, Transaction,
};

use crate::arbitrary::{self, coinbase, payment};

/// Where the marker's second byte is in a full form.
const MARKER: usize = Header::SIZE + 1;
/// Fills every pocket of the examples.
const SECRET: u8 = 0xee;

fn committed(mut coinbase: Transaction, others: impl IntoIterator<Item = Transaction>) -> Block {
    let others: Vec<_> = others.into_iter().map(|tx| Arc::new(SealedTx::new(tx))).collect();
    payments::commit(&mut coinbase, payments::root(&others).unwrap());
    let header = Header { version: Header::COMMITTED_VERSION, ..Header::default() };
    Block::assemble(header, [vec![Arc::new(SealedTx::new(coinbase))], others].concat())
}

/// Each transaction pays with output 0, and has data in outputs 1 and 2.
fn example() -> Block {
    let scripts = || [vec![OP_1], op_return(&[SECRET; 9]), op_return(&[SECRET; 300])];
    committed(coinbase(&[OP_1, SECRET, SECRET], scripts()), [payment(scripts())])
}

fn replace(block: &Block, position: usize, tx: SealedTx) -> Block {
    let mut transactions = block.transactions.clone();
    transactions[position] = Arc::new(tx);
    Block::assemble(block.header, transactions)
}

fn redact(block: &Block, position: usize, pockets: &[Pocket]) -> Block {
    let tx = &block.transactions[position];
    let earlier_steps = tx.record().map_or(0, |record| record.history.len() as u8 + 1);
    let history: Vec<_> = (0..earlier_steps).map(|step| ProposalId([step; 32])).collect();
    replace(block, position, cut(tx, pockets, &history, Residue::default()).unwrap())
}

fn through_the_wire(block: &Block) -> Block {
    let read = Block::from_bytes(&block.to_bytes()).unwrap();
    assert_eq!((&read, read.to_bytes()), (block, block.to_bytes()));
    read
}

/// The candidate at `position` without its trailer part, after `change`.
fn resealed(
    block: &Block,
    position: usize,
    change: impl FnOnce(&mut Transaction, &mut Record),
) -> SealedTx {
    let honest = &block.transactions[position];
    let (mut tx, mut record) = (honest.transaction().clone(), honest.record().unwrap().clone());
    change(&mut tx, &mut record);
    SealedTx::redacted(tx, record).unwrap()
}

#[test]
fn only_bip9_versions_with_bit_11_are_committed() {
    let is_committed =
        |bits: u32| Header { version: bits as i32, ..Header::default() }.is_committed();
    assert!([0x2000_0800, 0x3fff_ffff].into_iter().all(is_committed));
    assert!(
        ![0x800, 0x2000_0000, 0x3fff_f7ff, 0x6000_0800, 0xa000_0800].into_iter().any(is_committed)
    );
}

#[test]
fn coinbases_of_every_length_verify_and_leave_no_data_in_the_trailer() {
    // The longer ones also pass the length at which the script's prefix grows.
    for len in (1..=64).chain(230..=293) {
        let data = [vec![OP_RETURN], vec![SECRET; len]].concat();
        let block = committed(coinbase(&[OP_1, SECRET], [data]), []);
        for pockets in [&[Pocket::COINBASE][..], &[Pocket::COINBASE, Pocket::output(0)]] {
            let redacted = through_the_wire(&redact(&block, 0, pockets));
            assert_eq!(payments::verify(&redacted), Ok(()), "{len}");
        }

        // The trailer is the pocket's hash and the midstate, with no room for anything else.
        let redacted = redact(&block, 0, &[Pocket::COINBASE, Pocket::output(0)]);
        let bytes = redacted.to_bytes();
        let plain = Block { header: Header::default(), ..redacted.clone() }.to_bytes();
        let midstate = redacted.transactions[0].trailer_part().unwrap().midstate().unwrap();
        assert_eq!(
            bytes[plain.len()..],
            [payments::pocket_hash(&vec![SECRET; len]), midstate].concat()
        );
        assert!(!bytes.windows(4).any(|window| window == [SECRET; 4]), "{len}");
    }
}

#[test]
fn the_extranonce_can_roll_after_committing() {
    let block = example();
    let mut rolled = block.transactions[0].transaction().clone();
    rolled.inputs[0].script_sig.extend([1, 2, 3]);
    assert_eq!(payments::verify(&replace(&block, 0, SealedTx::new(rolled))), Ok(()));
}

#[test]
fn the_commitment_output_is_exact_and_no_pocket() {
    let block = example();
    let (honest, last) = (&block.transactions[0], Pocket::output(3));
    assert_eq!(honest.outputs[3].script_pubkey.len(), payments::SCRIPT_LEN);
    assert_eq!(cut(honest, &[last], &[], Residue::default()), Err(CutError::NotAPocket(last)));

    let near_misses: [fn(&mut Transaction); 5] = [
        |tx| tx.outputs[3].value = Amount::from_sat(1),
        |tx| tx.outputs[3].script_pubkey.push(0),
        |tx| tx.outputs[3].script_pubkey[30] = 1,
        |tx| tx.outputs.push(arbitrary::output(vec![OP_1])),
        |tx| tx.inputs[0].prevout.vout = 0,
    ];
    for near_miss in near_misses {
        let mut tx = honest.transaction().clone();
        near_miss(&mut tx);
        assert!(default_pockets(&tx).contains(&last));
        let block = replace(&block, 0, SealedTx::new(tx));
        assert_eq!(payments::verify(&block), Err(CommitmentFault::MissingOutput));
        assert_eq!(payments::verify(&Block { header: Header::default(), ..block }), Ok(()));
    }

    // An earlier look-alike is ordinary data.
    let doubled = committed(honest.transaction().clone(), []);
    assert_eq!(payments::verify(&doubled), Ok(()));
    assert_eq!(payments::verify(&redact(&doubled, 0, &[last])), Ok(()));
}

#[test]
fn a_forged_payment_pocket_or_trailer_is_found_out() {
    type Forgery = fn(&mut Transaction, &mut Record);
    let forgeries: [(&str, Forgery); 7] = [
        ("an amount", |tx, _| tx.outputs[0].value = Amount::from_sat(8)),
        ("a script", |tx, _| tx.outputs[0].script_pubkey[0] += 1),
        ("a payment called data", |tx, _| tx.outputs[0].script_pubkey[0] = OP_RETURN),
        ("other data", |tx, _| tx.outputs[2].script_pubkey[9] ^= 1),
        ("a sequence", |tx, _| tx.inputs[0].sequence ^= 1),
        ("the version", |tx, _| tx.version ^= 1),
        ("the place of a cut", |tx, record| {
            tx.outputs.swap(1, 2);
            record.cuts[0].pocket = Pocket::output(2);
        }),
    ];
    for position in [0, 1] {
        let block = redact(&example(), position, &[Pocket::output(1)]);
        let part = block.transactions[position].trailer_part().unwrap();
        let verdict = |forgery: Forgery, part: &TrailerPart| {
            let tx = resealed(&block, position, forgery).with_trailer_part(part.clone()).unwrap();
            payments::verify(&through_the_wire(&replace(&block, position, tx)))
        };
        assert_eq!(verdict(|_, _| (), part), Ok(()));
        for (name, forgery) in forgeries {
            assert_eq!(verdict(forgery, part), Err(CommitmentFault::Mismatch), "{name}");
        }
        assert!(verdict(|_, record| record.cuts[0].len += 1, part).is_err());
        assert!(verdict(|_, record| record.cuts[0].len = 4_000_000, part).is_err());
        assert!(verdict(|_, record| record.old_txid.0[0] ^= 1, part).is_err());
        assert!(verdict(|tx, _| tx.lock_time ^= 1, part).is_err());
        let other_hash = TrailerPart::new(vec![[0; 32]], part.midstate());
        assert_eq!(verdict(|_, _| (), &other_hash), Err(CommitmentFault::Mismatch));
    }
}

#[test]
fn a_coinbase_that_commits_afresh_to_other_payments_fails_its_midstate() {
    let block = redact(&example(), 0, &[Pocket::COINBASE]);
    let forged = resealed(&block, 0, |tx, _| {
        tx.outputs[0].script_pubkey[0] += 1;
        tx.outputs.pop();
        payments::commit(tx, payments::root(&block.transactions[1..]).unwrap());
    });
    let part = block.transactions[0].trailer_part().unwrap().clone();
    let forged = replace(&block, 0, forged.with_trailer_part(part).unwrap());
    assert_eq!(payments::verify(&forged), Err(CommitmentFault::WrongMidstate));
}

#[test]
fn a_committed_block_with_no_trailer_is_read_and_written_but_never_verified() {
    for (position, pocket) in [(0, Pocket::COINBASE), (1, Pocket::output(1))] {
        let whole = redact(&example(), position, &[pocket]);
        let mut bytes = whole.to_bytes();
        assert_eq!((bytes[MARKER], whole.lacks_trailer()), (2, false));
        bytes[MARKER] = 1;
        bytes.truncate(bytes.len() - 32);

        let lacking = Block::from_bytes(&bytes).unwrap();
        assert_eq!((&lacking, lacking.to_bytes()), (&whole, bytes));
        let cut_further = [0, 1].map(|at| redact(&lacking, at, &[Pocket::output(2)]));
        for block in cut_further.iter().chain([&lacking]) {
            assert!(block.lacks_trailer() && through_the_wire(block).lacks_trailer());
            assert_eq!(payments::verify(block), Err(CommitmentFault::MissingTrailer));
        }
    }
}

#[test]
fn a_record_that_has_cut_the_commitment_output_still_decodes() {
    let block = redact(&example(), 0, &[Pocket::output(1)]);
    let tx = resealed(&block, 0, |tx, record| {
        tx.outputs[3].script_pubkey.truncate(1);
        record.cuts.push(record.cuts[0]);
        (record.cuts[1].pocket, record.cuts[1].len) = (Pocket::output(3), 85);
    });
    let read = through_the_wire(&replace(&block, 0, tx));
    assert_eq!(payments::verify(&read), Err(CommitmentFault::MissingOutput));
}

#[test]
fn a_plain_block_has_no_trailer() {
    let mut bytes = redact(&example(), 1, &[Pocket::output(1)]).to_bytes();
    bytes[1] = 0;
    assert_eq!(Block::from_bytes(&bytes), Err(DecodeError::Invalid("a plain block has a trailer")));
}

#[test]
fn another_history_keeps_the_trailer_part() {
    let block = redact(&example(), 0, &[Pocket::COINBASE, Pocket::output(1)]);
    let (tx, history) = (&block.transactions[0], [ProposalId([1; 32])]);
    let moved =
        tx.with_history(&history, |pocket| usize::from(pocket == Pocket::COINBASE)).unwrap();
    assert_eq!(moved.record().unwrap().pockets_of_step(1), [Pocket::COINBASE]);
    assert_eq!(moved.trailer_part(), tx.trailer_part());
    assert_ne!(moved.candidate_id(), tx.candidate_id());
    assert!(tx.with_history(&history, |_| 0).is_err());
    assert!(moved.with_trailer_part(TrailerPart::default()).is_err());
}

proptest! {
    #![proptest_config(arbitrary::config())]

    #[test]
    fn the_commitment_holds_after_each_cut_in_any_order(block in arbitrary::block(), turn in 0..9_usize) {
        let mut transactions = block.transactions.iter().map(|tx| tx.transaction().clone());
        let mut first = transactions.next().unwrap();
        let witness_commitment = Block::witness_commitment_script(&[], &[0; 32]);
        first.outputs.push(arbitrary::output([witness_commitment, vec![SECRET]].concat()));
        let mut block = committed(first, transactions);
        for position in 0..block.transactions.len() {
            let mut pockets = default_pockets(&block.transactions[position]);
            let turn = turn % pockets.len();
            pockets.rotate_left(turn);
            for pocket in pockets {
                block = through_the_wire(&redact(&block, position, &[pocket]));
                assert_eq!(payments::verify(&block), Ok(()));
            }
        }
        let bytes = block.to_bytes();
        assert_eq!(Block::from_bytes(&bytes[..bytes.len() - 1]), Err(DecodeError::Truncated));
    }
}
