//! Sending data, paying for its redaction, and what the wallet has left of it afterwards.

use bitcoin::consensus::encode::serialize_hex;
use redact_harness::wait_until;

use super::*;

const SIGHASH_TXID: u8 = 0x21;

fn hash_type(tx: &Transaction) -> u8 {
    *tx.input[0].witness[0].last().unwrap()
}

#[test]
fn data_goes_in_output_0_signed_with_sighash_txid() {
    let node = funded(1, &[]);
    let (tx, _) = sent(&node, &node.call("senddata", json!([" C0FFEE\n"])));
    assert_eq!(tx.output[0].script_pubkey.to_hex_string(), "6a03c0ffee");
    assert_eq!((tx.output[0].value.to_sat(), hash_type(&tx)), (0, SIGHASH_TXID));
    for (name, byte) in [("ALL", 1), ("NONE", 2), ("SINGLE|ANYONECANPAY", 0x83), ("TXID", 0x21)] {
        assert_eq!(hash_type(&sent(&node, &node.call("senddata", json!(["00", name]))).0), byte);
    }
    node.assert_fails("senddata", json!(["00", "ALL|TXID"]), -8, "not a valid sighash");
    node.assert_fails("senddata", json!(["text"]), -8, "must be hexadecimal");
    mine(&node, 1);
    assert!(mempool(&node).is_empty());
}

#[test]
fn legacy_coins_pay_with_a_stock_hash_type() {
    let node = TestNode::start(&[]);
    node.call("generatetoaddress", json!([1, new_address(&node, "legacy")]));
    mine(&node, 100);
    node.assert_fails("senddata", json!(["00", "TXID"]), -6, "segwit and taproot coins");
    let txid = node.call("senddata", json!(["00"]));
    let decoded = node.call("gettransaction", json!({"txid": txid, "verbose": true}));
    assert!(text(&decoded["decoded"]["vin"][0]["scriptSig"]["asm"]).contains("[ALL]"));
}

#[test]
fn too_much_data_is_refused_with_the_most_that_fits() {
    for (flags, most) in [(&[][..], 99_871), (&["-datacarriersize=83"], 80)] {
        let node = funded(1, flags);
        let data = |len: usize| json!(["ab".repeat(len)]);
        for len in [most + 1, 100_000, 900_000] {
            node.assert_fails("senddata", data(len), -8, &format!("at most {most}."));
        }
        node.call("senddata", data(most));
    }
}

#[test]
fn the_wallet_pays_for_a_redaction_and_keeps_none_of_the_data() {
    const DATA: &[u8] = b"what the wallet itself once sent";
    let mut node = funded(1, QUICK_VOTE);
    let txid = json!(node.send_data(DATA));
    node.assert_fails("proposeredaction", json!([txid]), -5, "");
    mine(&node, 1);
    let backups = tempfile::tempdir().unwrap();
    node.call("backupwallet", json!([backups.path()]));
    assert!(!node.files_containing(DATA).is_empty());

    let (before, draft) = (balance(&node), node.call("createredaction", json!([txid])));
    let proposal = node.call("proposeredaction", json!([txid]));
    assert!(["id", "candidateid", "script"].iter().all(|key| proposal[key] == draft[key]));
    let (edit, fee) = sent(&node, &proposal["edittxid"]);
    assert_eq!(edit.output[0].script_pubkey.to_hex_string(), draft["script"]);
    assert_eq!((fee, hash_type(&edit), balance(&node)), (10_000, SIGHASH_TXID, before - fee));
    node.call("voteredaction", json!([proposal["id"]]));
    mine(&node, 5);
    node.wait_until_erased(&text(&proposal["id"]));

    node.call("restorewallet", json!(["restored", backups.path().join("wallet.dat")]));
    for wallet in ["", "restored"] {
        let info = call_in(&node, wallet, "gettransaction", json!([txid, true, true]));
        assert_eq!((&info["redacted"], &info["txid"]), (&json!(true), &txid));
        assert_eq!(decode(&info["hex"]).output[0].script_pubkey.as_bytes(), [0x6a]);
        assert!(!info.to_string().contains(&hex::encode(DATA)));
        assert_eq!(sat(&call_in(&node, wallet, "getbalance", json!([]))), before - fee);
    }
    assert!(node.files_containing(DATA).is_empty());
    assert!(redactchain::sandbox::files_containing(backups.path(), DATA).unwrap().is_empty());
    node.restart();
    assert_eq!(balance(&node), before - fee);
}

#[test]
fn the_change_of_a_redacted_transaction_is_spent_by_its_old_txid() {
    let node = funded(1, QUICK_VOTE);
    node.call("createwallet", json!(["author"]));
    let author = |method, params| call_in(&node, "author", method, params);
    node.call("sendtoaddress", json!([author("getnewaddress", json!(["", "bech32m"])), 1]));
    mine(&node, 1);
    let txid = author("senddata", json!(["c0ffee"]));
    mine(&node, 1);
    redact(&node, json!([txid, [0]]));

    let payment = author("sendtoaddress", json!([stranger(), 0.5]));
    mine(&node, 1);
    let info = author("gettransaction", json!([payment]));
    assert_eq!(decode(&info["hex"]).input[0].previous_output.txid.to_string(), txid);
    assert_eq!(info["confirmations"], 1);
}

