//! The number of table files follows the size of what is stored, not the number of erasures.

use redact_primitives::Height;
use redact_storage::tables::Undo;
use redact_storage::{Batch, Read};

use crate::{SECRET, files_of_kind, on_disk, open, put, schedule};

#[test]
fn the_files_that_erasures_leave_are_merged() {
    erase_one_by_one(20);
}

#[test]
#[ignore = "a measurement"]
fn a_thousand_erasures() {
    erase_one_by_one(1000);
}

fn erase_one_by_one(count: u32) {
    let dir = tempfile::tempdir().unwrap();
    let (store, mut kept) = (open(dir.path()), Vec::new());
    for round in 0..count {
        let mut batch = Batch::default();
        batch.put::<Undo>(&Height(round), &Vec::new());
        store.write(batch).unwrap();
        kept.push(put(&store, &round.to_le_bytes()));
        schedule(&store, put(&store, SECRET));
        store.erase().unwrap();
        store.merge_small_files().unwrap();
        assert!(!on_disk(dir.path()));
    }
    drop(store);

    let store = open(dir.path());
    let tables = files_of_kind(dir.path(), "sst");
    println!("{} table files after {count} erasures", tables.len());
    assert!(tables.len() < 16, "{tables:?}");
    for (round, id) in (0_u32..).zip(kept) {
        assert_eq!(store.body(id).unwrap().unwrap(), round.to_le_bytes());
        assert_eq!(store.get::<Undo>(&Height(round)), Ok(Some(Vec::new())));
    }
}

#[test]
fn full_files_are_left_alone_and_small_ones_between_them_are_merged() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    for size in [9 << 20, 1, 1, 1, 1, 1, 9 << 20, 1] {
        put(&store, &vec![7; size]);
        store.flush().unwrap();
    }
    let before = files_of_kind(dir.path(), "sst");
    store.merge_small_files().unwrap();
    let after = files_of_kind(dir.path(), "sst");
    assert_eq!(after.len(), 4);
    assert!([0, 6, 7].iter().all(|&index| after.contains(&before[index])));
}

/// A merge that RocksDB began by itself could meet a damaged body, or make one huge file.
#[test]
fn a_start_rewrites_no_file_of_bodies() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    for _ in 0..40 {
        put(&store, b"a file of its own");
        store.flush().unwrap();
    }
    drop(store);
    let before = files_of_kind(dir.path(), "sst");
    drop(open(dir.path()));
    assert_eq!(files_of_kind(dir.path(), "sst"), before);
}
