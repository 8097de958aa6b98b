//! A wallet's addresses, and their keys.

use bitcoin::hashes::Hash;
use bitcoin::secp256k1::{Message, Secp256k1};
use bitcoin::sign_message::{MessageSignature, signed_msg_hash};
use redact_node::wallet::{AddressType, KeyPath, WalletSession};
use redact_primitives::Template;

use super::common::{label, with_wallet};
use crate::format::address;
use crate::format::arg::Address;
use crate::methods::prelude::*;
use crate::results::address::AddressInfo;

const ADDRESS_TYPE: Param = Param::optional(
    "address_type",
    Kind::String,
    "`legacy`, `p2sh-segwit`, `bech32` or `bech32m`. By default `-addresstype`, or for change any \
     `-changetype`.",
);

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "getaddressinfo",
        category: Category::Wallet,
        summary: "Tells what the wallet knows of an address.",
        params: &[Param::required("address", Kind::String, "The address.")],
        result: "What `validateaddress` gives, and `{ismine, solvable, iswatchonly, ischange, \
                 labels}`. For the wallet's own: `{desc, parent_desc, pubkey, timestamp, \
                 hdkeypath, hdmasterfingerprint}`, and for a script hash `{script, hex, \
                 sigsrequired, pubkeys, embedded}`.",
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
        name: "keypoolrefill",
        category: Category::Wallet,
        summary: "Makes every active descriptor watch more unused keys.",
        params: &[
            Param::optional("newsize", Kind::Number, "How many, up to 1,000,000.").default("1000")
        ],
        result: "`null`",
        differences: "",
        handler: &keypoolrefill,
    },
    Method {
        name: "signmessage",
        category: Category::Wallet,
        summary: "Signs a message with the key of a legacy address.",
        params: &[
            Param::required("address", Kind::String, "The address."),
            Param::required("message", Kind::String, "The message."),
        ],
        result: "The signature in Base64.",
        differences: "",
        handler: &signmessage,
    },
];

fn getnewaddress(call: &Call) -> RpcResult<Option<String>> {
    new_address(call, false, label(call.arg("label")?)?)
}

fn getrawchangeaddress(call: &Call) -> RpcResult<Option<String>> {
    new_address(call, true, "")
}

fn new_address(call: &Call, change: bool, label: &str) -> RpcResult<Option<String>> {
    let kind: Option<AddressType> = call.get("address_type")?;
    with_wallet(call, |mut wallet| {
        let kind = kind.unwrap_or(wallet.default_address_type(change));
        Ok(address::encode(&wallet.new_script(kind, change, label)?))
    })
}

fn keypoolrefill(call: &Call) -> RpcResult<()> {
    let invalid = |_| RpcError::invalid_parameter("Invalid parameter, expected valid size.");
    let count = u32::try_from(call.get::<i64>("newsize")?).map_err(invalid)?;
    with_wallet(call, |mut wallet| {
        let failed =
            |error| RpcError::new(Code::WALLET, format!("Error refreshing keypool. {error}"));
        wallet.watch_ahead(count).map_err(failed)
    })
}

fn signmessage(call: &Call) -> RpcResult<String> {
    let script = address::decode(call.get::<&str>("address")?.trim());
    let script = script.map_err(|_| RpcError::not_found("Invalid address"))?;
    if !matches!(Template::of(&script), Template::PubKeyHash(_)) {
        return Err(RpcError::new(Code::TYPE, "Address does not refer to key"));
    }
    let digest = Message::from_digest(signed_msg_hash(call.get("message")?).to_byte_array());
    let key = with_wallet(call, |wallet| Ok(wallet.message_key(&script)?))?;
    let signature = Secp256k1::signing_only().sign_ecdsa_recoverable(&digest, &key.inner);
    Ok(MessageSignature::new(signature, key.compressed).to_base64())
}

#[derive(Serialize)]
struct WalletAddress {
    #[serde(flatten)]
    address: AddressInfo,
    ismine: bool,
    solvable: bool,
    iswatchonly: bool,
    ischange: bool,
    #[serde(flatten)]
    own: Option<OwnAddress>,
    labels: Vec<String>,
}

