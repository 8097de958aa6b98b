//! One proposal for many transactions, and for witnesses.

use redact_primitives::redaction::EditList;

use super::carriers::Author;
use super::*;

/// Each target as `txid: status`, for a comparison that does not depend on their order.
fn statuses(proposal: &Value) -> Value {
    let targets = list(&proposal["targets"]).iter();
    targets.map(|it| (text(&it["txid"]), it["status"].clone())).collect()
}

#[test]
fn the_matches_of_a_search_go_into_one_proposal_with_a_reason() {
    let mut author = Author::new(&[]);
    let twice = author.add([op_return(DATA[0]), op_return(DATA[1]), op_return(DATA[0])]);
    let inscribed = author.inscribe("text/plain", DATA[0], &[]);
    author.mine();
    let node = &author.node;
    let matches = node.call("finddata", json!([hex::encode(DATA[0]), "hex"]))["matches"].take();
    let reason = "My address \u{202e}<b>";
    let draft = node.call("proposeredaction", json!({"txid": matches, "reason": reason}));
    let spelled =
        json!([{"txid": inscribed, "pockets": ["witness:0"]}, {"txid": twice, "pockets": [3, 1]}]);
    assert_eq!(node.call("createredaction", json!([spelled]))["script"], draft["script"]);

    let outputs = node.call("getrawtransaction", json!([draft["edittxid"], 1]))["vout"].take();
    assert_eq!(outputs[0]["scriptPubKey"]["hex"], draft["script"]);
    assert_eq!(outputs[1]["scriptPubKey"]["hex"], draft["reasonscript"]);
    assert!(text(&draft["reasonscript"]).ends_with(&hex::encode(format!("WHY{reason}"))));
    let entry = node.call("getmempoolentry", json!([draft["edittxid"]]));
    assert_eq!(entry["fees"]["base"].to_string(), "0.00020000");
    let pending = node.call("getredaction", json!([draft["id"]]));
    assert_has(
        &pending,
        json!({"reason": reason, "targets": draft["targets"], "txid": draft["targets"][0]["txid"]}),
    );
    for txid in [&twice, &inscribed] {
        assert_eq!(node.call("listredactions", json!({"txid": txid})), json!([pending]));
        assert_eq!(&node.call("getcandidate", json!([draft["id"], txid]))["txid"], txid);
    }

    let applied = author.approve(&draft["id"]);
    assert_has(&applied, json!({"status": "applied", "erased": true, "reason": reason}));
    for target in list(&applied["targets"]) {
        assert_has(
            target,
            json!({"status": "applied", "erased": true, "checkedagainst": "original"}),
        );
        assert_eq!(node.call("listredactions", json!({"txid": target["txid"]})), json!([applied]));
    }
    assert!(
        node.files_containing(DATA[0]).is_empty() && !node.files_containing(DATA[1]).is_empty()
    );
}

#[test]
fn version_1_is_made_wherever_it_can_say_the_same() {
    let mut author = Author::new(&[]);
    let plain = author.add([op_return(DATA[0])]);
    let both = author.inscribe("text/plain", DATA[1], &[op_return(DATA[0])]);
    author.mine();
    for (params, version, pockets) in [
        (json!([plain]), 1, json!([1])),
        (json!([[plain]]), 1, json!([1])),
        (json!([both, [1]]), 1, json!([1])),
        (json!([both]), 2, json!([1, "witness:0"])),
        (json!([both, ["witness:0"]]), 2, json!(["witness:0"])),
    ] {
        let draft = author.node.call("createredaction", params);
        assert!(text(&draft["script"]).contains(&format!("454449540{version}")), "{draft}");
        assert_eq!(draft["pockets"], pockets);
        let warns_of_coins = draft["warnings"].to_string().contains("light wallet");
        assert_eq!(warns_of_coins, draft["txid"] == both && pockets[0] == 1);
    }
}

#[test]
fn in_a_plain_block_the_larger_kind_goes_and_the_other_is_warned_of() {
    let mut author = Author::new(&["-commitpayments=0"]);
    let [short, long] = [&[1; 10][..], &[2; 70]];
    let mostly_witness = author.inscribe("a/b", long, &[op_return(short)]);
    let mostly_output = author.inscribe("a/b", short, &[op_return(long)]);
    author.mine();
    let node = &author.node;
    for (txid, goes, stays) in
        [(&mostly_witness, json!("witness:0"), "output 1"), (&mostly_output, json!(1), "witness")]
    {
        let draft = node.call("createredaction", json!([txid]));
        assert_eq!(draft["pockets"], json!([goes]));
        let warning = text(&draft["warnings"][0]);
        assert!(warning.contains("keeps the data in") && warning.contains(stays), "{warning}");
        node.assert_fails("createredaction", json!([txid, [1, "witness:0"]]), -8, "but not both");
    }
    let id = node.call("proposeredaction", json!([[mostly_witness, mostly_output]]))["id"].take();
    assert_eq!(
        statuses(&author.approve(&id)),
        json!({&mostly_witness: "applied", &mostly_output: "applied"})
    );
    let left = node.call("finddata", json!([hex::encode(short), "hex"]));
    assert_eq!(
        Vec::from_iter(list(&left["matches"]).iter().map(|it| &it["removable"])),
        [false; 2]
    );
}

