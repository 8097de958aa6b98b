//! `getcandidate` and `verifyredactionclaim`.

use super::*;

#[test]
fn a_candidate_is_shown_only_while_its_vote_is_open() {
    let scene = Scene::new();
    let (node, id) = (&scene.node, scene.propose(json!([2])));
    let shown = node.call("getcandidate", json!([id]));
    assert_eq!(
        fields(&shown),
        "id txid candidateid original candidate record removedbytes difference reason targets"
    );
    let removed = &scene.target.output[2].script_pubkey.as_bytes()[1..];
    let expected = json!({
        "id": id,
        "txid": scene.txid,
        "original": serialize_hex(&scene.target),
        "candidate": serialize_hex(&scene.cut(&[2])),
        "removedbytes": 28,
        "difference": [{"pocket": 2, "kept": "6a", "removed": hex::encode(removed), "size": 28}],
    });
    assert_has(&shown, expected);
    let preimage = hex::decode(text(&shown["candidate"]) + &text(&shown["record"])).unwrap();
    assert_eq!(wire(&shown["candidateid"]), tagged_hash("redact/candidate", &preimage));

    node.call("voteredaction", json!([id]));
    mine(node, 8);
    let later = node.call("getcandidate", json!([id]));
    assert_has(&later, json!({"record": shown["record"], "difference": shown["difference"]}));
    mine(node, 1);
    node.assert_fails("getcandidate", json!([id]), -5, "is not open");

    // The next step starts from what the first left.
    let next = node.call("getcandidate", json!([scene.propose(json!(null))]));
    assert_has(&next, json!({"original": shown["candidate"], "removedbytes": 23}));
}

#[test]
fn only_a_true_claim_is_valid_and_none_is_stored() {
    let scene = Scene::new();
    let check = |txid: &str, claim: &[u8], valid: bool, reason: &str| {
        let verdict = scene.node.call("verifyredactionclaim", json!([txid, hex::encode(claim)]));
        assert_eq!((&*fields(&verdict), &verdict["valid"]), ("valid reason", &json!(valid)));
        assert!(text(&verdict["reason"]).contains(reason), "{verdict}");
    };
    let (txid, original) = (&scene.txid, serialize(&scene.target));
    check(txid, &original, false, "has not been redacted");
    check(UNKNOWN, &original, false, "not in the chain");

    scene.redact(json!([2]));
    check(txid, DATA[1], true, "derives to the candidate");
    check(txid, DATA[0], false, "old txid");
    scene.redact(json!([1]));
    check(txid, &original, true, "derives to the candidate");
    check(txid, &DATA.concat(), true, "derives to the candidate");

    let mut other_witness = scene.target.clone();
    other_witness.input[0].witness.push([1]);
    check(txid, &serialize(&other_witness), false, "does not derive");
    for claim in [&[], DATA[1], &[DATA[1], DATA[0]].concat(), &serialize(&scene.cut(&[1, 2]))] {
        check(txid, claim, false, "old txid");
    }
    scene.node.assert_fails("verifyredactionclaim", json!([txid, "text"]), -8, "hexadecimal");
    assert!(DATA.iter().all(|data| scene.node.files_containing(data).is_empty()));
}
