//! `finddata` and `getpockets`.

use super::carriers::{Author, sha256_hex};
use super::*;

const SECRET: &str = "Jane lives at 12 Elm Street";

/// A picture in which [`SECRET`] runs across the end of the first push of 520 bytes.
fn picture() -> Vec<u8> {
    [&b"\x89PNG\r\n\x1a\n"[..], &[7; 500], SECRET.as_bytes(), &[9; 700]].concat()
}

/// Each match as `[txid, height, pocket, removable]`, from a search that must end in one call.
fn find(node: &TestNode, params: Value) -> Value {
    let found = node.call("finddata", params);
    assert_eq!(found["next"], Value::Null);
    let brief = |it: &Value| json!([it["txid"], it["height"], it["pocket"], it["removable"]]);
    list(&found["matches"]).iter().map(brief).collect()
}

#[test]
fn every_copy_is_found_and_one_that_cannot_go_says_so() {
    let mut author = Author::new(&["-debug=1"]);
    let (head, tail) = SECRET.as_bytes().split_at(9);
    let pushes =
        |parts: [&[u8]; 2]| parts.map(|part| [&[part.len() as u8], part].concat()).concat();
    let output = |script: Vec<u8>| TxOut { value: Amount::ZERO, script_pubkey: script.into() };
    let split = output([vec![0x6a], pushes([head, tail])].concat());
    let in_outputs = author.add([op_return(b"other"), op_return(SECRET.as_bytes()), split]);
    let inscribed = author.inscribe("image/png", &picture(), &[]);
    // The script drops two stack items, and then two pushes of its own.
    let script = ScriptBuf::from([vec![0x6d], pushes([head, tail]), vec![0x6d, 0x51]].concat());
    let witness = vec![head.into(), tail.into(), script.to_bytes()];
    let in_p2wsh = author.spend_through(script.to_p2wsh(), witness, &[]);
    let spendable = author.add([output([pushes([head, tail]), vec![0x6d, 0x51]].concat())]);
    author.mine();
    let waiting = author.inscribe("text/plain", SECRET.as_bytes(), &[]);
    author.send();

    let node = &author.node;
    let copies = json!([
        [in_outputs, 103, 2, true],
        [in_outputs, 103, 3, true],
        [inscribed, 103, "witness:0", true],
        [in_p2wsh, 103, "witness:0", true],
        [in_p2wsh, 103, null, false],
        [spendable, 103, null, false],
        [waiting, null, "witness:0", true],
    ]);
    assert_eq!(find(node, json!([SECRET])), copies);
    assert_eq!(find(node, json!([hex::encode(&SECRET[5..20]), "hex"])), copies);
    assert_eq!(find(node, json!([SECRET.to_lowercase()])), json!([]));
    assert_eq!(find(node, json!([SECRET, null, 104])), json!([copies[6]]));
    assert_eq!(find(node, json!(["The Times 03/Jan/2009"]))[0][3], false);

    let [text_hash, picture_hash] = [SECRET.as_bytes(), &picture()].map(sha256_hex);
    assert_eq!(find(node, json!([picture_hash.to_uppercase(), "sha256"])), json!([copies[2]]));
    let whole_files = json!([copies[0], copies[1], copies[2], copies[6]]);
    assert_eq!(find(node, json!([[text_hash, picture_hash], "sha256"])), whole_files);

    let unpublished = "a text that was only searched for";
    assert_eq!(find(node, json!([unpublished])), json!([]));
    assert!(
        node.log().contains("finddata") && node.files_containing(unpublished.as_bytes()).is_empty()
    );
}

#[test]
fn a_search_in_steps_finds_what_one_call_does_even_as_the_chain_moves() {
    let mut author = Author::new(&[]);
    let copies = |author: &mut Author| {
        for _ in 0..2 {
            author.add([op_return(SECRET.as_bytes()), op_return(SECRET.as_bytes())]);
        }
    };
    for _ in 0..2 {
        copies(&mut author);
        author.mine();
    }
    copies(&mut author);
    author.send();
    let node = &author.node;
    let all = node.call("finddata", json!([SECRET]))["matches"].take();
    assert_eq!(list(&all).len(), 12);
    let go_on = |mut next: Value, limit: usize, timeout: u32| {
        let mut matches = Vec::new();
        while !next.is_null() {
            let page = node.call("finddata", json!([SECRET, "text", next, limit, timeout]));
            assert!(list(&page["matches"]).len() <= limit);
            matches.extend_from_slice(list(&page["matches"]));
            next = page["next"].clone();
        }
        matches
    };
    for (limit, timeout) in [(1, 0), (3, 0), (4, 0), (12, 0), (5, 1)] {
        assert_eq!(go_on(json!(0), limit, timeout), list(&all), "{limit} at a time");
    }

    // The search pauses in the mempool, whose transactions are then mined in another order.
    let next = node.call("finddata", json!([SECRET, "text", 0, 11]))["next"].take();
    mine(node, 1);
    assert_eq!(
        json!(go_on(next, 1, 0)),
        node.call("finddata", json!([SECRET, "text", 105]))["matches"]
    );
}

