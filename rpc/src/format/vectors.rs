//! Bitcoin Core's address, key and Base58 vectors.

use std::path::PathBuf;

use bitcoin::{Network, base58};
use serde_json::Value;

use super::address::{decode_on, decode_wif_on, encode_on};

const NETWORKS: [(&str, Network); 4] = [
    ("main", Network::Bitcoin),
    ("testnet4", Network::Testnet4),
    ("signet", Network::Signet),
    ("regtest", Network::Regtest),
];

/// The rows of a vector file; none where the folder is absent, outside CI.
fn rows(name: &str) -> Vec<Value> {
    let beside_project = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../shared/vectors");
    let folder = std::env::var_os("REDACT_VECTORS").map_or_else(beside_project, PathBuf::from);
    if !folder.is_dir() {
        assert_ne!(std::env::var("CI").as_deref(), Ok("true"), "{} is absent", folder.display());
        eprintln!("skipped {name}: {} is absent", folder.display());
        return Vec::new();
    }
    let rows: Vec<Value> =
        serde_json::from_slice(&std::fs::read(folder.join("core").join(name)).unwrap()).unwrap();
    assert!(!rows.is_empty());
    rows
}

#[test]
fn valid_addresses_and_keys_round_trip() {
    for row in rows("key_io_valid.json") {
        let (text, meta) = (row[0].as_str().unwrap(), &row[2]);
        let bytes = hex::decode(row[1].as_str().unwrap()).unwrap();
        let (_, network) = *NETWORKS.iter().find(|(name, _)| meta["chain"] == *name).unwrap();
        if meta["isPrivkey"] == true {
            let key = decode_wif_on(text, network).unwrap();
            assert_eq!((key.to_bytes(), key.compressed), (bytes, meta["isCompressed"] == true));
            assert!(decode_on(text, network).is_err(), "{text}");
            continue;
        }
        assert_eq!(encode_on(&bytes, network).as_deref(), Some(text));
        assert_eq!(decode_on(text, network).as_ref(), Ok(&bytes));
        assert_eq!(decode_wif_on(text, network), None);
        let flip = |c: char| if c.is_alphabetic() { char::from(c as u8 ^ 0x20) } else { c };
        let flipped: String = text.chars().map(flip).collect();
        let expected = (meta["tryCaseFlip"] == true).then_some(bytes);
        assert_eq!(decode_on(&flipped, network).ok(), expected, "{flipped}");
    }
}

#[test]
fn invalid_addresses_and_keys_are_refused_on_every_network() {
    for row in rows("key_io_invalid.json") {
        let text = row[0].as_str().unwrap();
        for (_, network) in NETWORKS {
            assert!(decode_on(text, network).is_err(), "{text}");
            assert_eq!(decode_wif_on(text, network), None, "{text}");
        }
    }
}

#[test]
fn base58_round_trips() {
    for row in rows("base58_encode_decode.json") {
        let bytes = hex::decode(row[0].as_str().unwrap()).unwrap();
        assert_eq!(base58::encode(&bytes), row[1]);
        assert_eq!(base58::decode(row[1].as_str().unwrap()).unwrap(), bytes);
    }
}
