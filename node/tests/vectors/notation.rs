//! How Core's vectors write scripts and flags.

use redact_primitives::{opcodes, script};
use redact_script::Flags;

/// Words are numbers, raw `0x` bytes, `'quoted'` pushes, or opcodes with or without `OP_`.
pub(crate) fn script(text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    for word in text.split_whitespace() {
        if let Ok(number) = word.parse() {
            script::push_int(&mut bytes, number);
        } else if let Some(digits) = word.strip_prefix("0x") {
            bytes.extend(hex::decode(digits).unwrap());
        } else if let Some(quoted) = word.strip_prefix('\'') {
            script::push_data(&mut bytes, quoted.strip_suffix('\'').unwrap().as_bytes());
        } else {
            let name = format!("OP_{}", word.trim_start_matches("OP_"));
            let opcode = (0..=u8::MAX).find(|&opcode| opcodes::name(opcode) == Some(&name));
            bytes.push(opcode.unwrap_or_else(|| panic!("no opcode is called {word}")));
        }
    }
    bytes
}

pub(crate) fn flags(text: &str) -> Flags {
    let names = text.split(',').filter(|name| !matches!(*name, "" | "NONE"));
    names.map(|name| Flags::from_name(name).unwrap()).collect()
}
