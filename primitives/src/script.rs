//! Reading and building scripts. Running them is `redact-script`'s job.

use crate::encoding::{Reader, Sink};
use crate::opcodes::*;

/// The longest script that can run, outside tapscript.
pub const MAX_SCRIPT_SIZE: usize = 10_000;
/// The longest push or stack item in a script that can pass.
pub const MAX_ITEM_SIZE: usize = 520;
/// The most keys in an `OP_CHECKMULTISIG`.
pub const MAX_PUBKEYS_PER_MULTISIG: usize = 20;

/// One opcode, with the bytes that it pushes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction<'a> {
    /// The opcode.
    pub opcode: u8,
    /// The bytes that follow an opcode up to `OP_PUSHDATA4`; empty for any other.
    pub data: &'a [u8],
}

impl<'a> Instruction<'a> {
    /// The item that this puts on the stack, if it is a push of data or of a small number.
    pub fn pushed(self) -> Option<&'a [u8]> {
        const NUMBERS: &[u8] = &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16];
        match self.opcode {
            ..=OP_PUSHDATA4 => Some(self.data),
            OP_1NEGATE => Some(&[0x81]),
            OP_1..=OP_16 => Some(std::slice::from_ref(&NUMBERS[usize::from(self.opcode - OP_1)])),
            _ => None,
        }
    }
}

/// A push runs past the end of its script.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a push runs past the end of the script")]
pub struct TruncatedPush;

/// The instructions of a script. It ends after the first error.
#[derive(Clone, Debug)]
pub struct Instructions<'a>(&'a [u8]);

impl<'a> Instructions<'a> {
    /// The bytes after the last instruction yielded.
    pub fn rest(&self) -> &'a [u8] {
        self.0
    }
}

impl<'a> Iterator for Instructions<'a> {
    type Item = Result<Instruction<'a>, TruncatedPush>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (&opcode, rest) = self.0.split_first()?;
        let mut reader = Reader::new(rest);
        let len = match opcode {
            ..OP_PUSHDATA1 => Ok(usize::from(opcode)),
            OP_PUSHDATA1 => reader.read::<u8>().map(usize::from),
            OP_PUSHDATA2 => reader.read::<u16>().map(usize::from),
            OP_PUSHDATA4 => reader.read::<u32>().map(|len| len as usize),
            _ => Ok(0),
        };
        let data = len.and_then(|len| reader.take(len));
        self.0 = if data.is_ok() { reader.rest() } else { &[] };
        Some(data.map(|data| Instruction { opcode, data }).map_err(|_| TruncatedPush))
    }
}

/// Splits `script` into instructions.
pub fn instructions(script: &[u8]) -> Instructions<'_> {
    Instructions(script)
}

/// Appends a push of `data` with the shortest length prefix. It never uses `OP_1` to `OP_16`.
pub fn push_data(script: &mut Vec<u8>, data: &[u8]) {
    let (opcode, width) = match data.len() {
        len @ 0..=0x4b => (len as u8, 0),
        0x4c..=0xff => (OP_PUSHDATA1, 1),
        0x100..=0xffff => (OP_PUSHDATA2, 2),
        _ => (OP_PUSHDATA4, 4),
    };
    script.push(opcode);
    script.put(&data.len().to_le_bytes()[..width]);
    script.put(data);
}

/// Appends the minimal push of the number `n`.
pub fn push_int(script: &mut Vec<u8>, n: i64) {
    match n {
        -1 => script.push(OP_1NEGATE),
        1..=16 => script.push(OP_1 - 1 + n as u8),
        _ => push_data(script, &encode_number(n)),
    }
}

/// The stack item for `n`: little-endian magnitude, with the sign in the top bit.
pub fn encode_number(n: i64) -> Vec<u8> {
    let magnitude = n.unsigned_abs();
    let len = (u64::BITS - magnitude.leading_zeros()).div_ceil(8) as usize;
    let mut bytes = magnitude.to_le_bytes()[..len].to_vec();
    let sign = if n < 0 { 0x80 } else { 0 };
    match bytes.last_mut() {
        Some(top) if *top & 0x80 == 0 => *top |= sign,
        Some(_) => bytes.push(sign),
        None => {}
    }
    bytes
}

/// The script `OP_RETURN <data>`.
pub fn op_return(data: &[u8]) -> Vec<u8> {
    let mut script = vec![OP_RETURN];
    push_data(&mut script, data);
    script
}

/// The data, if `script` is `OP_RETURN` and one push of data with any length prefix.
pub(crate) fn op_return_payload(script: &[u8]) -> Option<&[u8]> {
    let mut rest = instructions(script.strip_prefix(&[OP_RETURN])?);
    let push = rest.next()?.ok()?;
    (push.opcode <= OP_PUSHDATA4 && rest.rest().is_empty()).then_some(push.data)
}

/// Whether `script` starts with `OP_RETURN`.
pub fn is_op_return(script: &[u8]) -> bool {
    script.first() == Some(&OP_RETURN)
}

/// Whether an output with this script stays out of the UTXO set.
pub fn is_unspendable(script: &[u8]) -> bool {
    is_op_return(script) || script.len() > MAX_SCRIPT_SIZE
}

/// Whether `script` has no opcode above `OP_16`.
pub fn is_push_only(script: &[u8]) -> bool {
    instructions(script).all(|op| op.is_ok_and(|op| op.opcode <= OP_16))
}

/// Whether `script` pays to a script hash (BIP16).
pub fn is_p2sh(script: &[u8]) -> bool {
    script.len() == 23 && matches!(script, [OP_HASH160, 20, .., OP_EQUAL])
}

/// The version and program, if `script` is a witness program (BIP141).
pub fn witness_program(script: &[u8]) -> Option<(u8, &[u8])> {
    match script {
        [version @ (OP_0 | OP_1..=OP_16), len @ 2..=40, program @ ..]
            if program.len() == usize::from(*len) =>
        {
            Some((version.saturating_sub(OP_1 - 1), program))
        }
        _ => None,
    }
}

/// Counts signature operations, taking every multisig as 20.
pub fn legacy_sigops(script: &[u8]) -> usize {
    sigops(script, false)
}

/// Counts signature operations, reading a multisig's key count where it can (BIP16).
pub fn accurate_sigops(script: &[u8]) -> usize {
    sigops(script, true)
}

fn sigops(script: &[u8], accurate: bool) -> usize {
    let (mut count, mut previous) = (0, OP_INVALIDOPCODE);
    for Instruction { opcode, .. } in instructions(script).flatten() {
        count += match (opcode, previous) {
            (OP_CHECKSIG | OP_CHECKSIGVERIFY, _) => 1,
            (OP_CHECKMULTISIG | OP_CHECKMULTISIGVERIFY, OP_1..=OP_16) if accurate => {
                usize::from(previous - (OP_1 - 1))
            }
            (OP_CHECKMULTISIG | OP_CHECKMULTISIGVERIFY, _) => MAX_PUBKEYS_PER_MULTISIG,
            _ => 0,
        };
        previous = opcode;
    }
    count
}
