//! Signing a raw transaction.

use std::collections::{BTreeMap, HashMap, HashSet};

use redact_node::wallet::{SignError, SigningKeys, sign};
use redact_primitives::{Amount, Encode, OutPoint, Template, Transaction, TxIn, TxOut, Txid};

use super::decode::read_draft;
use crate::format::arg::HashType;
use crate::format::{address, asm};
use crate::methods::prelude::*;

pub(in crate::methods) const PREVTXS: Param = Param::optional(
    "prevtxs",
    Kind::Array,
    "Spent outputs that the node may not know, and the scripts behind their hashes: a list of \
     `{txid, vout, scriptPubKey, redeemScript, witnessScript, amount}`.",
)
.default("[]");

pub(in crate::methods) const SIGHASHTYPE: Param = Param::optional(
    "sighashtype",
    Kind::String,
    "`DEFAULT`; `ALL`, `NONE` or `SINGLE`, each also with `|ANYONECANPAY`; or `TXID`.",
)
.default("\"DEFAULT\"");

pub(in crate::methods) const METHODS: &[Method] = &[Method {
    name: "signrawtransactionwithkey",
    category: Category::Rawtransactions,
    summary: "Signs a raw transaction with the given keys. It signs P2PK, P2PKH and multisig \
              scripts, bare or in P2SH, P2WSH or both; P2WPKH, bare or nested; and taproot's key \
              path. It keeps the signatures that a multisig input already has.",
    params: &[
        Param::required("hexstring", Kind::Hex, "The transaction."),
        Param::required("privkeys", Kind::Array, "Private keys in wallet import format."),
        PREVTXS,
        SIGHASHTYPE,
    ],
    result: "`{hex, complete}`, and if it is not complete, `errors` with one entry for each input \
             at fault.",
    differences: "Sighash type `TXID` is new. A key also signs for its BIP86 taproot output. \
                  Other miniscript is not signed.",
    handler: &signrawtransactionwithkey,
}];

fn signrawtransactionwithkey(call: &Call) -> RpcResult<Signed> {
    sign_request(call, |_| {
        let mut keys = SigningKeys::default();
        for wif in call.get::<Vec<&str>>("privkeys")? {
            let key = address::decode_wif(wif.trim());
            keys.add_key(key.ok_or_else(|| RpcError::not_found("Invalid private key"))?);
        }
        Ok(keys)
    })
}

/// Signs the call's `hexstring`, given its `prevtxs` and `sighashtype`, with the keys that
/// `keys_for` finds for the spent outputs.
pub(in crate::methods) fn sign_request(
    call: &Call,
    keys_for: impl FnOnce(&[Option<TxOut>]) -> RpcResult<SigningKeys>,
) -> RpcResult<Signed> {
    let mut tx = read_draft(call.arg("hexstring")?, None)?;
    if tx.inputs.is_empty() {
        let message = "TX decode failed. Make sure the tx has at least one input.";
        return Err(RpcError::new(Code::DESERIALIZATION, message));
    }
    let HashType(hash_type) = call.get("sighashtype")?;
    let mut prevouts = Prevouts::look_up(call, &tx)?;
    call.get::<Vec<Arg>>("prevtxs")?.into_iter().try_for_each(|given| prevouts.add(given))?;

    let spent = tx.inputs.iter().map(|input| prevouts.outputs.get(&input.prevout).cloned());
    let spent: Vec<_> = spent.collect();
    let mut keys = keys_for(&spent)?;
    prevouts.scripts.drain(..).for_each(|script| keys.add_script(script));
    let failures = sign(&mut tx, &spent, &keys, hash_type);
    prevouts.check_amounts(&tx)?;
    Ok(outcome(&tx, &failures))
}

/// What is known of the outputs that a transaction spends.
#[derive(Default)]
struct Prevouts {
    outputs: HashMap<OutPoint, TxOut>,
    without_amount: HashSet<OutPoint>,
    scripts: Vec<Vec<u8>>,
}

impl Prevouts {
    fn look_up(call: &Call, tx: &Transaction) -> RpcResult<Self> {
        let mut prevouts = Self::default();
        for input in &tx.inputs {
            let coin = call.node().mempool().read().coin(&input.prevout)?;
            prevouts.outputs.extend(coin.map(|coin| (input.prevout, coin.output)));
        }
        Ok(prevouts)
    }

    fn add(&mut self, given: Arg<'_>) -> RpcResult<()> {
        let outpoint: OutPoint = given.parse()?;
        let Hex(script_pubkey) = given.get("scriptPubKey")?;
        let known = self.outputs.get(&outpoint);
        if let Some(known) = known.filter(|known| known.script_pubkey != script_pubkey) {
            let (ours, theirs) = (asm::script(&known.script_pubkey), asm::script(&script_pubkey));
            let message = format!("Previous output scriptPubKey mismatch:\n{ours}\nvs:\n{theirs}");
            return Err(RpcError::new(Code::DESERIALIZATION, message));
        }
        let value = given.get::<Option<Amount>>("amount")?.or(known.map(|known| known.value));
        self.without_amount.extend(value.is_none().then_some(outpoint));
        self.outputs.insert(outpoint, TxOut { value: value.unwrap_or_default(), script_pubkey });
        for field in ["redeemScript", "witnessScript"] {
            self.scripts.extend(given.get::<Option<Hex>>(field)?.map(|Hex(script)| script));
        }
        Ok(())
    }

    /// A segwit signature covers its own input's amount, and a taproot one every input's.
    fn check_amounts(&self, tx: &Transaction) -> RpcResult<()> {
        let is_taproot = |input: &TxIn| {
            let spent = self.outputs.get(&input.prevout);
            spent
                .is_some_and(|out| matches!(Template::of(&out.script_pubkey), Template::Taproot(_)))
        };
        let needs_all = tx.inputs.iter().any(is_taproot);
        let lacking = tx.inputs.iter().find(|input| {
            self.without_amount.contains(&input.prevout) && (needs_all || !input.witness.is_empty())
        });
        lacking.map_or(Ok(()), |input| {
            Err(RpcError::new(Code::TYPE, format!("Missing amount for {}", input.prevout)))
        })
    }
}

/// The result of a method that signs.
#[derive(Serialize)]
pub(in crate::methods) struct Signed {
    hex: Hex,
    complete: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    errors: Vec<UnsignedInput>,
}

#[derive(Serialize)]
struct UnsignedInput {
    txid: Txid,
    vout: u32,
    witness: Vec<Hex>,
    #[serde(rename = "scriptSig")]
    script_sig: Hex,
    sequence: u32,
    error: String,
}

fn outcome(tx: &Transaction, failures: &BTreeMap<usize, SignError>) -> Signed {
    let entry = |(index, error): (&usize, &SignError)| {
        let input = &tx.inputs[*index];
        UnsignedInput {
            txid: input.prevout.txid,
            vout: input.prevout.vout,
            witness: input.witness.iter().map(|item| Hex(item.to_vec())).collect(),
            script_sig: Hex(input.script_sig.clone()),
            sequence: input.sequence,
            error: error.to_string(),
        }
    };
    let errors = failures.iter().map(entry).collect();
    Signed { hex: Hex(tx.to_bytes()), complete: failures.is_empty(), errors }
}
