//! The labels of addresses.

use std::collections::{BTreeMap, BTreeSet};

use redact_node::wallet::WalletSession;

use super::common::{label, with_wallet};
use crate::arg::excerpt;
use crate::format::address;
use crate::format::arg::Address;
use crate::methods::prelude::*;

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "getaddressesbylabel",
        category: Category::Wallet,
        summary: "Lists the addresses that have a label.",
        params: &[Param::required("label", Kind::String, "The label.")],
        result: "Each address, with `{purpose}`: `receive` for the wallet's own, or else `send`.",
        differences: "",
        handler: &getaddressesbylabel,
    },
    Method {
        name: "listlabels",
        category: Category::Wallet,
        summary: "Lists the labels that addresses have.",
        params: &[Param::optional("purpose", Kind::String, "Only those to `send` or `receive`.")
            .default("\"\"")],
        result: "The labels, sorted.",
        differences: "",
        handler: &listlabels,
    },
    Method {
        name: "setlabel",
        category: Category::Wallet,
        summary: "Labels an address, which need not be the wallet's own.",
        params: &[
            Param::required("address", Kind::String, "The address."),
            Param::required("label", Kind::String, "The label."),
        ],
        result: "`null`",
        differences: "",
        handler: &setlabel,
    },
];

fn setlabel(call: &Call) -> RpcResult<()> {
    let (Address(script), label) = (call.get("address")?, label(call.arg("label")?)?);
    with_wallet(call, |mut wallet| Ok(wallet.set_label(&script, label)?))
}

fn purpose(wallet: &WalletSession<'_>, script: &[u8]) -> &'static str {
    if wallet.key_of(script).is_some() { "receive" } else { "send" }
}

fn listlabels(call: &Call) -> RpcResult<BTreeSet<String>> {
    let wanted: &str = call.get("purpose")?;
    if !["", "receive", "send", "refund"].contains(&wanted) {
        return Err(RpcError::invalid_parameter(
            "Invalid 'purpose' argument, must be a known purpose string, typically 'send', or \
             'receive'.",
        ));
    }
    with_wallet(call, |wallet| {
        let mut book = wallet.address_book();
        book.retain(|script, _| wanted.is_empty() || purpose(&wallet, script) == wanted);
        Ok(book.into_values().map(String::from).collect())
    })
}

#[derive(Serialize)]
struct LabelledAddress {
    purpose: &'static str,
}

fn getaddressesbylabel(call: &Call) -> RpcResult<BTreeMap<String, LabelledAddress>> {
    let wanted = label(call.arg("label")?)?;
    with_wallet(call, |wallet| {
        let book = wallet.address_book().into_iter().filter(|(_, label)| *label == wanted);
        let describe = |(script, _)| {
            Some((address::encode(script)?, LabelledAddress { purpose: purpose(&wallet, script) }))
        };
        let found: BTreeMap<_, _> = book.filter_map(describe).collect();
        if found.is_empty() {
            let message = format!("No addresses with label {}", excerpt(wanted));
            return Err(RpcError::new(Code::WALLET_INVALID_LABEL_NAME, message));
        }
        Ok(found)
    })
}
