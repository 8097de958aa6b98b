//! Blank and watch-only wallets, imports and rescans.

use std::thread;

use bitcoin::PrivateKey;
use redact_harness::wait_for;

use super::signers::{Named, address_of, checksummed, xprv, xpub};
use super::*;

#[test]
fn a_watch_only_wallet_follows_both_paths_of_an_account() {
    let mut node = funded(1, &[]);
    let account = format!("wpkh({}/<0;1>/*)", xpub(1));
    let far = address_of(&node, &format!("wpkh({}/0/900)", xpub(1)));
    node.call("sendtoaddress", json!([far, 2]));
    mine(&node, 1);
    node.call("sendtoaddress", json!([address_of(&node, &format!("wpkh({}/1/0)", xpub(1))), 1]));

    let watcher = Named::watch_only(&node, "watcher");
    watcher.assert_fails("getnewaddress", json!([]), -4, "no available keys");
    let outcome = watcher.try_import(&account, json!({"active": true}));
    assert_eq!(outcome["warnings"], json!(["Range not given, using default keypool range"]));
    let balances = watcher.call("getbalances", json!([]))["mine"].take();
    assert_eq!((sat(&balances["trusted"]), sat(&balances["untrusted_pending"])), (2 * COIN, COIN));
    let fresh = watcher.call("getnewaddress", json!([]));
    assert_eq!(fresh, address_of(&node, &format!("wpkh({}/0/901)", xpub(1))));
    watcher.assert_fails("getnewaddress", json!(["", "legacy"]), -12, "No legacy addresses");
    watcher.assert_fails("sendtoaddress", json!([stranger(), 1]), -4, "Private keys are disabled");
    watcher.assert_fails("listdescriptors", json!([true]), -4, "Private keys are disabled");

    let listed = watcher.call("listdescriptors", json!([]));
    assert_eq!(column(&listed["descriptors"], "internal"), json!([false, true]));
    assert_eq!(column(&listed["descriptors"], "next"), json!([902, 1]));
    crash(&mut node);
    node.call("loadwallet", json!(["watcher"]));
    assert_eq!(call_in(&node, "watcher", "listdescriptors", json!([])), listed);
    let info = call_in(&node, "watcher", "getwalletinfo", json!([]));
    assert_eq!((&info["private_keys_enabled"], &info["txcount"]), (&json!(false), &json!(2)));
}

#[test]
fn a_blank_wallet_spends_from_every_kind_of_descriptor() {
    let node = funded(1, &[]);
    let wallet = Named::blank(&node, "blank");
    let [a, b, c] = [1, 2, 3].map(|seed| xprv(seed).to_priv());
    let (uncompressed, other) = (PrivateKey { compressed: false, ..a }, xpub(4));
    let descriptors = [
        format!("pkh({uncompressed})"),
        format!("sh(wpkh({b}))"),
        format!("wpkh({}/1h/2h)", xprv(5)),
        format!("sh(multi(2,{a},{b},{other}))"),
        format!("wsh(sortedmulti(2,{a},{other},{c}))"),
        format!("sh(wsh(and_v(v:pk({a}),pkh({b}))))"),
        format!("sh(or_i(pk({other}),pk({c})))"),
        format!("wsh(or_d(pk({other}),and_v(v:pk({a}),pk({b}))))"),
        format!("tr({a})"),
        format!("tr({a},pk({other}))"),
        format!("tr({other},{{pk({}),multi_a(2,{a},{b})}})", xpub(6)),
        format!("rawtr({c})"),
        format!("combo({c})"),
    ];
    let mut amounts = json!({});
    for descriptor in &descriptors {
        wallet.import(descriptor, json!({}));
        amounts[address_of(&node, descriptor)] = 1.into();
    }
    node.call("sendmany", json!(["", amounts]));
    node.call("generatetodescriptor", json!([1, format!("pk({c})")]));
    mine(&node, 100);
    let coins = wallet.call("listunspent", json!([]));
    assert_eq!(column(&coins, "solvable"), json!(vec![true; descriptors.len() + 1]));
    wallet.assert_fails("sendtoaddress", json!([stranger(), 0.5]), -6, "needs a change address");

    // The same coins are signed once in a PSBT and once as a raw transaction.
    let psbt = wallet.call("sendall", json!({"recipients": [stranger()], "psbt": true}));
    assert_eq!(
        node.call("testmempoolaccept", json!([[psbt["hex"]]]))[0]["allowed"],
        true,
        "{psbt}"
    );
    let txid = wallet.call("sendall", json!([[stranger()]]))["txid"].take();
    let entry = node.call("getmempoolentry", json!([txid]));
    assert!(sat(&entry["fees"]["base"]) >= entry["vsize"].as_i64().unwrap());
    assert_eq!(wallet.balance(), 0);
}