#[test]
fn a_bad_query_gets_a_reason_that_does_not_repeat_it() {
    let node = TestNode::start(&[]);
    node.call("finddata", json!(["x".repeat(100_000)]));
    node.call("finddata", json!([vec![UNKNOWN; 10_000], "sha256", u32::MAX]));
    for (params, code, reason) in [
        (json!([""]), -8, "is empty"),
        (json!([[], "sha256"]), -8, "is empty"),
        (json!(["secret".repeat(16_667)]), -8, "at most 100000 bytes"),
        (json!([vec![UNKNOWN; 10_001], "sha256"]), -8, "at most 10000 hashes"),
        (json!(["secret", "hex"]), -8, "must be hexadecimal"),
        (json!(["abcd", "sha256"]), -8, "64 hex digits"),
        (json!(["my", "secret"]), -8, "needs quotes"),
        (json!([["secret"]]), -3, "expected type string"),
        (json!(["secret", null, "secret"]), -8, "Invalid start"),
        (json!(["secret", null, -1]), -8, "start is out of range"),
        (json!(["secret", null, 0, 0]), -8, "from 1 to 10000"),
        (json!(["secret", null, 0, 10_001]), -8, "from 1 to 10000"),
    ] {
        let error = node.try_call("finddata", params).unwrap_err();
        assert!(error.code.0 == code && error.message.contains(reason), "{reason}: {error}");
        assert!(!error.message.contains("secret"), "{error}");
    }
}

#[test]
fn pockets_are_described_without_their_content_before_and_after_a_cut() {
    let mut author = Author::new(&[]);
    let txid = author.inscribe("image/png", &picture(), &[op_return(SECRET.as_bytes())]);
    let mislabelled = author.inscribe(SECRET, b"body", &[]);
    author.mine();
    let node = &author.node;
    let file = |bytes: &[u8], media_type: Value, kind| json!([{"size": bytes.len(), "type": media_type, "sha256": sha256_hex(bytes), "kind": kind}]);
    let draft = node.call("proposeredaction", json!([txid, ["witness:0"]]));
    let mut expected = json!([
        {"pocket": 1, "size": SECRET.len() + 1, "removed": false, "protected": false,
         "files": file(SECRET.as_bytes(), Value::Null, "text")},
        {"pocket": "witness:0", "size": draft["removedbytes"], "removed": false, "protected": false,
         "files": file(&picture(), json!("image/png"), "PNG image")},
    ]);
    assert_eq!(node.call("getpockets", json!([txid])), expected);
    assert_eq!(
        node.call("reviewredaction", json!([draft["id"]]))[0]["pockets"],
        json!([expected[1]])
    );
    assert_eq!(
        node.call("getpockets", json!([mislabelled]))[0]["files"],
        file(b"body", json!(SECRET), "text")
    );
    let shown = node.call("getcandidate", json!([draft["id"]]));
    assert_eq!(shown["difference"][0]["removed"], hex::encode(picture()));
    let preimage = hex::decode(text(&shown["candidate"]) + &text(&shown["record"])).unwrap();
    assert_eq!(wire(&shown["candidateid"]), tagged_hash("redact/candidate", &preimage));

    author.approve(&draft["id"]);
    (expected[1]["removed"], expected[1]["files"]) = (json!(true), json!([]));
    assert_eq!(node.call("getpockets", json!([txid])), expected);
    assert_eq!(
        node.call("getrawtransaction", json!([txid, 1]))["redactions"][0]["pockets"],
        json!(["witness:0"])
    );
    assert_eq!(node.call("verifyredactionclaim", json!([txid, shown["original"]]))["valid"], true);
    assert_eq!(find(node, json!([sha256_hex(&picture()), "sha256"])), json!([]));

    let other = node.call("proposeredaction", json!([mislabelled]))["id"].take();
    let review = node.call("reviewredaction", json!([other]));
    assert_eq!(review[0]["pockets"][0]["files"], file(b"body", Value::Null, "text"));

    assert_eq!(node.call("getpockets", json!([draft["edittxid"]]))[0]["protected"], true);
    let evidence = find(node, json!([hex::encode(wire(&draft["candidateid"])), "hex"]));
    assert_eq!(evidence, json!([[draft["edittxid"], 104, 0, false]]));
    node.assert_fails("getpockets", json!([UNKNOWN]), -5, "No such");
}
