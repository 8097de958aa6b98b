//! The kinds of output, and how each is spent.

use std::sync::LazyLock;

use anyhow::Result;
use bitcoin::hashes::Hash;
use bitcoin::secp256k1::{All, Keypair, Message, Secp256k1};
use bitcoin::taproot::{LeafVersion, TaprootBuilder};
use bitcoin::{PubkeyHash, ScriptBuf, TapLeafHash, WPubkeyHash};
use rand::prelude::*;
use redact_primitives::opcodes::{OP_1, OP_2, OP_3, OP_CHECKMULTISIG, OP_CHECKSIG};
use redact_primitives::{Amount, TxIn, inscription, script};
use redact_script::sighash::{self, SighashCache, TaprootPath};

use crate::floor::Check;

static SECP: LazyLock<Secp256k1<All>> = LazyLock::new(Secp256k1::new);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    P2pkh,
    P2wpkh,
    NestedP2wpkh,
    /// Two of three, in P2WSH.
    Multisig,
    TaprootKey,
    /// A tapscript with one key, and a file of this many bytes.
    Inscription(usize),
}

pub(crate) struct Lock {
    pub(crate) script_pubkey: Vec<u8>,
    kind: Kind,
    signers: Vec<Keypair>,
    /// The script that checks the signatures.
    code: Vec<u8>,
    /// What follows the signatures in a spend.
    tail: Vec<Vec<u8>>,
}

impl Lock {
    /// The keys and the data come from `seed`.
    pub(crate) fn new(kind: Kind, seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut pair = || {
            Keypair::from_seckey_slice(&SECP, &rng.r#gen::<[u8; 32]>())
                .expect("random bytes are a secret key")
        };
        let mut signers = vec![pair()];
        let (key, x_only) = (signers[0].public_key().serialize(), signers[0].x_only_public_key().0);
        let mut code = ScriptBuf::new_p2pkh(&PubkeyHash::hash(&key)).into_bytes();
        let p2wpkh = ScriptBuf::new_p2wpkh(&WPubkeyHash::hash(&key));
        let mut tail = vec![key.to_vec()];
        let script_pubkey = match kind {
            Kind::P2pkh => code.clone(),
            Kind::P2wpkh => p2wpkh.into_bytes(),
            Kind::NestedP2wpkh => {
                tail.push(p2wpkh.to_bytes());
                p2wpkh.to_p2sh().into_bytes()
            }
            Kind::Multisig => {
                // Keys are tried from the last, so with the last two signing no check fails.
                signers.push(pair());
                code = vec![OP_2];
                for pair in [pair(), signers[0], signers[1]] {
                    script::push_data(&mut code, &pair.public_key().serialize());
                }
                code.extend([OP_3, OP_CHECKMULTISIG]);
                tail = vec![code.clone()];
                ScriptBuf::from(code.clone()).to_p2wsh().into_bytes()
            }
            Kind::TaprootKey => {
                tail.clear();
                [&[OP_1, 32][..], &x_only.serialize()].concat()
            }
            Kind::Inscription(len) => {
                let mut file = vec![0; len];
                rng.fill_bytes(&mut file);
                let envelope = inscription::envelope(Some(b"image/png"), &file);
                let envelope = envelope.expect("the media type is short");
                code = [&[32][..], &x_only.serialize(), &[OP_CHECKSIG], &envelope].concat();
                let leaf = (ScriptBuf::from(code.clone()), LeafVersion::TapScript);
                let tree =
                    TaprootBuilder::new().add_leaf(0, leaf.0.clone()).expect("one leaf fits");
                let tree = tree.finalize(&SECP, x_only).expect("one leaf is a whole tree");
                let control = tree.control_block(&leaf).expect("the leaf is in the tree");
                tail = vec![code.clone(), control.serialize()];
                ScriptBuf::new_p2tr_tweaked(tree.output_key()).into_bytes()
            }
        };
        Self { script_pubkey, kind, signers, code, tail }
    }

    /// Fills `input`, the one at `index`, and returns the checks that it will take.
    pub(crate) fn unlock(
        &self,
        sighashes: &SighashCache,
        (index, amount): (usize, Amount),
        input: &mut TxIn,
    ) -> Result<Vec<Check>> {
        let key_path = TaprootPath::key();
        let digest = match self.kind {
            Kind::P2pkh => sighashes.legacy(index, &self.code, sighash::ALL.into())?,
            Kind::TaprootKey => sighashes.taproot(index, &key_path, sighash::DEFAULT)?,
            Kind::Inscription(_) => {
                let code = bitcoin::Script::from_bytes(&self.code);
                let leaf = TapLeafHash::from_script(code, LeafVersion::TapScript).to_byte_array();
                sighashes.taproot(index, &key_path.with_leaf(leaf), sighash::DEFAULT)?
            }
            _ => sighashes.segwit_v0(index, &self.code, amount, sighash::ALL)?,
        };

        let (mut items, mut checks) = (Vec::new(), Vec::new());
        items.extend((self.kind == Kind::Multisig).then(Vec::new));
        for signer in &self.signers {
            let message = Message::from_digest(digest);
            let (key, signature) = if matches!(self.kind, Kind::TaprootKey | Kind::Inscription(_)) {
                let signature = SECP.sign_schnorr_no_aux_rand(&message, signer).serialize();
                items.push(signature.to_vec());
                (signer.x_only_public_key().0.serialize().to_vec(), signature)
            } else {
                let signature = SECP.sign_ecdsa(&message, &signer.secret_key());
                items.push([&signature.serialize_der()[..], &[sighash::ALL]].concat());
                (signer.public_key().serialize().to_vec(), signature.serialize_compact())
            };
            checks.push(Check { digest, signature, key });
        }
        items.extend(self.tail.iter().cloned());

        let in_witness = match self.kind {
            Kind::P2pkh => 0,
            Kind::NestedP2wpkh => items.len() - 1,
            _ => items.len(),
        };
        items.drain(..in_witness).for_each(|item| input.witness.push(item));
        items.iter().for_each(|item| script::push_data(&mut input.script_sig, item));
        Ok(checks)
    }
}
