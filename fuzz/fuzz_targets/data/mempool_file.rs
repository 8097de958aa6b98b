//! `mempool.dat`, read into a pool that takes every transaction, and written out again.

use std::cell::{Ref, RefCell};
use std::fs;
use std::ops::Deref;
use std::sync::Arc;

use redact_primitives::{Encode, SealedTx, Txid};

use crate::{round_trip, with_length};

#[path = "../../../node/src/mempool/saved.rs"]
mod saved;

const HEADER: &[u8] = b"redact-mempool\0\x01";

/// A file costs far more than all other checks together, so most inputs go without.
pub(crate) fn check(bytes: &[u8]) {
    if bytes.starts_with(&HEADER[..2]) {
        load_and_save(bytes);
    }
    if bytes.len().is_multiple_of(4)
        && let Some((tx, rest)) = round_trip::<SealedTx>(bytes)
    {
        let record = [&[1; 9], &tx.to_bytes()[..]].concat();
        assert!(load_and_save(&[HEADER, &with_length(&record), rest].concat()) > 0);
    }
}

/// How many transactions the file gives before its end or a fault.
fn load_and_save(bytes: &[u8]) -> usize {
    let folder = tempfile::tempdir().expect("a temporary folder opens");
    let path = folder.path().join("mempool.dat");
    fs::write(&path, bytes).expect("a temporary file has room");
    let mempool = Mempool { config: Config { persist: true }, pool: RefCell::default() };
    mempool.load(folder.path()).expect("a damaged file does not stop the node");
    assert!(!path.exists());
    mempool.save(folder.path()).expect("a temporary file has room");
    assert!(bytes.starts_with(&fs::read(&path).unwrap_or_default()));
    mempool.read().len()
}

// What `saved` needs of the mempool.

struct Mempool {
    config: Config,
    pool: RefCell<Pool>,
}

struct Config {
    persist: bool,
}

#[derive(Default)]
struct Pool {
    entries: Vec<Entry>,
    is_closed: bool,
}

struct Rejection;

struct Entry {
    tx: Arc<SealedTx>,
    time: u64,
    is_own: bool,
}

#[derive(Default)]
struct Arrival {
    saved_time: Option<u64>,
    is_own: bool,
    _cap: (),
}

impl Mempool {
    fn read(&self) -> Ref<'_, Pool> {
        self.pool.borrow()
    }

    fn admit(&self, tx: &Arc<SealedTx>, arrival: Arrival) -> Result<(), Rejection> {
        let time = arrival.saved_time.expect("a saved transaction has its time");
        let Pool { entries, is_closed } = &mut *self.pool.borrow_mut();
        // Nothing is taken from a repeat onwards, so that what is saved is a prefix of the file.
        *is_closed |= entries.iter().any(|entry| entry.txid() == tx.txid());
        if *is_closed {
            return Err(Rejection);
        }
        entries.push(Entry { tx: tx.clone(), time, is_own: arrival.is_own });
        Ok(())
    }
}

impl Pool {
    fn is_unbroadcast(&self, txid: &Txid) -> bool {
        self.iter().any(|entry| entry.txid() == *txid && entry.is_own)
    }
}

impl Deref for Pool {
    type Target = [Entry];

    fn deref(&self) -> &[Entry] {
        &self.entries
    }
}

impl Entry {
    fn txid(&self) -> Txid {
        self.tx.txid()
    }
}

impl Rejection {
    fn reason(&self) -> &str {
        "a repeat"
    }
}
