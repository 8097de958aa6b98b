//! The saved pool.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use crate::support::*;

fn rig_and_file() -> (Rig, PathBuf) {
    let rig = Rig::new();
    let file = rig.node.dir().join("mempool.dat");
    (rig, file)
}

#[test]
fn the_pool_survives_a_restart_in_a_file_that_exists_only_meanwhile() {
    let (mut rig, file) = rig_and_file();
    let parent = rig.pay(1000);
    let child = rig.accept(spend(utxo(&parent, 0), 1000));
    rig.node.mempool().mark_relayed(&parent.txid());
    rig.set_time(START + 60);
    assert!(!file.exists());

    let rig = rig.restart(|_| assert!(file.exists()));
    assert!(!file.exists());
    assert_eq!((rig.pool(), rig.entry(&child).time), (ids([&parent, &child]), START));
    assert_eq!(ids(rig.node.mempool().read().unbroadcast().map(|e| &e.tx)), [child.txid()]);
}

#[test]
fn a_file_cut_short_by_a_crash_gives_its_whole_records() {
    let (mut rig, file) = rig_and_file();
    let (first, _) = (rig.pay(1000), rig.pay(1000));
    let rig = rig.restart(|_| {
        let bytes = fs::read(&file).unwrap();
        fs::write(&file, &bytes[..bytes.len() - 1]).unwrap();
    });
    assert_eq!((rig.pool(), file.exists()), (vec![first.txid()], false));

    let rig = rig.restart(|_| {
        let header = &fs::read(&file).unwrap()[..16];
        fs::write(&file, [header, &[0xff; 8]].concat()).unwrap();
    });
    assert_eq!((rig.pool(), file.exists()), (vec![], false));
}

#[test]
fn what_is_loaded_meets_the_rules_of_the_day() {
    let (mut rig, _) = rig_and_file();
    rig.pay(1000);
    rig.set_time(START + 7000);
    let young = rig.pay(1000);
    let rig = rig.restart(|config| config.mempool.expiry = Duration::from_secs(3600));
    assert_eq!(rig.pool(), [young.txid()]);
}

#[test]
fn without_persistence_an_old_file_is_removed_and_none_is_written() {
    let (mut rig, file) = rig_and_file();
    rig.pay(1000);
    let mut rig = rig.restart(|config| config.mempool.persist = false);
    assert_eq!((rig.pool(), file.exists()), (vec![], false));
    rig.pay(1000);
    rig.restart(|_| assert!(!file.exists()));
}

#[test]
fn a_start_that_ends_before_the_deferred_load_leaves_the_file_as_it_was() {
    let (mut rig, file) = rig_and_file();
    let tx = rig.pay(1000);
    let mut saved = Vec::new();
    let mut rig = rig.restart(|config| {
        config.mempool.defer_load = true;
        saved = fs::read(&file).unwrap();
    });
    assert_eq!(rig.pool(), []);
    rig.pay(1000);
    let rig = rig.restart(|_| assert_eq!(fs::read(&file).unwrap(), saved));
    rig.node.mempool().load_saved().unwrap();
    assert_eq!((rig.pool(), file.exists()), (vec![tx.txid()], false));
    rig.restart(|_| assert!(file.exists()));
}
