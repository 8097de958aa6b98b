//! Messages signed with the key of a P2PKH address.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bitcoin::hashes::Hash;
use bitcoin::secp256k1::{Message, Secp256k1};
use bitcoin::sign_message::{MessageSignature, signed_msg_hash};
use redact_primitives::Template;

use super::prelude::*;
use crate::format::address;

const MESSAGE: Param = Param::required("message", Kind::String, "The message.");

pub(super) const METHODS: &[Method] = &[
    Method {
        name: "signmessagewithprivkey",
        category: Category::Util,
        summary: "Signs a message with a given key.",
        params: &[
            Param::required("privkey", Kind::String, "The key, in wallet import format."),
            MESSAGE,
        ],
        result: "The signature, in base64.",
        differences: "",
        handler: &signmessagewithprivkey,
    },
    Method {
        name: "verifymessage",
        category: Category::Util,
        summary: "Checks a message's signature.",
        params: &[
            Param::required("address", Kind::String, "The signer's P2PKH address."),
            Param::required("signature", Kind::String, "The signature, in base64."),
            MESSAGE,
        ],
        result: "Whether the address's key signed the message.",
        differences: "",
        handler: &verifymessage,
    },
];

fn signmessagewithprivkey(call: &Call) -> RpcResult<String> {
    let key = address::decode_wif(call.get::<&str>("privkey")?.trim());
    let key = key.ok_or_else(|| RpcError::not_found("Invalid private key"))?;
    let digest = Message::from_digest(signed_msg_hash(call.get("message")?).to_byte_array());
    let signature = Secp256k1::signing_only().sign_ecdsa_recoverable(&digest, &key.inner);
    Ok(MessageSignature::new(signature, key.compressed).to_base64())
}

fn verifymessage(call: &Call) -> RpcResult<bool> {
    let script = address::decode(call.get::<&str>("address")?.trim());
    let script = script.map_err(|_| RpcError::not_found("Invalid address"))?;
    let Template::PubKeyHash(expected) = Template::of(&script) else {
        return Err(RpcError::new(Code::TYPE, "Address does not refer to key"));
    };
    let signature = BASE64_STANDARD.decode(call.get::<&str>("signature")?.trim());
    let signature =
        signature.map_err(|_| RpcError::new(Code::TYPE, "Malformed base64 encoding"))?;
    let digest = signed_msg_hash(call.get("message")?);
    let signer = MessageSignature::from_slice(&signature)
        .and_then(|signature| signature.recover_pubkey(&Secp256k1::verification_only(), digest));
    Ok(signer.is_ok_and(|key| key.pubkey_hash()[..] == expected[..]))
}
