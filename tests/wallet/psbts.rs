//! PSBTs, from their making to their broadcast.

use bitcoin::Psbt;
use bitcoin::psbt::raw::Key;

use super::signers::{Named, address_of, xprv, xpub};
use super::*;

fn parse(psbt: &Value) -> Psbt {
    text(psbt).parse().unwrap()
}

fn next_role(node: &TestNode, psbt: &Value) -> Value {
    node.call("analyzepsbt", json!([psbt]))["next"].take()
}

/// Finalizes and sends a PSBT, and gives the txid.
#[track_caller]
fn broadcast(node: &TestNode, psbt: &Value) -> Value {
    node.call("sendrawtransaction", json!([node.call("finalizepsbt", json!([psbt]))["hex"]]))
}

#[test]
fn two_cosigners_sign_what_a_watch_only_wallet_funds() {
    let node = funded(1, &[]);
    let keys = [1, 2, 3].map(|seed| format!("{}/0/7", xpub(seed))).join(",");
    let multisig = format!("wsh(sortedmulti(2,{keys}))");
    let watcher = Named::watch_only(&node, "watcher");
    watcher.import(&multisig, json!({}));
    let address = address_of(&node, &multisig);
    node.call("sendtoaddress", json!([address, 5]));
    mine(&node, 1);
    let options = json!({"change_address": address, "change_position": 1, "fee_rate": 10});
    let funded = watcher.call("walletcreatefundedpsbt", json!([[], {stranger(): 1}, 0, options]));
    let (psbt, analysis) = (&funded["psbt"], node.call("analyzepsbt", json!([funded["psbt"]])));
    assert_eq!((&analysis["next"], &analysis["fee"]), (&json!("signer"), &funded["fee"]));
    assert_eq!(list(analysis["inputs"][0]["missing"]["signatures"].clone()).len(), 3);

    let decoded = node.call("decodepsbt", json!([psbt]));
    let input = &decoded["inputs"][0];
    assert_eq!(input["non_witness_utxo"]["txid"], decoded["tx"]["vin"][0]["txid"]);
    assert_eq!(input["witness_utxo"]["scriptPubKey"]["address"], address);
    assert_eq!(column(&input["bip32_derivs"], "path"), json!(["m/0/7", "m/0/7", "m/0/7"]));
    assert_eq!(decoded["outputs"][1]["witness_script"]["type"], "multisig");

    // Neither signer knows the multisig: each has only a descriptor of its own key.
    let cosigner = Named::blank(&node, "cosigner");
    cosigner.import(&format!("pkh({}/0/*)", xprv(1)), json!({}));
    let first = cosigner.call("walletprocesspsbt", json!([psbt]));
    let second =
        node.call("descriptorprocesspsbt", json!([psbt, [format!("wpkh({}/0/7)", xprv(3))]]));
    assert_eq!((&first["complete"], &second["complete"]), (&json!(false), &json!(false)));
    assert_eq!(node.call("finalizepsbt", json!([first["psbt"]]))["complete"], false);
    let combined = node.call("combinepsbt", json!([[first["psbt"], second["psbt"]]]));
    assert_eq!(next_role(&node, &combined), "finalizer");
    let finalized = node.call("finalizepsbt", json!([combined, false]));
    assert_eq!(next_role(&node, &finalized["psbt"]), "extractor");

    let entry = node.call("getmempoolentry", json!([broadcast(&node, &combined)]));
    let spare = analysis["estimated_vsize"].as_i64().unwrap() - entry["vsize"].as_i64().unwrap();
    assert!((0..=2).contains(&spare), "{analysis} {entry}");
    assert_eq!(sat(&funded["fee"]), 10 * analysis["estimated_vsize"].as_i64().unwrap());
}

