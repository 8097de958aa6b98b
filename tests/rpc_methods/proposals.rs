//! `getredaction`, `listredactions`, `voteredaction` and `waitforredaction`.

use super::*;

#[test]
fn a_proposal_goes_from_the_mempool_to_erasure() {
    let Scene { node, txid, .. } = Scene::new();
    let draft = node.call("proposeredaction", json!([txid, [2]]));
    let id = &draft["id"];
    let mut expected = json!({
        "id": id, "txid": txid, "candidateid": draft["candidateid"], "pockets": [2],
        "edittxid": draft["edittxid"], "editheight": null, "status": "pending", "votes": 0,
        "threshold": 3, "windowstart": null, "windowend": null, "decisionheight": null,
        "voting": false, "erased": false, "choice": null, "reason": null,
    });
    let check = |expected: &mut Value| {
        expected["targets"] = json!([{
            "txid": txid, "candidateid": draft["candidateid"], "pockets": [2],
            "status": expected["status"], "erased": expected["erased"],
        }]);
        if expected["erased"] == true {
            expected["targets"][0]["checkedagainst"] = json!("original");
        }
        let expected = &*expected;
        assert_eq!(&node.call("getredaction", json!([id])), expected, "at {}", node.height());
        assert_eq!(node.call("listredactions", json!([])), json!([expected]));
        assert_eq!(node.call("listredactions", json!([expected["status"]])), json!([expected]));
    };
    check(&mut expected);
    (expected["voting"], expected["choice"]) = (json!(true), json!("approve"));
    assert_eq!(node.call("voteredaction", json!([id])), expected);

    for (name, height) in
        [("editheight", 103), ("windowstart", 106), ("windowend", 109), ("decisionheight", 111)]
    {
        expected[name] = json!(height);
    }
    for (height, votes) in (103..=110).zip([0, 0, 0, 1, 2, 3, 4, 4]) {
        mine(&node, 1);
        expected["status"] = json!(if height < 105 { "pending" } else { "voting" });
        expected["votes"] = json!(votes);
        check(&mut expected);
    }
    assert!(!node.files_containing(DATA[1]).is_empty());

    mine(&node, 1);
    node.wait_until_erased(&text(id));
    (expected["status"], expected["erased"]) = (json!("applied"), json!(true));
    check(&mut expected);
    assert!(node.files_containing(DATA[1]).is_empty());
    assert!(!node.files_containing(DATA[0]).is_empty());
    assert_eq!(
        node.call("getredaction", json!([id, true]))["voteheights"],
        json!([106, 107, 108, 109])
    );
}

#[test]
fn a_choice_survives_a_crash_and_can_be_withdrawn() {
    let mut scene = Scene::new();
    let id = scene.propose(json!(null));
    let node = &mut scene.node;
    mine(node, 3);
    node.call("voteredaction", json!([id]));
    node.kill();
    node.restart();
    mine(node, 2);
    assert_has(
        &node.call("voteredaction", json!([id, false])),
        json!({"voting": false, "votes": 2}),
    );
    node.restart();
    mine(node, 4);
    let rejected = json!({"status": "rejected", "votes": 2, "voting": false, "choice": "decline"});
    assert_has(&node.call("getredaction", json!([id])), rejected);

    let late = node.call("voteredaction", json!({"id": id, "approve": true}));
    assert!(text(&late["warnings"][0]).contains("The window ended at height 109"), "{late}");
    for method in ["voteredaction", "getredaction", "getcandidate"] {
        node.assert_fails(method, json!([UNKNOWN]), -5, "No such proposal");
    }
    node.assert_fails("voteredaction", json!([UNKNOWN, false]), -5, "No such proposal");
}

