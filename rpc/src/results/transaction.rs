//! The JSON of a transaction.

use redact_node::chain::ChainView;
use redact_primitives::{
    Amount, BlockHash, Coin, Encode, Height, SealedTx, TxIn, TxOut, Txid, Wtxid,
};
use serde::{Serialize, Serializer};

use super::redactions::{self, RedactionEntry};
use super::script::{ScriptPubKey, ScriptSig};
use crate::error::RpcResult;
use crate::reply::{Btc, Hex, is_false};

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

/// A transaction's JSON. Ids and sizes are those as mined, and scripts are as they read now.
/// Inputs and outputs are described one at a time, while they are written.
#[derive(Serialize)]
pub(crate) struct TransactionResult<'a> {
    txid: Txid,
    hash: Wtxid,
    version: u32,
    size: usize,
    vsize: usize,
    weight: usize,
    locktime: u32,
    #[serde(serialize_with = "write_inputs")]
    vin: (&'a SealedTx, &'a [Coin]),
    #[serde(serialize_with = "write_outputs")]
    vout: &'a [TxOut],
    #[serde(skip_serializing_if = "Option::is_none")]
    fee: Option<Btc>,
    #[serde(skip_serializing_if = "is_false")]
    redacted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    redactions: Option<Vec<RedactionEntry>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    blockhash: Option<BlockHash>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hex: Option<Hex>,
}

impl<'a> TransactionResult<'a> {
    /// The transaction as `decoderawtransaction` shows it.
    pub(crate) fn new(tx: &'a SealedTx, spent: Spent<'a>) -> Self {
        let (fee, prevouts) = match spent {
            Spent::Unknown => (None, &[][..]),
            Spent::Fee(coins) => (fee(tx, coins), &[][..]),
            Spent::Prevouts(coins) => (fee(tx, coins), coins),
        };
        Self {
            txid: tx.txid(),
            hash: tx.wtxid(),
            version: tx.version,
            size: tx.total_size(),
            vsize: tx.vsize(),
            weight: tx.weight(),
            locktime: tx.lock_time,
            vin: (tx, prevouts),
            vout: &tx.outputs,
            fee: fee.map(Btc),
            redacted: tx.is_redacted(),
            redactions: redactions::from_record(tx),
            blockhash: None,
            hex: None,
        }
    }

    /// The transaction with its `hex`, and with what the chain knows of its redactions.
    pub(crate) fn in_chain(
        view: &ChainView,
        tx: &'a SealedTx,
        spent: Spent<'a>,
    ) -> RpcResult<Self> {
        let (redactions, hex) = (redactions::from_chain(view, tx)?, Some(Hex(tx.to_bytes())));
        Ok(Self { redactions, hex, ..Self::new(tx, spent) })
    }

    /// Names the transaction's block before `hex`, as REST does.
    pub(crate) fn in_block(self, blockhash: Option<BlockHash>) -> Self {
        Self { blockhash, ..self }
    }
}

#[derive(Serialize)]
struct Input<'a> {
    #[serde(flatten)]
    origin: InputOrigin<'a>,
    #[serde(skip_serializing_if = "is_without_witness", serialize_with = "write_witness")]
    txinwitness: &'a TxIn,
    #[serde(skip_serializing_if = "Option::is_none")]
    prevout: Option<Prevout<'a>>,
    sequence: u32,
}

#[derive(Serialize)]
#[serde(untagged, rename_all_fields = "camelCase")]
enum InputOrigin<'a> {
    Coinbase { coinbase: Hex<&'a [u8]> },
    Output { txid: Txid, vout: u32, script_sig: ScriptSig<'a> },
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Prevout<'a> {
    generated: bool,
    height: Height,
    value: Btc,
    script_pub_key: ScriptPubKey<'a>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Output<'a> {
    value: Btc,
    n: usize,
    script_pub_key: ScriptPubKey<'a>,
}

fn write_inputs<S: Serializer>(
    (tx, prevouts): &(&SealedTx, &[Coin]),
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(tx.inputs.iter().enumerate().map(|(n, input)| Input {
        origin: match tx.is_coinbase() {
            true => InputOrigin::Coinbase { coinbase: Hex(&input.script_sig) },
            false => InputOrigin::Output {
                txid: input.prevout.txid,
                vout: input.prevout.vout,
                script_sig: ScriptSig::new(&input.script_sig),
            },
        },
        txinwitness: input,
        prevout: prevouts.get(n).map(|coin| Prevout {
            generated: coin.is_coinbase,
            height: coin.height,
            value: Btc(coin.output.value),
            script_pub_key: ScriptPubKey::new(&coin.output.script_pubkey),
        }),
        sequence: input.sequence,
    }))
}

fn is_without_witness(input: &&TxIn) -> bool {
    input.witness.is_empty()
}

fn write_witness<S: Serializer>(input: &&TxIn, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(input.witness.iter().map(Hex))
}

fn write_outputs<S: Serializer>(outputs: &&[TxOut], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(outputs.iter().enumerate().map(|(n, output)| Output {
        value: Btc(output.value),
        n,
        script_pub_key: ScriptPubKey::new(&output.script_pubkey),
    }))
}

fn fee(tx: &SealedTx, coins: &[Coin]) -> Option<Amount> {
    if tx.is_coinbase() || coins.len() != tx.inputs.len() {
        return None;
    }
    let paid = Amount::checked_sum(tx.outputs.iter().map(|output| output.value))?;
    Amount::checked_sum(coins.iter().map(|coin| coin.output.value))?.checked_sub(paid)
}

#[cfg(test)]
mod tests {
    use redact_primitives::Transaction;
    use redact_primitives::redaction::{Pocket, Residue, cut};
    use redact_primitives::script::op_return;
    use serde_json::json;

    use super::*;

    #[test]
    fn a_redacted_transaction_keeps_its_txid_and_lists_its_steps() {
        let output = TxOut { value: Amount::ZERO, script_pubkey: op_return(b"secret") };
        let (inputs, outputs) = (vec![TxIn::default()], vec![output]);
        let original = SealedTx::new(Transaction { version: 2, inputs, outputs, lock_time: 0 });
        let redacted = cut(&original, &[Pocket::output(0)], &[], Residue::default()).unwrap();
        let output = TxOut { value: Amount::from_sat(150), script_pubkey: vec![0x51] };
        let coins = [Coin { output, height: Height(7), is_coinbase: true }];

        let before = json!(TransactionResult::new(&original, Spent::Fee(&coins)));
        assert_eq!(before["vout"][0]["scriptPubKey"]["asm"], "OP_RETURN 736563726574");
        assert_eq!(before["fee"].to_string(), "0.00000150");
        assert!(before.get("redacted").is_none() && before["vin"][0].get("prevout").is_none());

        let after = json!(TransactionResult::new(&redacted, Spent::Prevouts(&coins)));
        assert_eq!(after["txid"], before["txid"]);
        assert_eq!(after["vout"][0]["scriptPubKey"]["hex"], "6a");
        assert_eq!(after["vin"][0]["prevout"]["height"], 7);
        let step =
            json!({"candidateid": redacted.candidate_id(), "pockets": [0], "removedbytes": 7});
        assert_eq!((&after["redacted"], &after["redactions"]), (&json!(true), &json!([step])));
    }
}
