//! The JSON of an address.

use redact_primitives::{Template, script};
use serde::Serialize;

use crate::format::address;
use crate::reply::Hex;

/// What the script of an address shows by itself.
#[derive(Serialize)]
pub(crate) struct AddressInfo {
    address: Option<String>,
    #[serde(rename = "scriptPubKey")]
    script_pubkey: Hex,
    #[serde(skip_serializing_if = "Option::is_none")]
    isscript: Option<bool>,
    iswitness: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness_version: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness_program: Option<Hex>,
}

impl AddressInfo {
    pub(crate) fn new(script: &[u8]) -> Self {
        let (template, program) = (Template::of(script), script::witness_program(script));
        let is_key = matches!(template, Template::PubKeyHash(_) | Template::WitnessKeyHash(_));
        let shown_program = program.filter(|_| template != Template::Anchor);
        Self {
            address: address::encode(script),
            script_pubkey: Hex(script.to_vec()),
            isscript: (template != Template::WitnessUnknown).then_some(!is_key),
            iswitness: program.is_some(),
            witness_version: shown_program.map(|(version, _)| version),
            witness_program: shown_program.map(|(_, program)| Hex(program.to_vec())),
        }
    }
}