#[test]
fn a_list_is_refused_with_the_entry_at_fault() {
    let mut author = Author::new(&[]);
    let (good, bare) = (author.add([op_return(DATA[0])]), author.add([]));
    author.mine();
    let many = Vec::from_iter((0..1001).map(|number| format!("{number:064x}")));
    for (targets, code, reason) in [
        (json!([]), -8, "at least one transaction".into()),
        (json!(many), -8, format!("Entry 1001 ({}): a proposal can name at most 1000", many[1000])),
        (json!([good, bare]), -8, format!("Entry 2 ({bare}): the transaction holds no data")),
        (json!([good, UNKNOWN]), -5, format!("Entry 2 ({UNKNOWN}): ")),
        (json!([good, good]), -8, format!("Entry 2 ({good}): transaction {good} is named twice")),
        (json!([{"txid": good, "pockets": ["witness:0"]}]), -8, format!("Entry 1 ({good}): ")),
        (json!([good, "abc"]), -8, "Entry 2: txid must be of length 64".into()),
        (json!([{"txid": good, "pokets": [1]}]), -3, "Entry 1: Unexpected key pokets".into()),
        (json!([{"txid": good, "pocket": null}]), -8, "outside any pocket".into()),
    ] {
        for method in ["createredaction", "proposeredaction"] {
            author.node.assert_fails(method, json!([targets]), code, &reason);
        }
    }
    author.node.assert_fails("createredaction", json!([[good], [1]]), -8, "With a list");
    author.node.call("createredaction", json!({"txid": good, "reason": "é".repeat(128)}));
    let too_long = json!({"txid": good, "reason": "é".repeat(129)});
    author.node.assert_fails("proposeredaction", too_long, -8, "at most 256 bytes");
    assert_eq!(author.node.call("getrawmempool", json!([])), json!([]));
}

#[test]
fn each_entry_is_applied_void_ignored_or_unbacked_by_itself() {
    let mut author = Author::new(&[]);
    let [good, wrong] = DATA.map(|data| author.add([op_return(data)]));
    author.mine();
    let script = text(&author.node.call("createredaction", json!([[good, wrong]]))["script"]);
    let mut entries =
        EditList::from_script(&hex::decode(script).unwrap()).unwrap().entries().to_vec();
    entries.sort_by_key(|entry| entry.target.to_string() == wrong);
    entries[1].candidate = entries[0].candidate;
    entries.push(entries[0].clone());
    entries[2].target = UNKNOWN.parse().unwrap();
    let edits = EditList::new(entries).unwrap();
    author.add([TxOut { value: Amount::ZERO, script_pubkey: edits.to_script().into() }]);
    author.mine();

    let (node, id) = (&author.node, json!(edits.id()));
    let voted = node.call("voteredaction", json!([id]));
    assert_eq!(statuses(&voted), json!({&good: "pending", &wrong: "pending", UNKNOWN: "ignored"}));
    let warnings = voted["warnings"].to_string();
    assert!(
        warnings.contains(&format!("{wrong} will be void"))
            && !warnings.contains(&format!("{good} will"))
    );
    assert!(warnings.contains(&format!("{UNKNOWN} will be ignored")), "{warnings}");
    let checks = list(&node.call("reviewredaction", json!([id]))).to_vec();
    let failed: Value =
        checks.iter().map(|it| (text(&it["txid"]), it["refusal"]["check"].clone())).collect();
    assert_eq!(failed, json!({&good: null, &wrong: "candidate", UNKNOWN: "target"}));
    assert_eq!(node.call("reviewredaction", json!([id, 1, 2])), json!([checks[2]]));

    let decider = mine(node, 8).remove(7);
    let applied = node.call("waitforredaction", json!([id]));
    assert_has(&applied, json!({"status": "applied", "erased": true}));
    assert_eq!(statuses(&applied), json!({&good: "applied", &wrong: "void", UNKNOWN: "ignored"}));

    node.call("invalidateblock", json!([decider]));
    let unbacked = node.call("getredaction", json!([id]));
    assert_has(&unbacked, json!({"status": "unbacked", "erased": true}));
    assert_eq!(
        statuses(&unbacked),
        json!({&good: "unbacked", &wrong: "voting", UNKNOWN: "ignored"})
    );
    node.call("invalidateblock", json!([hash_at(node, 104)]));
    let orphaned = node.call("listredactions", json!([]));
    assert_eq!((list(&orphaned).len(), statuses(&orphaned[0])), (1, json!({&good: "unbacked"})));
    assert_eq!(node.call("reviewredaction", json!([id]))[0]["removedbytes"], DATA[0].len() + 1);
}
