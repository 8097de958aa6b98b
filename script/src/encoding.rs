//! What the flags demand of the bytes of pushes, ECDSA signatures and keys.

use redact_primitives::opcodes::{OP_PUSHDATA1, OP_PUSHDATA2, OP_PUSHDATA4};
use redact_primitives::script::Instruction;

use crate::checker::SigVersion;
use crate::error::{Result, require};
use crate::{Flags, ScriptError, crypto, sighash};

/// The longest strict DER signature, without its hash type.
const MAX_DER_LEN: usize = 72;

/// Whether `push` has the shortest length prefix, even if `OP_1` to `OP_16` would be shorter.
pub(crate) fn has_shortest_prefix(push: Instruction<'_>) -> bool {
    match push.data.len() {
        len @ 0..=0x4b => usize::from(push.opcode) == len,
        0x4c..=0xff => push.opcode == OP_PUSHDATA1,
        0x100..=0xffff => push.opcode == OP_PUSHDATA2,
        _ => push.opcode == OP_PUSHDATA4,
    }
}

/// Whether no shorter instruction pushes the same item (BIP62, rule 3).
pub(crate) fn is_minimal_push(push: Instruction<'_>) -> bool {
    !matches!(push.data, [1..=16 | 0x81]) && has_shortest_prefix(push)
}

/// Checks the encoding of an ECDSA signature. An empty one is always allowed, because that is
/// how a spender makes a check false on purpose.
pub(crate) fn check_signature(signature: &[u8], flags: Flags, version: SigVersion) -> Result<()> {
    let Some((&hash_type, der)) = signature.split_last() else { return Ok(()) };
    if flags.intersects(Flags::DERSIG | Flags::LOW_S | Flags::STRICTENC) {
        require(is_strict_der(der), ScriptError::SigDer)?;
    }
    if flags.contains(Flags::LOW_S) {
        require(crypto::has_low_s(der), ScriptError::SigHighS)?;
    }
    if flags.contains(Flags::STRICTENC) {
        let signs_txid = hash_type == sighash::TXID
            && version == SigVersion::WitnessV0
            && flags.contains(Flags::SIGHASH_TXID);
        require(sighash::is_stock(hash_type) || signs_txid, ScriptError::SigHashType)?;
    }
    Ok(())
}

pub(crate) fn check_key(key: &[u8], flags: Flags, version: SigVersion) -> Result<()> {
    let compressed = matches!((key.first(), key.len()), (Some(2 | 3), 33));
    let uncompressed = matches!((key.first(), key.len()), (Some(4), 65));
    if flags.contains(Flags::STRICTENC) {
        require(compressed || uncompressed, ScriptError::PubkeyType)?;
    }
    if flags.contains(Flags::WITNESS_PUBKEYTYPE) && version == SigVersion::WitnessV0 {
        require(compressed, ScriptError::WitnessPubkeyType)?;
    }
    Ok(())
}

/// Whether `der` is a sequence of exactly two integers, in strict DER (BIP66).
fn is_strict_der(der: &[u8]) -> bool {
    let [0x30, len, integers @ ..] = der else { return false };
    der.len() <= MAX_DER_LEN
        && usize::from(*len) == integers.len()
        && skip_integer(integers).and_then(skip_integer).is_some_and(<[u8]>::is_empty)
}

/// The bytes after the DER integer that starts `bytes`, unless it is empty, negative or padded.
fn skip_integer(bytes: &[u8]) -> Option<&[u8]> {
    let [0x02, len, rest @ ..] = bytes else { return None };
    match rest.split_at_checked(usize::from(*len))? {
        ([] | [0x80..=0xff, ..] | [0, 0..=0x7f, ..], _) => None,
        (_, rest) => Some(rest),
    }
}
