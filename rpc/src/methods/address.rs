//! Methods about addresses and descriptors that need no wallet.

use super::prelude::*;
use crate::format::address;
use crate::format::arg::Range;
use crate::format::descriptor::{Descriptor, split_checksum};
use crate::results::address::AddressInfo;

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

fn deriveaddresses(call: &Call) -> RpcResult<Reply> {
    let range: Option<Range> = call.get("range")?;
    let paths = Descriptor::parse(call.get::<&str>("descriptor")?.trim(), true)?;
    let range = match (paths.iter().any(Descriptor::is_range), range) {
        (true, Some(Range(range))) => Ok(range),
        (false, None) => Ok(0..=0),
        (true, None) => Err("Range must be specified for a ranged descriptor"),
        (false, Some(_)) => Err("Range should not be specified for an un-ranged descriptor"),
    };
    let range = range.map_err(RpcError::invalid_parameter)?;
    let derive = |path: &Descriptor| -> RpcResult<Vec<String>> {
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
        Ok(addresses)
    };
    match &paths[..] {
        [only] => Reply::of(&derive(only)?),
        several => Reply::of(&several.iter().map(derive).collect::<RpcResult<Vec<_>>>()?),
    }
}

#[derive(Serialize)]
struct DescriptorInfo {
    descriptor: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    multipath_expansion: Option<Vec<String>>,
    checksum: String,
    isrange: bool,
    issolvable: bool,
    hasprivatekeys: bool,
}

fn getdescriptorinfo(call: &Call) -> RpcResult<DescriptorInfo> {
    let text = call.get::<&str>("descriptor")?.trim();
    let paths = Descriptor::parse(text, false)?;
    let public: Vec<_> = paths.iter().map(Descriptor::to_public).collect();
    Ok(DescriptorInfo {
        descriptor: public.first().cloned(),
        multipath_expansion: (public.len() > 1).then_some(public),
        checksum: split_checksum(text, false)?.1,
        isrange: paths.iter().any(Descriptor::is_range),
        issolvable: paths.iter().all(Descriptor::is_solvable),
        hasprivatekeys: paths.iter().any(Descriptor::has_private_keys),
    })
}

#[derive(Serialize)]
struct ValidAddress {
    isvalid: bool,
    #[serde(flatten)]
    info: AddressInfo,
}

#[derive(Serialize)]
struct InvalidAddress {
    isvalid: bool,
    error_locations: Vec<usize>,
    error: String,
}

fn validateaddress(call: &Call) -> RpcResult<Reply> {
    match address::decode(call.get::<&str>("address")?.trim()) {
        Ok(script) => Reply::of(&ValidAddress { isvalid: true, info: AddressInfo::new(&script) }),
        Err(error) => Reply::of(&InvalidAddress {
            isvalid: false,
            error_locations: Vec::new(),
            error: error.to_string(),
        }),
    }
}
