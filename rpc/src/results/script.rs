//! The JSON of a script.

use redact_primitives::Template;
use serde::Serialize;

use crate::format::{address, asm, descriptor};
use crate::reply::Hex;

/// A `scriptPubKey` object.
#[derive(Serialize)]
pub(crate) struct ScriptPubKey<'a> {
    asm: String,
    pub(crate) desc: String,
    /// `decodescript` leaves this out, because its caller gave it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) hex: Option<Hex<&'a [u8]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<String>,
    r#type: &'static str,
}

impl<'a> ScriptPubKey<'a> {
    pub(crate) fn new(script: &'a [u8]) -> Self {
        Self {
            asm: asm::script(script),
            desc: descriptor::infer(script),
            hex: Some(Hex(script)),
            address: address::encode(script),
            r#type: Template::of(script).name(),
        }
    }
}

/// A `scriptSig` object.
#[derive(Serialize)]
pub(crate) struct ScriptSig<'a> {
    asm: String,
    hex: Hex<&'a [u8]>,
}

impl<'a> ScriptSig<'a> {
    pub(crate) fn new(script: &'a [u8]) -> Self {
        Self { asm: asm::script_sig(script), hex: Hex(script) }
    }
}
