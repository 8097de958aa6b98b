//! Takes a PSBT (BIP174) as far as a wallet or a list of descriptors can.

use std::collections::BTreeSet;
use std::sync::Arc;

use bitcoin::Psbt;
use bitcoin::bip32::ChildNumber;
use miniscript::psbt::PsbtOutputExt;
use redact_primitives::{OutPoint, SealedTx, Template, TxOut, Txid, script};

use super::error::WalletError;
use super::session::WalletSession;
pub use super::sign::{
    MissingData, extract_transaction, finalize_psbt, from_bitcoin_transaction, is_final,
    spent_output, unsigned_psbt, valid_inputs, with_deep_stack,
};
use super::sign::{
    SigningKeys, describe_inputs, sign_inputs, to_bitcoin_output, to_bitcoin_transaction,
};

/// What to do with a PSBT, beyond adding the outputs that it spends and their scripts.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct PsbtSteps {
    /// Whether to add where each key comes from, which a hardware signer needs.
    pub key_origins: bool,
    /// The sighash type to sign with, if it is to be signed.
    pub sign: Option<u8>,
    /// Whether to finalize the inputs that have enough signatures.
    pub finalize: bool,
}

/// Updates, signs and finalizes `psbt`. `find_parent` looks up a transaction that an input spends
/// from. `keys_for` gives what is known of the scripts that the PSBT spends or pays.
///
/// # Errors
///
/// Fails if a legacy input's parent is redacted, the sighash type does not fit the PSBT, or one
/// of the two functions fails.
pub fn process_psbt(
    psbt: &mut Psbt,
    steps: PsbtSteps,
    find_parent: impl Fn(&Txid) -> Result<Option<Arc<SealedTx>>, WalletError>,
    keys_for: impl FnOnce(&[Vec<u8>]) -> Result<SigningKeys, WalletError>,
) -> Result<(), WalletError> {
    let tx = from_bitcoin_transaction(&psbt.unsigned_tx);
    let mut inputs = Vec::new();
    for (index, input) in tx.inputs.iter().enumerate() {
        let parent = find_parent(&input.prevout.txid)?;
        let in_parent = parent.as_ref().and_then(|it| it.outputs.get(input.prevout.vout as usize));
        let spent = in_parent.cloned().or_else(|| spent_output(psbt, index));
        inputs.push(KnownInput { prevout: input.prevout, spent, parent });
    }
    let outputs = inputs.iter().filter_map(|input| input.spent.as_ref()).chain(&tx.outputs);
    let keys = keys_for(&Vec::from_iter(outputs.map(|output| output.script_pubkey.clone())))?;

    let before = psbt.clone();
    let open: Vec<_> = (0..inputs.len()).filter(|index| !is_final(&psbt.inputs[*index])).collect();
    // A taproot signature covers every amount, so its signer needs no parent to trust them.
    let needs_parents = !inputs.iter().all(KnownInput::is_taproot);
    for (known, input) in inputs.iter().zip(&mut psbt.inputs) {
        known.add_to(input, &keys, needs_parents)?;
    }
    describe_inputs(psbt, &keys, &open);
    for (output, paid) in psbt.outputs.iter_mut().zip(&tx.outputs) {
        if let Some(descriptor) = keys.descriptor(&paid.script_pubkey) {
            output.update_with_descriptor_unchecked(descriptor).map_err(WalletError::derivation)?;
        }
    }
    if let Some(hash_type) = steps.sign {
        // A legacy signature does not cover the amount, so only the parent can vouch for that.
        let is_vouched_for = |index: &usize| {
            let input = &psbt.inputs[*index];
            input.non_witness_utxo.is_some() || inputs[*index].is_segwit(input, &keys) == Some(true)
        };
        let signable: Vec<_> = open.iter().copied().filter(is_vouched_for).collect();
        sign_inputs(psbt, &keys, hash_type, &signable)?;
    }
    if steps.finalize {
        finalize_psbt(psbt);
    }
    if !steps.key_origins {
        remove_added_origins(psbt, before);
    }
    Ok(())
}

/// What is known of one input, from the PSBT or from elsewhere.
struct KnownInput {
    prevout: OutPoint,
    spent: Option<TxOut>,
    parent: Option<Arc<SealedTx>>,
}

impl KnownInput {
    fn is_taproot(&self) -> bool {
        let template = self.spent.as_ref().map(|spent| Template::of(&spent.script_pubkey));
        matches!(template, Some(Template::Taproot(_)))
    }

