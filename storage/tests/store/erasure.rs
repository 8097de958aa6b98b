//! A doomed body leaves every file, and takes no other with it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, thread};

use redact_primitives::{Coin, Height, TxOut, Txid};
use redact_storage::rows::BodyId;
use redact_storage::tables::Undo;
use redact_storage::{Batch, Store};

use crate::{open, put};

const SECRET: &[u8] = b"what must leave the disk";
const TARGET: Txid = Txid([1; 32]);

fn doom(store: &Store, id: BodyId) {
    let mut batch = Batch::default();
    batch.doom_body(id, vec![TARGET]);
    store.write(batch).unwrap();
}

fn files(dir: &Path) -> BTreeSet<PathBuf> {
    fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn on_disk(dir: &Path) -> bool {
    let holds = |bytes: Vec<u8>| memchr::memmem::find(&bytes, SECRET).is_some();
    files(dir).iter().any(|file| fs::read(file).is_ok_and(holds))
}

#[test]
fn a_fresh_body_leaves_the_log_despite_a_snapshot() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let (before, id, after) = (put(&store, b"before"), put(&store, SECRET), put(&store, b"after"));
    let _snapshot = store.snapshot();
    doom(&store, id);
    assert!(on_disk(dir.path()) && store.is_erasing(TARGET));

    store.erase().unwrap();
    assert!(!on_disk(dir.path()) && !store.is_erasing(TARGET));
    assert_eq!(store.body(id).unwrap(), None);
    assert_eq!(store.body(before).unwrap().unwrap(), b"before");
    assert_eq!(store.body(after).unwrap().unwrap(), b"after");
}

#[test]
fn an_old_body_costs_only_its_own_file() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let mut secret = None;
    for file in 0..12 {
        put(&store, b"neighbour");
        if file == 3 {
            secret = Some(put(&store, SECRET));
        }
        store.flush().unwrap();
    }
    doom(&store, secret.unwrap());
    assert!(on_disk(dir.path()));

    let before = files(dir.path());
    store.erase().unwrap();
    assert!(!on_disk(dir.path()));
    let after = files(dir.path());
    let tables = before.difference(&after).filter(|file| file.extension().unwrap() == "sst");
    assert_eq!(tables.count(), 1);
}

#[test]
fn the_duty_survives_a_restart() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let id = put(&store, SECRET);
    doom(&store, id);
    drop(store);

    let store = open(dir.path());
    assert!(on_disk(dir.path()) && store.is_erasing(TARGET));
    assert!(store.new_body_id() > id);
    store.erase().unwrap();
    assert!(!on_disk(dir.path()));
    drop(store);
    assert!(!open(dir.path()).has_erasures());
}

#[test]
fn a_log_that_gave_a_start_no_row_goes_too() {
    for torn in [false, true] {
        let dir = tempfile::tempdir().unwrap();
        let store = open(dir.path());
        let id = put(&store, SECRET);
        store.flush().unwrap();
        if torn {
            put(&store, &SECRET.repeat(10));
        }
        drop(store);
        for log in files(dir.path()).iter().filter(|file| file.extension() == Some("log".as_ref()))
        {
            let bytes = fs::read(log).unwrap();
            fs::write(log, &bytes[..bytes.len() / 2]).unwrap();
        }

        let store = open(dir.path());
        doom(&store, id);
        store.erase().unwrap();
        assert!(!on_disk(dir.path()));
    }
}

/// The big row fills its family's write buffer, so the next write starts a flush and a new log.
#[test]
fn a_log_goes_even_if_a_family_was_being_flushed() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let output = TxOut { script_pubkey: vec![0; 8 << 20], ..TxOut::default() };
    let undo = vec![vec![Coin { output, height: Height(1), is_coinbase: false }]];
    let id = put(&store, SECRET);
    store.flush().unwrap();
    let mut batch = Batch::default();
    batch.put::<Undo>(&Height(1), &undo);
    store.write(batch).unwrap();
    doom(&store, id);
    assert!(on_disk(dir.path()));

    store.erase().unwrap();
    assert!(!on_disk(dir.path()));
}

#[test]
fn writes_go_on_during_erasures() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let mut kept = Vec::new();
    for _ in 0..10 {
        doom(&store, put(&store, SECRET));
        assert!(on_disk(dir.path()));
        thread::scope(|scope| {
            let eraser = scope.spawn(|| store.erase().unwrap());
            while !eraser.is_finished() {
                kept.push(put(&store, b"neighbour"));
                store.sync().unwrap();
            }
        });
        assert!(!on_disk(dir.path()));
    }
    assert!(kept.iter().all(|&id| store.body(id).unwrap().unwrap() == b"neighbour"));
}

#[test]
fn a_file_goes_even_if_a_read_was_the_last_to_use_it() {
    for _ in 0..5 {
        let dir = tempfile::tempdir().unwrap();
        let store = open(dir.path());
        let slow_to_read = put(&store, &vec![0; 8 << 20]);
        store.flush().unwrap();
        doom(&store, put(&store, SECRET));
        thread::scope(|scope| {
            let eraser = scope.spawn(|| store.erase().unwrap());
            while !eraser.is_finished() {
                assert!(store.body(slow_to_read).unwrap().is_some());
            }
        });
        assert!(!on_disk(dir.path()));
    }
}

/// As when a crash comes between the compaction and the end of the duty.
#[test]
fn a_body_that_is_gone_already_leaves_its_neighbours_file_alone() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let (before, id, after) = (put(&store, b"before"), put(&store, SECRET), put(&store, b"after"));
    for _ in 0..2 {
        doom(&store, id);
        store.erase().unwrap();
        assert!(!on_disk(dir.path()) && !store.has_erasures());
    }
    assert!([before, after].iter().all(|&id| store.body(id).unwrap().is_some()));
}

/// With several flushes ending at once, one can seem done before its file shows.
#[test]
fn fresh_bodies_go_while_rocksdb_waits_for_a_core() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let erase_many = || {
        for round in 0..100 {
            let mut batch = Batch::default();
            batch.put::<Undo>(&Height(round), &Vec::new());
            store.write(batch).unwrap();
            doom(&store, put(&store, SECRET));
            store.erase().unwrap();
        }
    };
    thread::scope(|scope| {
        let eraser = scope.spawn(erase_many);
        while !eraser.is_finished() {
            std::hint::spin_loop();
        }
    });
    assert!(!on_disk(dir.path()));
}
