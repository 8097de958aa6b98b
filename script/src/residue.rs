//! Deriving what a transaction's signatures will need once its pockets are cut.

use std::collections::{BTreeMap, BTreeSet};

use redact_primitives::redaction::{LegacyKey, Residue, pockets};
use redact_primitives::{Coin, SealedTx};

use crate::checker::{Checker, EcdsaCheck, InputChecker, SigVersion};
use crate::error::Result;
use crate::sighash::{self, SighashCache, TaprootPath};
use crate::taproot::AsMined;
use crate::{Flags, InputError, ScriptError, spend};

/// Derives the residue of `original`, whose inputs spend `spent` in order.
///
/// This is consensus data. Every input runs under [`Flags::CONSENSUS`], and a *check* is a
/// test of a non-empty signature against a key that this run reaches, pass or fail, whether
/// or not the key parses. A *data output* starts with `OP_RETURN` and is longer than that.
///
/// - `outputs` and `single_outputs` are filled if and only if there is a data output and some
///   segwit v0 or taproot check has a hash type other than `SIGHASH_TXID`. `outputs` is the
///   SHA-256 of all outputs, and `single_outputs` has the SHA-256 of each data output with an
///   input at its index. A tapscript key of unknown type is not checked against anything.
/// - `legacy` has the SHA-256 of the preimage for each distinct input, hash type and script
///   code among the legacy checks whose preimage covers a data output. The script code runs
///   from the last executed `OP_CODESEPARATOR`, with the signatures deleted and any later
///   `OP_CODESEPARATOR` still in place. If that list would encode to more bytes than the
///   transaction's weight, it keeps only the entries for which some check passed.
///
/// So it is empty for a coinbase, and for a transaction signed only with `SIGHASH_TXID`. A
/// redacted transaction gives the residue in its record, which no later cut changes.
///
/// # Errors
///
/// The first input of an original whose script fails, or whose coin is missing.
pub fn derive_residue(original: &SealedTx, spent: &[Coin]) -> Result<Residue, InputError> {
    if let Some(record) = original.record() {
        return Ok(record.residue.clone());
    }
    if original.is_coinbase() {
        return Ok(Residue::default());
    }
    let sighashes = SighashCache::sealed(original, spent);
    let data_outputs: Vec<_> = pockets(original)
        .filter(|content| !content.data.is_empty())
        .filter_map(|content| content.pocket.output_index())
        .collect();

    let mut residue = Residue::default();
    let mut legacy = LegacyList { max_len: original.weight(), ..LegacyList::default() };
    for (index, input) in original.inputs.iter().enumerate() {
        let fail = |error| InputError { index, error };
        let coin = spent.get(index).ok_or(fail(ScriptError::MissingInput))?;
        let mut recorder = Recorder {
            checker: InputChecker::new(&sighashes, index, Flags::CONSENSUS),
            sighashes: &sighashes,
            index,
            data_outputs: &data_outputs,
            residue: &mut residue,
            legacy: &mut legacy,
        };
        let script_pubkey = &coin.output.script_pubkey;
        spend::verify(input, script_pubkey, AsMined::default(), Flags::CONSENSUS, &mut recorder)
            .map_err(fail)?;
    }
    Ok(Residue { legacy: legacy.hashes, ..residue })
}

/// The residue's legacy list while it is gathered. Failed checks are dropped as soon as the list
/// is too long, so neither memory nor hashing grows with their number after that.
#[derive(Default)]
struct LegacyList {
    hashes: BTreeMap<LegacyKey, [u8; 32]>,
    /// The entries for which some check has passed.
    passed: BTreeSet<LegacyKey>,
    /// The most bytes that the list may encode to while it keeps failed checks.
    max_len: usize,
    too_long: bool,
}

impl LegacyList {
    fn note(&mut self, passed: bool, key: impl Fn() -> LegacyKey, hash: impl Fn() -> [u8; 32]) {
        if self.too_long && !passed {
            return;
        }
        let key = key();
        self.hashes.entry(key).or_insert_with(hash);
        if passed {
            self.passed.insert(key);
        }
        if !self.too_long && Residue::legacy_list_len(self.hashes.len()) > self.max_len {
            self.too_long = true;
            self.hashes.retain(|key, _| self.passed.contains(key));
        }
    }
}

/// Notes every check that the interpreter asks for, so that no cache or shortcut in the checker
/// can hide one.
struct Recorder<'a> {
    checker: InputChecker<'a>,
    sighashes: &'a SighashCache<'a>,
    index: usize,
    /// The indexes of the outputs that hold data, ascending.
    data_outputs: &'a [usize],
    residue: &'a mut Residue,
    legacy: &'a mut LegacyList,
}

impl Recorder<'_> {
    fn note_legacy(&mut self, script_code: &[u8], hash_type: u8, passed: bool) {
        let Self { sighashes, index, data_outputs, .. } = *self;
        if sighash::Outputs::signed_by(hash_type, index).include_any(data_outputs) {
            let key = || sighash::legacy_key(index, script_code, hash_type);
            let hash = || sighashes.legacy_preimage_hash(index, script_code, hash_type.into());
            self.legacy.note(passed, key, hash);
        }
    }

    fn note_witness(&mut self, hash_type: u8) {
        let noted = self.residue.outputs.is_some();
        if noted || hash_type == sighash::TXID || self.data_outputs.is_empty() {
            return;
        }
        let tx = self.sighashes.transaction();
        self.residue.outputs = Some(sighash::hash_all(&tx.outputs));
        for &index in self.data_outputs.iter().take_while(|&&index| index < tx.inputs.len()) {
            let hash = sighash::hash_all([&tx.outputs[index]]);
            self.residue.single_outputs.insert(index as u32, hash);
        }
    }
}

impl Checker for Recorder<'_> {
    fn check_ecdsa(&mut self, check: EcdsaCheck<'_>) -> Result<bool> {
        let passed = self.checker.check_ecdsa(check)?;
        match check.version {
            SigVersion::Legacy => self.note_legacy(check.script_code, check.hash_type, passed),
            _ => self.note_witness(check.hash_type),
        }
        Ok(passed)
    }

    fn check_schnorr(&mut self, signature: &[u8], key: &[u8], path: &TaprootPath) -> Result<()> {
        self.note_witness(signature.get(64).copied().unwrap_or(sighash::DEFAULT));
        self.checker.check_schnorr(signature, key, path)
    }

    fn check_lock_time(&self, lock_time: i64) -> bool {
        self.checker.check_lock_time(lock_time)
    }

    fn check_sequence(&self, sequence: u32) -> bool {
        self.checker.check_sequence(sequence)
    }
}
