//! Reading raw transactions and scripts.

use bitcoin::hashes::{Hash, hash160};
use redact_primitives::encoding::Reader;
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::{OP_0, OP_EQUAL, OP_HASH160, OP_NOP10};
use redact_primitives::{Decode, DecodeError, SealedTx, Template, Transaction, script};

use crate::format::{address, descriptor};
use crate::methods::prelude::*;
use crate::results::script::ScriptPubKey;
use crate::results::transaction::{Spent, TransactionResult};

/// The most bytes that a script may push at once.
const MAX_PUSH_LEN: usize = 520;

pub(in crate::methods) const ISWITNESS: Param =
    Param::optional("iswitness", Kind::Bool, "Whether it has witnesses; by default, guess.");

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "decoderawtransaction",
        category: Category::Rawtransactions,
        summary: "Shows a raw transaction as JSON.",
        params: &[Param::required("hexstring", Kind::Hex, "The transaction."), ISWITNESS],
        result: "`{txid, hash, version, size, vsize, weight, locktime, vin, vout}`",
        differences: "The hex of a redacted transaction holds no record, so `txid` here is the hash \
                  of those bytes. `getrawtransaction` gives the true one.",
        handler: &decoderawtransaction,
    },
    Method {
        name: "decodescript",
        category: Category::Rawtransactions,
        summary: "Shows a script as JSON.",
        params: &[Param::required("hexstring", Kind::Hex, "The script.")],
        result: "`{asm, desc, address, type}`, and the `p2sh` and `segwit` outputs that could wrap it.",
        differences: "",
        handler: &decodescript,
    },
];

fn decoderawtransaction(call: &Call) -> RpcResult<Reply> {
    let tx = read_draft(call.arg("hexstring")?, call.get("iswitness")?)?;
    Reply::of(&TransactionResult::new(&SealedTx::new(tx), Spent::Unknown))
}

/// A transaction in the encoding from before BIP144.
struct Stripped(Transaction);

impl Decode for Stripped {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Transaction::decode_without_witness(reader).map(Self)
    }
}

/// Reads a transaction that may have no input yet. Such a one starts as if it had witnesses, so
/// where both readings work the one with sane scripts wins, as in Bitcoin Core.
pub(in crate::methods) fn read_draft(
    arg: Arg<'_>,
    is_witness: Option<bool>,
) -> RpcResult<Transaction> {
    let extended = || arg.decode::<Transaction>("TX");
    let stripped = || arg.decode::<Stripped>("TX").map(|Stripped(tx)| tx);
    let is_sane = |tx: &Transaction| {
        let inputs = tx.inputs.iter().filter(|_| !tx.is_coinbase()).map(|input| &input.script_sig);
        let mut scripts = inputs.chain(tx.outputs.iter().map(|output| &output.script_pubkey));
        scripts.all(|script| has_valid_ops(script))
    };
    match is_witness {
        Some(true) => extended(),
        Some(false) => stripped(),
        None => match extended() {
            Ok(tx) if is_sane(&tx) => Ok(tx),
            Ok(tx) => Ok(stripped().ok().filter(is_sane).unwrap_or(tx)),
            Err(error) => stripped().map_err(|_| error),
        },
    }
}

#[derive(Serialize)]
struct DecodedScript<'a> {
    #[serde(flatten)]
    script: ScriptPubKey<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    p2sh: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    segwit: Option<SegwitForm<'a>>,
}

#[derive(Serialize)]
struct SegwitForm<'a> {
    #[serde(flatten)]
    script: ScriptPubKey<'a>,
    #[serde(rename = "p2sh-segwit")]
    p2sh_segwit: Option<String>,
}

fn decodescript(call: &Call) -> RpcResult<Reply> {
    let Hex(script) = call.get("hexstring")?;
    let wrapped = can_be_wrapped(&script).then_some(&script[..]);
    let segwit_output = wrapped.and_then(segwit_output);
    let segwit = segwit_output.as_deref().map(|output| {
        let mut described = ScriptPubKey::new(output);
        if let Template::WitnessScriptHash(_) = Template::of(output) {
            described.desc = descriptor::infer_wsh(&script).unwrap_or(described.desc);
        }
        SegwitForm { script: described, p2sh_segwit: p2sh_address(output) }
    });
    let mut described = ScriptPubKey::new(&script);
    described.hex = None;
    Reply::of(&DecodedScript { script: described, p2sh: wrapped.and_then(p2sh_address), segwit })
}

fn can_be_wrapped(script: &[u8]) -> bool {
    let fits = matches!(
        Template::of(script),
        Template::NonStandard
            | Template::PubKey(_)
            | Template::PubKeyHash(_)
            | Template::Multisig { .. }
            | Template::WitnessKeyHash(_)
            | Template::WitnessScriptHash(_)
    );
    // BIP342's `OP_SUCCESS` opcodes mark a tapscript.
    let is_success = |opcode| matches!(opcode, 80 | 98 | 126..=129 | 131..=134 | 137 | 138 | 141 | 142 | 149..=153);
    fits && has_valid_ops(script)
        && !script::is_unspendable(script)
        && !script::instructions(script).flatten().any(|op| is_success(op.opcode))
}

/// The segwit v0 output that does what `script` does, if there is one.
fn segwit_output(script: &[u8]) -> Option<Vec<u8>> {
    let is_compressed = |key: &&[u8]| key.len() == 33;
    let program = match Template::of(script) {
        Template::PubKey(key) if is_compressed(&key) => hash160::Hash::hash(key)[..].to_vec(),
        Template::PubKeyHash(hash) => hash.to_vec(),
        Template::Multisig { keys, .. } if keys.iter().all(is_compressed) => sha256(script).into(),
        Template::NonStandard => sha256(script).into(),
        _ => return None,
    };
    let mut output = vec![OP_0];
    script::push_data(&mut output, &program);
    Some(output)
}

fn p2sh_address(script: &[u8]) -> Option<String> {
    address::encode(&[&[OP_HASH160, 20], &hash160::Hash::hash(script)[..], &[OP_EQUAL]].concat())
}

fn has_valid_ops(script: &[u8]) -> bool {
    script::instructions(script)
        .all(|op| op.is_ok_and(|op| op.opcode <= OP_NOP10 && op.data.len() <= MAX_PUSH_LEN))
}
