//! Puts a file in an `ord` envelope. A commit transaction pays to a taproot output whose one
//! script holds the file, and a reveal transaction spends that output through the script.

use std::sync::Arc;

use bitcoin::hashes::Hash;
use bitcoin::key::{Keypair, TapTweak};
use bitcoin::secp256k1::Message;
use bitcoin::taproot::{ControlBlock, LeafVersion, TapLeafHash};
use bitcoin::{NetworkKind, PrivateKey, Script, ScriptBuf};
use redact_primitives::opcodes::OP_CHECKSIG;
use redact_primitives::{
    Amount, Coin, Height, OutPoint, SealedTx, Transaction, TxIn, TxOut, Txid, inscription, script,
};
use redact_script::sighash::{self, SighashCache, TaprootPath};

use super::descriptor::Descriptor;
use super::error::WalletError;
use super::fund::{Funding, vsize};
use super::import::ImportOptions;
use super::keys::AddressType;
use super::secp::SECP;
use super::send::unfunded;
use super::session::WalletSession;
use super::sign::SignError;
use crate::mempool::FeeRate;

/// What the reveal transaction pays back to the wallet. It is `ord`'s default.
const POSTAGE: Amount = Amount::from_sat(10_000);

/// The two transactions of an inscription.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inscribed {
    /// The transaction that commits to the file.
    pub commit: Txid,
    /// The transaction whose witness holds the file.
    pub reveal: Txid,
}

/// A taproot output whose one script holds a file, under a key that is made for it alone.
struct Commitment {
    key: Keypair,
    /// The key that spends the output without the script.
    tweaked: Keypair,
    script: Vec<u8>,
    leaf_hash: TapLeafHash,
    control_block: Vec<u8>,
    script_pubkey: Vec<u8>,
}

impl Commitment {
    fn new(body: &[u8], media_type: Option<&str>) -> Result<Self, WalletError> {
        let key = Keypair::new(&SECP, &mut rand::rngs::OsRng);
        let (internal_key, _) = key.x_only_public_key();
        let mut script = Vec::new();
        script::push_data(&mut script, &internal_key.serialize());
        script.push(OP_CHECKSIG);
        script.extend(inscription::envelope(media_type.map(str::as_bytes), body)?);

        let leaf_version = LeafVersion::TapScript;
        let leaf_hash = TapLeafHash::from_script(Script::from_bytes(&script), leaf_version);
        let tweaked = key.tap_tweak(&SECP, Some(leaf_hash.into()));
        let (output_key, output_key_parity) = tweaked.public_parts();
        let merkle_branch = Default::default();
        let control = ControlBlock { leaf_version, output_key_parity, internal_key, merkle_branch };
        Ok(Self {
            key,
            tweaked: tweaked.to_keypair(),
            script,
            leaf_hash,
            control_block: control.serialize(),
            script_pubkey: ScriptBuf::new_p2tr_tweaked(output_key).into_bytes(),
        })
    }

    /// The reveal transaction, which spends `prevout` and pays `output`.
    fn reveal(&self, prevout: OutPoint, output: &TxOut, signature: [u8; 64]) -> Transaction {
        let witness = [&signature[..], &self.script, &self.control_block].into_iter().collect();
        let input =
            TxIn { prevout, sequence: TxIn::SEQUENCE_FINAL - 2, witness, ..TxIn::default() };
        Transaction { inputs: vec![input], ..unfunded(vec![output.clone()]) }
    }

    fn reveal_weight(&self, output: &TxOut) -> usize {
        SealedTx::new(self.reveal(TxIn::default().prevout, output, [0; 64])).weight()
    }

    /// The signed reveal transaction, for a commit transaction that has this as output 0.
    fn sign_reveal(&self, commit: &Transaction, output: &TxOut) -> Result<Transaction, SignError> {
        let prevout = OutPoint { txid: commit.compute_txid(), vout: 0 };
        let unsigned = self.reveal(prevout, output, [0; 64]);
        let spent = commit.outputs[0].clone();
        let spent = [Coin { output: spent, height: Height::GENESIS, is_coinbase: false }];
        let path = TaprootPath::key().with_leaf(self.leaf_hash.to_byte_array());
        let digest = SighashCache::new(&unsigned, &spent).taproot(0, &path, sighash::DEFAULT)?;
        let signature = SECP.sign_schnorr(&Message::from_digest(digest), &self.key);
        Ok(self.reveal(prevout, output, signature.serialize()))
    }
}