#[test]
fn bare_psbts_are_joined_updated_and_signed() {
    let node = funded(1, &[]);
    let amounts: Value = ADDRESS_TYPES.iter().map(|kind| (new_address(&node, kind), 10)).collect();
    node.call("sendmany", json!(["", amounts]));
    mine(&node, 1);
    let coins = list(node.call("listunspent", json!([])));
    let created = node.call("createpsbt", json!([coins[..2], {stranger(): 49.999}]));
    let raw = node.call("createrawtransaction", json!([coins[2..], {"data": "00"}]));
    let converted = node.call("converttopsbt", json!([raw]));
    let joined = node.call("joinpsbts", json!([[created, converted]]));
    assert_eq!((parse(&joined).inputs.len(), next_role(&node, &joined)), (5, json!("updater")));
    node.assert_fails("joinpsbts", json!([[created, joined]]), -8, "exists in multiple PSBTs");
    node.assert_fails("joinpsbts", json!([[created]]), -8, "At least two");
    node.assert_fails("combinepsbt", json!([[created, joined]]), -8, "different transactions");

    let updated = node.call("utxoupdatepsbt", json!([joined]));
    let analysis = node.call("analyzepsbt", json!([updated]));
    assert_eq!(column(&analysis["inputs"], "has_utxo"), json!(vec![true; 5]));
    assert!(analysis["next"] == "updater" && analysis.to_string().contains("redeemscript"));
    let descriptors = Vec::from_iter(coins.iter().map(|coin| &coin["desc"]));
    let mut described = parse(&node.call("utxoupdatepsbt", json!([updated, descriptors])));
    described.inputs[0].unknown.insert(Key { type_value: 0x7f, key: vec![1] }, vec![2]);
    let described = json!(described.to_string());
    assert_eq!(next_role(&node, &described), "signer");

    let unsigned =
        node.call("walletprocesspsbt", json!([joined, false, "ALL", false]))["psbt"].take();
    assert!(parse(&unsigned).inputs.iter().all(|input| input.bip32_derivation.is_empty()));
    let any =
        node.call("walletprocesspsbt", json!([described, true, "ALL|ANYONECANPAY", true, false]));
    let inputs = node.call("decodepsbt", json!([any["psbt"]]))["inputs"].take();
    assert_eq!(column(&inputs, "sighash"), json!(vec!["ALL|ANYONECANPAY"; 5]));
    node.assert_fails(
        "walletprocesspsbt",
        json!([any["psbt"]]),
        -22,
        "does not match value stored",
    );
    node.assert_fails("walletprocesspsbt", json!([joined, true, "TXID"]), -8, "unknown to PSBTs");

    let signed = node.call("walletprocesspsbt", json!([described]));
    let decoded = node.call("decodepsbt", json!([signed["psbt"]]));
    assert_eq!(decoded["inputs"][0]["unknown"], json!({"7f01": "02"}));
    node.assert_fails("converttopsbt", json!([signed["hex"]]), -22, "must not have scriptSigs");
    assert_eq!(node.call("converttopsbt", json!([signed["hex"], true])), joined);
    broadcast(&node, &any["psbt"]);
}

#[test]
fn a_redacted_parent_is_never_carried_and_a_legacy_coin_of_one_is_signed_raw() {
    let node = funded(1, QUICK_VOTE);
    node.call("createwallet", json!(["owner"]));
    let owner = Named(&node, "owner");
    let [legacy, segwit] =
        ["legacy", "bech32"].map(|it| text(&owner.call("getnewaddress", json!(["", it]))));
    let outputs = json!([{"data": "c0ffee"}, {&legacy: 1}, {&segwit: 2}]);
    let txid = node.call("send", json!({"outputs": outputs, "change_position": 3}))["txid"].take();
    mine(&node, 1);
    let original = node.call("getrawtransaction", json!([txid]));
    redact(&node, json!([txid]));

    // The legacy coin would fit the amount better, and is passed over.
    let psbt = owner.call("walletcreatefundedpsbt", json!([[], {stranger(): 0.5}]))["psbt"].take();
    let input = &parse(&psbt).inputs[0];
    assert!(input.non_witness_utxo.is_none() && input.witness_utxo.is_some());
    broadcast(&node, &owner.call("walletprocesspsbt", json!([psbt]))["psbt"]);

    let remedy =
        "no longer hashes to its txid and no signer would accept it. signrawtransactionwithwallet";
    let spend = json!([[{"txid": txid, "vout": 1}], {stranger(): 0.999}]);
    let bare = node.call("createpsbt", spend.clone());
    owner.assert_fails("walletcreatefundedpsbt", spend.clone(), -4, remedy);
    owner.assert_fails("walletcreatefundedpsbt", json!([[], {stranger(): 2}]), -4, remedy);
    owner.assert_fails("walletprocesspsbt", json!([bare]), -4, remedy);
    node.assert_fails("utxoupdatepsbt", json!([bare]), -4, remedy);

    let with_parent = |hex: &Value| {
        let mut psbt = parse(&bare);
        psbt.inputs[0].non_witness_utxo = Some(decode(hex));
        json!([psbt.to_string()])
    };
    let cut = node.call("getrawtransaction", json!([txid]));
    owner.assert_fails("walletprocesspsbt", with_parent(&cut), -22, "does not match outpoint hash");
    assert_eq!(owner.call("walletprocesspsbt", with_parent(&original))["complete"], true);
    let raw = node.call("createrawtransaction", spend);
    node.call(
        "sendrawtransaction",
        json!([owner.call("signrawtransactionwithwallet", json!([raw]))["hex"]]),
    );
}

