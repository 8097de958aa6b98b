//! `tx_valid.json` and `tx_invalid.json`.

use redact_node::consensus::check_transaction;
use redact_primitives::{Coin, Decode, Encode, OutPoint, SealedTx};
use redact_script::{Flags, TxVerifier};
use serde_json::Value;

use crate::{coin, folder, notation};

const CORE_FLAGS: Flags = Flags::all().difference(Flags::SIGHASH_TXID);
/// Why each row marked `BADTX` fails before any script runs. The file says so only in comments.
const MALFORMED: [&str; 9] = [
    "bad-txns-vout-empty",
    "bad-txns-vout-negative",
    "bad-txns-vout-toolarge",
    "bad-txns-txouttotal-toolarge",
    "bad-txns-inputs-duplicate",
    "bad-cb-length",
    "bad-cb-length",
    "bad-txns-prevout-null",
    "bad-txns-prevout-null",
];

pub(crate) fn valid_ones_verify() {
    let rows = folder::rows("core/tx_valid.json");
    assert_eq!(rows.len(), 121);
    for row in rows {
        let case = Case::parse(&row);
        assert_eq!(check_transaction(&case.tx), Ok(()), "{row:?}");
        let excluded = notation::flags(row[2].as_str().unwrap());
        assert!(case.verifies(CORE_FLAGS - excluded), "{row:?}");
        assert!(case.verifies(Flags::empty()), "{row:?}");
        for flag in excluded {
            assert!(!case.verifies((CORE_FLAGS - excluded) | flag), "{flag:?} allows {row:?}");
        }
    }
}

pub(crate) fn invalid_ones_fail() {
    let rows = folder::rows("core/tx_invalid.json");
    assert_eq!(rows.len(), 93);
    let (malformed, others): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row[2] == "BADTX");
    let reason = |row: &&Vec<Value>| check_transaction(&Case::parse(row).tx).unwrap_err().reason();
    assert_eq!(malformed.iter().map(reason).collect::<Vec<_>>(), MALFORMED);

    for row in others {
        let case = Case::parse(row);
        assert_eq!(check_transaction(&case.tx), Ok(()), "{row:?}");
        let flags = notation::flags(row[2].as_str().unwrap());
        assert!(!case.verifies(flags), "{row:?}");
        assert!(!case.verifies(CORE_FLAGS), "{row:?}");
        // The row lists no flag that it does not need, so it fails for the reason it gives.
        for flag in flags {
            let dependent = if flag == Flags::P2SH { Flags::WITNESS } else { Flags::empty() };
            assert!(case.verifies(flags - flag - dependent), "without {flag:?}: {row:?}");
        }
    }
}

struct Case {
    tx: SealedTx,
    spent: Vec<Coin>,
}

impl Case {
    fn parse(row: &[Value]) -> Self {
        let bytes = folder::unhex(&row[1]);
        let tx = SealedTx::from_bytes(&bytes).unwrap();
        assert_eq!(tx.to_bytes(), bytes);
        let spent = tx.inputs.iter().map(|input| {
            let mut listed = row[0].as_array().unwrap().iter();
            let output = listed.find(|output| outpoint(output) == input.prevout).unwrap();
            coin(output[3].as_i64().unwrap_or(0), notation::script(output[2].as_str().unwrap()))
        });
        Self { spent: spent.collect(), tx }
    }

    fn verifies(&self, flags: Flags) -> bool {
        let verifier = TxVerifier::new(&self.tx, &self.spent);
        (0..self.spent.len()).all(|index| verifier.verify_input(index, flags).is_ok())
    }
}

fn outpoint(output: &Value) -> OutPoint {
    let txid = output[0].as_str().unwrap().parse().unwrap();
    OutPoint { txid, vout: output[1].as_i64().unwrap() as u32 }
}