#[test]
fn a_second_import_adds_keys_and_a_wallet_reads_what_another_lists() {
    let node = funded(1, &[]);
    let wallet = Named::blank(&node, "blank");
    let multisig = |a: &dyn ToString, b: &dyn ToString| {
        format!("wsh(multi(2,{},{}))", a.to_string(), b.to_string())
    };
    let outcome = wallet.try_import(&multisig(&xprv(1), &xpub(2)), json!({"label": "joint"}));
    assert!(text(&outcome["warnings"][0]).starts_with("Not all private keys"));
    let address = address_of(&node, &multisig(&xpub(1), &xpub(2)));
    node.call("sendtoaddress", json!([address, 1]));
    mine(&node, 1);
    let info = wallet.call("getaddressinfo", json!([address]));
    assert_eq!((&info["labels"], &info["sigsrequired"]), (&json!(["joint"]), &json!(2)));
    assert_eq!(wallet.call("sendall", json!([[stranger()]]))["complete"], false);
    wallet.import(&multisig(&xpub(1), &xprv(2)), json!({}));
    assert_eq!(wallet.call("sendall", json!([[stranger()]]))["complete"], true);
    assert_eq!(list(wallet.call("listdescriptors", json!([]))["descriptors"].take()).len(), 1);

    let mut own = list(node.call("listdescriptors", json!([]))["descriptors"].take());
    own.retain(|it| text(&it["desc"]).starts_with("wpkh"));
    let watcher = Named::watch_only(&node, "watcher");
    assert_eq!(
        column(&watcher.call("importdescriptors", json!([own])), "success"),
        json!([true, true])
    );
    assert_eq!(watcher.call("listunspent", json!([])), node.call("listunspent", json!([])));
}

#[test]
fn a_bad_import_gets_cores_error_and_changes_nothing() {
    let node = TestNode::start(&[]);
    let (watcher, blank) = (Named::watch_only(&node, "watcher"), Named::blank(&node, "blank"));
    let (single, ranged) = (format!("wpkh({})", xpub(1)), format!("wpkh({}/*)", xpub(1)));
    let two_paths = format!("wpkh({}/<0;1>/*)", xpub(1));
    for (wallet, descriptor, request, code, message) in [
        (&watcher, &format!("wpkh({})", xprv(1)), json!({}), -4, "Cannot import private keys"),
        (&blank, &single, json!({}), -4, "without private keys to a wallet"),
        (&watcher, &format!("wpkh({}/*h)", xpub(1)), json!({}), -4, "Cannot expand"),
        (&watcher, &single, json!({"active": true}), -8, "must be ranged"),
        (&watcher, &single, json!({"range": 1}), -8, "un-ranged"),
        (&watcher, &single, json!({"internal": true, "label": "a"}), -8, "Internal addresses"),
        (&watcher, &ranged, json!({"label": "a"}), -8, "Ranged descriptors"),
        (&watcher, &ranged, json!({"range": [5, 9], "next_index": 4}), -8, "next_index"),
        (&watcher, &ranged, json!({"range": 1_000_000}), -8, "Range is too large"),
        (&watcher, &two_paths, json!({"internal": true}), -5, "multipath"),
        (&watcher, &format!("combo({}/*)", xpub(1)), json!({"active": true}), -4, "Combo"),
        (&watcher, &"raw(6a03c0ffee)".into(), json!({}), -4, "OP_RETURN"),
    ] {
        let error = wallet.try_import(descriptor, request)["error"].take();
        assert!(error["code"] == code && text(&error["message"]).contains(message), "{error}");
    }
    let long = format!("raw({})", "00".repeat(20_000));
    for (descriptor, message) in [(&single, "Missing checksum"), (&long, "longer than 32768")] {
        let outcome =
            watcher.call("importdescriptors", json!([[{"desc": descriptor, "timestamp": 0}]]));
        assert!(text(&outcome[0]["error"]["message"]).contains(message), "{outcome}");
    }
    let undated = json!([[{"desc": checksummed(&node, &single)}]]);
    watcher.assert_fails("importdescriptors", undated, -3, "Missing required timestamp");
    for wallet in [watcher, blank] {
        assert_eq!(wallet.call("listdescriptors", json!([]))["descriptors"], json!([]));
    }
}

