//! Changed bits, lost logs and lost manifests.

use std::fs;
use std::path::Path;

use redact_primitives::{BlockHash, Height};
use redact_storage::rows::BodyId;
use redact_storage::tables::{Tip, Undo};
use redact_storage::{Batch, Read, Salvage, StorageError, Store};

use crate::{SECRET, files, files_of_kind, on_disk, open, put, schedule};

const VICTIM: &[u8] = b"the body in which a bit changes";

fn flip_a_bit(dir: &Path, text: &[u8]) {
    let mut flipped = 0;
    for file in files(dir) {
        let mut bytes = fs::read(&file).unwrap();
        if let Some(at) = memchr::memmem::find(&bytes, text) {
            bytes[at] ^= 1;
            fs::write(file, bytes).unwrap();
            flipped += 1;
        }
    }
    assert_eq!(flipped, 1);
}

fn is_corrupt<T>(result: Result<T, StorageError>) -> bool {
    matches!(result, Err(StorageError::Corrupt(_)))
}

fn try_open(dir: &Path) -> Result<Store, StorageError> {
    Store::open(dir, 4 << 20)
}

/// Makes one file with `bodies`, and damages the one that is [`VICTIM`].
fn store_damaged<const N: usize>(dir: &Path, bodies: [&[u8]; N]) -> [BodyId; N] {
    let store = open(dir);
    let ids = bodies.map(|bytes| put(&store, bytes));
    store.flush().unwrap();
    drop(store);
    flip_a_bit(dir, VICTIM);
    ids
}

#[test]
fn a_changed_bit_costs_one_body_and_stops_no_erasure_wherever_it_is() {
    for place in 0..3 {
        let dir = tempfile::tempdir().unwrap();
        let mut bodies = [VICTIM, SECRET, b"neighbour"];
        bodies.rotate_right(place);
        let mut ids = store_damaged(dir.path(), bodies);
        ids.rotate_left(place);
        let [victim, secret, neighbour] = ids;

        let store = open(dir.path());
        assert!(is_corrupt(store.body(victim)));
        schedule(&store, secret);
        store.erase().unwrap();
        assert!(!on_disk(dir.path()) && is_corrupt(store.body(victim)));
        schedule(&store, victim);
        store.erase().unwrap();
        assert_eq!(store.body(victim), Ok(None));
        assert_eq!(store.body(neighbour).unwrap().unwrap(), b"neighbour");
    }
}

#[test]
fn a_changed_bit_stops_no_merge() {
    let dir = tempfile::tempdir().unwrap();
    let [victim, neighbour] = store_damaged(dir.path(), [VICTIM, b"neighbour"]);
    let store = open(dir.path());
    for _ in 0..4 {
        put(&store, b"later");
        store.flush().unwrap();
        // Releasing a snapshot is what makes RocksDB rewrite old files of its own accord.
        drop(store.snapshot());
    }
    store.merge_small_files().unwrap();
    let holds = |file: &_| memchr::memmem::find(&fs::read(file).unwrap(), b"later").is_some();
    assert_eq!(files_of_kind(dir.path(), "sst").into_iter().filter(holds).count(), 1);
    assert!(is_corrupt(store.body(victim)));
    assert_eq!(store.body(neighbour).unwrap().unwrap(), b"neighbour");
    put(&store, b"writes go on");
}

#[test]
fn a_file_that_is_damaged_in_the_run_that_wrote_it_is_repaired_after_a_restart() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let [_, secret] = [VICTIM, SECRET].map(|bytes| put(&store, bytes));
    store.flush().unwrap();
    flip_a_bit(dir.path(), VICTIM);
    schedule(&store, secret);
    assert!(store.erase().unwrap_err().to_string().contains("a plain restart"));
    drop(store);
    open(dir.path()).erase().unwrap();
    assert!(!on_disk(dir.path()));
}

/// RocksDB alone makes the state that a crash leaves between the two steps of a repair.
#[test]
fn a_start_finishes_a_repair() {
    let dir = tempfile::tempdir().unwrap();
    let [victim, secret] = store_damaged(dir.path(), [VICTIM, SECRET]);
    drop(open(dir.path()));
    let mut options = rocksdb::Options::default();
    options.set_disable_auto_compactions(true);
    options.set_num_levels(2);
    let names = rocksdb::DB::list_cf(&options, dir.path()).unwrap();
    let families = names.iter().map(|name| (name, options.clone()));
    let db = rocksdb::DB::open_cf_with_opts(&options, dir.path(), families).unwrap();
    for (id, bytes) in (0_u64..).zip([b"marker", SECRET]) {
        db.put_cf(db.cf_handle("bodies").unwrap(), id.to_be_bytes(), bytes).unwrap();
    }
    drop(db);

    let store = open(dir.path());
    schedule(&store, secret);
    store.erase().unwrap();
    assert!(!on_disk(dir.path()));
    assert_eq!(store.body(victim).unwrap().unwrap(), b"marker");
}

/// A start would refuse a changed bit in such a log, though a table file has the same body.
#[test]
fn no_log_keeps_a_body_after_a_clean_stop() {
    let dir = tempfile::tempdir().unwrap();
    for round in 0..20 {
        let store = open(dir.path());
        let mut batch = Batch::default();
        batch.put::<Undo>(&Height(round), &Vec::new());
        store.write(batch).unwrap();
        put(&store, VICTIM);
        store.empty_logs().unwrap();
        drop(store);
        for log in files_of_kind(dir.path(), "log") {
            assert_eq!(
                memchr::memmem::find(&fs::read(log).unwrap(), VICTIM),
                None,
                "round {round}"
            );
        }
    }
}

