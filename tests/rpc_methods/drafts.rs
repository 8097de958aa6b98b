//! `createredaction`, `proposeredaction` and `getredactionpolicy`.

use super::*;

const DRAFT_FIELDS: &str =
    "id txid candidateid candidate script pockets removedbytes reason targets warnings";

#[test]
fn the_policy_is_the_papers_unless_flags_change_it() {
    let policy = |flags| TestNode::start(flags).call("getredactionpolicy", json!([])).to_string();
    assert_eq!(
        policy(&[]),
        r#"{"window":1024,"depth":6,"threshold":513,"fee":0.00010000,"requirecommitments":false}"#
    );
    assert_eq!(
        policy(&["-redactwindow=9", "-redactdepth=3", "-redactthreshold=7", "-redactfee=0.5"]),
        r#"{"window":9,"depth":3,"threshold":7,"fee":0.50000000,"requirecommitments":false}"#
    );
}

#[test]
fn a_draft_follows_the_protocol_and_broadcasts_nothing() {
    let scene = Scene::new();
    let create = |params| scene.node.call("createredaction", params);
    for (pockets, cut, listed) in [
        (json!(null), &[1, 2][..], &[][..]),
        (json!([]), &[1, 2], &[]),
        (json!([2]), &[2], &[3]),
        (json!([2, 1, 2]), &[1, 2], &[2, 3]),
    ] {
        let draft = create(json!([scene.txid, pockets]));
        assert_eq!(fields(&draft), DRAFT_FIELDS);
        let body = [&wire(&draft["txid"]), &wire(&draft["candidateid"]), listed].concat();
        let expected = json!({
            "id": sha256d::Hash::hash(&body).to_string(),
            "txid": scene.txid,
            "candidate": serialize_hex(&scene.cut(cut)),
            "script": op_return(&[b"EDIT\x01", &body[..]].concat()).script_pubkey.to_hex_string(),
            "pockets": cut,
            "removedbytes": cut.iter().map(|index| 1 + DATA[index - 1].len()).sum::<usize>(),
        });
        assert_has(&draft, expected);
    }

    let wish =
        |cut| create(json!({"txid": scene.txid, "candidate": serialize_hex(&scene.cut(cut))}));
    assert_eq!(wish(&[1, 2]), create(json!([scene.txid])));
    assert_eq!(wish(&[1]), create(json!([scene.txid, [1]])));
    assert_eq!(scene.node.call("getrawmempool", json!([])), json!([]));
    assert_eq!(scene.node.call("listredactions", json!([])), json!([]));
}

#[test]
fn both_calls_refuse_what_is_no_redaction_and_say_why() {
    let scene = Scene::new();
    let (node, txid) = (&scene.node, &scene.txid);
    let altered = |alter: fn(&mut Transaction)| {
        let mut tx = scene.cut(&[1]);
        alter(&mut tx);
        json!({"txid": txid, "candidate": serialize_hex(&tx)})
    };
    let genesis = block(node, &hash_at(node, 0)).txdata[0].compute_txid().to_string();
    let unconfirmed = node.send_data(b"not yet mined");
    for (params, code, reason) in [
        (json!([UNKNOWN]), -5, "is not in the chain"),
        (json!([unconfirmed]), -5, "only a confirmed transaction"),
        (json!([genesis]), -8, "genesis"),
        (json!(["abc"]), -8, "txid must be of length 64"),
        (json!([txid, [0]]), -8, "output 0 is not a pocket"),
        (json!([txid, [3]]), -8, "output 3 is not a pocket"),
        (json!([txid, [u32::MAX]]), -8, "is not a pocket"),
        (json!([txid, ["coinbase"]]), -8, "the coinbase scriptSig is not a pocket"),
        (json!([txid, [-1]]), -8, "A pocket is an output index"),
        (json!([txid, [1.5]]), -8, "A pocket is an output index"),
        (json!([txid, Vec::from_iter(0..4097)]), -8, "at most 4096 pockets"),
        (json!([txid, 1]), -3, "array"),
        (json!([txid, [1], serialize_hex(&scene.cut(&[1]))]), -8, "not both"),
        (json!([txid, null, "00"]), -22, "decode failed"),
        (json!([txid, null, serialize_hex(&scene.target)]), -8, "no data that can be removed"),
        (altered(|tx| tx.version = Version::ONE), -8, "the version"),
        (altered(|tx| tx.lock_time = LockTime::from_consensus(1)), -8, "the locktime"),
        (altered(|tx| tx.input[0].previous_output.vout = 1), -8, "changes input 0"),
        (altered(|tx| tx.input[0].witness.push([1])), -8, "the witness of input 0"),
        (altered(|tx| tx.output[0].value = Amount::ONE_BTC), -8, "the amount of output 0"),
        (altered(|tx| tx.output[0].script_pubkey = vec![0x6a].into()), -8, "script of output 0"),
        (altered(|tx| tx.output[2] = op_return(b"the second")), -8, "the script of output 2"),
        (altered(|tx| tx.output.truncate(2)), -8, "the number of outputs"),
    ] {
        node.assert_fails("createredaction", params.clone(), code, reason);
        node.assert_fails("proposeredaction", params, code, reason);
    }
    assert_eq!(node.call("getrawmempool", json!([])), json!([unconfirmed]));
}

