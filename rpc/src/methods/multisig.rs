//! Making a multisig address.

use bitcoin::opcodes::all::OP_CHECKMULTISIG;
use bitcoin::script::Builder;
use bitcoin::{Address, PublicKey};
use redact_primitives::script::MAX_PUBKEYS_PER_MULTISIG;

use super::prelude::*;
use crate::arg::excerpt;
use crate::format::address::NETWORK;
use crate::format::descriptor::split_checksum;

const UNCOMPRESSED_WARNING: &str =
    "Unable to make chosen address type, please ensure no uncompressed public keys are present.";

pub(super) const METHODS: &[Method] = &[Method {
    name: "createmultisig",
    category: Category::Util,
    summary: "Makes an address that needs signatures from some of several keys.",
    params: &[
        Param::required("nrequired", Kind::Number, "How many must sign."),
        Param::required("keys", Kind::Array, "The public keys, in hex."),
        Param::optional("address_type", Kind::String, "`legacy`, `p2sh-segwit` or `bech32`.")
            .default("\"legacy\""),
    ],
    result: "`{address, redeemScript, descriptor}`. An uncompressed key makes the address \
             `legacy`, and `warnings` then says so.",
    differences: "",
    handler: &createmultisig,
}];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Multisig {
    address: String,
    redeem_script: Hex,
    descriptor: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    warnings: Option<[&'static str; 1]>,
}

fn createmultisig(call: &Call) -> RpcResult<Multisig> {
    let required: i64 = call.get("nrequired")?;
    let keys = call.get::<Vec<&str>>("keys")?.into_iter().map(public_key);
    let keys: Vec<_> = keys.collect::<RpcResult<_>>()?;
    let asked = match call.get("address_type")? {
        known @ ("legacy" | "p2sh-segwit" | "bech32") => known,
        "bech32m" => {
            return Err(RpcError::not_found(
                "createmultisig cannot create bech32m multisig addresses",
            ));
        }
        other => {
            return Err(RpcError::not_found(format!("Unknown address type '{}'", excerpt(other))));
        }
    };
    check_counts(required, keys.len()).map_err(RpcError::invalid_parameter)?;

    let script = keys.iter().fold(Builder::new().push_int(required), Builder::push_key);
    let script = script.push_int(keys.len() as i64).push_opcode(OP_CHECKMULTISIG).into_script();
    let multi = format!(
        "multi({required},{})",
        Vec::from_iter(keys.iter().map(PublicKey::to_string)).join(",")
    );
    let made = if keys.iter().all(|key| key.compressed) { asked } else { "legacy" };
    let (address, descriptor) = match made {
        "bech32" => (Address::p2wsh(&script, NETWORK), format!("wsh({multi})")),
        "p2sh-segwit" => (Address::p2shwsh(&script, NETWORK), format!("sh(wsh({multi}))")),
        _ => {
            let too_long = || format!("redeemScript exceeds size limit: {} > 520", script.len());
            let address = Address::p2sh(&script, NETWORK);
            (address.map_err(|_| RpcError::invalid_parameter(too_long()))?, format!("sh({multi})"))
        }
    };
    Ok(Multisig {
        address: address.to_string(),
        redeem_script: Hex(script.into_bytes()),
        descriptor: format!("{descriptor}#{}", split_checksum(&descriptor, false)?.1),
        warnings: (made != asked).then_some([UNCOMPRESSED_WARNING]),
    })
}

fn public_key(text: &str) -> RpcResult<PublicKey> {
    let fault = |what| RpcError::not_found(format!("Pubkey \"{}\" must {what}", excerpt(text)));
    let bytes = hex::decode(text).map_err(|_| fault("be a hex string"))?;
    if ![33, 65].contains(&bytes.len()) {
        return Err(fault("have a length of either 33 or 65 bytes"));
    }
    PublicKey::from_slice(&bytes).map_err(|_| fault("be cryptographically valid."))
}

fn check_counts(required: i64, keys: usize) -> Result<(), String> {
    if required < 1 {
        Err("a multisignature address must require at least one key to redeem".into())
    } else if (keys as i64) < required {
        Err(format!(
            "not enough keys supplied (got {keys} keys, but need at least {required} to redeem)"
        ))
    } else if keys > MAX_PUBKEYS_PER_MULTISIG {
        Err(format!(
            "Number of keys involved in the multisignature address creation > \
             {MAX_PUBKEYS_PER_MULTISIG}\nReduce the number"
        ))
    } else {
        Ok(())
    }
}
