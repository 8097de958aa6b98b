//! BIP174's signer, finalizer and extractor. The `bitcoin` and `miniscript` crates do the work,
//! and this adds what Bitcoin Core does beyond them.

use std::{mem, thread};

use bitcoin::psbt::{self, Input, PsbtSighashType};
use bitcoin::sighash::{Prevouts, SighashCache};
use bitcoin::{Psbt, PublicKey, TapSighashType, taproot};
use miniscript::psbt::{PsbtExt, PsbtInputExt};
use redact_primitives::{Template, Transaction, TxOut, script};
use redact_script::sighash;

use super::convert::{from_bitcoin_output, from_bitcoin_transaction, to_bitcoin_output};
use super::error::SignError;
use super::keys::{KeyFinder, SigningKeys};
use super::verify::invalid_inputs;
use crate::wallet::secp::SECP;

/// Whether an input has its final scriptSig or witness.
pub fn is_final(input: &Input) -> bool {
    input.final_script_sig.is_some() || input.final_script_witness.is_some()
}

/// The output that input `index` spends, if the PSBT has it.
pub fn spent_output(psbt: &Psbt, index: usize) -> Option<TxOut> {
    let (input, vout) = (psbt.inputs.get(index)?, psbt.unsigned_tx.input.get(index)?);
    let in_parent =
        || input.non_witness_utxo.as_ref()?.output.get(vout.previous_output.vout as usize);
    in_parent().or(input.witness_utxo.as_ref()).map(from_bitcoin_output)
}

/// Adds scripts and key origins to those of the inputs at `indexes` that `keys` describe.
pub(crate) fn describe_inputs(psbt: &mut Psbt, keys: &SigningKeys, indexes: &[usize]) {
    for &index in indexes {
        let spent = spent_output(psbt, index);
        if let Some(descriptor) = spent.and_then(|spent| keys.descriptor(&spent.script_pubkey)) {
            // This fails only for keys that are still to be derived, and these are not.
            psbt.inputs[index].update_with_descriptor_unchecked(descriptor).ok();
        }
    }
}

/// Adds every signature that `keys` can make to the inputs at `indexes`.
pub(crate) fn sign_inputs(
    psbt: &mut Psbt,
    keys: &SigningKeys,
    hash_type: u8,
    indexes: &[usize],
) -> Result<(), SignError> {
    if hash_type == sighash::TXID {
        return Err(SignError::TxidUnsupported);
    }
    // The crate signs every input that names a key, so it gets a copy in which only these do.
    let mut copy = psbt.clone();
    for (index, input) in copy.inputs.iter_mut().enumerate() {
        let witness_utxo = spent_output(psbt, index).map(|it| to_bitcoin_output(&it));
        *input = Input { witness_utxo, ..Input::default() };
    }
    for &index in indexes {
        let Some(witness_utxo) = copy.inputs[index].witness_utxo.take() else { continue };
        let input = &mut psbt.inputs[index];
        let is_taproot = witness_utxo.script_pubkey.is_p2tr();
        let implied = if is_taproot { sighash::DEFAULT } else { sighash::ALL };
        let wanted = if hash_type == sighash::DEFAULT { implied } else { hash_type };
        let wanted_field = PsbtSighashType::from_u32(wanted.into());
        if input.sighash_type.is_some_and(|stored| stored != wanted_field) {
            return Err(SignError::SighashMismatch);
        }
        input.sighash_type = input.sighash_type.or((wanted != implied).then_some(wanted_field));
        copy.inputs[index] = Input { witness_utxo: Some(witness_utxo), ..input.clone() };
        // A legacy signature without a matching output would sign a constant, which anyone can
        // reuse.
        if wanted & !sighash::ANYONECANPAY == sighash::SINGLE && index >= psbt.outputs.len() {
            copy.inputs[index].bip32_derivation.clear();
        }
    }

    // An input that cannot be signed stays as it is, and shows as incomplete.
    let signed = copy.sign(&KeyFinder(keys), &SECP).unwrap_or_else(|(signed, _)| signed);
    let mut digests = SighashCache::new(&copy.unsigned_tx);
    for &index in indexes {
        let (input, from) = (&mut psbt.inputs[index], &copy.inputs[index]);
        if let Some(psbt::SigningKeys::Ecdsa(signers)) = signed.get(&index)
            && let Ok((digest, sighash_type)) = copy.sighash_ecdsa(index, &mut digests)
        {
            // Fees are worked out for signatures with a low R, which the crate does not grind for.
            for public in signers.iter().map(|public| as_written(*public, from)) {
                let Some(key) = keys.by_public_key(&public.to_bytes()) else { continue };
                let signature = SECP.sign_ecdsa_low_r(&digest, &key.inner);
                let signature = bitcoin::ecdsa::Signature { signature, sighash_type };
                input.partial_sigs.entry(public).or_insert(signature);
            }
        }
        input.tap_script_sigs.extend(&from.tap_script_sigs);
        let by_output_key = || sign_with_output_key(&copy, index, keys, &mut digests);
        input.tap_key_sig = input.tap_key_sig.or(from.tap_key_sig).or_else(by_output_key);
    }
    Ok(())
}

