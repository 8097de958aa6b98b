//! Bitcoin Core's address, key and Base58 vectors.
#![allow(clippy::unwrap_used)]

// The vectors are for four networks, and the crate's interface speaks of one.
#[allow(dead_code)]
#[path = "../src/format/address.rs"]
mod address;

use std::path::PathBuf;
use std::{env, fs};

use bitcoin::{Network, base58};
use libtest_mimic::{Arguments, Trial};
use serde_json::Value;

use self::address::{decode_on, decode_wif_on, encode_on};

const NETWORKS: [(&str, Network); 4] = [
    ("main", Network::Bitcoin),
    ("testnet4", Network::Testnet4),
    ("signet", Network::Signet),
    ("regtest", Network::Regtest),
];

/// The tests are reported as ignored if the vectors are absent, except in CI, where they fail.
fn main() {
    let skip = !folder().is_dir() && !env::var("CI").is_ok_and(|ci| ci == "true");
    let trial = |name, file, count, check: fn(&Value)| {
        let runner = move || {
            let rows: Vec<Value> = serde_json::from_slice(&fs::read(folder().join(file))?)?;
            assert_eq!(rows.len(), count);
            rows.iter().for_each(check);
            Ok(())
        };
        Trial::test(name, runner).with_ignored_flag(skip)
    };
    let trials = vec![
        trial("valid_addresses_and_keys", "core/key_io_valid.json", 70, round_trips),
        trial("invalid_addresses_and_keys", "core/key_io_invalid.json", 70, is_refused),
        trial("base58", "core/base58_encode_decode.json", 21, base58_round_trips),
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn folder() -> PathBuf {
    let beside_project = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../shared/vectors");
    env::var_os("REDACT_VECTORS").map_or_else(beside_project, PathBuf::from)
}

fn round_trips(row: &Value) {
    let (text, meta) = (row[0].as_str().unwrap(), &row[2]);
    let bytes = hex::decode(row[1].as_str().unwrap()).unwrap();
    let (_, network) = *NETWORKS.iter().find(|(name, _)| meta["chain"] == *name).unwrap();
    if meta["isPrivkey"] == true {
        let key = decode_wif_on(text, network).unwrap();
        assert_eq!((key.to_bytes(), key.compressed), (bytes, meta["isCompressed"] == true));
        assert!(decode_on(text, network).is_err(), "{text}");
        return;
    }
    assert_eq!(encode_on(&bytes, network).as_deref(), Some(text));
    assert_eq!(decode_on(text, network).as_ref(), Ok(&bytes));
    assert_eq!(decode_wif_on(text, network), None);
    let flip = |c: char| if c.is_alphabetic() { char::from(c as u8 ^ 0x20) } else { c };
    let flipped: String = text.chars().map(flip).collect();
    let expected = (meta["tryCaseFlip"] == true).then_some(bytes);
    assert_eq!(decode_on(&flipped, network).ok(), expected, "{flipped}");
}

fn is_refused(row: &Value) {
    let text = row[0].as_str().unwrap();
    for (_, network) in NETWORKS {
        assert!(decode_on(text, network).is_err(), "{text}");
        assert_eq!(decode_wif_on(text, network), None, "{text}");
    }
}

fn base58_round_trips(row: &Value) {
    let bytes = hex::decode(row[0].as_str().unwrap()).unwrap();
    assert_eq!(base58::encode(&bytes), row[1]);
    assert_eq!(base58::decode(row[1].as_str().unwrap()).unwrap(), bytes);
}
