use bitcoin::PrivateKey;
use bitcoin::key::{Keypair, TapTweak};
use bitcoin_hashes::{Hash, hash160};
use foldhash::HashMap;
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::OP_0;

use crate::wallet::keychain::SECP;

/// The private keys and the scripts that a signer may use.
#[derive(Default)]
pub struct SigningKeys {
    /// By the hash of the public key, which each comes with.
    keys: HashMap<Vec<u8>, (PrivateKey, Vec<u8>)>,
    /// By output key.
    taproot: HashMap<Vec<u8>, Keypair>,
    /// By P2SH hash and by P2WSH hash.
    scripts: HashMap<Vec<u8>, Vec<u8>>,
}

impl SigningKeys {
    /// Adds a key. It signs for P2PK, P2PKH, multisig, P2WPKH bare or nested, and the key path
    /// of a taproot output that has no scripts (BIP86) or is the key itself.
    pub fn add_key(&mut self, key: PrivateKey) {
        let pair = Keypair::from_secret_key(&SECP, &key.inner);
        let public = bitcoin::PublicKey { compressed: key.compressed, inner: pair.public_key() };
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

    /// The private and the public key with this hash.
    pub(super) fn by_hash(&self, hash: &[u8]) -> Option<&(PrivateKey, Vec<u8>)> {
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

fn hash160(bytes: &[u8]) -> Vec<u8> {
    hash160::Hash::hash(bytes).to_byte_array().into()
}
