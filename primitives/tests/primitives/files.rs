//! The files in a pocket, and the envelope that `ord` reads.

use redact_primitives::inscription::envelope;
use redact_primitives::opcodes::*;
use redact_primitives::redaction::{pockets, witness_pocket};
use redact_primitives::script::{self, MAX_ITEM_SIZE};

use crate::arbitrary::{CONTROL_BLOCK, coinbase, payment, program, spend};

/// Each file of a taproot witness as `media type:content`, or as its content alone.
fn files(witness: &[&[u8]]) -> Vec<String> {
    let tx = spend(witness);
    let files = witness_pocket(&tx, 0, &program(OP_1)).unwrap().files();
    let describe = |file: &redact_primitives::redaction::PocketFile<'_>| match file.media_type() {
        Some(media_type) => {
            format!("{}:{}", media_type.escape_ascii(), file.bytes().escape_ascii())
        }
        None => file.bytes().escape_ascii().to_string(),
    };
    files.iter().map(describe).collect()
}

/// `OP_0 OP_IF "ord"`, the `instructions` as they are given, and `OP_ENDIF`.
fn ord(instructions: &[u8]) -> Vec<u8> {
    [b"\x00\x63\x03ord", instructions, &[OP_ENDIF]].concat()
}

#[test]
fn an_envelope_is_written_as_ord_writes_it_and_reads_back() {
    assert_eq!(envelope(Some(b"a/b"), b"hi"), Ok(ord(b"\x01\x01\x03a/b\x00\x02hi")));
    assert!(envelope(Some(&[b'a'; MAX_ITEM_SIZE + 1]), b"hi").is_err());
    for len in [1, MAX_ITEM_SIZE, MAX_ITEM_SIZE + 1, 2000] {
        let body = "x".repeat(len);
        let script = envelope(None, body.as_bytes()).unwrap();
        assert!(script::instructions(&script).all(|op| op.unwrap().data.len() <= MAX_ITEM_SIZE));
        assert_eq!(files(&[&script, &CONTROL_BLOCK]), [body]);
    }
}

#[test]
fn envelopes_are_read_as_ord_reads_them() {
    let plain = || ord(b"\x00\x02hi");
    let cases: [(&str, Vec<u8>, &[&str]); 10] = [
        ("a number as the tag", ord(b"\x51\x01t\x00\x02hi"), &["t:hi"]),
        ("numbers in the body", ord(b"\x00\x01h\x00\x60\x4f"), &["h\\x10\\x81"]),
        ("two media types", ord(b"\x01\x01\x01t\x01\x01\x01u\x00\x02hi"), &["t:hi"]),
        ("a value that looks like a tag", ord(b"\x01\x05\x00\x01\x07\x51\x00\x02hi"), &["hi"]),
        ("two envelopes", [plain(), ord(b"\x00\x02ho")].concat(), &["hi", "ho"]),
        ("a stutter", [vec![OP_0], plain()].concat(), &["hi"]),
        ("a dropped push beside it", [b"\x02no\x75".to_vec(), plain()].concat(), &["hi"]),
        // With no body to show, what is left is the pushes, joined.
        ("no body", ord(b"\x01\x05\x04meta"), &["ord\\x05meta"]),
        ("an opcode inside", ord(b"\x00\x02hi\x61"), &["ordhi"]),
        ("another protocol", b"\x00\x63\x04atom\x00\x02hi\x68".to_vec(), &["atomhi"]),
    ];
    for (name, script, expected) in cases {
        assert_eq!(files(&[&script, &CONTROL_BLOCK]), expected, "{name}");
    }
    let cannot_be_cut = [plain(), vec![OP_RESERVED]].concat();
    assert!(files(&[&cannot_be_cut, &CONTROL_BLOCK]).is_empty());
}

#[test]
fn each_dead_item_and_the_annex_is_a_file() {
    let script = b"\x6d\x75\x02in\x04side\x6d\x04live";
    let witness: [&[u8]; 7] = [b"live", b"one", b"", b"two", script, &CONTROL_BLOCK, b"\x50annex"];
    assert_eq!(files(&witness), ["one", "two", "inside", "annex"]);
}

#[test]
fn an_output_or_a_coinbase_holds_its_pushes_joined_or_else_its_bare_bytes() {
    let cases: [(&[u8], &[&[u8]]); 5] = [
        (b"\x02he\x4c\x03llo", &[b"hello"]),
        (b"\x5d\x04rune", &[b"rune"]),
        (b"secret", &[b"secret"]),
        (b"Mined by us", &[b"Mined by us"]),
        (b"\x00", &[]),
    ];
    for (data, expected) in cases {
        let in_output = payment([[&[OP_RETURN], data].concat()]);
        for tx in [in_output, coinbase(&[&[OP_1], data].concat(), [])] {
            let files = pockets(&tx).next().unwrap().files();
            assert_eq!(Vec::from_iter(files.iter().map(|file| file.bytes())), expected);
        }
    }
}

#[test]
fn a_files_hash_is_what_sha256sum_prints() {
    let tx = payment([script::op_return(b"abc")]);
    assert_eq!(
        hex::encode(pockets(&tx).next().unwrap().files()[0].sha256()),
        "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
    );
}
