//! Scripts as Bitcoin Core prints them in `asm` fields.

use bitcoin::secp256k1::ecdsa::Signature;
use redact_primitives::opcodes::{self, OP_1, OP_1NEGATE, OP_16, OP_PUSHDATA4};
use redact_primitives::script::{Instruction, instructions, is_unspendable};

/// The `asm` of a locking script.
pub(crate) fn script(script: &[u8]) -> String {
    disassemble(script, false)
}

/// The `asm` of a scriptSig, in which signatures end in their hash type's name.
pub(crate) fn script_sig(script: &[u8]) -> String {
    disassemble(script, !is_unspendable(script))
}

fn disassemble(script: &[u8], name_hash_types: bool) -> String {
    let mut asm = String::new();
    for instruction in instructions(script) {
        if !asm.is_empty() {
            asm.push(' ');
        }
        asm += &instruction.map_or("[error]".into(), |op| word(op, name_hash_types));
    }
    asm
}

fn word(Instruction { opcode, data }: Instruction<'_>, name_hash_types: bool) -> String {
    match opcode {
        ..=OP_PUSHDATA4 if data.len() <= 4 => number(data).to_string(),
        ..=OP_PUSHDATA4 => {
            name_hash_types.then(|| signature(data)).flatten().unwrap_or_else(|| hex::encode(data))
        }
        OP_1NEGATE => "-1".into(),
        OP_1..=OP_16 => (opcode - (OP_1 - 1)).to_string(),
        _ => opcodes::name(opcode).unwrap_or("OP_UNKNOWN").into(),
    }
}

/// A stack item as a number: little-endian magnitude, with the sign in the top bit.
fn number(bytes: &[u8]) -> i64 {
    let Some(top) = bytes.len().checked_sub(1) else { return 0 };
    let bits = bytes.iter().rev().fold(0, |bits, byte| bits << 8 | i64::from(*byte));
    let sign = 0x80 << (8 * top);
    if bits & sign == 0 { bits } else { -(bits & !sign) }
}

fn signature(data: &[u8]) -> Option<String> {
    let (hash_type, der) = data.split_last()?;
    let name = match hash_type {
        0x01 => "ALL",
        0x02 => "NONE",
        0x03 => "SINGLE",
        0x81 => "ALL|ANYONECANPAY",
        0x82 => "NONE|ANYONECANPAY",
        0x83 => "SINGLE|ANYONECANPAY",
        _ => return None,
    };
    Signature::from_der(der).ok().map(|_| format!("{}[{name}]", hex::encode(der)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_pushes_are_numbers_and_long_ones_hex() {
        let bytes =
            hex::decode("004f600181028000 04ffffffff 050102030405 b1bbff 4c".replace(' ', ""));
        assert_eq!(
            script(&bytes.unwrap()),
            "0 -1 16 -1 128 -2147483647 0102030405 OP_CHECKLOCKTIMEVERIFY OP_UNKNOWN \
             OP_INVALIDOPCODE [error]"
        );
    }

    #[test]
    fn only_a_script_sig_names_hash_types() {
        let bytes = hex::decode("09300602010102010183").unwrap();
        assert_eq!(script_sig(&bytes), "3006020101020101[SINGLE|ANYONECANPAY]");
        assert_eq!(script(&bytes), "300602010102010183");
    }
}
