//! Erasure, seen from the files.
#![allow(clippy::unwrap_used)]

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use redact_primitives::Txid;
use redact_storage::rows::BodyId;
use redact_storage::{Batch, Store};

const SECRET: &[u8] = b"what must leave the disk";
const TARGET: Txid = Txid([1; 32]);

fn open(dir: &Path) -> Store {
    Store::open(dir, 16 << 20).unwrap()
}

fn put(store: &Store, bytes: &[u8]) -> BodyId {
    let (id, mut batch) = (store.new_body_id(), Batch::default());
    batch.put_body(id, bytes.to_vec());
    store.write(batch).unwrap();
    id
}

fn doom(store: &Store, id: BodyId) {
    let mut batch = Batch::default();
    batch.doom_body(id, vec![TARGET]);
    store.write(batch).unwrap();
}

fn files(dir: &Path) -> BTreeSet<PathBuf> {
    fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn on_disk(dir: &Path) -> bool {
    let holds = |bytes: Vec<u8>| bytes.windows(SECRET.len()).any(|window| window == SECRET);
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