#[test]
fn a_proposal_needs_a_wallet_with_money() {
    let node = funded(1, &["-redactfee=0.5"]);
    let txid = node.send_data(b"data");
    mine(&node, 1);
    node.call("createwallet", json!(["empty"]));
    let refusal = node.client().wallet("empty").call("proposeredaction", json!([txid]));
    assert!(refusal.unwrap_err().to_string().contains("Insufficient funds"));
    let proposal = node.call("proposeredaction", json!([txid]));
    assert_eq!(sent(&node, &proposal["edittxid"]).1, COIN / 2);
}

#[test]
fn a_backup_finds_its_coins_on_a_node_that_never_saw_the_original() {
    let (node, folder) = (funded(1, QUICK_VOTE), tempfile::tempdir().unwrap());
    let (backup, chain) = (folder.path().join("backup"), folder.path().join("chain"));
    node.call("backupwallet", json!([backup]));
    let txid = node.send_data(b"data");
    mine(&node, 1);
    redact(&node, json!([txid]));
    node.call("dumpchain", json!([chain]));

    let import = format!("-loadblock={}", chain.display());
    let late = TestNode::start(&[QUICK_VOTE, &[&import]].concat());
    wait_until("the import", || late.height() == node.height());
    late.call("restorewallet", json!(["restored", backup]));
    assert_eq!(late.call("listunspent", json!([])), node.call("listunspent", json!([])));
    let [ours, theirs] = [&node, &late].map(|node| node.call("gettransaction", json!([txid])));
    for field in ["fee", "wtxid", "redacted", "details", "hex"] {
        assert!(!ours[field].is_null() && ours[field] == theirs[field], "{field}");
    }
    late.call("sendtoaddress", json!([stranger(), 49]));
}

#[test]
fn a_reorg_under_a_redaction_frees_the_coin_and_brings_no_data_back() {
    const DATA: &[u8] = b"erased on every branch";
    let mut node = funded(1, QUICK_VOTE);
    let txid = node.send_data(DATA);
    let block = mine(&node, 1).remove(0);
    redact(&node, json!([txid]));
    let paid = balance(&node);

    node.call("invalidateblock", json!([block]));
    let info = node.call("gettransaction", json!([txid]));
    assert_eq!((&info["hex"], &info["details"][0]["abandoned"]), (&json!(""), &json!(true)));
    node.restart();
    assert_eq!((balance(&node), mempool(&node)), (50 * COIN, vec![]));
    assert!(node.files_containing(DATA).is_empty());

    node.call("reconsiderblock", json!([block]));
    assert_eq!(node.call("gettransaction", json!([txid]))["redacted"], true);
    assert_eq!(balance(&node), paid);
}

#[test]
fn a_proposal_can_be_given_as_the_transaction_should_read() {
    let node = funded(1, QUICK_VOTE);
    let txid = json!(node.send_data(b"data"));
    mine(&node, 1);
    let (mut wish, before) = (sent(&node, &txid).0, balance(&node));
    let proposal = |wish: &Transaction| json!({"txid": txid, "candidate": serialize_hex(wish)});
    wish.output[0].script_pubkey = vec![0x6a].into();
    let theft = Transaction { output: wish.output[..1].to_vec(), ..wish.clone() };
    node.assert_fails("proposeredaction", proposal(&theft), -8, "may only empty whole pockets");
    assert_eq!((balance(&node), mempool(&node)), (before, vec![]));

    redact(&node, proposal(&wish));
    assert_eq!(sent(&node, &txid).0, wish);
}

#[test]
fn a_kept_edittx_is_erased_with_its_reason_though_its_wallet_is_not_loaded() {
    const REASON: &str = "a reason that has to be redacted in its turn";
    let mut node = funded(1, QUICK_VOTE);
    node.call("createwallet", json!(["proposer"]));
    let proposer = signers::Named(&node, "proposer");
    node.call("sendtoaddress", json!([proposer.call("getnewaddress", json!([])), 1]));
    let target = node.send_data(b"data");
    mine(&node, 1);
    let first = proposer.call("proposeredaction", json!({"txid": target, "reason": REASON}));
    let folders = |node: &TestNode| {
        let files = node.files_containing(REASON.as_bytes()).into_iter();
        Vec::from_iter(files.map(|file| file.parent().unwrap().file_name().unwrap().to_owned()))
    };
    assert_eq!(folders(&node), ["sent-edits"]);

    // The replacement has the same reason, and the wallet never learns that it was sent.
    let bump = proposer.call("psbtbumpfee", json!([first["edittxid"]]));
    let signed = proposer.call("walletprocesspsbt", json!([bump["psbt"]]));
    crash(&mut node);
    let replacement = node.call("sendrawtransaction", json!([signed["hex"]]));
    mine(&node, 1);
    redact(&node, json!([replacement, [1]]));
    assert!(folders(&node).is_empty());
}

#[test]
fn no_file_holds_an_inscription_once_it_is_erased() {
    const FILE: &[u8] = b"what the wallet itself once inscribed";
    let node = funded(1, QUICK_VOTE);
    let reveal = node.call("inscribe", json!([hex::encode(FILE)]))["txid"].take();
    mine(&node, 1);
    node.call("backupwallet", json!([node.datadir().join("backup")]));
    assert!(!node.files_containing(FILE).is_empty());
    redact(&node, json!([reveal]));
    assert!(node.files_containing(FILE).is_empty());

    // A cut in a witness leaves the txid, so this parent can stand in a PSBT.
    let coins = node.call("listunspent", json!([]));
    let psbt = node.call("utxoupdatepsbt", json!([node.call("createpsbt", json!([coins, {}]))]));
    let inputs = list(node.call("decodepsbt", json!([psbt]))["inputs"].take());
    assert!(inputs.iter().any(|input| input["non_witness_utxo"]["txid"] == reveal));
}
