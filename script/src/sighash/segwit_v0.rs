//! The segwit v0 digest (BIP143).

use redact_primitives::encoding::Sink;
use redact_primitives::hashes::{Sha256, sha256};
use redact_primitives::{Amount, Encode};

use super::{ANYONECANPAY, InputHashes, Outputs, SighashCache, SighashError, TXID};

/// BIP143 puts zeros in place of a hash that the hash type leaves unsigned.
const UNSIGNED: [u8; 32] = [0; 32];

impl SighashCache<'_> {
    /// The digest for a segwit v0 input that spends `amount`, for any hash type and [`TXID`].
    /// The `script_code` has no length prefix; for P2WPKH it is the key's P2PKH script.
    ///
    /// # Errors
    ///
    /// If there is no input `index`, or the digest covers a cut output and the residue lacks its
    /// hash.
    pub fn segwit_v0(
        &self,
        index: usize,
        script_code: &[u8],
        amount: Amount,
        hash_type: u8,
    ) -> Result<[u8; 32], SighashError> {
        if hash_type != TXID {
            return self.stock_segwit_v0(index, script_code, amount, hash_type);
        }
        let outputs_hash = Some(self.hash_bare_outputs());
        Ok(self.bind_to_txid(self.bip143(index, script_code, amount, TXID, outputs_hash)?))
    }

    /// The digest by Bitcoin's own rules, under which hash type 0x21 just signs all outputs.
    pub(crate) fn stock_segwit_v0(
        &self,
        index: usize,
        script_code: &[u8],
        amount: Amount,
        hash_type: u8,
    ) -> Result<[u8; 32], SighashError> {
        let outputs_hash = self.hash_outputs(Outputs::signed_by(hash_type, index))?;
        self.bip143(index, script_code, amount, hash_type, outputs_hash)
    }

    fn bip143(
        &self,
        index: usize,
        script_code: &[u8],
        amount: Amount,
        hash_type: u8,
        outputs_hash: Option<[u8; 32]>,
    ) -> Result<[u8; 32], SighashError> {
        let input = self.input(index)?;
        let all_inputs = (hash_type & ANYONECANPAY == 0).then(|| self.double_input_hashes());
        let all_outputs = Outputs::signed_by(hash_type, index) == Outputs::All;

        let mut hasher = Sha256::default();
        self.tx.version.encode(&mut hasher);
        hasher.put(all_inputs.map_or(&UNSIGNED, |hashes| &hashes.prevouts));
        hasher
            .put(all_inputs.filter(|_| all_outputs).map_or(&UNSIGNED, |hashes| &hashes.sequences));
        input.prevout.encode(&mut hasher);
        hasher.put_prefixed(script_code);
        amount.encode(&mut hasher);
        input.sequence.encode(&mut hasher);
        hasher.put(&outputs_hash.map_or(UNSIGNED, |hash| sha256(&hash)));
        self.tx.lock_time.encode(&mut hasher);
        u32::from(hash_type).encode(&mut hasher);
        Ok(hasher.finish_double())
    }

    fn double_input_hashes(&self) -> &InputHashes {
        self.segwit_v0.get_or_init(|| {
            let InputHashes { prevouts, sequences } = self.input_hashes();
            InputHashes { prevouts: sha256(prevouts), sequences: sha256(sequences) }
        })
    }
}
