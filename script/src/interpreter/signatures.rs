//! The opcodes that check signatures.

use std::borrow::Cow;

use redact_primitives::script::MAX_PUBKEYS_PER_MULTISIG;

use super::Machine;
use super::stack::Item;
use crate::checker::{Checker, EcdsaCheck, SigVersion};
use crate::error::{Result, require};
use crate::sighash::without_instructions;
use crate::{Flags, ScriptError, encoding};

impl<'a, C: Checker> Machine<'a, '_, C> {
    pub(super) fn check_sig(&mut self) -> Result<bool> {
        let [signature, key] = self.stack.take()?;
        if self.is_tapscript() {
            return self.check_schnorr(&signature, &key);
        }
        let script_code = self.script_code_without(&[signature])?;
        let good = self.check_ecdsa(&signature, &key, &script_code)?;
        if !good && !signature.is_empty() {
            self.forbid_under(Flags::NULLFAIL, ScriptError::NullFail)?;
        }
        Ok(good)
    }

    pub(super) fn check_sig_add(&mut self) -> Result<()> {
        let [signature, count, key] = self.stack.take()?;
        let count = self.number(count)?;
        let good = self.check_schnorr(&signature, &key)?;
        self.push_number(count + i64::from(good))
    }

    /// The stack holds, from the top: a count and the keys, a count and the signatures, and one
    /// item that the first implementation took by mistake.
    pub(super) fn check_multisig(&mut self) -> Result<bool> {
        require(!self.is_tapscript(), ScriptError::TapscriptCheckMultisig)?;
        let keys = self.peek_count(0, MAX_PUBKEYS_PER_MULTISIG, ScriptError::PubkeyCount)?;
        self.count_ops(keys)?;
        let signatures = self.peek_count(keys + 1, keys, ScriptError::SigCount)?;
        let operands = keys + signatures + 3;
        let dummy = self.stack.peek(operands - 1)?;

        let signature_items = &self.stack.top(operands)?[1..=signatures];
        let script_code = self.script_code_without(signature_items)?;
        let all_empty = signature_items.iter().all(|signature| signature.is_empty());

        // Which pairs are tried shows in encoding errors and in the residue, so the order and
        // the moment of giving up are consensus.
        let (mut tried, mut matched) = (0, 0);
        while matched < signatures && signatures - matched <= keys - tried {
            let signature = self.stack.peek(keys + 2 + matched)?;
            let key = self.stack.peek(1 + tried)?;
            matched += usize::from(self.check_ecdsa(&signature, &key, &script_code)?);
            tried += 1;
        }

        let good = matched == signatures;
        if !good && !all_empty {
            self.forbid_under(Flags::NULLFAIL, ScriptError::NullFail)?;
        }
        if !dummy.is_empty() {
            self.forbid_under(Flags::NULLDUMMY, ScriptError::SigNullDummy)?;
        }
        self.stack.discard(operands)?;
        Ok(good)
    }

    fn peek_count(&self, depth: usize, limit: usize, error: ScriptError) -> Result<usize> {
        let count = self.number(self.stack.peek(depth)?)?;
        usize::try_from(count).ok().filter(|count| *count <= limit).ok_or(error)
    }

    /// Core's `FindAndDelete`: a legacy signature does not sign pushes of `signatures`.
    fn script_code_without(&self, signatures: &[Item<'_>]) -> Result<Cow<'a, [u8]>> {
        if self.version != SigVersion::Legacy {
            return Ok(Cow::Borrowed(self.script_code));
        }
        let script_code = without_instructions(self.script_code, |instruction| {
            encoding::has_shortest_prefix(instruction)
                && signatures.iter().any(|signature| **signature == *instruction.data)
        });
        if script_code.len() != self.script_code.len() {
            self.forbid_under(Flags::CONST_SCRIPTCODE, ScriptError::SigFindAndDelete)?;
        }
        Ok(script_code)
    }

    fn check_ecdsa(&mut self, signature: &[u8], key: &[u8], script_code: &[u8]) -> Result<bool> {
        let version = self.version;
        encoding::check_signature(signature, self.flags, version)?;
        encoding::check_key(key, self.flags, version)?;
        let Some((&hash_type, der)) = signature.split_last() else { return Ok(false) };
        self.checker.check_ecdsa(EcdsaCheck { der, hash_type, key, script_code, version })
    }

    /// Checks a tapscript signature (BIP342). An empty one is false, and a bad one is an error.
    fn check_schnorr(&mut self, signature: &[u8], key: &[u8]) -> Result<bool> {
        let signed = !signature.is_empty();
        if signed {
            require(self.signatures_left > 0, ScriptError::TapscriptValidationWeight)?;
            self.signatures_left -= 1;
        }
        match key.len() {
            0 => return Err(ScriptError::TapscriptEmptyPubkey),
            32 if signed => self.checker.check_schnorr(signature, key, &self.path)?,
            32 => {}
            _ => self.forbid_under(
                Flags::DISCOURAGE_UPGRADABLE_PUBKEYTYPE,
                ScriptError::DiscourageUpgradablePubkeyType,
            )?,
        }
        Ok(signed)
    }
}