#[test]
fn a_watch_only_wallet_pays_for_an_edittx_that_is_signed_elsewhere() {
    let node = funded(1, QUICK_VOTE);
    let watcher = Named::watch_only(&node, "watcher");
    watcher.import(&format!("tr({}/<0;1>/*)", xpub(1)), json!({"active": true}));
    node.call("sendtoaddress", json!([watcher.call("getnewaddress", json!(["", "bech32m"])), 1]));
    let target = node.send_data(b"data");
    mine(&node, 1);
    watcher.assert_fails("proposeredaction", json!([target]), -4, "Private keys are disabled");
    let proposal =
        watcher.call("proposeredaction", json!({"txid": target, "reason": "why", "psbt": true}));
    assert!(mempool(&node).is_empty() && proposal.get("edittxid").is_none());

    let keys = [format!("tr({}/0/0)", xprv(1))];
    broadcast(&node, &node.call("descriptorprocesspsbt", json!([proposal["psbt"], keys]))["psbt"]);
    node.call("voteredaction", json!([proposal["id"]]));
    mine(&node, 5);
    node.wait_until_erased(&text(&proposal["id"]));
    assert_eq!(node.call("getredaction", json!([proposal["id"]]))["reason"], "why");
    assert_eq!(watcher.balance(), COIN - 10_000);
}

#[test]
fn a_malformed_psbt_gets_an_error_that_names_the_cause() {
    let node = funded(1, &[]);
    let good = parse(&node.call("walletcreatefundedpsbt", json!([[], {stranger(): 1}]))["psbt"]);
    let changed = |change: &dyn Fn(&mut Psbt)| {
        let mut psbt = good.clone();
        change(&mut psbt);
        psbt.to_string()
    };
    let encode = |bytes: &[u8]| {
        use bitcoin::base64::prelude::{BASE64_STANDARD, Engine};
        BASE64_STANDARD.encode(bytes)
    };
    let many_inputs = |psbt: &mut Psbt| {
        psbt.unsigned_tx.input.resize(2_501, Default::default());
        psbt.inputs.resize(2_501, Default::default());
    };
    for (psbt, cause) in [
        ("not base64!".into(), "invalid base64"),
        (encode(b"psbx\xff\0"), "invalid magic"),
        (encode(&good.serialize()[..40]), "ends too early"),
        (encode(&[good.serialize(), vec![0]].concat()), "extra data"),
        (changed(&|psbt| psbt.unsigned_tx.input[0].previous_output.vout = 9), "does not exist"),
        (changed(&many_inputs), "more than 2500 inputs"),
        ("A".repeat(16_000_004), "longer than 16000000"),
    ] {
        node.assert_fails("finalizepsbt", json!([psbt]), -22, cause);
    }
    let rich = changed(&|psbt| psbt.unsigned_tx.output[0].value = bitcoin::Amount::MAX);
    assert_eq!(
        node.call("analyzepsbt", json!([rich]))["error"],
        "PSBT is not valid. Output amount invalid"
    );

    // The library recurses through a script, and overflows a small stack on one that is this deep.
    let script = bitcoin::ScriptBuf::from([vec![0x51], vec![0x92; 200]].concat());
    let deep = changed(&|psbt| {
        let spent =
            bitcoin::TxOut { value: bitcoin::Amount::ONE_BTC, script_pubkey: script.to_p2wsh() };
        let (witness_utxo, witness_script) = (Some(spent), Some(script.clone()));
        psbt.inputs[0] =
            bitcoin::psbt::Input { witness_utxo, witness_script, ..Default::default() };
    });
    assert_eq!(next_role(&node, &json!(deep)), "finalizer");

    // Two paths for one key, of which the shorter is not the end of the longer.
    let with_path = |path: &str| {
        changed(&|psbt| {
            drop(psbt.xpub.insert(xpub(1), (Default::default(), path.parse().unwrap())))
        })
    };
    node.call("combinepsbt", json!([[with_path("m/1/2"), with_path("m/3")]]));
}
