//! What the store holds in memory: a deferred batch, and copies of coins.

use std::collections::BTreeMap;

use redact_primitives::{Amount, Coin, Height, OutPoint, TxOut, Txid};
use redact_storage::rows::TxLocation;
use redact_storage::tables::{Coins, Transactions};
use redact_storage::{Batch, Read, Snapshot, Store};

use crate::open;

type Model = BTreeMap<u32, Coin>;

const ROWS: u32 = 3;

fn key(vout: u32) -> OutPoint {
    OutPoint { txid: Txid::ZERO, vout }
}

fn coin(height: u32) -> Coin {
    let output = TxOut { value: Amount::ZERO, script_pubkey: vec![1] };
    Coin { output, height: Height(height), is_coinbase: false }
}

fn setting(vout: u32, value: Option<&Coin>) -> Batch {
    let mut batch = Batch::default();
    match value {
        Some(coin) => batch.put::<Coins>(&key(vout), coin),
        None => batch.delete::<Coins>(&key(vout)),
    }
    batch
}

fn assert_reads(tables: &impl Read, model: &Model) {
    for vout in 0..ROWS {
        assert_eq!(tables.get::<Coins>(&key(vout)).unwrap().as_ref(), model.get(&vout));
    }
}

fn assert_shows(snapshot: &Snapshot, model: &Model) {
    assert_reads(snapshot, model);
    let from = |first| model.range(first..).map(|(&vout, coin)| Ok((key(vout), coin.clone())));
    assert!(snapshot.iter::<Coins>().eq(from(0)));
    for first in 1..ROWS {
        assert!(snapshot.iter_from::<Coins>(key(first)).eq(from(first)));
    }
}

/// Tries every run of three steps. Each reading of a snapshot offers its coins to the cache.
#[test]
fn the_store_shows_the_latest_rows_and_each_snapshot_its_own() {
    const CHOICES: u32 = ROWS * 2 * 3;
    let dir = tempfile::tempdir().unwrap();
    let (store, mut model) = (open(dir.path()), Model::new());
    for run in 0..CHOICES.pow(3) {
        let mut snapshots = Vec::new();
        for step in 0..3 {
            let choice = run / CHOICES.pow(step) % CHOICES;
            let (vout, keeps, way) = (choice % ROWS, choice / ROWS % 2 == 1, choice / ROWS / 2);
            model.remove(&vout);
            model.extend(keeps.then(|| (vout, coin(3 * run + step))));

            let apply = if way == 0 { Store::write } else { Store::defer };
            apply(&store, setting(vout, model.get(&vout))).unwrap();
            snapshots.push((store.snapshot(), model.clone()));
            if way == 2 {
                store.catch_up().unwrap();
            }
            for (snapshot, then) in snapshots.iter().rev() {
                assert_shows(snapshot, then);
            }
            assert_reads(&store, &model);
        }
    }
}

#[test]
fn a_deferred_batch_is_lost_whole_or_kept_whole() {
    type Ending = fn(&Store);
    let endings: [(Ending, bool); 5] = [
        (|store| store.sync().unwrap(), false),
        (|store| store.catch_up().unwrap(), true),
        (|store| store.flush().unwrap(), true),
        (|store| store.write(Batch::default()).unwrap(), true),
        (|store| store.defer(Batch::default()).unwrap(), true),
    ];
    for (end, is_kept) in endings {
        let dir = tempfile::tempdir().unwrap();
        let (store, mut batch) = (open(dir.path()), setting(0, Some(&coin(1))));
        batch.put::<Transactions>(&Txid::ZERO, &TxLocation { height: Height(1), position: 0 });
        store.defer(batch).unwrap();
        end(&store);
        drop(store);

        let store = open(dir.path());
        assert_eq!(store.get::<Coins>(&key(0)).unwrap().is_some(), is_kept);
        assert_eq!(store.get::<Transactions>(&Txid::ZERO).unwrap().is_some(), is_kept);
    }
}

#[test]
fn a_body_is_never_deferred() {
    let dir = tempfile::tempdir().unwrap();
    let (store, mut batch) = (open(dir.path()), Batch::default());
    let id = store.new_body_id();
    batch.put_body(id, vec![7]);
    store.defer(batch).unwrap();
    drop(store);
    assert_eq!(open(dir.path()).body(id).unwrap().as_deref(), Some(&[7][..]));
}
