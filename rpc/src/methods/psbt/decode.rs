//! The JSON of a PSBT.

use std::collections::BTreeMap;

use bitcoin::bip32::KeySource;
use bitcoin::hashes::Hash;
use bitcoin::psbt::raw::{Key, ProprietaryKey};
use bitcoin::psbt::{Input, Output};
use bitcoin::secp256k1::PublicKey;
use bitcoin::{ScriptBuf, TapLeafHash, XOnlyPublicKey};
use redact_node::wallet::psbt::{from_bitcoin_transaction, spent_output};
use redact_primitives::{Amount, SealedTx, Template};
use serde::Serializer;

use super::encoding::{Base64Psbt, PSBT};
use crate::format::asm;
use crate::methods::prelude::*;
use crate::results::script::{ScriptPubKey, ScriptSig};
use crate::results::transaction::{Spent, TransactionResult};

pub(in crate::methods) const METHODS: &[Method] = &[Method {
    name: "decodepsbt",
    category: Category::Rawtransactions,
    summary: "Describes a PSBT.",
    params: &[PSBT],
    result: "`{tx, global_xpubs, psbt_version, proprietary, unknown, inputs, outputs, fee}`. Each \
             input and output has the fields of BIP174 and BIP371 that it holds, by Core's names.",
    differences: "MuSig2's fields are shown under `unknown`.",
    handler: &decodepsbt,
}];

/// Values in hex, by keys in hex.
type HexMap<'a> = BTreeMap<String, Hex<&'a [u8]>>;

#[derive(Serialize)]
struct DecodedPsbt<'a> {
    tx: PsbtTransaction,
    global_xpubs: Vec<GlobalXpub>,
    psbt_version: u32,
    proprietary: Vec<ProprietaryField<'a>>,
    unknown: HexMap<'a>,
    inputs: Vec<DecodedInput<'a>>,
    outputs: Vec<DecodedOutput<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fee: Option<Btc>,
}

#[derive(Serialize)]
struct DecodedInput<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    witness_utxo: Option<WitnessUtxo<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    non_witness_utxo: Option<PsbtTransaction>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    partial_signatures: BTreeMap<String, Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sighash: Option<String>,
    #[serde(flatten)]
    common: CommonFields<'a>,
    #[serde(rename = "final_scriptSig", skip_serializing_if = "Option::is_none")]
    final_script_sig: Option<ScriptSig<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    final_scriptwitness: Option<Vec<Hex<&'a [u8]>>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    ripemd160_preimages: HexMap<'a>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    sha256_preimages: HexMap<'a>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    hash160_preimages: HexMap<'a>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    hash256_preimages: HexMap<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    taproot_key_path_sig: Option<Hex>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    taproot_script_path_sigs: Vec<LeafSignature>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    taproot_scripts: Vec<LeafScript<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    taproot_merkle_root: Option<Hex<[u8; 32]>>,
}

#[derive(Serialize)]
struct DecodedOutput<'a> {
    #[serde(flatten)]
    common: CommonFields<'a>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    taproot_tree: Vec<TreeLeaf>,
}

/// The fields that inputs and outputs both have.
#[derive(Serialize)]
struct CommonFields<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    redeem_script: Option<HiddenScript<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness_script: Option<HiddenScript<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    bip32_derivs: Vec<KeyDerivation>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    taproot_bip32_derivs: Vec<KeyDerivation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    taproot_internal_key: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    proprietary: Vec<ProprietaryField<'a>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    unknown: HexMap<'a>,
}

/// Makes the `CommonFields` of an input or an output, which share no type in the crate.
macro_rules! common_fields {
    ($item:expr) => {
        CommonFields {
            redeem_script: $item.redeem_script.as_ref().map(HiddenScript::new),
            witness_script: $item.witness_script.as_ref().map(HiddenScript::new),
            bip32_derivs: $item.bip32_derivation.iter().map(KeyDerivation::ecdsa).collect(),
            taproot_bip32_derivs: $item
                .tap_key_origins
                .iter()
                .map(KeyDerivation::taproot)
                .collect(),
            taproot_internal_key: $item.tap_internal_key.map(|key| key.to_string()),
            proprietary: $item.proprietary.iter().map(ProprietaryField::new).collect(),
            unknown: unknown_fields(&$item.unknown),
        }
    };
}

