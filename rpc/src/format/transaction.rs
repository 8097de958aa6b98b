//! The JSON of a transaction.

use redact_primitives::redaction::{Pocket, Record};
use redact_primitives::{Amount, Coin, SealedTx, TxIn, TxOut};
use serde_json::{Value, json};

use super::script;
use crate::amount::btc;

/// What a transaction's JSON shows of the coins that it spent, given in input order.
#[derive(Clone, Copy)]
pub(crate) enum Spent<'a> {
    /// Nothing.
    Unknown,
    /// The `fee`.
    Fee(&'a [Coin]),
    /// The `fee`, and each input's `prevout`.
    Prevouts(&'a [Coin]),
}

/// A transaction as `decoderawtransaction` shows it, without `hex`. Ids and sizes are those as
/// mined, and scripts as they read now.
pub(crate) fn transaction(tx: &SealedTx, spent: Spent<'_>) -> Value {
    let prevouts = if let Spent::Prevouts(coins) = spent { coins } else { &[] };
    let inputs = tx.inputs.iter().enumerate();
    let inputs = inputs.map(|(n, txin)| input(txin, tx.is_coinbase(), prevouts.get(n)));
    let mut json = json!({
        "txid": tx.txid(),
        "hash": tx.wtxid(),
        "version": tx.version,
        "size": tx.total_size(),
        "vsize": tx.vsize(),
        "weight": tx.weight(),
        "locktime": tx.lock_time,
    });
    json["vin"] = inputs.collect();
    json["vout"] = tx.outputs.iter().enumerate().map(output).collect();
    if let Spent::Fee(coins) | Spent::Prevouts(coins) = spent
        && let Some(fee) = fee(tx, coins)
    {
        json["fee"] = btc(fee);
    }
    if let Some(record) = tx.record() {
        json["redacted"] = true.into();
        json["redactions"] = redactions(tx, record);
    }
    json
}

/// A pocket as the redaction RPCs name it: an output index, or `"coinbase"`.
pub(crate) fn pocket(pocket: Pocket) -> Value {
    pocket.output_index().map_or("coinbase".into(), Value::from)
}

fn input(input: &TxIn, is_coinbase: bool, prevout: Option<&Coin>) -> Value {
    let mut json = if is_coinbase {
        json!({ "coinbase": hex::encode(&input.script_sig) })
    } else {
        json!({
            "txid": input.prevout.txid,
            "vout": input.prevout.vout,
            "scriptSig": script::script_sig(&input.script_sig),
        })
    };
    if !input.witness.is_empty() {
        json["txinwitness"] = input.witness.iter().map(hex::encode).collect();
    }
    if let Some(coin) = prevout {
        json["prevout"] = json!({
            "generated": coin.is_coinbase,
            "height": coin.height,
            "value": btc(coin.output.value),
            "scriptPubKey": script::script_pubkey(&coin.output.script_pubkey),
        });
    }
    json["sequence"] = input.sequence.into();
    json
}

fn output((n, output): (usize, &TxOut)) -> Value {
    let mut json = json!({ "value": btc(output.value), "n": n });
    json["scriptPubKey"] = script::script_pubkey(&output.script_pubkey);
    json
}

fn fee(tx: &SealedTx, coins: &[Coin]) -> Option<Amount> {
    if tx.is_coinbase() || coins.len() != tx.inputs.len() {
        return None;
    }
    let paid = Amount::checked_sum(tx.outputs.iter().map(|output| output.value))?;
    Amount::checked_sum(coins.iter().map(|coin| coin.output.value))?.checked_sub(paid)
}

/// One entry for each applied step, oldest first, with what the record alone tells. It holds the
/// proposal `id` of each step but the last, and the `candidateid` of the last.
fn redactions(tx: &SealedTx, record: &Record) -> Value {
    let entry = |step: usize| {
        let cuts: Vec<_> = record.cuts.iter().filter(|cut| cut.step as usize == step).collect();
        if cuts.is_empty() {
            return None;
        }
        let mut json = match record.history.get(step) {
            Some(id) => json!({ "id": id }),
            None => json!({ "candidateid": tx.candidate_id() }),
        };
        json["pockets"] = cuts.iter().map(|cut| pocket(cut.pocket)).collect();
        json["removedbytes"] = cuts.iter().map(|cut| u64::from(cut.len)).sum::<u64>().into();
        Some(json)
    };
    (0..=record.history.len()).filter_map(entry).collect()
}

#[cfg(test)]
mod tests {
    use redact_primitives::redaction::{Residue, cut};
    use redact_primitives::script::op_return;
    use redact_primitives::{Height, Transaction};

    use super::*;

    #[test]
    fn a_redacted_transaction_keeps_its_txid_and_lists_its_steps() {
        let output = TxOut { value: Amount::ZERO, script_pubkey: op_return(b"secret") };
        let (inputs, outputs) = (vec![TxIn::default()], vec![output]);
        let original = SealedTx::new(Transaction { version: 2, inputs, outputs, lock_time: 0 });
        let redacted = cut(&original, &[Pocket::output(0)], &[], Residue::default()).unwrap();
        let output = TxOut { value: Amount::from_sat(150), script_pubkey: vec![0x51] };
        let coins = [Coin { output, height: Height(7), is_coinbase: true }];

        let before = transaction(&original, Spent::Fee(&coins));
        assert_eq!(before["vout"][0]["scriptPubKey"]["asm"], "OP_RETURN 736563726574");
        assert_eq!(before["fee"].to_string(), "0.00000150");
        assert!(before.get("redacted").is_none() && before["vin"][0].get("prevout").is_none());

        let after = transaction(&redacted, Spent::Prevouts(&coins));
        assert_eq!(after["txid"], before["txid"]);
        assert_eq!(after["vout"][0]["scriptPubKey"]["hex"], "6a");
        assert_eq!(after["vin"][0]["prevout"]["height"], 7);
        let step =
            json!({"candidateid": redacted.candidate_id(), "pockets": [0], "removedbytes": 7});
        assert_eq!((&after["redacted"], &after["redactions"]), (&json!(true), &json!([step])));
    }
}
