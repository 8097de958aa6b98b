//! Works out how an output is spent from loose public keys and scripts.

use std::collections::{BTreeMap, HashMap};

use bitcoin::hashes::{Hash, hash160};
use bitcoin::{PublicKey, Script, ScriptBuf};
use miniscript::{ExtParams, Miniscript, ScriptContext};
use redact_primitives::Template;
use redact_primitives::hashes::sha256;

use super::psbt::with_deep_stack;
use crate::wallet::descriptor::{Descriptor, DescriptorError};
use crate::wallet::keys::{AddressType, WatchedDescriptor};

/// The public keys, scripts and descriptors behind outputs that are not a wallet's own.
#[derive(Clone, Debug, Default)]
pub struct SolvingData {
    keys: BTreeMap<hash160::Hash, PublicKey>,
    /// The scripts, by P2SH hash and by P2WSH hash.
    scripts: HashMap<Vec<u8>, ScriptBuf>,
    /// The weights of inputs that descriptors gave, by the script of the output spent.
    weights: HashMap<Vec<u8>, usize>,
}

/// What is lacking to tell how an output is spent.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MissingData {
    /// The public key with this hash.
    #[error("a public key is missing")]
    Key(Vec<u8>),
    /// The redeem script with this hash.
    #[error("the redeem script is missing")]
    RedeemScript(Vec<u8>),
    /// The witness script with this hash.
    #[error("the witness script is missing")]
    WitnessScript(Vec<u8>),
    /// The script is known, and is no miniscript.
    #[error("the script is no miniscript")]
    Miniscript,
}

impl SolvingData {
    /// Adds a public key, and its P2WPKH script for use inside P2SH.
    pub fn add_key(&mut self, key: PublicKey) {
        self.keys.insert(key.pubkey_hash().to_raw_hash(), key);
        if let Ok(hash) = key.wpubkey_hash() {
            self.add_script(ScriptBuf::new_p2wpkh(&hash).into_bytes());
        }
    }

    /// Adds a redeem script or a witness script.
    pub fn add_script(&mut self, script: Vec<u8>) {
        let script = ScriptBuf::from(script);
        self.scripts.insert(sha256(script.as_bytes()).into(), script.clone());
        for script in [script.to_p2wsh(), script] {
            self.scripts.insert(script.script_hash().to_byte_array().into(), script);
        }
    }

    /// Adds the scripts of a descriptor; if it is ranged, those at index 0.
    ///
    /// # Errors
    ///
    /// Fails if nothing derives from the descriptor.
    pub fn add_descriptor(&mut self, descriptor: &Descriptor) -> Result<(), DescriptorError> {
        let forms =
            descriptor.scripts(0)?.into_iter().zip(WatchedDescriptor::forms(descriptor, 0)?);
        self.weights.extend(forms.filter_map(|(script, (_, weight))| Some((script, weight?))));
        Ok(())
    }

    /// The most that a signed input which spends `script_pubkey` weighs, if that can be told.
    pub fn input_weight(&self, script_pubkey: &[u8]) -> Option<usize> {
        self.weights.get(script_pubkey).copied().or_else(|| {
            let weigh = || self.solve(script_pubkey).ok()?.max_weight_to_satisfy().ok();
            Some(AddressType::UNSIGNED_INPUT_WEIGHT + with_deep_stack(weigh)??.to_wu() as usize)
        })
    }

    /// The descriptor of an output that is not taproot.
    ///
    /// # Errors
    ///
    /// Fails with the first key or script that is lacking.
    pub fn solve(&self, script: &[u8]) -> Result<miniscript::Descriptor<PublicKey>, MissingData> {
        use miniscript::Descriptor as Solved;

        let solved = match Template::of(script) {
            Template::PubKeyHash(hash) => Solved::new_pkh(self.key(hash)?),
            Template::WitnessKeyHash(hash) => Solved::new_wpkh(self.key(hash)?),
            Template::WitnessScriptHash(hash) => Solved::new_wsh(self.witness_script(hash)?),
            Template::ScriptHash(hash) => {
                let redeem =
                    self.scripts.get(hash).ok_or(MissingData::RedeemScript(hash.into()))?;
                match Template::of(redeem.as_bytes()) {
                    Template::WitnessKeyHash(hash) => Solved::new_sh_wpkh(self.key(hash)?),
                    Template::WitnessScriptHash(hash) => {
                        Solved::new_sh_wsh(self.witness_script(hash)?)
                    }
                    _ => Solved::new_sh(self.parse(redeem)?),
                }
            }
            _ => Solved::new_bare(self.parse(Script::from_bytes(script))?),
        };
        solved.map_err(|_| MissingData::Miniscript)
    }

    fn key(&self, hash: &[u8]) -> Result<PublicKey, MissingData> {
        let key = hash160::Hash::from_slice(hash).ok().and_then(|hash| self.keys.get(&hash));
        key.copied().ok_or_else(|| MissingData::Key(hash.into()))
    }

    fn witness_script(
        &self,
        hash: &[u8],
    ) -> Result<Miniscript<PublicKey, miniscript::Segwitv0>, MissingData> {
        self.parse(self.scripts.get(hash).ok_or_else(|| MissingData::WitnessScript(hash.into()))?)
    }

    fn parse<Context: ScriptContext<Key = PublicKey>>(
        &self,
        script: &Script,
    ) -> Result<Miniscript<PublicKey, Context>, MissingData> {
        let parsed = Miniscript::parse_with_ext(script, &ExtParams::allow_all());
        Ok(parsed.map_err(|_| MissingData::Miniscript)?.substitute_raw_pkh(&self.keys))
    }
}
