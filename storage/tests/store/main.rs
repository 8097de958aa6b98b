//! The store, seen from its files.
#![allow(clippy::unwrap_used)]

mod batches;
mod damage;
mod deferred;
mod erasure;
mod layout;
mod merging;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use redact_primitives::Txid;
use redact_storage::rows::BodyId;
use redact_storage::{Batch, Store};

const SECRET: &[u8] = b"what must leave the disk";
const TARGET: Txid = Txid([1; 32]);

fn schedule(store: &Store, id: BodyId) {
    let mut batch = Batch::default();
    batch.schedule_erasure(id, vec![TARGET]);
    store.write(batch).unwrap();
}

fn files(dir: &Path) -> BTreeSet<PathBuf> {
    fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn on_disk(dir: &Path) -> bool {
    let holds = |bytes: Vec<u8>| memchr::memmem::find(&bytes, SECRET).is_some();
    files(dir).iter().any(|file| fs::read(file).is_ok_and(holds))
}

fn files_of_kind(dir: &Path, extension: &str) -> Vec<PathBuf> {
    files(dir).into_iter().filter(|file| file.extension() == Some(extension.as_ref())).collect()
}

fn open(dir: &Path) -> Store {
    Store::open(dir, 4 << 20).unwrap()
}

fn put(store: &Store, bytes: &[u8]) -> BodyId {
    let (id, mut batch) = (store.new_body_id(), Batch::default());
    batch.put_body(id, bytes.to_vec());
    store.write(batch).unwrap();
    id
}
