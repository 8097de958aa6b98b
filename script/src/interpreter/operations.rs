//! What each opcode does when it runs.

use bitcoin_hashes::{Hash, hash160, ripemd160, sha1};
use redact_primitives::TxIn;
use redact_primitives::hashes::{sha256, sha256d};
use redact_primitives::opcodes::*;

use super::Machine;
use super::stack::Item;
use crate::checker::Checker;
use crate::error::{Result, require};
use crate::{Flags, ScriptError};

/// The most bytes in a number that an opcode reads. A result may be longer, but no later opcode
/// can then read it as a number.
const MAX_NUMBER_LEN: usize = 4;
/// Lock times are unsigned 32-bit numbers, and so need a fifth byte (BIP65).
const MAX_LOCK_LEN: usize = 5;

impl<'a, C: Checker> Machine<'a, '_, C> {
    /// Runs any opcode but a data push, a branch or `OP_CODESEPARATOR`.
    pub(super) fn execute(&mut self, opcode: u8) -> Result<()> {
        match opcode {
            OP_1NEGATE | OP_1..=OP_16 => self.push_number(i64::from(opcode) - i64::from(OP_1 - 1)),

            OP_NOP => Ok(()),
            OP_NOP1 | OP_NOP4..=OP_NOP10 => self.forbid_under(
                Flags::DISCOURAGE_UPGRADABLE_NOPS,
                ScriptError::DiscourageUpgradableNops,
            ),
            OP_VERIFY => require(self.stack.pop()?.is_true(), ScriptError::Verify),
            OP_RETURN => Err(ScriptError::OpReturn),
            OP_CHECKLOCKTIMEVERIFY => self.check_lock_time(),
            OP_CHECKSEQUENCEVERIFY => self.check_sequence(),

            OP_TOALTSTACK => self.stack.pop().map(|item| self.alt_stack.push(item)),
            OP_FROMALTSTACK => {
                let item = self.alt_stack.pop().ok_or(ScriptError::InvalidAltstackOperation);
                item.map(|item| self.stack.push(item))
            }
            OP_DROP => self.stack.discard(1),
            OP_2DROP => self.stack.discard(2),
            OP_DUP => self.stack.copy_up(1, 0),
            OP_2DUP => self.stack.copy_up(2, 0),
            OP_3DUP => self.stack.copy_up(3, 0),
            OP_OVER => self.stack.copy_up(1, 1),
            OP_2OVER => self.stack.copy_up(2, 2),
            OP_SWAP => self.stack.move_up(1, 1),
            OP_2SWAP => self.stack.move_up(2, 2),
            OP_ROT => self.stack.move_up(1, 2),
            OP_2ROT => self.stack.move_up(2, 4),
            OP_PICK => self.pop_depth().and_then(|depth| self.stack.copy_up(1, depth)),
            OP_ROLL => self.pop_depth().and_then(|depth| self.stack.move_up(1, depth)),
            OP_NIP => self.stack.take().map(|[_, top]| self.stack.push(top)),
            OP_TUCK => self.stack.move_up(1, 1).and_then(|()| self.stack.copy_up(1, 1)),
            OP_IFDUP if self.stack.peek(0)?.is_true() => self.stack.copy_up(1, 0),
            OP_IFDUP => Ok(()),
            OP_DEPTH => self.push_number(self.stack.len() as i64),
            OP_SIZE => self.push_number(self.stack.peek(0)?.len() as i64),

            OP_EQUAL => self.pop_equal().map(|equal| self.push_bool(equal)),
            OP_EQUALVERIFY => require(self.pop_equal()?, ScriptError::EqualVerify),

            OP_1ADD => self.compute(|[a]| a + 1),
            OP_1SUB => self.compute(|[a]| a - 1),
            OP_NEGATE => self.compute(|[a]| -a),
            OP_ABS => self.compute(|[a]| a.abs()),
            OP_ADD => self.compute(|[a, b]| a + b),
            OP_SUB => self.compute(|[a, b]| a - b),
            OP_MIN => self.compute(|[a, b]| a.min(b)),
            OP_MAX => self.compute(|[a, b]| a.max(b)),
            OP_NOT => self.test(|[a]| a == 0),
            OP_0NOTEQUAL => self.test(|[a]| a != 0),
            OP_BOOLAND => self.test(|[a, b]| a != 0 && b != 0),
            OP_BOOLOR => self.test(|[a, b]| a != 0 || b != 0),
            OP_NUMEQUAL => self.test(|[a, b]| a == b),
            OP_NUMNOTEQUAL => self.test(|[a, b]| a != b),
            OP_LESSTHAN => self.test(|[a, b]| a < b),
            OP_GREATERTHAN => self.test(|[a, b]| a > b),
            OP_LESSTHANOREQUAL => self.test(|[a, b]| a <= b),
            OP_GREATERTHANOREQUAL => self.test(|[a, b]| a >= b),
            OP_WITHIN => self.test(|[a, min, max]| (min..max).contains(&a)),
            OP_NUMEQUALVERIFY => {
                let [a, b] = self.pop_numbers()?;
                require(a == b, ScriptError::NumEqualVerify)
            }

            OP_RIPEMD160 => self.hash(|bytes| ripemd160::Hash::hash(bytes).to_byte_array()),
            OP_SHA1 => self.hash(|bytes| sha1::Hash::hash(bytes).to_byte_array()),
            OP_SHA256 => self.hash(sha256),
            OP_HASH160 => self.hash(|bytes| hash160::Hash::hash(bytes).to_byte_array()),
            OP_HASH256 => self.hash(sha256d),

            OP_CHECKSIG => self.check_sig().map(|good| self.push_bool(good)),
            OP_CHECKSIGVERIFY => require(self.check_sig()?, ScriptError::CheckSigVerify),
            OP_CHECKSIGADD if self.is_tapscript() => self.check_sig_add(),
            OP_CHECKMULTISIG => self.check_multisig().map(|good| self.push_bool(good)),
            OP_CHECKMULTISIGVERIFY => {
                require(self.check_multisig()?, ScriptError::CheckMultisigVerify)
            }

            _ => Err(ScriptError::BadOpcode),
        }
    }

    pub(super) fn number(&self, item: Item<'a>) -> Result<i64> {
        item.to_number(MAX_NUMBER_LEN, self.flags.contains(Flags::MINIMALDATA))
    }

    pub(super) fn push_number(&mut self, number: i64) -> Result<()> {
        self.stack.push(Item::from_number(number));
        Ok(())
    }

    fn push_bool(&mut self, value: bool) {
        self.stack.push(Item::from_bool(value));
    }

    fn pop_numbers<const N: usize>(&mut self) -> Result<[i64; N]> {
        let mut numbers = [0; N];
        for (number, item) in numbers.iter_mut().zip(self.stack.take::<N>()?) {
            *number = self.number(item)?;
        }
        Ok(numbers)
    }

    fn pop_depth(&mut self) -> Result<usize> {
        // Core reports a stack that is too short before it looks at the number.
        self.stack.top(2)?;
        let [depth] = self.pop_numbers()?;
        depth.try_into().map_err(|_| ScriptError::InvalidStackOperation)
    }

    fn pop_equal(&mut self) -> Result<bool> {
        self.stack.take().map(|[a, b]| *a == *b)
    }

    fn compute<const N: usize>(&mut self, function: impl Fn([i64; N]) -> i64) -> Result<()> {
        let operands = self.pop_numbers()?;
        self.push_number(function(operands))
    }

    fn test<const N: usize>(&mut self, predicate: impl Fn([i64; N]) -> bool) -> Result<()> {
        self.pop_numbers().map(|operands| self.push_bool(predicate(operands)))
    }

    fn hash<const N: usize>(&mut self, function: impl Fn(&[u8]) -> [u8; N]) -> Result<()> {
        self.stack.pop().map(|item| self.stack.push(Item::from_hash(function(&item))))
    }

    /// Runs `OP_CHECKLOCKTIMEVERIFY` (BIP65).
    fn check_lock_time(&self) -> Result<()> {
        if !self.flags.contains(Flags::CHECKLOCKTIMEVERIFY) {
            return Ok(());
        }
        require(self.checker.check_lock_time(self.peek_lock()?), ScriptError::UnsatisfiedLocktime)
    }

    /// Runs `OP_CHECKSEQUENCEVERIFY` (BIP112).
    fn check_sequence(&self) -> Result<()> {
        if !self.flags.contains(Flags::CHECKSEQUENCEVERIFY) {
            return Ok(());
        }
        // No bit above the 32nd has a meaning.
        let sequence = self.peek_lock()? as u32;
        let disabled = sequence & TxIn::SEQUENCE_DISABLE_FLAG != 0;
        require(disabled || self.checker.check_sequence(sequence), ScriptError::UnsatisfiedLocktime)
    }

    fn peek_lock(&self) -> Result<i64> {
        let minimal = self.flags.contains(Flags::MINIMALDATA);
        let lock = self.stack.peek(0)?.to_number(MAX_LOCK_LEN, minimal)?;
        require(lock >= 0, ScriptError::NegativeLocktime).map(|()| lock)
    }
}
