//! `script_tests.json`.

use bitcoin::secp256k1::{Secp256k1, XOnlyPublicKey, constants::GENERATOR_X};
use bitcoin::taproot::{LeafVersion, TaprootBuilder};
use redact_primitives::{Amount, OutPoint, SealedTx, Transaction, TxIn, TxOut, Witness};
use redact_script::{Flags, ScriptError, TxVerifier};
use serde_json::Value;

use crate::{coin, folder, notation};

pub(crate) fn give_the_exact_error() {
    let rows = folder::rows("core/script_tests.json");
    assert_eq!(rows.len(), 1222);
    for row in rows {
        let (witness, fields) = match &row[0] {
            Value::Array(witness) => (&witness[..], &row[1..]),
            _ => (&[][..], &row[..]),
        };
        let text = |index: usize| fields[index].as_str().unwrap();
        let spend = Spend::parse(witness, text(0), text(1));
        let flags = notation::flags(text(2));
        let verdict = spend.verify(flags);
        assert_eq!(verdict.map_or_else(ScriptError::name, |()| "OK"), text(3), "{row:?}");

        // Each of Core's flags is a soft fork: it can only turn success into failure.
        for flag in Flags::all().difference(Flags::SIGHASH_TXID) {
            let changed = if verdict.is_ok() { flags - flag } else { flags | flag };
            let coherent = !changed.contains(Flags::CLEANSTACK)
                || changed.contains(Flags::P2SH | Flags::WITNESS);
            if changed != flags && coherent && has_p2sh_under_witness(changed) {
                assert_eq!(spend.verify(changed).is_ok(), verdict.is_ok(), "{flag:?} {row:?}");
            }
        }
    }
}

fn has_p2sh_under_witness(flags: Flags) -> bool {
    flags.contains(Flags::P2SH) || !flags.contains(Flags::WITNESS)
}

struct Spend {
    tx: SealedTx,
    output: TxOut,
}

impl Spend {
    /// Builds the crediting and spending transactions that the file's header describes.
    fn parse(witness: &[Value], script_sig: &str, script_pubkey: &str) -> Self {
        let (btc, items) = witness
            .split_last()
            .map_or((0.0, witness), |(amount, items)| (amount.as_f64().unwrap(), items));
        let value = Amount::from_sat((btc * 1e8).round() as i64);
        let (witness, output_key) = parse_witness(items);
        let script_pubkey = script_pubkey.replace("#TAPROOTOUTPUT#", &format!("0x{output_key}"));
        let output = TxOut { value, script_pubkey: notation::script(&script_pubkey) };

        let transaction = |prevout, script_sig, witness, output| Transaction {
            version: 1,
            inputs: vec![TxIn { prevout, script_sig, sequence: TxIn::SEQUENCE_FINAL, witness }],
            outputs: vec![output],
            lock_time: 0,
        };
        let credit = transaction(OutPoint::NULL, vec![0, 0], Witness::default(), output.clone());
        let prevout = OutPoint { txid: credit.compute_txid(), vout: 0 };
        let payment = TxOut { value, script_pubkey: Vec::new() };
        let tx = transaction(prevout, notation::script(script_sig), witness, payment);
        Self { tx: SealedTx::new(tx), output }
    }

    fn verify(&self, flags: Flags) -> Result<(), ScriptError> {
        let spent = [coin(self.output.value.to_sat(), self.output.script_pubkey.clone())];
        TxVerifier::new(&self.tx, &spent).verify_input(0, flags)
    }
}

/// The witness, and in hex the output key of the one-leaf tree that it asks for, if any.
fn parse_witness(items: &[Value]) -> (Witness, String) {
    let (mut witness, mut output_key) = (Witness::default(), String::new());
    for item in items.iter().map(|item| item.as_str().unwrap()) {
        if let Some(leaf) = item.strip_prefix("#SCRIPT#") {
            witness.push(notation::script(leaf));
        } else if item == "#CONTROLBLOCK#" {
            let leaf = bitcoin::ScriptBuf::from(witness.last().unwrap().to_vec());
            let internal_key = XOnlyPublicKey::from_slice(&GENERATOR_X).unwrap();
            let tree = TaprootBuilder::new().add_leaf(0, leaf.clone()).unwrap();
            let tree = tree.finalize(&Secp256k1::verification_only(), internal_key).unwrap();
            witness.push(tree.control_block(&(leaf, LeafVersion::TapScript)).unwrap().serialize());
            output_key = tree.output_key().to_string();
        } else {
            witness.push(hex::decode(item).unwrap());
        }
    }
    (witness, output_key)
}