#[test]
fn a_repeated_id_is_listed_once_as_applied_else_the_earliest_open_else_the_latest() {
    let mut scene = Scene::new();
    scene.node.restart_with(&["-redactfee=0"]);
    let node = &scene.node;
    let draft = node.call("createredaction", json!([scene.txid]));
    let (id, payload) = (&draft["id"], hex::decode(&text(&draft["script"])[4..]).unwrap());
    let repeat = || node.send_data(&payload);
    let stands = |status: &str, height: Value| {
        let proposal = node.call("getredaction", json!([id]));
        assert_has(&proposal, json!({"status": status, "editheight": height}));
        assert_eq!(node.call("listredactions", json!([])), json!([proposal]));
        assert_eq!(node.call("listredactions", json!([status])), json!([proposal]));
    };
    repeat();
    repeat();
    stands("pending", Value::Null);
    mine(node, 1);
    repeat();
    stands("pending", json!(103));
    mine(node, 8);
    stands("voting", json!(104));
    mine(node, 1);
    stands("rejected", json!(104));

    repeat();
    stands("pending", Value::Null);
    node.call("voteredaction", json!([id]));
    mine(node, 1);
    repeat();
    mine(node, 8);
    node.wait_until_erased(&text(id));
    stands("applied", json!(113));
    assert_has(&node.call("getredactioninfo", json!([])), json!({"pending": 0, "voting": 0}));
    mine(node, 1);
    stands("applied", json!(113));
    let edit_txs = node.call("getredaction", json!([id, true]))["edittxs"].take();
    let votes = list(&edit_txs).iter().map(|it| json!([it["editheight"], it["votes"]]));
    assert_eq!(Value::from_iter(votes), json!([[103, 0], [104, 0], [113, 4], [114, 4]]));
}

#[test]
fn declining_is_not_the_same_as_not_having_looked() {
    let scene = Scene::new();
    let node = &scene.node;
    let ids = [json!([1]), json!([2]), json!(null)].map(|pockets| scene.propose(pockets));
    let unreviewed = || {
        let listed = node.call("listredactions", json!(["unreviewed"]));
        assert_eq!(node.call("getredactioninfo", json!([]))["unreviewed"], list(&listed).len());
        Vec::from_iter(list(&listed).iter().map(|it| text(&it["id"])))
    };
    assert_eq!(unreviewed(), ids);
    mine(node, 1);
    assert_eq!(node.call("voteredaction", json!([ids[0], false]))["choice"], "decline");
    assert_eq!(node.call("voteredaction", json!([ids[1]]))["choice"], "approve");
    assert_eq!(unreviewed(), ids[2..]);
    mine(node, 8);
    assert_eq!(unreviewed(), ids[..0]);
}

#[test]
fn one_kind_of_hash_given_for_another_is_understood_or_explained() {
    let scene = Scene::new();
    let (node, txid, id) = (&scene.node, &scene.txid, scene.propose(json!(null)));
    let edit_txid = text(&node.call("getredaction", json!([id]))["edittxid"]);
    for _in_the_mempool_and_then_the_chain in 0..2 {
        for method in ["getredaction", "getcandidate", "voteredaction"] {
            for given in [
                &edit_txid,
                &id[..4],
                &id[..63].to_uppercase(),
                &format!("{}…{}", &id[..8], &id[58..]),
            ] {
                assert_eq!(node.call(method, json!([given]))["id"], id, "{method} {given}");
            }
            node.assert_fails(method, json!([txid]), -5, &format!("target of proposal {id}"));
            node.assert_fails(method, json!([scene.block]), -5, "a block's hash");
            node.assert_fails(method, json!([&id[..3]]), -8, "must be of length 64");
            node.assert_fails(method, json!([&UNKNOWN[..20]]), -8, "no proposal's id starts so");
        }
        let advice = format!("Give its target, {txid}");
        for (method, params) in [
            ("verifyredactionclaim", json!([id, "00"])),
            ("verifyredactionclaim", json!([edit_txid, "00"])),
            ("getpockets", json!([id])),
            ("createredaction", json!([id])),
            ("listredactions", json!({"txid": id})),
        ] {
            node.assert_fails(method, params, -5, &advice);
        }
        mine(node, 1);
    }
}

