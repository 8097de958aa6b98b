//! Batches that are joined before they are written.

use redact_primitives::{Height, Txid};
use redact_storage::rows::TxLocation;
use redact_storage::tables::Transactions;
use redact_storage::{Batch, Read};

use crate::open;

const STEPS: u32 = 5;

fn at(position: u32) -> TxLocation {
    TxLocation { height: Height(1), position }
}

/// Tries every run of steps on one row, with each step in a batch of its own or joined to the last.
#[test]
fn joined_batches_write_what_they_would_one_by_one() {
    let dir = tempfile::tempdir().unwrap();
    let (store, key) = (open(dir.path()), Txid::ZERO);
    let mut expected = None;
    for run in 0..6_u32.pow(STEPS) {
        let (mut joined, mut batch) = (Batch::default(), Batch::default());
        for step in 0..STEPS {
            let choice = run / 6_u32.pow(step) % 6;
            if choice >= 3 {
                joined.absorb(std::mem::take(&mut batch));
            }
            expected = (choice % 3 != 0).then_some(at(step)).inspect(|value| match expected {
                None if choice % 3 == 1 => batch.create::<Transactions>(&key, value),
                _ => batch.put::<Transactions>(&key, value),
            });
            if expected.is_none() {
                batch.delete::<Transactions>(&key);
            }
        }
        joined.absorb(batch);

        assert_eq!(joined.over(&store).get::<Transactions>(&key), Ok(expected), "run {run}");
        store.write(joined).unwrap();
        assert_eq!(store.get::<Transactions>(&key), Ok(expected), "run {run}");
    }
}

#[test]
fn a_deletion_reaches_the_row_under_one_created_in_its_place() {
    let dir = tempfile::tempdir().unwrap();
    let (store, key) = (open(dir.path()), Txid::ZERO);
    let mut batch = Batch::default();
    batch.create::<Transactions>(&key, &at(0));
    store.write(batch).unwrap();

    let mut batch = Batch::default();
    batch.delete::<Transactions>(&key);
    batch.create::<Transactions>(&key, &at(1));
    batch.delete::<Transactions>(&key);
    store.write(batch).unwrap();
    assert_eq!(store.get::<Transactions>(&key), Ok(None));
}

#[test]
fn a_row_created_and_deleted_is_never_written() {
    let (mut first, mut second) = (Batch::default(), Batch::default());
    first.create::<Transactions>(&Txid::ZERO, &at(0));
    second.delete::<Transactions>(&Txid::ZERO);
    first.absorb(second);
    assert_eq!(first.rows(), 0);
}
