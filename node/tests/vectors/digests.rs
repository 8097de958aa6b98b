//! `sighash.json` and `bip341_wallet_vectors.json`.

use redact_primitives::{Decode, SealedTx, Transaction, TxIn, Witness};
use redact_script::sighash::{SighashCache, TaprootPath};
use redact_script::{Flags, ScriptError, TxVerifier, taproot, verify_transaction};
use serde_json::Value;

use crate::coin;
use crate::folder::{self, unhex};

const BIP341: &str = "core/bip341_wallet_vectors.json";

pub(crate) fn legacy_ones_match() {
    let rows = folder::rows("core/sighash.json");
    assert_eq!(rows.len(), 500);
    for row in rows {
        let tx = Transaction::from_bytes(&unhex(&row[0])).unwrap();
        let (index, hash_type) = (row[2].as_u64().unwrap(), row[3].as_i64().unwrap());
        let cache = SighashCache::new(&tx, &[]);
        let mut digest = cache.legacy(index as usize, &unhex(&row[1]), hash_type as u32).unwrap();
        digest.reverse();
        assert_eq!(digest[..], unhex(&row[4]), "{row:?}");
    }
}

pub(crate) fn bip341_key_paths_match() {
    let case = &folder::json(BIP341)["keyPathSpending"][0];
    let unsigned = Transaction::from_bytes(&unhex(&case["given"]["rawUnsignedTx"])).unwrap();
    let spent: Vec<_> = list(&case["given"]["utxosSpent"])
        .iter()
        .map(|output| coin(output["amountSats"].as_i64().unwrap(), unhex(&output["scriptPubKey"])))
        .collect();

    let cache = SighashCache::new(&unsigned, &spent);
    assert_eq!(list(&case["inputSpending"]).len(), 7);
    for input in list(&case["inputSpending"]) {
        let index = input["given"]["txinIndex"].as_u64().unwrap() as usize;
        let hash_type = input["given"]["hashType"].as_u64().unwrap() as u8;
        let digest = cache.taproot(index, &TaprootPath::key(), hash_type).unwrap();
        assert_eq!(digest[..], unhex(&input["intermediary"]["sigHash"]), "input {index}");
    }

    let signed = SealedTx::from_bytes(&unhex(&case["auxiliary"]["fullySignedTx"])).unwrap();
    assert_eq!(verify_transaction(&signed, &spent, Flags::STANDARD), Ok(()));
}

/// Each leaf's control block opens its output, and does not with any one byte changed.
pub(crate) fn bip341_trees_open() {
    let mut opened = 0;
    for case in list(&folder::json(BIP341)["scriptPubKey"]) {
        let spent = [coin(0, unhex(&case["expected"]["scriptPubKey"]))];
        for leaf in leaves(&case["given"]["scriptTree"]) {
            let id = leaf["id"].as_u64().unwrap() as usize;
            let script = unhex(&leaf["script"]);
            let hash = taproot::leaf_hash(leaf["leafVersion"].as_u64().unwrap() as u8, &script);
            assert_eq!(hash[..], unhex(&case["intermediary"]["leafHashes"][id]));

            let opens = |control: &[u8]| {
                let witness = Witness::from_iter([&script[..], control]);
                let inputs = vec![TxIn { witness, ..TxIn::default() }];
                let tx = SealedTx::new(Transaction { inputs, ..Transaction::default() });
                let verdict = TxVerifier::new(&tx, &spent).verify_input(0, Flags::CONSENSUS);
                // The leaf runs without its signature, and may say so.
                matches!(verdict, Ok(()) | Err(ScriptError::InvalidStackOperation))
            };
            let control = unhex(&case["expected"]["scriptPathControlBlocks"][id]);
            assert!(opens(&control), "{leaf}");
            for position in 0..control.len() {
                let mut changed = control.clone();
                changed[position] ^= 1;
                assert!(!opens(&changed), "byte {position} of {leaf}");
            }
            opened += 1;
        }
    }
    assert_eq!(opened, 12);
}

fn leaves(tree: &Value) -> Vec<&Value> {
    match tree {
        Value::Null => Vec::new(),
        Value::Array(branches) => branches.iter().flat_map(leaves).collect(),
        leaf => vec![leaf],
    }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}