/// What only the wallet that has an address can tell of it.
#[derive(Serialize)]
struct OwnAddress {
    #[serde(skip_serializing_if = "Option::is_none")]
    desc: Option<String>,
    parent_desc: String,
    #[serde(flatten)]
    inner: Option<InnerScript>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pubkey: Option<Hex<[u8; 33]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    iscompressed: Option<bool>,
    timestamp: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    hdkeypath: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hdmasterfingerprint: Option<String>,
}

/// The script behind a P2SH or P2WSH address.
#[derive(Serialize)]
struct InnerScript {
    script: &'static str,
    hex: Hex,
    #[serde(skip_serializing_if = "Option::is_none")]
    sigsrequired: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pubkeys: Vec<Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    embedded: Option<Box<EmbeddedAddress>>,
}

/// The address that a P2SH address wraps.
#[derive(Serialize)]
struct EmbeddedAddress {
    #[serde(skip_serializing_if = "Option::is_none")]
    pubkey: Option<Hex<[u8; 33]>>,
    #[serde(flatten)]
    address: AddressInfo,
    #[serde(flatten)]
    inner: Option<InnerScript>,
}

impl InnerScript {
    /// Describes the first of `scripts`, each of which wraps the next.
    fn new(scripts: &[Vec<u8>], pubkey: Option<Hex<[u8; 33]>>) -> Option<Self> {
        let (script, deeper) = scripts.split_first()?;
        let (sigsrequired, keys) = match Template::of(script) {
            Template::Multisig { required, keys } => (Some(required), keys),
            _ => (None, Vec::new()),
        };
        let embedded = address::encode(script).map(|_| {
            let (address, inner) = (AddressInfo::new(script), Self::new(deeper, None));
            Box::new(EmbeddedAddress { pubkey, address, inner })
        });
        Some(Self {
            script: Template::of(script).name(),
            hex: Hex(script.clone()),
            sigsrequired,
            pubkeys: keys.into_iter().map(|key| Hex(key.into())).collect(),
            embedded,
        })
    }
}

impl OwnAddress {
    fn new(wallet: &WalletSession<'_>, path: KeyPath) -> RpcResult<Self> {
        let (info, key) = (wallet.script_info(path)?, wallet.key_info(path).ok());
        let scripts: Vec<_> = info.redeem_script.into_iter().chain(info.witness_script).collect();
        let innermost = Template::of(scripts.last().map_or(wallet.script(path), Vec::as_slice));
        let is_key_hash =
            matches!(innermost, Template::PubKeyHash(_) | Template::WitnessKeyHash(_));
        let pubkey = key.as_ref().filter(|_| is_key_hash).map(|key| Hex(key.public_key));
        let is_legacy = matches!(innermost, Template::PubKeyHash(_));
        let (hdkeypath, hdmasterfingerprint) = key.map(|key| (key.path, key.fingerprint)).unzip();
        Ok(Self {
            desc: info.descriptor,
            parent_desc: info.parent_descriptor,
            inner: InnerScript::new(&scripts, pubkey),
            pubkey,
            iscompressed: (is_legacy && pubkey.is_some()).then_some(true),
            timestamp: info.time,
            hdkeypath,
            hdmasterfingerprint,
        })
    }
}

fn getaddressinfo(call: &Call) -> RpcResult<WalletAddress> {
    let Address(script) = call.get("address")?;
    with_wallet(call, |wallet| {
        let own = wallet.key_of(&script).map(|key| OwnAddress::new(&wallet, key)).transpose()?;
        let label = wallet.label_of(&script);
        Ok(WalletAddress {
            address: AddressInfo::new(&script),
            ismine: own.is_some(),
            solvable: own.as_ref().is_some_and(|own| own.desc.is_some()),
            iswatchonly: false,
            ischange: own.is_some() && label.is_none(),
            own,
            labels: label.into_iter().map(String::from).collect(),
        })
    })
}
