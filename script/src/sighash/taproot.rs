//! The taproot digest (BIP341, BIP342).

use std::sync::LazyLock;

use redact_primitives::Encode;
use redact_primitives::encoding::Sink;
use redact_primitives::hashes::Sha256;
use redact_primitives::taproot::annex_hash;

use super::{ANYONECANPAY, DEFAULT, Outputs, SighashCache, SighashError, TXID, hash_all, is_stock};

const EPOCH: u8 = 0;
const KEY_VERSION: u8 = 0;

static TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("TapSighash"));

/// How a taproot output is being spent, as far as a signature commits to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TaprootPath {
    annex_hash: Option<[u8; 32]>,
    leaf_hash: Option<[u8; 32]>,
    code_separator: u32,
}

impl TaprootPath {
    /// The key path, with no annex.
    pub const fn key() -> Self {
        Self { annex_hash: None, leaf_hash: None, code_separator: u32::MAX }
    }

    /// The script path instead, through the leaf of this [hash](crate::taproot::leaf_hash).
    pub fn with_leaf(self, leaf_hash: [u8; 32]) -> Self {
        Self { leaf_hash: Some(leaf_hash), ..self }
    }

    /// The same, after running the `OP_CODESEPARATOR` that is the leaf's opcode number `position`.
    pub fn with_code_separator(self, position: u32) -> Self {
        Self { code_separator: position, ..self }
    }

    /// The same, in a witness that ends with `annex`, tag included.
    pub fn with_annex(self, annex: &[u8]) -> Self {
        self.with_annex_hash(annex_hash(annex))
    }

    /// The same, in a witness whose annex had this [hash](annex_hash) before it was cut.
    pub fn with_annex_hash(self, annex_hash: [u8; 32]) -> Self {
        Self { annex_hash: Some(annex_hash), ..self }
    }

    fn spend_type(&self) -> u8 {
        u8::from(self.leaf_hash.is_some()) << 1 | u8::from(self.annex_hash.is_some())
    }
}

pub(super) struct CoinHashes {
    amounts: [u8; 32],
    scripts: [u8; 32],
}

impl SighashCache<'_> {
    /// The digest for a taproot input, for BIP341's hash types and [`TXID`].
    ///
    /// # Errors
    ///
    /// If there is no input `index`, the cache does not have one coin for each input, taproot does
    /// not define `hash_type`, `SIGHASH_SINGLE` has no output to sign, or the digest covers a cut
    /// output and the residue lacks its hash.
    pub fn taproot(
        &self,
        index: usize,
        path: &TaprootPath,
        hash_type: u8,
    ) -> Result<[u8; 32], SighashError> {
        self.input(index)?;
        if self.spent.len() != self.tx.inputs.len() {
            return Err(SighashError::MissingCoins);
        }
        if hash_type == TXID {
            let digest = self.bip341(index, path, TXID, Some(self.hash_bare_outputs()), None);
            return Ok(self.bind_to_txid(digest));
        }
        if hash_type != DEFAULT && !is_stock(hash_type) {
            return Err(SighashError::UnknownHashType(hash_type));
        }
        let outputs = Outputs::signed_by(hash_type, index);
        match (outputs, self.hash_outputs(outputs)?) {
            (Outputs::One(_), None) => Err(SighashError::NoMatchingOutput(index)),
            (Outputs::One(_), one) => Ok(self.bip341(index, path, hash_type, None, one)),
            (_, all) => Ok(self.bip341(index, path, hash_type, all, None)),
        }
    }

    fn bip341(
        &self,
        index: usize,
        path: &TaprootPath,
        hash_type: u8,
        all_outputs: Option<[u8; 32]>,
        one_output: Option<[u8; 32]>,
    ) -> [u8; 32] {
        let alone = hash_type & ANYONECANPAY != 0;
        let mut hasher = TAG.clone();
        hasher.put(&[EPOCH, hash_type]);
        self.tx.version.encode(&mut hasher);
        self.tx.lock_time.encode(&mut hasher);
        if !alone {
            let (inputs, coins) = (self.input_hashes(), self.coin_hashes());
            for hash in [&inputs.prevouts, &coins.amounts, &coins.scripts, &inputs.sequences] {
                hasher.put(hash);
            }
        }
        all_outputs.iter().for_each(|hash| hasher.put(hash));

        hasher.put(&[path.spend_type()]);
        if alone {
            let input = &self.tx.inputs[index];
            input.prevout.encode(&mut hasher);
            self.spent[index].output.encode(&mut hasher);
            input.sequence.encode(&mut hasher);
        } else {
            (index as u32).encode(&mut hasher);
        }
        path.annex_hash.iter().chain(&one_output).for_each(|hash| hasher.put(hash));

        if let Some(leaf_hash) = &path.leaf_hash {
            hasher.put(leaf_hash);
            hasher.put(&[KEY_VERSION]);
            path.code_separator.encode(&mut hasher);
        }
        hasher.finish()
    }

    fn coin_hashes(&self) -> &CoinHashes {
        self.taproot.get_or_init(|| {
            let mut scripts = Sha256::default();
            self.spent.iter().for_each(|coin| scripts.put_prefixed(&coin.output.script_pubkey));
            let amounts = hash_all(self.spent.iter().map(|coin| &coin.output.value));
            CoinHashes { amounts, scripts: scripts.finish() }
        })
    }
}
