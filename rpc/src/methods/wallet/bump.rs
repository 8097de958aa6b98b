//! Raising the fee of a transaction that waits.

use redact_node::wallet::{Bump, BumpOptions, WalletError, WalletSession};
use redact_primitives::Txid;

use super::common::with_wallet;
use super::funding::{self, CONF_TARGET, ESTIMATE_MODE, FEE_RATE, REPLACEABLE};
use super::psbt::describe;
use crate::methods::prelude::*;
use crate::methods::psbt::encoding::Base64Psbt;
use crate::methods::raw::create::outputs;

const PARAMS: &[Param] = &[
    Param::required("txid", Kind::Hex, "The transaction, which must be in the mempool."),
    Param::optional("options", Kind::Object, "How to replace it.").fields(&[
        CONF_TARGET.alias("confTarget"),
        FEE_RATE,
        REPLACEABLE,
        ESTIMATE_MODE,
        Param::optional("outputs", Kind::Any, "New outputs, as for `createrawtransaction`."),
        Param::optional("original_change_index", Kind::Number, "The output that pays the new fee."),
    ]),
];
const DIFFERENCES: &str = "A transaction with data in a witness, such as an inscription's reveal, \
                           is refused.";

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "bumpfee",
        category: Category::Wallet,
        summary: "Replaces a transaction by one with a higher fee, by default 5 sat/vB higher. It \
                  takes that from the change, or adds confirmed coins.",
        params: PARAMS,
        result: "`{txid, origfee, fee, errors}`",
        differences: DIFFERENCES,
        handler: &bumpfee,
    },
    Method {
        name: "psbtbumpfee",
        category: Category::Wallet,
        summary: "Gives the replacement that `bumpfee` would send, as an unsigned PSBT.",
        params: PARAMS,
        result: "`{psbt, origfee, fee, errors}`",
        differences: DIFFERENCES,
        handler: &psbtbumpfee,
    },
];

#[derive(Serialize)]
struct BumpResult {
    #[serde(skip_serializing_if = "Option::is_none")]
    txid: Option<Txid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    psbt: Option<Base64Psbt>,
    origfee: Btc,
    fee: Btc,
    errors: [String; 0],
}

impl From<&Bump> for BumpResult {
    fn from(bump: &Bump) -> Self {
        let (origfee, fee) = (Btc(bump.old_fee), Btc(bump.funded.fee));
        Self { txid: None, psbt: None, origfee, fee, errors: [] }
    }
}

fn bumpfee(call: &Call) -> RpcResult<BumpResult> {
    with_wallet(call, |mut wallet| {
        if wallet.is_watch_only() {
            let message = "bumpfee is not available with wallets that have private keys disabled. \
                           Use psbtbumpfee instead.";
            return Err(RpcError::new(Code::WALLET, message));
        }
        let bump = replacement(call, &mut wallet, false)?;
        let fees = BumpResult::from(&bump);
        Ok(BumpResult { txid: Some(wallet.send_bump(bump)?), ..fees })
    })
}

fn psbtbumpfee(call: &Call) -> RpcResult<BumpResult> {
    with_wallet(call, |mut wallet| {
        let bump = replacement(call, &mut wallet, true)?;
        let psbt = Base64Psbt(describe(&wallet, &bump.funded.tx, true)?);
        Ok(BumpResult { psbt: Some(psbt), ..BumpResult::from(&bump) })
    })
}

fn replacement(call: &Call, wallet: &mut WalletSession<'_>, for_psbt: bool) -> RpcResult<Bump> {
    let (txid, given) = (call.get("txid")?, call.arg("options")?);
    let mut options = BumpOptions::default();
    options.funding = wallet.default_funding();
    options.funding.for_psbt = for_psbt;
    funding::read_fee(&mut options.funding, |name| given.get(name))?;
    options.outputs = given.get::<Option<Arg>>("outputs")?.map(outputs).transpose()?;
    options.change_index = given.get("original_change_index")?;
    if options.outputs.as_ref().is_some_and(Vec::is_empty) {
        let message = "Invalid parameter, output argument cannot be an empty array";
        return Err(RpcError::invalid_parameter(message));
    } else if options.outputs.is_some() && options.change_index.is_some() {
        let message = "The options 'outputs' and 'original_change_index' are incompatible.";
        return Err(RpcError::invalid_parameter(message));
    }
    wallet.bump(txid, &options).map_err(|error| match error {
        WalletError::Bump(_) | WalletError::Storage(_) => error.into(),
        error => RpcError::new(Code::WALLET, format!("Unable to create transaction. {error}")),
    })
}
