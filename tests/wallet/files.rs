//! The wallet's file, and backups of it.

use std::fs;

use bitcoin::hashes::{Hash, sha256};

use super::*;

#[cfg(unix)]
#[test]
fn only_the_owner_can_read_a_wallet_or_its_backup() {
    use std::os::unix::fs::PermissionsExt;

    let node = funded(1, &[]);
    node.call("sendtoaddress", json!([stranger(), 1]));
    node.call("createwallet", json!(["named"]));
    node.call("backupwallet", json!([node.datadir().join("backup")]));
    for (path, mode) in [
        ("regtest/wallets", 0o700),
        ("regtest/wallets/wallet.dat", 0o600),
        ("regtest/wallets/outbox.dat", 0o600),
        ("regtest/wallets/named", 0o700),
        ("regtest/wallets/named/wallet.dat", 0o600),
        ("backup", 0o600),
    ] {
        let permissions = node.datadir().join(path).metadata().unwrap().permissions();
        assert_eq!(permissions.mode() & 0o777, mode, "{path}");
    }
}

/// Users keep these files, so every later release must read this one.
#[test]
fn a_file_of_format_1_opens() {
    let node = TestNode::start(&[]);
    let file = node.datadir().join("old.dat");
    fs::write(&file, include_str!("format_1.dat")).unwrap();
    node.call("restorewallet", json!(["old", file]));
    let history = node.call("listtransactions", json!([]));
    assert_eq!(column(&history, "category"), json!(["orphan", "send"]));
    assert_eq!((&history[0]["label"], &history[1]["comment"]), (&json!("pay"), &json!("rent")));
    assert_eq!((sat(&history[1]["amount"]), sat(&history[1]["fee"])), (-COIN, -153));
    assert_eq!(history[0]["address"], "bcrt1q38ux7xdc87nhr8gqndnq3gukkdsjy5gjcvavs2");
    assert_eq!(new_address(&node, "bech32"), "bcrt1qzlv5l3kz87tt3lc3qu9eyaqr45lv58d2ydlnh2");
}

#[test]
fn a_file_of_format_1_is_rewritten_in_place_with_nothing_lost() {
    let mut node = TestNode::stopped();
    fs::create_dir_all(wallet_file(&node).parent().unwrap()).unwrap();
    fs::write(wallet_file(&node), include_str!("format_1.dat")).unwrap();
    node.restart();
    let read = |node: &TestNode| {
        ["listtransactions", "listdescriptors"].map(|method| node.call(method, json!([])))
    };
    let before = read(&node);
    assert_eq!((&before[0][0]["label"], &before[0][1]["comment"]), (&json!("pay"), &json!("rent")));
    assert!(fs::read_to_string(wallet_file(&node)).unwrap().starts_with("redact-wallet 2\n"));
    crash(&mut node);
    assert_eq!(read(&node), before);
    assert_eq!(new_address(&node, "bech32"), "bcrt1qzlv5l3kz87tt3lc3qu9eyaqr45lv58d2ydlnh2");
}

#[test]
fn a_file_that_cannot_be_salvaged_is_named_and_left_as_it_is() {
    let mut node = TestNode::start(&[]);
    let address = new_address(&node, "bech32");
    let good = fs::read_to_string(wallet_file(&node)).unwrap();
    let last = good.lines().last().unwrap()["checksum ".len()..].to_owned();
    let far = last.replace("\"index\":0", "\"index\":1000000");
    let far = format!("{good}{:.8} {far}\n", sha256::Hash::hash(far.as_bytes()).to_string());
    node.restart();
    for (bad, error) in [
        (good.replace("redact-wallet 2", "redact-wallet 3"), "version 3: run a newer release"),
        (good.replace("tprv", "tprw"), "corrupt at line 2"),
        (far, "corrupt at line 6"),
        (String::new(), "corrupt at line 1"),
    ] {
        fs::write(wallet_file(&node), &bad).unwrap();
        node.assert_fails("getnewaddress", json!([]), -4, error);
        node.assert_fails("createwallet", json!([""]), -4, "already exists");
        assert_eq!(fs::read_to_string(wallet_file(&node)).unwrap(), bad);
        mine(&node, 1);
    }
    fs::write(wallet_file(&node), good).unwrap();
    assert_eq!(node.call("getaddressinfo", json!([address]))["ismine"], true);
}

#[test]
fn a_backup_finds_what_was_paid_after_it_was_made() {
    let node = funded(1, &[]);
    let backup = node.datadir().join("backup");
    node.call("backupwallet", json!([backup]));
    let unpaid: Vec<_> = (0..150).map(|_| json!(new_address(&node, "legacy"))).collect();
    node.call("sendtoaddress", json!([new_address(&node, "legacy"), 7]));
    mine(&node, 1);

    node.call("restorewallet", json!(["copy", backup]));
    let copy = |method, params| call_in(&node, "copy", method, params);
    assert_eq!(copy("listunspent", json!([])), node.call("listunspent", json!([])));
    assert!(!unpaid.contains(&copy("getnewaddress", json!(["", "legacy"]))));
    copy("sendtoaddress", json!([stranger(), 49]));
    assert!(balance(&node) < COIN);
    node.assert_fails("restorewallet", json!(["copy", backup]), -36, "already exists");
}

#[test]
fn a_backup_replaces_nothing_but_an_earlier_one() {
    let node = funded(1, &[]);
    let (notes, other) = (node.datadir().join("notes"), node.datadir().join("other"));
    fs::write(&notes, "precious").unwrap();
    node.call("createwallet", json!(["other"]));
    for _ in 0..2 {
        call_in(&node, "other", "backupwallet", json!([other]));
    }
    for path in [&notes, &other, &wallet_file(&node)] {
        let before = fs::read(path).unwrap();
        node.assert_fails("backupwallet", json!([path]), -4, "Will not write");
        assert!(fs::read(path).unwrap().starts_with(&before));
    }
    node.assert_fails("backupwallet", json!([node.datadir().join("no/folder")]), -4, "no/folder");
    node.assert_fails("restorewallet", json!(["new", notes]), -4, "not a wallet file");
    assert_eq!(
        column(&node.call("listwalletdir", json!([]))["wallets"], "name"),
        json!(["", "other"])
    );
}
