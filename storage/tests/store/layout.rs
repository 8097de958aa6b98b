//! Pins the bytes on disk. Users' directories hold them, so a change needs a new format version.

use std::fmt::{Debug, Write};
use std::fs;
use std::path::Path;

use redact_primitives::redaction::Pocket;
use redact_primitives::{
    Amount, BlockHash, CandidateId, Coin, Header, Height, MerkleRoot, OutPoint, ProposalId, TxOut,
    Txid,
};
use redact_storage::rows::*;
use redact_storage::tables::*;
use redact_storage::{Batch, Store};
use rocksdb::{DB, IteratorMode, Options};

use crate::{open, put};

const HEIGHT: Height = Height(0x0102);
const BLOCK: BlockHash = BlockHash([0xb1; 32]);
const TARGET: Txid = Txid([0x7a; 32]);
const EDIT_TX: Txid = Txid([0xed; 32]);
const ID: ProposalId = ProposalId([0x1d; 32]);
const CANDIDATE: CandidateId = CandidateId([0xca; 32]);

fn row<T: Table<Value: PartialEq + Debug>>(store: &Store, key: T::Key, value: T::Value) {
    let mut batch = Batch::default();
    batch.put::<T>(&key, &value);
    store.write(batch).unwrap();
    assert_eq!(store.get::<T>(&key).unwrap(), Some(value));
}

fn write_chain_rows(store: &Store) {
    put(store, b"first");
    let id = put(store, b"second");
    let mut batch = Batch::default();
    batch.schedule_erasure(id, vec![TARGET]);
    store.write(batch).unwrap();

    let root = MerkleRoot([0x01; 32]);
    let header = Header {
        version: 4,
        prev_blockhash: BlockHash([0xb0; 32]),
        merkle_root: root,
        old_merkle_root: root,
        time: 5,
        bits: 6,
        nonce: 7,
    };
    let merkle_root = MerkleRoot([0x02; 32]);
    let body = Some(BodyRow { id, merkle_root, tx_count: 8, proven: true, validated: false });
    let output = TxOut { value: Amount::from_sat(9), script_pubkey: vec![0x51] };
    let coin = Coin { output, height: HEIGHT, is_coinbase: true };

    row::<Tip>(store, (), BLOCK);
    row::<Settings>(store, (), SettingsRow { depth: 6, window: 1024, threshold: 513 });
    row::<Headers>(store, (HEIGHT, BLOCK), HeaderRow { header, invalid: false, body });
    row::<Headers>(store, (HEIGHT + 1, BLOCK), HeaderRow { header, invalid: true, body: None });
    row::<Coins>(store, OutPoint { txid: TARGET, vout: 3 }, coin.clone());
    row::<Transactions>(store, TARGET, TxLocation { height: HEIGHT, position: 3 });
    row::<Undo>(store, HEIGHT, vec![vec![], vec![coin]]);
}

fn write_redaction_rows(store: &Store) {
    let (id, edit_txid, edit_height) = (ID, EDIT_TX, HEIGHT);
    let outcomes = [Outcome::Rejected, Outcome::Applied, Outcome::Void];
    let pockets = vec![Pocket::COINBASE, Pocket::output(300)];
    let history = vec![
        Approval { id, edit_height, candidate: None, pockets: vec![] },
        Approval { id, edit_height, candidate: Some(CANDIDATE), pockets },
    ];
    let performed = PerformedRow { id, candidate: CANDIDATE, edit_txid, edit_height };

    row::<Proposals>(
        store,
        HEIGHT,
        vec![ProposalRow { id, target: TARGET, edit_txid, position: 3 }],
    );
    row::<ProposalHeights>(store, (ID, HEIGHT), Present);
    row::<Votes>(store, HEIGHT, vec![ID]);
    row::<Decisions>(
        store,
        HEIGHT,
        outcomes.map(|outcome| Decision { votes: 513, outcome }).into(),
    );
    row::<Histories>(store, TARGET, history);
    row::<Performed>(store, TARGET, vec![performed]);
    row::<Unbacked>(store, TARGET, Present);
    row::<Choices>(store, ID, Present);
}

fn write_format_2_rows(store: &Store) {
    let bases = [CutBasis::Unrecorded, CutBasis::Txid, CutBasis::Commitment, CutBasis::Vote];
    row::<CommitmentsRequired>(store, (), Present);
    row::<Targets>(store, TxLocation { height: HEIGHT, position: 3 }, vec![TARGET, EDIT_TX]);
    row::<Received>(
        store,
        BLOCK,
        bases.map(|it| ReceivedCut::new(TARGET, CANDIDATE, 2, it)).into(),
    );
    row::<ApprovedBy>(store, HEIGHT, vec![BLOCK]);
    row::<Trusted>(store, HEIGHT, 5);
    row::<Withdrawn>(store, (), vec![HEIGHT]);
    row::<Unchecked>(store, BLOCK, Present);
    row::<Erased>(store, store.new_body_id(), vec![TARGET]);
    row::<Announced>(store, (), BLOCK);
    row::<BlockFilters>(store, BLOCK, vec![1, 2, 3]);
    row::<FilterHeaders>(store, BLOCK, [0xf1; 64]);
    row::<FiltersTip>(store, (), IndexTipRow::new(BLOCK, 5));
    row::<Spenders>(store, OutPoint { txid: TARGET, vout: 3 }, EDIT_TX);
    row::<SpendersTip>(store, (), IndexTipRow::new(BLOCK, 5));
    assert_eq!(store.erase_unnamed_bodies([]), Ok(0));
}

/// Each row as `family key=value`, by RocksDB alone.
fn dump(dir: &Path) -> String {
    let mut families = DB::list_cf(&Options::default(), dir).unwrap();
    families.sort();
    let db = DB::open_cf_for_read_only(&Options::default(), dir, &families, false).unwrap();
    let mut text = String::new();
    for family in &families {
        for row in db.iterator_cf(db.cf_handle(family).unwrap(), IteratorMode::Start) {
            let (key, value) = row.unwrap();
            writeln!(text, "{family} {}={}", hex::encode(key), hex::encode(value)).unwrap();
        }
    }
    text
}

#[test]
fn the_tables_of_format_1_encode_as_they_did() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    write_chain_rows(&store);
    write_redaction_rows(&store);
    drop(store);
    let dump = dump(dir.path());
    let (counts, rows): (Vec<_>, Vec<_>) = dump.lines().partition(|row| row.contains(" 7e="));
    assert_eq!(rows, Vec::from_iter(include_str!("format-1.txt").lines()));
    assert_eq!(counts.len(), 4, "format 2 counts the writes");
}

#[test]
fn the_tables_that_format_2_adds_encode_as_they_did() {
    let dir = tempfile::tempdir().unwrap();
    write_format_2_rows(&open(dir.path()));
    assert_eq!(fs::read_to_string(dir.path().join("FORMAT")).unwrap(), "2\n");
    assert_eq!(dump(dir.path()), include_str!("format-2.txt"));
}

#[test]
fn a_store_of_format_1_keeps_that_mark_until_its_upgrade_is_finished() {
    let dir = tempfile::tempdir().unwrap();
    drop(open(dir.path()));
    fs::write(dir.path().join("FORMAT"), "1\n").unwrap();
    assert_eq!(open(dir.path()).format_version(), Ok(1));
    open(dir.path()).finish_upgrade().unwrap();
    assert_eq!(open(dir.path()).format_version(), Ok(2));
}