    /// Gives nothing for a P2SH output whose redeem script is unknown.
    fn is_segwit(&self, input: &bitcoin::psbt::Input, keys: &SigningKeys) -> Option<bool> {
        let script = &self.spent.as_ref()?.script_pubkey;
        if !script::is_p2sh(script) {
            return Some(script::witness_program(script).is_some());
        }
        let described = keys.descriptor(script).map(|it| it.desc_type().segwit_version().is_some());
        described.or(input.redeem_script.as_ref().map(|redeem| redeem.is_witness_program()))
    }

    fn add_to(
        &self,
        input: &mut bitcoin::psbt::Input,
        keys: &SigningKeys,
        needs_parent: bool,
    ) -> Result<(), WalletError> {
        let is_segwit = self.is_segwit(input, keys);
        if is_segwit == Some(true) {
            input.witness_utxo = self.spent.as_ref().map(to_bitcoin_output);
        }
        let is_wanted = needs_parent && self.spent.is_some() && input.non_witness_utxo.is_none();
        let Some(parent) = self.parent.as_ref().filter(|_| is_wanted) else { return Ok(()) };
        // A cut in a witness leaves the txid as it was, and any other cut changes it.
        if parent.compute_txid() == self.prevout.txid {
            let has_output = (self.prevout.vout as usize) < parent.outputs.len();
            input.non_witness_utxo = has_output.then(|| to_bitcoin_transaction(parent));
        } else if is_segwit == Some(false) && !is_final(input) {
            return Err(WalletError::RedactedParent(self.prevout));
        }
        Ok(())
    }
}

fn remove_added_origins(psbt: &mut Psbt, before: Psbt) {
    for (input, before) in psbt.inputs.iter_mut().zip(before.inputs).filter(|it| !is_final(it.0)) {
        input.bip32_derivation = before.bip32_derivation;
        input.tap_key_origins = before.tap_key_origins;
    }
    for (output, before) in psbt.outputs.iter_mut().zip(before.outputs) {
        output.bip32_derivation = before.bip32_derivation;
        output.tap_key_origins = before.tap_key_origins;
    }
}

impl WalletSession<'_> {
    /// Updates, signs and finalizes `psbt` with what the wallet knows. It also signs for a script
    /// that is not its own, if the PSBT names one of its keys there, as a cosigner's does.
    ///
    /// # Errors
    ///
    /// Fails as [`process_psbt`] does, or if the chain cannot be read.
    pub fn process_psbt(&self, psbt: &mut Psbt, steps: PsbtSteps) -> Result<(), WalletError> {
        let mut named_indexes = BTreeSet::new();
        for (index, input) in psbt.inputs.iter().enumerate().filter(|_| steps.sign.is_some()) {
            let spent = spent_output(psbt, index);
            if spent.is_none_or(|spent| !self.has_all_keys_of(&spent.script_pubkey)) {
                let taproot = input.tap_key_origins.values().map(|(_, origin)| origin);
                for (_, path) in input.bip32_derivation.values().chain(taproot) {
                    named_indexes.insert(path.into_iter().last().map_or(0, step_index));
                }
            }
        }
        let find_parent =
            |txid: &Txid| self.transaction(txid).map_or(Ok(None), |_| self.body(txid));
        process_psbt(psbt, steps, find_parent, |scripts| {
            let mut keys = self.signing_keys(scripts.iter().map(Vec::as_slice))?;
            for watched in self.state.keychain.descriptors().filter(|_| !named_indexes.is_empty()) {
                let indexes: Vec<_> = match watched.descriptor.is_range() {
                    true => {
                        named_indexes.range(watched.record.first.index..watched.end()).collect()
                    }
                    false => vec![&0],
                };
                for index in indexes {
                    watched
                        .descriptor
                        .private_keys(*index)?
                        .into_iter()
                        .for_each(|key| keys.add_key(key));
                }
            }
            Ok(keys)
        })
    }

    fn has_all_keys_of(&self, script: &[u8]) -> bool {
        let solver = self.key_of(script).and_then(|key| self.state.keychain.solver(key));
        solver.is_some_and(|(watched, _)| watched.descriptor.has_all_private_keys())
    }
}

fn step_index(step: &ChildNumber) -> u32 {
    let (ChildNumber::Normal { index } | ChildNumber::Hardened { index }) = *step;
    index
}
