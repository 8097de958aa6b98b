//! What it takes to spend one output.

use bitcoin::PrivateKey;
use bitcoin::secp256k1::{Message, PublicKey, ecdsa};
use redact_primitives::opcodes::{OP_CHECKSIG, OP_DUP, OP_EQUALVERIFY, OP_HASH160};
use redact_primitives::script::{self, MAX_PUBKEYS_PER_MULTISIG};
use redact_primitives::{Amount, Template, TxIn, TxOut};
use redact_script::sighash::{self, SighashCache, TaprootPath};

use super::error::SignError;
use super::keys::SigningKeys;
use crate::wallet::secp::SECP;

type Stack = Vec<Vec<u8>>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum SpendKind {
    Legacy,
    WitnessKey,
    WitnessScript,
    Taproot,
}

/// An input, with the hashes in its output's script unwrapped.
pub(super) struct Spend {
    index: usize,
    amount: Amount,
    kind: SpendKind,
    /// The script that checks the signatures.
    script: Vec<u8>,
    redeem_script: Option<Vec<u8>>,
    /// What earlier signers left on the stack.
    earlier: Stack,
}

impl Spend {
    /// Gives nothing if the output hides a script that is not known.
    pub(super) fn of(
        index: usize,
        input: &TxIn,
        spent: &TxOut,
        keys: &SigningKeys,
    ) -> Option<Self> {
        let pushes = || script::instructions(&input.script_sig).flatten().map(|op| op.data);
        let redeem_script = match Template::of(&spent.script_pubkey) {
            Template::ScriptHash(hash) => Some(keys.script(hash, pushes().last())?),
            _ => None,
        };
        let outer = redeem_script.as_ref().unwrap_or(&spent.script_pubkey);
        let (kind, script) = match Template::of(outer) {
            Template::WitnessKeyHash(hash) => {
                let script = [&[OP_DUP, OP_HASH160, 20], hash, &[OP_EQUALVERIFY, OP_CHECKSIG]];
                (SpendKind::WitnessKey, script.concat())
            }
            Template::WitnessScriptHash(hash) => {
                (SpendKind::WitnessScript, keys.script(hash, input.witness.last())?)
            }
            Template::Taproot(_) if redeem_script.is_none() => (SpendKind::Taproot, outer.clone()),
            _ => (SpendKind::Legacy, outer.clone()),
        };
        let earlier = pushes().chain(input.witness.iter()).filter(|item| !item.is_empty());
        let earlier = earlier.take(MAX_PUBKEYS_PER_MULTISIG + 1).map(Vec::from).collect();
        Some(Self { index, amount: spent.value, kind, script, redeem_script, earlier })
    }

    pub(super) fn index(&self) -> usize {
        self.index
    }

    pub(super) fn is_legacy(&self) -> bool {
        self.kind == SpendKind::Legacy
    }

    pub(super) fn is_taproot(&self) -> bool {
        self.kind == SpendKind::Taproot
    }

    /// The scriptSig that pushes `stack`, then any redeem script.
    pub(super) fn script_sig(&self, stack: &[Vec<u8>]) -> Vec<u8> {
        let mut script_sig = Vec::new();
        for item in stack.iter().chain(&self.redeem_script) {
            script::push_data(&mut script_sig, item);
        }
        script_sig
    }

    /// The stack that unlocks the output. For multisig it may yet lack signatures.
    pub(super) fn stack(
        &self,
        digests: &SighashCache<'_>,
        keys: &SigningKeys,
        hash_type: u8,
    ) -> Result<Stack, SignError> {
        let sign = |key: &PrivateKey| self.sign_ecdsa(digests, key, hash_type);
        let mut stack = match Template::of(&self.script) {
            Template::Taproot(key) if self.is_taproot() => {
                vec![self.sign_schnorr(digests, keys, key, hash_type)?]
            }
            Template::PubKey(key) => {
                vec![sign(keys.by_public_key(key).ok_or(SignError::MissingKey)?)?]
            }
            Template::PubKeyHash(hash) => {
                let (private, public) = keys.by_hash(hash).ok_or(SignError::MissingKey)?;
                vec![sign(private)?, public.clone()]
            }
            Template::Multisig { required, keys: signers } => {
                let signatures = signers.into_iter().filter_map(|key| {
                    let earlier = self.earlier.iter().find(|sig| self.is_by(digests, sig, key));
                    earlier.cloned().map(Ok).or_else(|| keys.by_public_key(key).map(sign))
                });
                let mut stack = signatures.take(required).collect::<Result<Stack, _>>()?;
                stack.resize(required, Vec::new());
                // `OP_CHECKMULTISIG` pops one item too many (BIP147).
                stack.insert(0, Vec::new());
                stack
            }
            _ => return Err(SignError::MissingKey),
        };
        if self.kind == SpendKind::WitnessScript {
            stack.push(self.script.clone());
        }
        Ok(stack)
    }

    fn digest(&self, digests: &SighashCache<'_>, hash_type: u8) -> Result<Message, SignError> {
        let digest = match self.kind {
            SpendKind::Legacy => digests.legacy(self.index, &self.script, hash_type.into()),
            SpendKind::Taproot => digests.taproot(self.index, &TaprootPath::key(), hash_type),
            _ => digests.segwit_v0(self.index, &self.script, self.amount, hash_type),
        };
        Ok(Message::from_digest(digest?))
    }

    fn sign_ecdsa(
        &self,
        digests: &SighashCache<'_>,
        key: &PrivateKey,
        hash_type: u8,
    ) -> Result<Vec<u8>, SignError> {
        if hash_type == sighash::TXID && self.is_legacy() {
            return Err(SignError::TxidInLegacyInput);
        }
        let hash_type = if hash_type == sighash::DEFAULT { sighash::ALL } else { hash_type };
        let signature = SECP.sign_ecdsa_low_r(&self.digest(digests, hash_type)?, &key.inner);
        Ok([&signature.serialize_der()[..], &[hash_type]].concat())
    }

    fn sign_schnorr(
        &self,
        digests: &SighashCache<'_>,
        keys: &SigningKeys,
        output_key: &[u8],
        hash_type: u8,
    ) -> Result<Vec<u8>, SignError> {
        let pair = keys.by_output_key(output_key).ok_or(SignError::MissingKey)?;
        let signature = SECP.sign_schnorr(&self.digest(digests, hash_type)?, pair);
        let suffix = (hash_type != sighash::DEFAULT).then_some(hash_type);
        Ok(signature.serialize().into_iter().chain(suffix).collect())
    }

    fn is_by(&self, digests: &SighashCache<'_>, signature: &[u8], key: &[u8]) -> bool {
        let check = || {
            let (hash_type, der) = signature.split_last()?;
            let signature = ecdsa::Signature::from_der(der).ok()?;
            let digest = self.digest(digests, *hash_type).ok()?;
            SECP.verify_ecdsa(&digest, &signature, &PublicKey::from_slice(key).ok()?).ok()
        };
        check().is_some()
    }
}
