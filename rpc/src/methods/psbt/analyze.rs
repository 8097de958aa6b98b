//! What a PSBT still lacks, and what its transaction will weigh and pay.

use bitcoin::hashes::Hash;
use bitcoin::psbt::Input;
use bitcoin::{Psbt, PublicKey, TxIn, VarInt, XOnlyPublicKey};
use miniscript::{ExtParams, ForEachKey, Miniscript, Tap};
use redact_node::mempool::FeeRate;
use redact_node::wallet::SolvingData;
use redact_node::wallet::psbt::{
    MissingData, finalize_psbt, from_bitcoin_transaction, is_final, spent_output, valid_inputs,
    with_deep_stack,
};
use redact_primitives::{Amount, Template, TxOut, WITNESS_SCALE_FACTOR, script};

use super::encoding::{Base64Psbt, PSBT};
use crate::methods::prelude::*;

/// The weight of an input with an empty scriptSig and an empty witness.
const UNSIGNED_WEIGHT: usize = 165;
/// The weight of a signature for taproot's key path, with its length.
const KEY_PATH_WEIGHT: usize = 65;

pub(in crate::methods) const METHODS: &[Method] = &[Method {
    name: "analyzepsbt",
    category: Category::Rawtransactions,
    summary: "Tells what a PSBT lacks, and whose turn it is.",
    params: &[PSBT],
    result: "`{inputs, estimated_vsize, estimated_feerate, fee, next}`, each input as `{has_utxo, \
             is_final, missing, next}`; or `{next, error}` if it is not valid.",
    differences: "An input that is not yet signed is weighed by its heaviest way to be spent.",
    handler: &analyzepsbt,
}];

/// BIP174's roles, in the order in which they act.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
enum Role {
    #[default]
    Creator,
    Updater,
    Signer,
    Finalizer,
    Extractor,
}

#[derive(Default, Serialize)]
struct Analysis {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    inputs: Vec<InputAnalysis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    estimated_vsize: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    estimated_feerate: Option<Btc>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fee: Option<Btc>,
    next: Role,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

#[derive(Serialize)]
struct InputAnalysis {
    has_utxo: bool,
    is_final: bool,
    next: Role,
    #[serde(skip_serializing_if = "Option::is_none")]
    missing: Option<MissingParts>,
    /// What the input will weigh once signed, if that can be told.
    #[serde(skip)]
    weight: Option<usize>,
    #[serde(skip)]
    is_segwit: bool,
}

/// The hashes of what is missing. A signature is named by the hash of its key.
#[derive(Default, Serialize)]
struct MissingParts {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pubkeys: Vec<Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    redeemscript: Option<Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witnessscript: Option<Hex>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    signatures: Vec<Hex<[u8; 20]>>,
}

fn analyzepsbt(call: &Call) -> RpcResult<Analysis> {
    let Base64Psbt(psbt) = call.get("psbt")?;
    let analysis = with_deep_stack(|| analyze(&psbt));
    let invalid = |fault| Analysis {
        error: Some(format!("PSBT is not valid. {fault}")),
        ..Analysis::default()
    };
    Ok(analysis
        .ok_or_else(|| RpcError::misc("The PSBT cannot be analyzed"))?
        .unwrap_or_else(invalid))
}

fn analyze(psbt: &Psbt) -> Result<Analysis, String> {
    let mut finalized = psbt.clone();
    finalize_psbt(&mut finalized);
    let (is_valid, mut held, mut inputs) = (valid_inputs(&finalized), Amount::ZERO, Vec::new());
    for (index, (input, done)) in psbt.inputs.iter().zip(&finalized.inputs).enumerate() {
        let Some(spent) = spent_output(psbt, index) else {
            inputs.push(InputAnalysis { has_utxo: false, ..InputAnalysis::new(Role::Updater) });
            continue;
        };
        let sum = Amount::checked_sum([held, spent.value]).filter(|_| spent.value.is_money());
        held = sum.ok_or_else(|| format!("Input {index} has invalid value"))?;
        if script::is_unspendable(&spent.script_pubkey) {
            return Err(format!("Input {index} spends unspendable output"));
        }
        inputs.push(match is_valid[index] {
            true => InputAnalysis::signed(done, is_final(input)),
            false => InputAnalysis::unsigned(input, &spent),
        });
    }

    let next = inputs.iter().map(|input| input.next).min().unwrap_or(Role::Extractor);
    let mut analysis = Analysis { next, ..Analysis::default() };
    if inputs.iter().all(|input| input.has_utxo) {
        let outputs = from_bitcoin_transaction(&psbt.unsigned_tx).outputs;
        let paid = Amount::checked_sum(outputs.iter().map(|output| output.value));
        let fee = Amount::from_sat(held.to_sat() - paid.ok_or("Output amount invalid")?.to_sat());
        analysis.fee = Some(Btc(fee));
        analysis.estimated_vsize = estimate_vsize(psbt, &inputs);
        analysis.estimated_feerate =
            analysis.estimated_vsize.map(|vsize| Btc(FeeRate::of(fee, vsize).per_kvb()));
    }
    Ok(Analysis { inputs, ..analysis })
}

fn estimate_vsize(psbt: &Psbt, inputs: &[InputAnalysis]) -> Option<usize> {
    let growth = inputs.iter().map(|input| input.weight?.checked_sub(UNSIGNED_WEIGHT));
    // With any witness, the transaction has a marker and a flag, and every input a count of items.
    let framing = if inputs.iter().any(|input| input.is_segwit) { 2 + inputs.len() } else { 0 };
    let unsigned = psbt.unsigned_tx.base_size() * WITNESS_SCALE_FACTOR;
    Some((unsigned + framing + growth.sum::<Option<usize>>()?).div_ceil(WITNESS_SCALE_FACTOR))
}

impl InputAnalysis {
    fn new(next: Role) -> Self {
        Self {
            has_utxo: true,
            is_final: false,
            next,
            missing: None,
            weight: None,
            is_segwit: false,
        }
    }

