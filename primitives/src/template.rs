//! The well-known shapes of a locking script. No consensus rule depends on them.

use crate::opcodes::*;
use crate::script::{self, Instruction, MAX_PUBKEYS_PER_MULTISIG};

/// The shape of a script, as Bitcoin Core's `Solver` tells it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Template<'a> {
    /// None of the others.
    NonStandard,
    /// Pays to this public key.
    PubKey(&'a [u8]),
    /// Pays to the key with this hash.
    PubKeyHash(&'a [u8]),
    /// Pays to the script with this hash (BIP16).
    ScriptHash(&'a [u8]),
    /// Pays to some of several keys (BIP11).
    Multisig {
        /// How many must sign.
        required: usize,
        /// The keys, in the order that signatures must follow.
        keys: Vec<&'a [u8]>,
    },
    /// `OP_RETURN`, then only pushes.
    NullData,
    /// Segwit v0, to the key with this hash (BIP141).
    WitnessKeyHash(&'a [u8]),
    /// Segwit v0, to the script with this hash (BIP141).
    WitnessScriptHash(&'a [u8]),
    /// Taproot, to this output key (BIP341).
    Taproot(&'a [u8]),
    /// The keyless anchor (BIP433).
    Anchor,
    /// A witness program that has no meaning yet.
    WitnessUnknown,
}

impl<'a> Template<'a> {
    /// The shape of `script`.
    pub fn of(script: &'a [u8]) -> Self {
        if let Some((version, program)) = script::witness_program(script) {
            return match (version, program.len()) {
                (0, 20) => Self::WitnessKeyHash(program),
                (0, 32) => Self::WitnessScriptHash(program),
                (0, _) => Self::NonStandard,
                (1, 32) => Self::Taproot(program),
                (1, _) if program == [0x4e, 0x73] => Self::Anchor,
                _ => Self::WitnessUnknown,
            };
        }
        match script {
            [OP_HASH160, 20, hash @ .., OP_EQUAL] if hash.len() == 20 => Self::ScriptHash(hash),
            [OP_DUP, OP_HASH160, 20, hash @ .., OP_EQUALVERIFY, OP_CHECKSIG]
                if hash.len() == 20 =>
            {
                Self::PubKeyHash(hash)
            }
            [OP_RETURN, rest @ ..] if script::is_push_only(rest) => Self::NullData,
            [len, key @ .., OP_CHECKSIG] if usize::from(*len) == key.len() && is_key_sized(key) => {
                Self::PubKey(key)
            }
            [body @ .., OP_CHECKMULTISIG] => multisig(body).unwrap_or(Self::NonStandard),
            _ => Self::NonStandard,
        }
    }

    /// The name that Bitcoin Core gives as a script's `type`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::NonStandard => "nonstandard",
            Self::PubKey(_) => "pubkey",
            Self::PubKeyHash(_) => "pubkeyhash",
            Self::ScriptHash(_) => "scripthash",
            Self::Multisig { .. } => "multisig",
            Self::NullData => "nulldata",
            Self::WitnessKeyHash(_) => "witness_v0_keyhash",
            Self::WitnessScriptHash(_) => "witness_v0_scripthash",
            Self::Taproot(_) => "witness_v1_taproot",
            Self::Anchor => "anchor",
            Self::WitnessUnknown => "witness_unknown",
        }
    }
}

fn is_key_sized(key: &[u8]) -> bool {
    matches!((key.first(), key.len()), (Some(2 | 3), 33) | (Some(4 | 6 | 7), 65))
}

fn multisig(body: &[u8]) -> Option<Template<'_>> {
    let mut ops = script::instructions(body);
    let required = key_count(ops.next()?.ok()?)?;
    let mut keys = Vec::new();
    loop {
        let op = ops.next()?.ok()?;
        if !is_key_sized(op.data) {
            let fits = key_count(op)? == keys.len() && required <= keys.len();
            return (fits && ops.next().is_none()).then_some(Template::Multisig { required, keys });
        }
        keys.push(op.data);
    }
}

/// The value of a minimal push of 1 to 20.
fn key_count(op: Instruction<'_>) -> Option<usize> {
    match (op.opcode, op.data) {
        (OP_1..=OP_16, _) => Some(usize::from(op.opcode - (OP_1 - 1))),
        (1, &[n @ 17..=0x7f]) => Some(usize::from(n)).filter(|n| *n <= MAX_PUBKEYS_PER_MULTISIG),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scripts_get_cores_type_names() {
        let (h20, h32) = ("11".repeat(20), "22".repeat(32));
        let key = format!("2102{h32}");
        for (script, name) in [
            (String::new(), "nonstandard"),
            (format!("{key}ac"), "pubkey"),
            (format!("2105{h32}ac"), "nonstandard"),
            (format!("76a914{h20}88ac"), "pubkeyhash"),
            (format!("a914{h20}87"), "scripthash"),
            (format!("51{key}{key}52ae"), "multisig"),
            (format!("0111{}0111ae", key.repeat(17)), "multisig"),
            (format!("0101{key}51ae"), "nonstandard"),
            (format!("52{key}51ae"), "nonstandard"),
            (format!("51{key}52ae"), "nonstandard"),
            (format!("51{key}5161ae"), "nonstandard"),
            ("6a".into(), "nulldata"),
            ("6a010250".into(), "nulldata"),
            ("6a61".into(), "nonstandard"),
            (format!("0014{h20}"), "witness_v0_keyhash"),
            (format!("0020{h32}"), "witness_v0_scripthash"),
            ("00021111".into(), "nonstandard"),
            (format!("5120{h32}"), "witness_v1_taproot"),
            ("51024e73".into(), "anchor"),
            (format!("5114{h20}"), "witness_unknown"),
        ] {
            assert_eq!(Template::of(&hex::decode(&script).unwrap()).name(), name, "{script}");
        }
    }
}
