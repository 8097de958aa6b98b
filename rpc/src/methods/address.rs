//! Methods about addresses and descriptors that need no wallet.

use redact_primitives::{Template, script};

use super::prelude::*;
use crate::format::address;
use crate::format::arg::Range;
use crate::format::descriptor::{Descriptor, split_checksum};

pub(super) const METHODS: &[Method] = &[
    Method {
        name: "deriveaddresses",
        category: Category::Util,
        summary: "Gives the addresses of an output descriptor.",
        params: &[
            Param::required("descriptor", Kind::String, "The descriptor, with its checksum."),
            Param::optional("range", Kind::Any, "For a ranged one: `end` or `[begin, end]`."),
        ],
        result: "A list of addresses; for a multipath descriptor, one such list for each path.",
        differences: "`musig()` keys and a bare `sortedmulti()` are not read.",
        handler: &deriveaddresses,
    },
    Method {
        name: "getdescriptorinfo",
        category: Category::Util,
        summary: "Checks an output descriptor, and gives its checksum.",
        params: &[Param::required("descriptor", Kind::String, "The descriptor.")],
        result: "`{descriptor, checksum, isrange, issolvable, hasprivatekeys}`, and \
                 `multipath_expansion` if it has several paths. `descriptor` has no private key; \
                 `checksum` is that of the text as given.",
        differences: "`musig()` keys and a bare `sortedmulti()` are not read.",
        handler: &getdescriptorinfo,
    },
    Method {
        name: "validateaddress",
        category: Category::Util,
        summary: "Checks an address.",
        params: &[Param::required("address", Kind::String, "The address.")],
        result: "`{isvalid, address, scriptPubKey, isscript, iswitness, witness_version, \
                 witness_program}`, or `{isvalid, error_locations, error}`.",
        differences: "`error_locations` is always empty.",
        handler: &validateaddress,
    },
];

fn deriveaddresses(call: &Call) -> RpcResult {
    let range: Option<Range> = call.get("range")?;
    let paths = Descriptor::parse(call.get::<&str>("descriptor")?.trim(), true)?;
    let range = match (paths.iter().any(Descriptor::is_range), range) {
        (true, Some(Range(range))) => Ok(range),
        (false, None) => Ok(0..=0),
        (true, None) => Err("Range must be specified for a ranged descriptor"),
        (false, Some(_)) => Err("Range should not be specified for an un-ranged descriptor"),
    };
    let range = range.map_err(RpcError::invalid_parameter)?;
    let derive = |path: &Descriptor| -> RpcResult {
        let mut addresses = Vec::new();
        for index in range.clone() {
            if call.abandoned.is_cancelled() {
                return Err(RpcError::misc("The call was abandoned"));
            }
            // Of `combo`'s scripts, P2PK has no address.
            addresses.extend(path.scripts(index)?.iter().filter_map(|s| address::encode(s)));
            if addresses.is_empty() {
                return Err(RpcError::not_found(
                    "Descriptor does not have a corresponding address",
                ));
            }
        }
        Ok(addresses.into())
    };
    match &paths[..] {
        [only] => derive(only),
        several => several.iter().map(derive).collect(),
    }
}

fn getdescriptorinfo(call: &Call) -> RpcResult {
    let text = call.get::<&str>("descriptor")?.trim();
    let paths = Descriptor::parse(text, false)?;
    let public: Vec<_> = paths.iter().map(Descriptor::to_public).collect();
    let mut info = json!({ "descriptor": public.first() });
    if public.len() > 1 {
        info["multipath_expansion"] = public.into();
    }
    info["checksum"] = split_checksum(text, false)?.1.into();
    info["isrange"] = paths.iter().any(Descriptor::is_range).into();
    info["issolvable"] = paths.iter().all(Descriptor::is_solvable).into();
    info["hasprivatekeys"] = paths.iter().any(Descriptor::has_private_keys).into();
    Ok(info)
}

fn validateaddress(call: &Call) -> RpcResult {
    Ok(match address::decode(call.get::<&str>("address")?.trim()) {
        Ok(script) => describe(json!({ "isvalid": true }), &script),
        Err(error) => json!({"isvalid": false, "error_locations": [], "error": error.to_string()}),
    })
}

/// Adds to the object `info` what the script of an address shows by itself.
pub(super) fn describe(mut info: Value, script: &[u8]) -> Value {
    info["address"] = address::encode(script).into();
    info["scriptPubKey"] = hex::encode(script).into();
    let template = Template::of(script);
    if template != Template::WitnessUnknown {
        let is_key = matches!(template, Template::PubKeyHash(_) | Template::WitnessKeyHash(_));
        info["isscript"] = (!is_key).into();
    }
    let program = script::witness_program(script);
    info["iswitness"] = program.is_some().into();
    if let Some((version, program)) = program.filter(|_| template != Template::Anchor) {
        info["witness_version"] = version.into();
        info["witness_program"] = hex::encode(program).into();
    }
    info
}