    /// An input that has enough signatures, and is `finalized` as it stands or can be made so.
    fn signed(finalized: &Input, is_final: bool) -> Self {
        let input = TxIn {
            script_sig: finalized.final_script_sig.clone().unwrap_or_default(),
            witness: finalized.final_script_witness.clone().unwrap_or_default(),
            ..TxIn::default()
        };
        let (weight, is_segwit) =
            (input.segwit_weight().to_wu() as usize, !input.witness.is_empty());
        let next = if is_final { Role::Extractor } else { Role::Finalizer };
        Self { is_final, weight: Some(weight), is_segwit, ..Self::new(next) }
    }

    fn unsigned(input: &Input, spent: &TxOut) -> Self {
        if let Template::Taproot(_) = Template::of(&spent.script_pubkey) {
            let is_known = input.tap_internal_key.is_some() || !input.tap_scripts.is_empty();
            let next = if is_known { Role::Signer } else { Role::Updater };
            return Self { weight: taproot_weight(input), is_segwit: true, ..Self::new(next) };
        }
        let mut data = SolvingData::default();
        let keys = input.bip32_derivation.keys().map(|key| PublicKey::new(*key));
        keys.chain(input.partial_sigs.keys().copied()).for_each(|key| data.add_key(key));
        let scripts = input.redeem_script.iter().chain(&input.witness_script);
        scripts.for_each(|script| data.add_script(script.to_bytes()));

        let mut missing = MissingParts::default();
        match data.solve(&spent.script_pubkey) {
            Ok(descriptor) => {
                descriptor.for_each_key(|key| {
                    let is_missing = !input.partial_sigs.contains_key(key);
                    missing
                        .signatures
                        .extend(is_missing.then(|| Hex(key.pubkey_hash().to_byte_array())));
                    true
                });
                let weight = descriptor.max_weight_to_satisfy().ok();
                let missing = Some(missing).filter(|missing| !missing.signatures.is_empty());
                let next = if missing.is_some() { Role::Signer } else { Role::Updater };
                return Self {
                    missing,
                    weight: weight.map(|weight| UNSIGNED_WEIGHT + weight.to_wu() as usize),
                    is_segwit: descriptor.desc_type().segwit_version().is_some(),
                    ..Self::new(next)
                };
            }
            Err(MissingData::Key(hash)) => missing.pubkeys.push(Hex(hash)),
            Err(MissingData::RedeemScript(hash)) => missing.redeemscript = Some(Hex(hash)),
            Err(MissingData::WitnessScript(hash)) => missing.witnessscript = Some(Hex(hash)),
            Err(_) => return Self::new(Role::Updater),
        }
        Self { missing: Some(missing), ..Self::new(Role::Updater) }
    }
}

/// The weight of a spend by the heaviest script that the input has, or else by the key path.
fn taproot_weight(input: &Input) -> Option<usize> {
    let with_length = |len: usize| VarInt::from(len).size() + len;
    let mut heaviest = KEY_PATH_WEIGHT;
    for (control_block, (script, _)) in &input.tap_scripts {
        let leaf =
            Miniscript::<XOnlyPublicKey, Tap>::parse_with_ext(script, &ExtParams::allow_all());
        let stack = leaf.ok()?.max_satisfaction_size().ok()?;
        heaviest =
            heaviest.max(stack + with_length(script.len()) + with_length(control_block.size()));
    }
    Some(UNSIGNED_WEIGHT + heaviest)
}