fn empty_the_logs(dir: &Path) {
    files_of_kind(dir, "log").iter().for_each(|log| fs::write(log, []).unwrap());
}

#[test]
fn families_that_end_at_different_writes_are_refused() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    // The second write finds the buffer of undo data full, and has only that family flushed.
    for (height, transactions) in [(1, 200_000), (2, 1)] {
        let mut batch = Batch::default();
        batch.put::<Undo>(&Height(height), &vec![Vec::new(); transactions]);
        batch.put::<Tip>(&(), &BlockHash([height as u8; 32]));
        store.write(batch).unwrap();
    }
    close_after_a_flush(store, dir.path());
    empty_the_logs(dir.path());
    for _ in 0..2 {
        let error = try_open(dir.path()).err().unwrap().to_string();
        assert!(error.contains("different blocks") && error.contains("-reindex"), "{error}");
    }
}

/// Waits until RocksDB has flushed a family by itself, and has noted that in its manifest.
fn close_after_a_flush(store: Store, dir: &Path) {
    let options = rocksdb::Options::default();
    let names = rocksdb::DB::list_cf(&options, dir).unwrap();
    let start = std::time::Instant::now();
    let reader = || rocksdb::DB::open_cf_for_read_only(&options, dir, &names, false);
    while !reader().is_ok_and(|db| !db.live_files().unwrap().is_empty()) {
        assert!(start.elapsed().as_secs() < 60, "no flush");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    drop(store);
}

#[test]
fn a_body_that_no_header_names_is_erased_and_a_named_one_must_be_there() {
    let dir = tempfile::tempdir().unwrap();
    let store = open(dir.path());
    let [first, _, last] = [b"first", SECRET, b"last"].map(|bytes| put(&store, bytes));
    drop(store);
    let store = open(dir.path());
    assert_eq!(store.erase_unnamed_bodies([first, last]), Ok(1));
    assert!(!on_disk(dir.path()) && store.body(last).unwrap().is_some());

    store.flush().unwrap();
    let lost = put(&store, b"only in the log");
    drop(store);
    empty_the_logs(dir.path());
    assert!(is_corrupt(open(dir.path()).erase_unnamed_bodies([first, last, lost])));
}

#[test]
fn zeros_at_the_end_of_a_log_cost_only_the_writes_under_them() {
    let last_write = vec![0x77; 40_000];
    // They start at the write, in its header, in its data, at a block of the log and in its last bytes.
    for start in [Ok(0), Ok(3), Ok(6), Ok(100), Err(4096), Err(32_768), Ok(39_960)] {
        let dir = tempfile::tempdir().unwrap();
        let store = open(dir.path());
        let kept = put(&store, b"ends in zeros\0\0\0\0");
        let log = files_of_kind(dir.path(), "log").remove(0);
        let synced = fs::read(&log).unwrap().len();
        let lost = put(&store, &last_write);
        drop(store);
        let mut bytes = fs::read(&log).unwrap();
        bytes[start.map_or_else(|offset| offset, |into| synced + into)..].fill(0);
        fs::write(log, bytes).unwrap();

        let store = open(dir.path());
        assert!(store.body(kept).unwrap().is_some(), "{start:?}");
        assert_eq!(store.body(lost), Ok(None), "{start:?}");
    }
}

#[test]
fn other_damage_to_a_log_is_refused_and_the_log_is_left_as_it_was() {
    for (last, zeros) in [(&b"later"[..], 4096), (b"", 0)] {
        let dir = tempfile::tempdir().unwrap();
        let store = open(dir.path());
        put(&store, &[VICTIM, &[0; 4]].concat());
        if !last.is_empty() {
            put(&store, last);
        }
        drop(store);
        flip_a_bit(dir.path(), VICTIM);
        let log = files_of_kind(dir.path(), "log").remove(0);
        let bytes = [fs::read(&log).unwrap(), vec![0; zeros]].concat();
        fs::write(&log, &bytes).unwrap();
        assert!(is_corrupt(try_open(dir.path())));
        assert_eq!(fs::read(log).unwrap(), bytes);
    }
}

#[test]
fn a_salvage_reads_tables_and_logs_without_a_manifest_and_changes_nothing() {
    for keep in [None, Some(0), Some(50)] {
        let dir = tempfile::tempdir().unwrap();
        let (chain, scratch) = (dir.path().join("chain"), dir.path().join("scratch"));
        let store = open(&chain);
        for round in 0..3 {
            store.flush().unwrap();
            put(&store, &[round]);
            let mut batch = Batch::default();
            batch.put::<Tip>(&(), &BlockHash([round; 32]));
            store.write(batch).unwrap();
        }
        drop(store);
        let is_manifest = |file: &Path| file.to_str().unwrap().contains("MANIFEST");
        let manifest = files(&chain).into_iter().find(|file| is_manifest(file)).unwrap();
        let bytes = fs::read(&manifest).unwrap();
        match keep {
            Some(percent) => fs::write(manifest, &bytes[..bytes.len() * percent / 100]).unwrap(),
            None => fs::remove_file(manifest).unwrap(),
        }
        let contents = || Vec::from_iter(files(&chain).into_iter().map(|it| fs::read(it).unwrap()));
        let before = contents();

        let salvage = Salvage::open(&chain, &scratch).unwrap();
        let bodies = salvage.body_ids().unwrap().map(|id| salvage.body(id).unwrap().unwrap());
        assert_eq!(Vec::from_iter(bodies), [[0], [1], [2]], "{keep:?}");
        assert_eq!(salvage.get::<Tip>(&()), Ok(Some(BlockHash([2; 32]))));
        assert!(contents() == before);
    }
}