struct PsbtTransaction(SealedTx);

impl Serialize for PsbtTransaction {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        TransactionResult::new(&self.0, Spent::Unknown).serialize(serializer)
    }
}

impl From<&bitcoin::Transaction> for PsbtTransaction {
    fn from(tx: &bitcoin::Transaction) -> Self {
        Self(SealedTx::new(from_bitcoin_transaction(tx)))
    }
}

#[derive(Serialize)]
struct WitnessUtxo<'a> {
    amount: Btc,
    #[serde(rename = "scriptPubKey")]
    script_pubkey: ScriptPubKey<'a>,
}

/// A redeem script or a witness script.
#[derive(Serialize)]
struct HiddenScript<'a> {
    asm: String,
    hex: Hex<&'a [u8]>,
    r#type: &'static str,
}

impl<'a> HiddenScript<'a> {
    fn new(script: &'a ScriptBuf) -> Self {
        let script = script.as_bytes();
        Self { asm: asm::script(script), hex: Hex(script), r#type: Template::of(script).name() }
    }
}

#[derive(Serialize)]
struct KeyOrigin {
    master_fingerprint: String,
    path: String,
}

impl From<&KeySource> for KeyOrigin {
    fn from((fingerprint, path): &KeySource) -> Self {
        let steps: String = path.into_iter().map(|step| format!("/{step:#}")).collect();
        Self { master_fingerprint: fingerprint.to_string(), path: format!("m{steps}") }
    }
}

#[derive(Serialize)]
struct GlobalXpub {
    xpub: String,
    #[serde(flatten)]
    origin: KeyOrigin,
}

#[derive(Serialize)]
struct KeyDerivation {
    pubkey: String,
    #[serde(flatten)]
    origin: KeyOrigin,
    #[serde(skip_serializing_if = "Option::is_none")]
    leaf_hashes: Option<Vec<Hex<[u8; 32]>>>,
}

impl KeyDerivation {
    fn ecdsa((key, origin): (&PublicKey, &KeySource)) -> Self {
        Self { pubkey: key.to_string(), origin: origin.into(), leaf_hashes: None }
    }

    fn taproot((key, (leaves, origin)): (&XOnlyPublicKey, &(Vec<TapLeafHash>, KeySource))) -> Self {
        let leaf_hashes = Some(leaves.iter().map(|leaf| Hex(leaf.to_byte_array())).collect());
        Self { pubkey: key.to_string(), origin: origin.into(), leaf_hashes }
    }
}

#[derive(Serialize)]
struct LeafSignature {
    pubkey: String,
    leaf_hash: Hex<[u8; 32]>,
    sig: Hex,
}

#[derive(Serialize)]
struct LeafScript<'a> {
    script: Hex<&'a [u8]>,
    leaf_ver: u8,
    control_blocks: Vec<Hex>,
}

#[derive(Serialize)]
struct TreeLeaf {
    depth: usize,
    leaf_ver: u8,
    script: Hex,
}

#[derive(Serialize)]
struct ProprietaryField<'a> {
    identifier: Hex<&'a [u8]>,
    subtype: u8,
    key: String,
    value: Hex<&'a [u8]>,
}

impl<'a> ProprietaryField<'a> {
    fn new((key, value): (&'a ProprietaryKey, &'a Vec<u8>)) -> Self {
        let (identifier, value) = (Hex(&key.prefix[..]), Hex(&value[..]));
        Self { identifier, subtype: key.subtype, key: key_hex(&key.to_key()), value }
    }
}

fn key_hex(key: &Key) -> String {
    format!("{:02x}{}", key.type_value, hex::encode(&key.key))
}

fn unknown_fields(fields: &BTreeMap<Key, Vec<u8>>) -> HexMap<'_> {
    fields.iter().map(|(key, value)| (key_hex(key), Hex(&value[..]))).collect()
}

fn preimages<H: Hash>(by_hash: &BTreeMap<H, Vec<u8>>) -> HexMap<'_> {
    by_hash.iter().map(|(hash, preimage)| (hex::encode(&hash[..]), Hex(&preimage[..]))).collect()
}

