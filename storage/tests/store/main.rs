//! The store, seen from its files.
#![allow(clippy::unwrap_used)]

mod batches;
mod deferred;
mod erasure;
mod layout;

use std::path::Path;

use redact_storage::rows::BodyId;
use redact_storage::{Batch, Store};

fn open(dir: &Path) -> Store {
    Store::open(dir, 4 << 20).unwrap()
}

fn put(store: &Store, bytes: &[u8]) -> BodyId {
    let (id, mut batch) = (store.new_body_id(), Batch::default());
    batch.put_body(id, bytes.to_vec());
    store.write(batch).unwrap();
    id
}
