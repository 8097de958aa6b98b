//! The interpreter learns about the transaction only through a checker, so it runs a redacted
//! transaction just as it runs an original.

use redact_primitives::{Transaction, TxIn};

use crate::error::{Result, require};
use crate::sighash::{self, SighashCache, SighashError, TaprootPath};
use crate::{Flags, ScriptError, crypto};

/// Which rules a script runs under.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SigVersion {
    Legacy,
    WitnessV0,
    Tapscript,
}

/// An ECDSA check of a non-empty signature.
#[derive(Clone, Copy)]
pub(crate) struct EcdsaCheck<'a> {
    pub(crate) der: &'a [u8],
    pub(crate) hash_type: u8,
    pub(crate) key: &'a [u8],
    pub(crate) script_code: &'a [u8],
    pub(crate) version: SigVersion,
}

/// Answers a script's questions about the input that it guards.
pub(crate) trait Checker {
    /// Whether the signature is good. A legacy check whose hash the residue lacks is false,
    /// because a long residue leaves out the checks that failed. In segwit v0 that is an error.
    fn check_ecdsa(&mut self, check: EcdsaCheck<'_>) -> Result<bool>;

    /// Fails unless the signature is good (BIP341).
    fn check_schnorr(&mut self, signature: &[u8], key: &[u8], path: &TaprootPath) -> Result<()>;

    /// Whether the transaction is locked until at least `lock_time` (BIP65).
    fn check_lock_time(&self, lock_time: i64) -> bool;

    /// Whether the input is locked for at least `sequence` (BIP112).
    fn check_sequence(&self, sequence: u32) -> bool;
}

/// The checker for one input of a transaction, redacted or not.
pub(crate) struct InputChecker<'a> {
    sighashes: &'a SighashCache<'a>,
    index: usize,
    flags: Flags,
    /// The digests made so far for `script_code`, since a multisig asks for each many times.
    digests: Vec<((SigVersion, u8), [u8; 32])>,
    script_code: Vec<u8>,
}

impl<'a> InputChecker<'a> {
    /// Makes the checker for input `index`. That input and its coin must exist.
    pub(crate) fn new(sighashes: &'a SighashCache<'a>, index: usize, flags: Flags) -> Self {
        Self { sighashes, index, flags, digests: Vec::new(), script_code: Vec::new() }
    }

    fn ecdsa_digest(&mut self, check: EcdsaCheck<'_>) -> Result<[u8; 32], SighashError> {
        let EcdsaCheck { script_code, hash_type, version, .. } = check;
        if self.script_code != script_code {
            script_code.clone_into(&mut self.script_code);
            self.digests.clear();
        }
        if let Some((_, digest)) = self.digests.iter().find(|(of, _)| *of == (version, hash_type)) {
            return Ok(*digest);
        }
        let (sighashes, index) = (self.sighashes, self.index);
        let amount = sighashes.spent()[index].output.value;
        let digest = if version == SigVersion::Legacy {
            sighashes.legacy(index, script_code, hash_type.into())?
        } else if self.flags.contains(Flags::SIGHASH_TXID) {
            sighashes.segwit_v0(index, script_code, amount, hash_type)?
        } else {
            sighashes.stock_segwit_v0(index, script_code, amount, hash_type)?
        };
        self.digests.push(((version, hash_type), digest));
        Ok(digest)
    }

    fn sequence(&self) -> u32 {
        self.sighashes.transaction().inputs[self.index].sequence
    }
}

impl Checker for InputChecker<'_> {
    fn check_ecdsa(&mut self, check: EcdsaCheck<'_>) -> Result<bool> {
        let pair = crypto::EcdsaPair::parse(check.der, check.key);
        let is_legacy = check.version == SigVersion::Legacy;
        // A legacy digest hashes the whole transaction, so it is made only if it can matter.
        if is_legacy && pair.is_none() {
            return Ok(false);
        }
        match self.ecdsa_digest(check) {
            Ok(digest) => Ok(pair.is_some_and(|pair| pair.signs(digest))),
            Err(SighashError::MissingResidue) if is_legacy => Ok(false),
            Err(error) => Err(error.into()),
        }
    }

    fn check_schnorr(&mut self, signature: &[u8], key: &[u8], path: &TaprootPath) -> Result<()> {
        let (signature, hash_type) = match signature.split_at_checked(64) {
            Some((signature, [])) => (signature, sighash::DEFAULT),
            Some((_, [sighash::DEFAULT])) => return Err(ScriptError::SchnorrSigHashType),
            Some((signature, [hash_type])) => (signature, *hash_type),
            _ => return Err(ScriptError::SchnorrSigSize),
        };
        let known = hash_type != sighash::TXID || self.flags.contains(Flags::SIGHASH_TXID);
        require(known, ScriptError::SchnorrSigHashType)?;
        let digest = self.sighashes.taproot(self.index, path, hash_type)?;
        require(crypto::verify_schnorr(digest, signature, key), ScriptError::SchnorrSig)
    }

    fn check_lock_time(&self, lock_time: i64) -> bool {
        let is_height = |lock_time| lock_time < i64::from(Transaction::LOCK_TIME_THRESHOLD);
        let actual = i64::from(self.sighashes.transaction().lock_time);
        is_height(actual) == is_height(lock_time)
            && lock_time <= actual
            && self.sequence() != TxIn::SEQUENCE_FINAL
    }

    fn check_sequence(&self, sequence: u32) -> bool {
        let actual = self.sequence();
        self.sighashes.transaction().version >= 2
            && actual & TxIn::SEQUENCE_DISABLE_FLAG == 0
            && actual & TxIn::SEQUENCE_TIME_FLAG == sequence & TxIn::SEQUENCE_TIME_FLAG
            && sequence & TxIn::SEQUENCE_MASK <= actual & TxIn::SEQUENCE_MASK
    }
}

impl From<SighashError> for ScriptError {
    fn from(error: SighashError) -> Self {
        match error {
            SighashError::NoSuchInput(_) | SighashError::MissingCoins => Self::MissingInput,
            SighashError::UnknownHashType(_) | SighashError::NoMatchingOutput(_) => {
                Self::SchnorrSigHashType
            }
            SighashError::MissingResidue => Self::MissingResidue,
        }
    }
}