impl WalletSession<'_> {
    /// Inscribes `body`. Both transactions are in the mempool when this returns.
    ///
    /// Before anything is sent, the wallet saves the key that spends the commit transaction's
    /// output without its script. So that coin stays the wallet's if the reveal transaction is
    /// refused or lost, and the file is saved nowhere.
    ///
    /// # Errors
    ///
    /// Fails as [`send`](Self::send) does, or if the body or the media type is too long. Only
    /// after [`WalletError::RevealFailed`] has anything been sent.
    pub fn inscribe(
        mut self,
        body: &[u8],
        media_type: Option<&str>,
    ) -> Result<Inscribed, WalletError> {
        if self.is_watch_only() {
            return Err(WalletError::WatchOnly);
        }
        let options = self.default_funding();
        let key = self.state.next_key(AddressType::Bech32m, false);
        let key = key.or_else(|_| self.state.next_key(options.change_type, false))?;
        let output = TxOut { value: POSTAGE, script_pubkey: self.script(key).into() };
        let commitment = self.commitment(body, media_type, &output)?;

        let reveal_vsize = vsize(commitment.reveal_weight(&output));
        let reveal_fee = self.fee_rate(&options)?.fee(reveal_vsize);
        self.check_fee(reveal_fee, &options)?;
        let value = Amount::from_sat(POSTAGE.to_sat() + reveal_fee.to_sat());
        let committed = TxOut { value, script_pubkey: commitment.script_pubkey.clone() };
        let options =
            Funding { change_position: Some(1), child_vsize: Some(reveal_vsize), ..options };
        let commit = self.build(vec![committed], &options, sighash::DEFAULT)?.tx;
        let reveal = commitment.sign_reveal(&commit, &output)?;

        let pair = [&commit, &reveal].map(|tx| Arc::new(SealedTx::new(tx.clone())));
        let verdicts = self.node().mempool().test_package(&pair, FeeRate::ZERO);
        let refusal = verdicts.map_or_else(Some, |all| all.into_iter().find_map(|it| it?.err()));
        if let Some(rejection) = refusal {
            return Err(WalletError::Rejected(rejection));
        }
        self.keep_key_of(&commitment)?;
        let commit = self.submit(commit, None, None)?;
        let failed = |cause: WalletError| WalletError::RevealFailed { commit, cause: cause.into() };
        Ok(Inscribed { commit, reveal: self.submit(reveal, None, None).map_err(failed)? })
    }

    /// A commitment to `body`, if its reveal transaction is light enough to relay.
    fn commitment(
        &self,
        body: &[u8],
        media_type: Option<&str>,
        output: &TxOut,
    ) -> Result<Commitment, WalletError> {
        let max_weight = self.max_weight();
        let fitting = |len: usize| {
            let commitment = Commitment::new(&body[..len], media_type)?;
            Ok::<_, WalletError>(
                (commitment.reveal_weight(output) <= max_weight).then_some(commitment),
            )
        };
        if body.len() < max_weight
            && let Some(commitment) = fitting(body.len())?
        {
            return Ok(commitment);
        }
        let (mut max, mut too_long) = (0, body.len().min(max_weight));
        while max + 1 < too_long {
            let len = usize::midpoint(max, too_long);
            if fitting(len)?.is_some() { max = len } else { too_long = len }
        }
        Err(WalletError::DataTooLarge { len: body.len(), max })
    }

    fn keep_key_of(&mut self, commitment: &Commitment) -> Result<(), WalletError> {
        let key = PrivateKey::new(commitment.tweaked.secret_key(), NetworkKind::Test);
        let time = self.node().chain().clock().now();
        let options = ImportOptions { time, internal: true, ..ImportOptions::default() };
        let descriptors = Descriptor::parse(&format!("rawtr({key})"), false)?;
        descriptors.iter().try_for_each(|descriptor| self.import(descriptor, &options))
    }
}