/// A key as the input's script has it, compressed or not. A key's origin does not say which.
fn as_written(key: PublicKey, input: &Input) -> PublicKey {
    let uncompressed = PublicKey::new_uncompressed(key.inner);
    let (bytes, hash) = (uncompressed.to_bytes(), uncompressed.pubkey_hash());
    let spent = input.witness_utxo.as_ref().map(|spent| &spent.script_pubkey);
    let script = input.redeem_script.as_ref().or(spent).map_or(&[][..], |it| it.as_bytes());
    let mut pushes = script::instructions(script).flatten().map(|push| push.data);
    let is_uncompressed = pushes.any(|data| data == bytes || data == &hash[..]);
    if is_uncompressed { uncompressed } else { PublicKey::new(key.inner) }
}

/// Signs a taproot input whose output key is itself among `keys`, as that of a `rawtr` is.
fn sign_with_output_key(
    psbt: &Psbt,
    index: usize,
    keys: &SigningKeys,
    digests: &mut SighashCache<&bitcoin::Transaction>,
) -> Option<taproot::Signature> {
    let input = &psbt.inputs[index];
    let Template::Taproot(key) =
        Template::of(input.witness_utxo.as_ref()?.script_pubkey.as_bytes())
    else {
        return None;
    };
    let pair = keys.by_output_key(key)?;
    let sighash_type: TapSighashType = input.taproot_hash_ty().ok()?;
    let spent: Vec<_> = psbt.iter_funding_utxos().collect::<Result<_, _>>().ok()?;
    let digest =
        digests.taproot_key_spend_signature_hash(index, &Prevouts::All(&spent), sighash_type);
    Some(taproot::Signature {
        signature: SECP.sign_schnorr(&digest.ok()?.into(), pair),
        sighash_type,
    })
}

/// Gives each input that has enough signatures its final scriptSig and witness.
pub fn finalize_psbt(psbt: &mut Psbt) {
    // The crate wants every spent output, though only a taproot signature covers the others.
    let mut copy = psbt.clone();
    for (index, input) in copy.inputs.iter_mut().enumerate() {
        let spent = spent_output(psbt, index).unwrap_or_default();
        input.witness_utxo = Some(to_bitcoin_output(&spent));
    }
    let finalize = move || copy.finalize(&SECP).unwrap_or_else(|(partly, _)| partly);
    let Some(finalized) = with_deep_stack(finalize) else { return };
    for (input, done) in psbt.inputs.iter_mut().zip(finalized.inputs) {
        if is_final(&done) && !is_final(input) {
            // BIP174 has the finalizer keep the spent output and the fields that it does not know.
            let Input { non_witness_utxo, witness_utxo, proprietary, unknown, .. } =
                mem::take(input);
            *input = Input { non_witness_utxo, witness_utxo, proprietary, unknown, ..done };
        }
    }
}

/// For each input, whether it is final and passes the node's own interpreter.
pub fn valid_inputs(psbt: &Psbt) -> Vec<bool> {
    let tx = from_bitcoin_transaction(&psbt.clone().extract_tx_unchecked_fee_rate());
    let spent: Vec<_> = (0..tx.inputs.len()).map(|index| spent_output(psbt, index)).collect();
    let invalid = invalid_inputs(&tx, &Vec::from_iter(spent.iter().map(Option::as_ref)));
    let is_valid = |(index, input)| is_final(input) && !invalid.contains_key(&index);
    psbt.inputs.iter().enumerate().map(is_valid).collect()
}

/// The signed transaction, if it has inputs and all are [valid](valid_inputs).
pub fn extract_transaction(psbt: &Psbt) -> Option<Transaction> {
    let is_complete = !psbt.inputs.is_empty() && !valid_inputs(psbt).contains(&false);
    is_complete.then(|| from_bitcoin_transaction(&psbt.clone().extract_tx_unchecked_fee_rate()))
}

/// Runs `work` on a thread with a large stack, because `miniscript` recurses through a script, and
/// one from a PSBT can be 400 fragments deep. It gives nothing if that thread fails.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Option<T> {
    const STACK_SIZE: usize = 64 << 20;
    thread::scope(|scope| {
        thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work).ok()?.join().ok()
    })
}
