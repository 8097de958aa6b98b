//! The keys, scripts and descriptors that signing draws on.

use std::convert::Infallible;

use bitcoin::key::{Keypair, TapTweak};
use bitcoin::psbt::{GetKey, KeyRequest};
use bitcoin::secp256k1::{Secp256k1, Signing};
use bitcoin::{PrivateKey, PublicKey};
use bitcoin_hashes::{Hash, hash160};
use foldhash::HashMap;
use miniscript::DefiniteDescriptorKey;
use miniscript::descriptor::DescriptorType;
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::OP_0;

use crate::wallet::descriptor::{Descriptor, DescriptorError};
use crate::wallet::secp::SECP;

/// The descriptor of one script.
type Definite = miniscript::Descriptor<DefiniteDescriptorKey>;

/// The private keys and the scripts that a signer may use.
#[derive(Default)]
pub struct SigningKeys {
    /// Each private key and its public key, by the hash of that.
    keys: HashMap<Vec<u8>, (PrivateKey, Vec<u8>)>,
    /// The key pairs that sign for taproot, by their x-only public key.
    taproot: HashMap<Vec<u8>, Keypair>,
    /// The scripts, by P2SH hash and by P2WSH hash.
    scripts: HashMap<Vec<u8>, Vec<u8>>,
    /// The descriptors, by their output script.
    descriptors: HashMap<Vec<u8>, Definite>,
}

impl SigningKeys {
    /// Adds a key. It signs for P2PK, P2PKH, multisig, P2WPKH bare or nested, and the key path
    /// of a taproot output that has no scripts (BIP86) or is the key itself.
    pub fn add_key(&mut self, key: PrivateKey) {
        let pair = Keypair::from_secret_key(&SECP, &key.inner);
        let public = PublicKey { compressed: key.compressed, inner: pair.public_key() };
        let hash = hash160(&public.to_bytes());
        self.add_script([&[OP_0, 20], &hash[..]].concat());
        self.keys.insert(hash, (key, public.to_bytes()));
        for pair in [pair, pair.tap_tweak(&SECP, None).to_keypair()] {
            self.taproot.insert(pair.x_only_public_key().0.serialize().into(), pair);
        }
    }

    /// Adds a script, to spend from its P2SH, P2WSH or P2SH-P2WSH output.
    pub fn add_script(&mut self, script: Vec<u8>) {
        let hash = sha256(&script);
        let witness_program = [&[OP_0, 32], &hash[..]].concat();
        self.scripts.insert(hash160(&witness_program), witness_program);
        self.scripts.insert(hash160(&script), script.clone());
        self.scripts.insert(hash.into(), script);
    }

    /// Adds all that `descriptor` knows at `index` of its range: scripts, key origins and any
    /// private keys.
    ///
    /// # Errors
    ///
    /// Fails if nothing derives from the descriptor at that index.
    pub fn add_descriptor(
        &mut self,
        descriptor: &Descriptor,
        index: u32,
    ) -> Result<(), DescriptorError> {
        descriptor.private_keys(index)?.into_iter().for_each(|key| self.add_key(key));
        for definite in descriptor.definite(index)? {
            if let Definite::Tr(taproot) = &definite {
                let tree = taproot.spend_info();
                if let Some(internal) = self.by_output_key(&tree.internal_key().serialize()) {
                    let pair = internal.tap_tweak(&SECP, tree.merkle_root()).to_keypair();
                    self.taproot.insert(tree.output_key().serialize().into(), pair);
                }
            } else if let Ok(script) = definite.explicit_script() {
                self.add_script(script.into_bytes());
            }
            self.descriptors.insert(definite.script_pubkey().into_bytes(), definite);
        }
        Ok(())
    }

    pub(crate) fn descriptor(&self, script_pubkey: &[u8]) -> Option<&Definite> {
        self.descriptors.get(script_pubkey)
    }

    /// Whether the output has a descriptor that may ask for more than one key's signature.
    pub(super) fn is_miniscript(&self, script_pubkey: &[u8]) -> bool {
        use DescriptorType::{Pkh, ShWpkh, Wpkh};
        self.descriptor(script_pubkey).is_some_and(|descriptor| match descriptor {
            Definite::Tr(taproot) => taproot.tap_tree().is_some(),
            other => !matches!(other.desc_type(), Pkh | Wpkh | ShWpkh),
        })
    }

    /// The private and the public key with this hash.
    pub(crate) fn by_hash(&self, hash: &[u8]) -> Option<&(PrivateKey, Vec<u8>)> {
        self.keys.get(hash)
    }

    pub(super) fn by_public_key(&self, key: &[u8]) -> Option<&PrivateKey> {
        self.by_hash(&hash160(key)).map(|(private, _)| private)
    }

    pub(super) fn by_output_key(&self, key: &[u8]) -> Option<&Keypair> {
        self.taproot.get(key)
    }

    /// The script with this hash: a known one, or the one that an earlier signer `revealed`.
    pub(super) fn script(&self, hash: &[u8], revealed: Option<&[u8]>) -> Option<Vec<u8>> {
        let revealed = revealed.filter(|script| hash160(script) == hash || sha256(script) == hash);
        self.scripts.get(hash).cloned().or(revealed.map(Vec::from))
    }
}

/// Lets the `bitcoin` crate's PSBT signer find keys, without making that trait part of the API.
pub(super) struct KeyFinder<'a>(pub(super) &'a SigningKeys);

impl GetKey for KeyFinder<'_> {
    type Error = Infallible;

    fn get_key<C: Signing>(
        &self,
        request: KeyRequest,
        _: &Secp256k1<C>,
    ) -> Result<Option<PrivateKey>, Infallible> {
        Ok(match request {
            // A PSBT's key origins do not say whether a key is compressed.
            KeyRequest::Pubkey(key) => (self.0.by_public_key(&key.inner.serialize()))
                .or_else(|| self.0.by_public_key(&key.inner.serialize_uncompressed()))
                .copied(),
            KeyRequest::XOnlyPubkey(key) => (self.0.by_output_key(&key.serialize()))
                .map(|pair| PrivateKey::new(pair.secret_key(), bitcoin::NetworkKind::Test)),
            _ => None,
        })
    }
}

fn hash160(bytes: &[u8]) -> Vec<u8> {
    hash160::Hash::hash(bytes).to_byte_array().into()
}
