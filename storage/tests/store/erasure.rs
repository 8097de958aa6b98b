//! An erased body leaves every file, and takes no other with it.

use std::{fs, thread};

use redact_primitives::{Coin, Height, TxOut};
use redact_storage::Batch;
use redact_storage::tables::Undo;

use crate::{SECRET, TARGET, files, on_disk, open, put, schedule};

#[test]
fn a_fresh_body_leaves_the_log_despite_a_snapshot() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let (before, id, after) = (put(&store, b"before"), put(&store, SECRET), put(&store, b"after"));
    let _snapshot = store.snapshot();
    schedule(&store, id);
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
    schedule(&store, secret.unwrap());
    assert!(on_disk(dir.path()));

    let before = files(dir.path());
    store.erase().unwrap();
    assert!(!on_disk(dir.path()));
    let after = files(dir.path());
    let tables = before.difference(&after).filter(|file| file.extension().unwrap() == "sst");
    assert_eq!(tables.count(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_of_nothing_but_old_bodies_goes_unread() {
    let read_by_this_thread = || {
        let accounts = fs::read_to_string("/proc/thread-self/io").unwrap();
        accounts.lines().find_map(|line| line.strip_prefix("rchar: ")?.parse::<usize>().ok())
    };
    let dir = tempfile::tempdir().unwrap();
    let (store, large) = (open(dir.path()), SECRET.repeat(50_000));
    let tables: [&[&[u8]]; 3] = [&[b"before"], &[&large, &large], &[SECRET, b"between", SECRET]];
    let mut bodies = Vec::new();
    for table in tables {
        bodies.extend(table.iter().map(|&bytes| (put(&store, bytes), bytes)));
        store.flush().unwrap();
    }
    drop(store);

    let store = open(dir.path());
    let (old, kept): (Vec<_>, Vec<_>) = bodies.iter().partition(|it| it.1.starts_with(SECRET));
    old.iter().for_each(|&(id, _)| schedule(&store, id));
    let (_snapshot, before) = (store.snapshot(), read_by_this_thread().unwrap());
    store.erase().unwrap();
    assert!(read_by_this_thread().unwrap() - before < large.len());
    assert!(!on_disk(dir.path()));
    for (id, bytes) in kept {
        assert_eq!(store.body(id).unwrap().unwrap(), bytes);
    }
}

#[test]
fn a_scheduled_erasure_survives_a_restart() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let id = put(&store, SECRET);
    schedule(&store, id);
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
        schedule(&store, id);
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
    schedule(&store, id);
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
        schedule(&store, put(&store, SECRET));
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
        schedule(&store, put(&store, SECRET));
        thread::scope(|scope| {
            let eraser = scope.spawn(|| store.erase().unwrap());
            while !eraser.is_finished() {
                assert!(store.body(slow_to_read).unwrap().is_some());
            }
        });
        assert!(!on_disk(dir.path()));
    }
}

/// As when a crash comes between the compaction and the end of the erasure.
#[test]
fn a_body_that_is_gone_already_leaves_its_neighbours_file_alone() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let (before, id, after) = (put(&store, b"before"), put(&store, SECRET), put(&store, b"after"));
    for _ in 0..2 {
        schedule(&store, id);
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
            schedule(&store, put(&store, SECRET));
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