#[test]
fn the_wallet_pays_for_a_proposal_and_later_drafts_warn_of_it() {
    let Scene { node, txid, .. } = Scene::new();
    let mut draft = node.call("createredaction", json!([txid, [1]]));
    let proposal = node.call("proposeredaction", json!([txid, [1]]));
    draft["edittxid"] = node.call("getrawmempool", json!([]))[0].take();
    assert_eq!(proposal, draft);
    let edit = node.call("getrawtransaction", json!([proposal["edittxid"], true]));
    assert_eq!(edit["vout"][0]["scriptPubKey"]["hex"], proposal["script"]);
    let entry = node.call("getmempoolentry", json!([proposal["edittxid"]]));
    assert_eq!(entry["fees"]["base"].to_string(), "0.00010000");

    // First from the mempool, then from the chain.
    for blocks in [1, 8] {
        for (pocket, consequence) in [(1, "this same redaction"), (2, "approved second is void")] {
            let draft = node.call("createredaction", json!([txid, [pocket]]));
            let [warning, _light_wallets] = list(&draft["warnings"]) else { panic!("{draft}") };
            assert!(text(warning).contains(&text(&proposal["id"])), "{warning}");
            assert!(text(warning).contains(consequence), "{warning}");
        }
        mine(&node, blocks);
    }
    assert_eq!(list(&node.call("createredaction", json!([txid]))["warnings"]).len(), 1);

    node.call("createwallet", json!(["empty"]));
    let unpaid = node.client().wallet("empty").call("proposeredaction", json!([txid]));
    assert_eq!(unpaid.unwrap_err().to_string(), "Insufficient funds (code -6)");
}

#[test]
fn a_proposal_that_can_still_pass_is_paid_for_once() {
    let Scene { node, txid, .. } = Scene::new();
    let propose = |client: redact_harness::Client| {
        text(&client.call("proposeredaction", json!([txid])).unwrap()["edittxid"])
    };
    let at_once: Vec<_> = std::thread::scope(|scope| {
        let calls = [(); 4].map(|()| node.client()).map(|client| scope.spawn(|| propose(client)));
        calls.into_iter().map(|call| call.join().unwrap()).collect()
    });
    assert_eq!(node.call("getrawmempool", json!([])), json!([at_once[0]]));
    assert!(at_once.iter().all(|other| *other == at_once[0]));

    // After 4 blocks, one of the window's four has not voted, and three are enough.
    mine(&node, 4);
    let again = node.call("proposeredaction", json!({"txid": txid, "reason": "another"}));
    assert_has(&again, json!({"edittxid": at_once[0], "reason": null}));
    assert!(text(&again["warnings"][0]).contains("nothing was paid"), "{again}");
    assert_eq!(node.call("getrawmempool", json!([])), json!([]));

    mine(&node, 1);
    let second = propose(node.client());
    assert_ne!(second, at_once[0]);
    mine(&node, 1);
    assert_eq!(propose(node.client()), second);
}

#[test]
fn a_draft_warns_of_other_copies_and_of_coins_that_light_wallets_lose() {
    let Scene { node, txid, target, .. } = Scene::new();
    let copy = node.send_data(&[b"quoted: ", DATA[0]].concat());
    let warnings =
        |pocket: u32| node.call("createredaction", json!([txid, [pocket]]))["warnings"].take();
    let [coins, copies] = list(&warnings(1)).to_vec().try_into().unwrap();
    assert!(text(&coins).contains("light wallet") && text(&coins).contains(&format!("{txid}:0")));
    assert!(text(&copies).contains(&format!("other copies of the same data: {copy} (output 0).")));
    assert_eq!(warnings(2), json!([coins]));

    node.call("sendrawtransaction", json!([serialize_hex(&spend(&target))]));
    mine(&node, 1);
    assert_eq!((warnings(1), warnings(2)), (json!([copies]), Value::Null));
}

#[test]
fn a_coinbase_can_be_cut_but_for_its_vote_and_an_edit_cannot() {
    let scene = Scene::new();
    let node = &scene.node;
    let id = scene.redact(json!(null));
    let edit_txid = node.call("getredaction", json!([id]))["edittxid"].take();
    let protected = format!("is protected: it is evidence for proposal {id}");
    node.assert_fails("createredaction", json!([edit_txid, [0]]), -8, &protected);
    node.assert_fails("createredaction", json!([edit_txid]), -8, "no data that can be removed");
    node.assert_fails("createredaction", json!([scene.txid, [1]]), -8, "already empty");

    let mut coinbase = block(node, &hash_at(node, 106)).txdata.remove(0);
    let txid = coinbase.compute_txid().to_string();
    let is_vote = |output: &TxOut| output.script_pubkey.as_bytes().starts_with(b"\x6a\x24VOTE");
    let vote = coinbase.output.iter().position(is_vote).unwrap();
    node.assert_fails("createredaction", json!([txid, [vote]]), -8, &protected);

    let draft = node.call("proposeredaction", json!([txid, ["coinbase"]]));
    assert_eq!(draft["pockets"], json!(["coinbase"]));
    assert_eq!(node.call("voteredaction", json!([draft["id"]]))["pockets"], draft["pockets"]);
    mine(node, 9);
    coinbase.input[0].script_sig = vec![1, 106].into();
    assert_eq!(node.call("getrawtransaction", json!([txid])), serialize_hex(&coinbase));
}
