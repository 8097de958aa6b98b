//! A wallet whose file is damaged, or whose disk is full.

use std::collections::HashSet;
use std::fs;

use super::*;

const PAGE: usize = 4096;

/// Damages the stopped node's wallet, starts the node, and checks that the file was kept.
fn restart_damaged(node: &mut TestNode, damage: impl FnOnce(&mut Vec<u8>)) {
    node.kill();
    let mut bytes = fs::read(wallet_file(node)).unwrap();
    damage(&mut bytes);
    fs::write(wallet_file(node), &bytes).unwrap();
    node.restart();
    node.call("getbalance", json!([]));
    let copy = wallet_file(node).with_extension("dat.damaged-1");
    assert_eq!(fs::read(&copy).unwrap(), bytes);
    for method in ["getwalletinfo", "getblockchaininfo"] {
        assert!(node.call(method, json!([]))["warnings"].to_string().contains("damaged-1"));
    }
    fs::remove_file(copy).unwrap();
    assert!(node.call("getwalletinfo", json!([])).get("warnings").is_none());
}

fn flip_in(bytes: &mut [u8], text: &str) {
    let position = bytes.windows(text.len()).position(|window| window == text.as_bytes());
    bytes[position.unwrap()] ^= 1;
}

fn zero_last_page(bytes: &mut [u8]) {
    let start = (bytes.len() - 1) / PAGE * PAGE;
    bytes[start..].fill(0);
}

#[test]
fn a_bad_line_costs_only_what_is_on_it() {
    let mut node = funded(1, &[]);
    let [lost, kept] = ["lost", "kept"].map(|label| node.call("getnewaddress", json!([label])));
    node.call("sendtoaddress", json!([lost, 1]));
    mine(&node, 1);
    let before = balance(&node);
    for text in ["lost", "\"debit\":0", "tprv", "redact-wallet"] {
        restart_damaged(&mut node, |bytes| flip_in(bytes, text));
        assert_eq!(balance(&node), before, "{text}");
        assert_eq!(node.call("getaddressinfo", json!([kept]))["labels"], json!(["kept"]));
    }
    node.call("sendtoaddress", json!([stranger(), 49]));
}

#[test]
fn no_address_is_given_again_after_a_zeroed_last_page() {
    let mut node = TestNode::start(&[]);
    let mut given = HashSet::new();
    // With one address, the last page holds all but the first copy of the keys.
    for count in [1, 40] {
        assert!((0..count).all(|_| given.insert(new_address(&node, "bech32"))));
        restart_damaged(&mut node, |bytes| zero_last_page(bytes));
    }
    crash(&mut node);
    assert!(given.insert(new_address(&node, "bech32")));
    assert!(given.iter().all(|it| node.call("getaddressinfo", json!([it]))["ismine"] == true));
}

#[test]
fn one_key_is_skipped_for_each_60_bad_bytes_or_part_of_them() {
    let mut node = TestNode::start(&[]);
    balance(&node);
    // The second start adds its two keys to the one of the first.
    for (bad_bytes, next) in [(60, 1), (61, 3)] {
        let line = "?".repeat(bad_bytes - 1) + "\n";
        restart_damaged(&mut node, |bytes| bytes.extend(line.bytes()));
        let listed = node.call("listdescriptors", json!([]));
        assert_eq!(column(&listed["descriptors"], "next"), json!(vec![next; 8]), "{bad_bytes}");
    }
}

#[test]
fn no_key_is_handed_out_in_fewer_than_60_bytes() {
    let node = TestNode::start(&[]);
    let len = || fs::metadata(wallet_file(&node)).unwrap().len();
    balance(&node);
    for kind in ADDRESS_TYPES {
        for (method, params) in
            [("getnewaddress", json!(["", kind])), ("getrawchangeaddress", json!([kind]))]
        {
            let before = len();
            node.call(method, params);
            assert!(len() >= before + 60, "{method} {kind}: {} bytes", len() - before);
        }
    }
}

#[test]
fn a_file_of_format_1_gives_up_its_master_key_from_a_bad_line() {
    let mut node = TestNode::start(&[]);
    new_address(&node, "bech32");
    let old = include_str!("format_1.dat").replacen("lookahead", "lookahexd", 1);
    restart_damaged(&mut node, |bytes| *bytes = old.into_bytes());
    let info = node.call("getaddressinfo", json!(["bcrt1q38ux7xdc87nhr8gqndnq3gukkdsjy5gjcvavs2"]));
    assert_eq!((&info["ismine"], &info["labels"]), (&json!(true), &json!(["pay"])));
}

#[test]
fn imported_keys_and_a_damaged_backup_are_salvaged_too() {
    let node = TestNode::start(&[]);
    let wallet = signers::Named::blank(&node, "imported");
    wallet.import(&format!("wpkh({})", signers::xprv(1)), json!({}));
    let listed = wallet.call("listdescriptors", json!([true]))["descriptors"].take();
    let good = fs::read(node.datadir().join("regtest/wallets/imported/wallet.dat")).unwrap();
    for (name, page) in [("first", 0..PAGE), ("last", PAGE..good.len())] {
        let (mut bytes, backup) = (good.clone(), node.datadir().join(name));
        bytes[page].fill(0);
        fs::write(&backup, &bytes).unwrap();
        let restored = node.call("restorewallet", json!([name, backup]));
        assert!(restored["warnings"].to_string().contains("was damaged"), "{restored}");
        assert_eq!(call_in(&node, name, "listdescriptors", json!([true]))["descriptors"], listed);
        assert_eq!(fs::read(backup).unwrap(), bytes);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn on_a_full_disk_a_payment_fails_or_lasts() {
    use std::process::Command;

    let mut node = funded(2, &[]);
    let target = node.send_data(b"data");
    mine(&node, 1);
    let first = node.call("sendtoaddress", json!([stranger(), 1]));
    let before = balance(&node);
    // Under the first limit the outboxes can grow and the wallet cannot. Under the second none can.
    for limit in [2_000, 1] {
        let (pid, limit) = (node.pid().to_string(), format!("--fsize={limit}:"));
        assert!(Command::new("prlimit").args(["--pid", &pid, &limit]).status().unwrap().success());
        for (method, params) in [
            ("sendtoaddress", json!([stranger(), 1])),
            ("senddata", json!(["c0ffee"])),
            ("proposeredaction", json!([target])),
        ] {
            node.assert_fails(method, params, -4, "Cannot read or write");
        }
        assert_eq!((mempool(&node), balance(&node)), (vec![first.clone()], before));
        crash(&mut node);
        assert_eq!((mempool(&node), balance(&node)), (vec![first.clone()], before));
    }
}