impl<'a> From<&'a Input> for DecodedInput<'a> {
    fn from(input: &'a Input) -> Self {
        let mut control_blocks: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (block, (script, version)) in &input.tap_scripts {
            let leaf = (script.as_bytes(), version.to_consensus());
            control_blocks.entry(leaf).or_default().push(Hex(block.serialize()));
        }
        let leaf_scripts =
            control_blocks.into_iter().map(|((script, leaf_ver), control_blocks)| LeafScript {
                script: Hex(script),
                leaf_ver,
                control_blocks,
            });
        let leaf_signatures = input.tap_script_sigs.iter().map(|((key, leaf), signature)| {
            let (leaf_hash, sig) = (Hex(leaf.to_byte_array()), Hex(signature.to_vec()));
            LeafSignature { pubkey: key.to_string(), leaf_hash, sig }
        });
        let signatures =
            input.partial_sigs.iter().map(|(key, it)| (key.to_string(), Hex(it.to_vec())));
        Self {
            witness_utxo: input.witness_utxo.as_ref().map(|output| WitnessUtxo {
                amount: Btc(Amount::from_sat(output.value.to_sat().cast_signed())),
                script_pubkey: ScriptPubKey::new(output.script_pubkey.as_bytes()),
            }),
            non_witness_utxo: input.non_witness_utxo.as_ref().map(Into::into),
            partial_signatures: signatures.collect(),
            sighash: input.sighash_type.map(|it| it.to_string().replace("SIGHASH_", "")),
            common: common_fields!(input),
            final_script_sig: input
                .final_script_sig
                .as_ref()
                .map(|it| ScriptSig::new(it.as_bytes())),
            final_scriptwitness: input
                .final_script_witness
                .as_ref()
                .map(|it| it.iter().map(Hex).collect()),
            ripemd160_preimages: preimages(&input.ripemd160_preimages),
            sha256_preimages: preimages(&input.sha256_preimages),
            hash160_preimages: preimages(&input.hash160_preimages),
            hash256_preimages: preimages(&input.hash256_preimages),
            taproot_key_path_sig: input.tap_key_sig.map(|signature| Hex(signature.to_vec())),
            taproot_script_path_sigs: leaf_signatures.collect(),
            taproot_scripts: leaf_scripts.collect(),
            taproot_merkle_root: input.tap_merkle_root.map(|root| Hex(root.to_byte_array())),
        }
    }
}

impl<'a> From<&'a Output> for DecodedOutput<'a> {
    fn from(output: &'a Output) -> Self {
        let leaves = output.tap_tree.iter().flat_map(|tree| tree.script_leaves());
        let leaves = leaves.map(|leaf| TreeLeaf {
            depth: leaf.merkle_branch().len(),
            leaf_ver: leaf.version().to_consensus(),
            script: Hex(leaf.script().to_bytes()),
        });
        Self { common: common_fields!(output), taproot_tree: leaves.collect() }
    }
}

fn decodepsbt(call: &Call) -> RpcResult<Reply> {
    let Base64Psbt(psbt) = call.get("psbt")?;
    let tx = PsbtTransaction::from(&psbt.unsigned_tx);
    let spent = (0..psbt.inputs.len()).map(|index| Some(spent_output(&psbt, index)?.value));
    let held = spent.collect::<Option<Vec<_>>>().and_then(Amount::checked_sum);
    let paid = Amount::checked_sum(tx.0.outputs.iter().map(|output| output.value));
    let xpubs = psbt
        .xpub
        .iter()
        .map(|(xpub, origin)| GlobalXpub { xpub: xpub.to_string(), origin: origin.into() });
    Reply::of(&DecodedPsbt {
        tx,
        global_xpubs: xpubs.collect(),
        psbt_version: psbt.version,
        proprietary: psbt.proprietary.iter().map(ProprietaryField::new).collect(),
        unknown: unknown_fields(&psbt.unknown),
        inputs: psbt.inputs.iter().map(Into::into).collect(),
        outputs: psbt.outputs.iter().map(Into::into).collect(),
        fee: held
            .zip(paid)
            .map(|(held, paid)| Btc(Amount::from_sat(held.to_sat() - paid.to_sat()))),
    })
}
