//! The JSON of a script.

use redact_primitives::Template;
use serde_json::{Value, json};

use super::{address, asm, descriptor};

/// A `scriptPubKey` object: `asm`, `desc`, `hex`, any `address`, and `type`.
pub(crate) fn script_pubkey(script: &[u8]) -> Value {
    let mut json = json!({
        "asm": asm::script(script),
        "desc": descriptor::infer(script),
        "hex": hex::encode(script),
    });
    if let Some(address) = address::encode(script) {
        json["address"] = address.into();
    }
    json["type"] = Template::of(script).name().into();
    json
}

/// A `scriptSig` object: `asm` and `hex`.
pub(crate) fn script_sig(script: &[u8]) -> Value {
    json!({ "asm": asm::script_sig(script), "hex": hex::encode(script) })
}