#[test]
fn a_wait_ends_at_its_status_or_once_that_cannot_come() {
    let scene = Scene::new();
    let node = &scene.node;
    let [wanted, unwanted] = [1, 2].map(|pocket| scene.propose(json!([pocket])));
    node.call("voteredaction", json!([wanted]));
    let wait = |params: Value| {
        let client = node.client();
        std::thread::spawn(move || client.call("waitforredaction", params).unwrap())
    };
    let [voting, erased, rejected] =
        [json!([wanted, "voting"]), json!([wanted]), json!([unwanted])].map(wait);
    assert_eq!(node.call("waitforredaction", json!([wanted, "applied", 30]))["status"], "pending");
    mine(node, 3);
    assert_eq!(voting.join().unwrap()["status"], "voting");
    assert_eq!(node.call("waitforredaction", json!([wanted, "pending"]))["status"], "voting");
    assert!(!erased.is_finished() && !rejected.is_finished());

    mine(node, 6);
    assert_has(&erased.join().unwrap(), json!({"status": "applied", "erased": true}));
    assert!(node.files_containing(DATA[0]).is_empty());
    assert_has(&rejected.join().unwrap(), json!({"status": "rejected", "erased": false}));
    assert_eq!(node.call("waitforredaction", json!([wanted, "rejected"]))["status"], "applied");
    node.assert_fails("waitforredaction", json!([wanted, "gone"]), -8, "use erased, or one of");
    node.assert_fails("waitforredaction", json!([wanted, null, -1]), -1, "Negative timeout");
    node.assert_fails("waitforredaction", json!([UNKNOWN]), -5, "No such proposal");
}

#[test]
fn the_rival_approved_second_is_void() {
    let scene = Scene::new();
    let node = &scene.node;
    let first = scene.propose(json!([1]));
    node.call("voteredaction", json!([first]));
    mine(node, 6);
    let second = scene.propose(json!([2]));
    mine(node, 3);

    node.assert_fails("getcandidate", json!([second]), -8, "gives candidate");
    let vote = node.call("voteredaction", json!([second]));
    assert!(text(&vote["warnings"][0]).contains("it will be void"), "{vote}");
    mine(node, 6);
    let void = json!({"status": "void", "votes": 4, "erased": false});
    assert_has(&node.call("getredaction", json!([second])), void);
    assert_eq!(block(node, &scene.block).txdata[1], scene.cut(&[1]));
}

#[test]
fn the_list_is_filtered_and_then_paged() {
    let scene = Scene::new();
    let node = &scene.node;
    let other = node.send_data(b"another target");
    let mut ids = Vec::new();
    for (pockets, blocks) in [(json!([1]), 9), (json!([2]), 1), (json!(null), 2)] {
        ids.push(scene.propose(pockets));
        mine(node, blocks);
    }
    ids.push(text(&node.call("proposeredaction", json!([other]))["id"]));
    ids.push(scene.propose(json!([1, 2])));

    for (params, expected) in [
        (json!([]), &[0, 1, 2, 3, 4][..]),
        (json!(["rejected"]), &[0]),
        (json!(["voting"]), &[1]),
        (json!(["pending"]), &[2, 3, 4]),
        (json!(["applied"]), &[]),
        (json!(["all", 2]), &[0, 1]),
        (json!(["all", 2, 2]), &[2, 3]),
        (json!(["all", 2, 4]), &[4]),
        (json!(["pending", 1, 1]), &[3]),
        (json!({"count": 0}), &[]),
        (json!({"skip": 9}), &[]),
        (json!({"txid": other}), &[3]),
        (json!({"txid": scene.txid, "skip": 2}), &[2, 4]),
    ] {
        let page = node.call("listredactions", params.clone());
        let page = Vec::from_iter(list(&page).iter().map(|it| text(&it["id"])));
        assert_eq!(page, Vec::from_iter(expected.iter().map(|&n| ids[n].clone())), "{params}");
    }
    node.assert_fails("listredactions", json!(["open"]), -8, "one of pending, voting");
    node.assert_fails("listredactions", json!({"count": -1}), -8, "count is out of range");
}
