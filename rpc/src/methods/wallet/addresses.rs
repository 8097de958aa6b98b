//! A wallet's addresses and descriptors.

use redact_node::wallet::{ChainInfo, KeyPath, Session};
use redact_primitives::Template;

use super::{wallet, with_wallet};
use crate::format::address;
use crate::format::arg::Address;
use crate::methods::prelude::*;
use crate::results::address::AddressInfo;

const ADDRESS_TYPE: Param = Param::optional(
    "address_type",
    Kind::String,
    "`legacy`, `p2sh-segwit`, `bech32` or `bech32m`.",
)
.default("\"bech32\"");

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "getaddressinfo",
        category: Category::Wallet,
        summary: "Tells what the wallet knows of an address.",
        params: &[Param::required("address", Kind::String, "The address.")],
        result: "What `validateaddress` gives, and `{ismine, solvable, iswatchonly, ischange, \
                 labels}`. For the wallet's own: `{desc, parent_desc, pubkey, timestamp, \
                 hdkeypath, hdmasterfingerprint}`.",
        differences: "",
        handler: &getaddressinfo,
    },
    Method {
        name: "getnewaddress",
        category: Category::Wallet,
        summary: "Gives a fresh address for receiving. Its key is on disk before the call returns.",
        params: &[
            Param::optional("label", Kind::String, "A label for it.").default("\"\""),
            ADDRESS_TYPE,
        ],
        result: "The address.",
        differences: "",
        handler: &getnewaddress,
    },
    Method {
        name: "getrawchangeaddress",
        category: Category::Wallet,
        summary: "Gives a fresh address for the change of a raw transaction.",
        params: &[ADDRESS_TYPE],
        result: "The address.",
        differences: "",
        handler: &getrawchangeaddress,
    },
    Method {
        name: "listdescriptors",
        category: Category::Wallet,
        summary: "Lists the wallet's descriptors.",
        params: &[Param::optional(
            "private",
            Kind::Bool,
            "Whether to show the master private key.",
        )
        .default("false")],
        result: "`{wallet_name, descriptors}`, each `{desc, timestamp, active, internal, range, \
                 next, next_index}`.",
        differences: "",
        handler: &listdescriptors,
    },
];

fn getnewaddress(call: &Call) -> RpcResult {
    let label = call.get("label")?;
    if label == "*" {
        return Err(RpcError::new(Code::WALLET_INVALID_LABEL_NAME, "Invalid label name"));
    }
    new_address(call, false, label)
}

fn getrawchangeaddress(call: &Call) -> RpcResult {
    new_address(call, true, "")
}

fn new_address(call: &Call, change: bool, label: &str) -> RpcResult {
    let kind = call.get("address_type")?;
    let script = with_wallet(call, |mut wallet| Ok(wallet.new_script(kind, change, label)?))?;
    Ok(address::encode(&script).into())
}

fn getaddressinfo(call: &Call) -> RpcResult {
    let Address(script) = call.get("address")?;
    with_wallet(call, |wallet| {
        let key = wallet.key_of(&script);
        let mut info = json!(AddressInfo::new(&script));
        info["ismine"] = key.is_some().into();
        info["solvable"] = key.is_some().into();
        info["iswatchonly"] = false.into();
        info["ischange"] = key.is_some_and(|key| key.change).into();
        if let Some(key) = key {
            describe_key(&mut info, &wallet, key)?;
        }
        info["labels"] = key.and_then(|key| wallet.label(key)).into_iter().collect();
        Ok(info)
    })
}

/// The address that a P2SH address wraps.
#[derive(Serialize)]
struct Embedded<'a> {
    pubkey: &'a str,
    #[serde(flatten)]
    info: AddressInfo,
}

fn describe_key(info: &mut Value, wallet: &Session<'_>, path: KeyPath) -> RpcResult<()> {
    let key = wallet.key_info(path)?;
    let pubkey = hex::encode(key.public_key);
    info["desc"] = key.descriptor.into();
    info["parent_desc"] = key.parent_descriptor.into();
    if let Some(script) = key.redeem_script {
        info["script"] = Template::of(&script).name().into();
        info["hex"] = hex::encode(&script).into();
        info["embedded"] = json!(Embedded { pubkey: &pubkey, info: AddressInfo::new(&script) });
    }
    match Template::of(wallet.script(path)) {
        Template::Taproot(_) => {}
        template => {
            info["pubkey"] = pubkey.into();
            if let Template::PubKeyHash(_) = template {
                info["iscompressed"] = true.into();
            }
        }
    }
    info["timestamp"] = wallet.birth_time().into();
    info["hdkeypath"] = key.path.into();
    info["hdmasterfingerprint"] = key.fingerprint.into();
    Ok(())
}

fn listdescriptors(call: &Call) -> RpcResult {
    let wallet = wallet(call)?;
    let session = wallet.session()?;
    let mut chains = session.chains(call.get("private")?)?;
    chains.sort_by(|a, b| a.descriptor.cmp(&b.descriptor));
    let entry = |chain: &ChainInfo| {
        json!({
            "desc": chain.descriptor,
            "timestamp": session.birth_time(),
            "active": true,
            "internal": chain.next.change,
            "range": [0, chain.watched - 1],
            "next": chain.next.index,
            "next_index": chain.next.index,
        })
    };
    let descriptors: Value = chains.iter().map(entry).collect();
    Ok(json!({ "wallet_name": wallet.name(), "descriptors": descriptors }))
}
