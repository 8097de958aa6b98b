//! `getredaction`, `listredactions` and `voteredaction`.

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
        "voting": false, "erased": false,
    });
    let check = |expected: &Value| {
        assert_eq!(&node.call("getredaction", json!([id])), expected, "at {}", node.height());
        assert_eq!(node.call("listredactions", json!([])), json!([expected]));
        assert_eq!(node.call("listredactions", json!([expected["status"]])), json!([expected]));
    };
    check(&expected);
    expected["voting"] = json!(true);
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
        check(&expected);
    }
    assert!(!node.files_containing(DATA[1]).is_empty());

    mine(&node, 1);
    node.wait_until_erased(&text(id));
    (expected["status"], expected["erased"]) = (json!("applied"), json!(true));
    check(&expected);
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
    let rejected = json!({"status": "rejected", "votes": 2, "voting": false, "erased": false});
    assert_has(&node.call("getredaction", json!([id])), rejected);

    let late = node.call("voteredaction", json!({"id": id, "approve": true}));
    assert!(text(&late["warnings"][0]).contains("The window ended at height 109"), "{late}");
    for method in ["voteredaction", "getredaction", "getcandidate"] {
        node.assert_fails(method, json!([UNKNOWN]), -5, "No such proposal");
    }
    node.assert_fails("voteredaction", json!([UNKNOWN, false]), -5, "No such proposal");
}

#[test]
fn of_repeats_the_applied_one_speaks_else_the_earliest_open_else_the_latest() {
    let scene = Scene::new();
    let node = &scene.node;
    let id = scene.propose(json!(null));
    let speaker = |status: &str, height: Value| {
        let expected = json!({"status": status, "editheight": height});
        assert_has(&node.call("getredaction", json!([id])), expected);
    };
    mine(node, 1);
    assert_eq!(scene.propose(json!(null)), id);
    speaker("pending", json!(103));
    mine(node, 8);
    speaker("voting", json!(104));
    mine(node, 1);
    speaker("rejected", json!(104));

    scene.propose(json!(null));
    speaker("pending", Value::Null);
    node.call("voteredaction", json!([id]));
    mine(node, 1);
    scene.propose(json!(null));
    mine(node, 8);
    speaker("applied", json!(113));
    mine(node, 1);
    speaker("applied", json!(113));
    let all = node.call("listredactions", json!([]));
    let statuses = Vec::from_iter(list(&all).iter().map(|it| text(&it["status"])));
    assert_eq!(statuses, ["rejected", "rejected", "applied", "void"]);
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