#[test]
fn a_rescan_finds_coins_in_redacted_transactions_under_the_old_txid() {
    let node = funded(1, QUICK_VOTE);
    let descriptor = format!("wpkh({})", xprv(1));
    let outputs = json!([{"data": "c0ffee"}, {address_of(&node, &descriptor): 3}]);
    let txid = node.call("send", json!([outputs]))["txid"].take();
    mine(&node, 1);
    redact(&node, json!([txid]));

    let wallet = Named::blank(&node, "owner");
    let request = json!({"desc": checksummed(&node, &descriptor), "timestamp": u32::MAX});
    wallet.call("importdescriptors", json!([[request]]));
    let range = |start: u64, stop: u64| json!({"start_height": start, "stop_height": stop});
    assert_eq!(
        (wallet.call("rescanblockchain", json!([0, 101])), wallet.balance()),
        (range(0, 101), 0)
    );
    assert_eq!(wallet.call("rescanblockchain", json!([102])), range(102, node.height()));
    assert_eq!(column(&wallet.call("listunspent", json!([])), "txid"), json!([txid]));
    assert_eq!(wallet.call("gettransaction", json!([txid]))["redacted"], true);
    assert_eq!(wallet.call("sendall", json!([[stranger()]]))["complete"], true);

    wallet.assert_fails("rescanblockchain", json!([999]), -8, "Invalid start_height");
    wallet.assert_fails("rescanblockchain", json!([2, 1]), -8, "must be greater than");
}

#[test]
fn a_rescan_shows_its_progress_and_can_be_aborted() {
    let node = funded(1, &[]);
    mine(&node, 300);
    assert_eq!(node.call("abortrescan", json!([])), false);
    thread::scope(|scope| {
        // A rescan is short, so it is started again until one is caught under way.
        let scanner = scope
            .spawn(|| wait_for("an abort", || node.try_call("rescanblockchain", json!([])).err()));
        let progress = wait_for("a rescan", || {
            node.call("getwalletinfo", json!([]))["scanning"]["progress"].as_f64()
        });
        assert!((0.0..1.0).contains(&progress));
        while !scanner.is_finished() {
            node.call("abortrescan", json!([]));
        }
        let error = scanner.join().unwrap();
        assert_eq!((error.code.0, &*error.message), (-1, "Rescan aborted."));
    });
    assert_eq!(node.call("getwalletinfo", json!([]))["scanning"], false);
    assert_eq!(balance(&node), 50 * COIN);
}

#[test]
fn an_import_rescans_from_two_hours_before_its_timestamp() {
    const PAID: u64 = 1_700_000_000;
    let node = TestNode::start(&[]);
    let descriptor = checksummed(&node, &format!("wpkh({})", xpub(1)));
    node.call("setmocktime", json!([PAID]));
    node.call("generatetodescriptor", json!([1, descriptor]));
    node.call("setmocktime", json!([PAID + 10_000]));
    mine(&node, 1);
    for (name, later, found) in [("within", 7200, 1), ("beyond", 7201, 0)] {
        let wallet = Named::watch_only(&node, name);
        let request = json!({"desc": descriptor, "timestamp": PAID + later});
        assert_eq!(wallet.call("importdescriptors", json!([[request]]))[0]["success"], true);
        assert_eq!(wallet.call("getwalletinfo", json!([]))["txcount"], found, "{name}");
    }
}
