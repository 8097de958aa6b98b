//! `send` and `sendall`, which send what the wallet can sign and otherwise give a PSBT.

use redact_node::wallet::psbt::{PsbtSteps, extract_transaction, unsigned_psbt};
use redact_node::wallet::{Funding, WalletError, WalletSession};
use redact_primitives::{Encode, Transaction, Txid};
use redact_script::sighash;

use super::common::{funding_error, with_wallet};
use super::funding::{self, CONF_TARGET, ESTIMATE_MODE, FEE_RATE, INPUTS};
use crate::methods::prelude::*;
use crate::methods::psbt::encoding::{Base64Psbt, OUTPUTS, VERSION};
use crate::methods::raw::create::{LOCKTIME, outputs, unsigned_transaction};

const ADD_TO_WALLET: Param =
    Param::optional("add_to_wallet", Kind::Bool, "Whether to send it.").default("true");
const AS_PSBT: Param =
    Param::optional("psbt", Kind::Bool, "Whether to give a PSBT, and send nothing.")
        .default("false");

const RESULT: &str = "`{txid, complete}` if it was sent. Otherwise `{psbt, complete}`, with `txid` \
                      and `hex` if it is complete.";
const DIFFERENCES: &str = "The lock time is zero by default. A transaction that the mempool \
                           refuses is an error, and is not kept.";

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "send",
        category: Category::Wallet,
        summary: "Pays outputs. If the wallet cannot sign every input, it gives a PSBT instead.",
        params: &[
            OUTPUTS,
            CONF_TARGET,
            ESTIMATE_MODE,
            FEE_RATE,
            Param::optional("options", Kind::Object, "How to fund and finish it.").fields(&[
                funding::ADD_INPUTS,
                funding::INCLUDE_UNSAFE,
                funding::MINCONF,
                funding::MAXCONF,
                ADD_TO_WALLET,
                funding::CHANGE_ADDRESS,
                funding::CHANGE_POSITION,
                funding::CHANGE_TYPE,
                FEE_RATE,
                funding::INCLUDE_WATCHING,
                INPUTS,
                LOCKTIME,
                funding::LOCK_UNSPENTS,
                AS_PSBT,
                funding::SUBTRACT_FEE,
                funding::MAX_TX_WEIGHT,
                funding::SOLVING_DATA,
                funding::REPLACEABLE,
                CONF_TARGET,
                ESTIMATE_MODE,
            ]),
            VERSION,
        ],
        result: RESULT,
        differences: DIFFERENCES,
        handler: &send,
    },
    Method {
        name: "sendall",
        category: Category::Wallet,
        summary: "Spends all of the wallet's coins, or the given ones, with no change.",
        params: &[
            Param::required(
                "recipients",
                Kind::Array,
                "Addresses that share what is left, and `{address: amount}` objects.",
            ),
            CONF_TARGET,
            ESTIMATE_MODE,
            FEE_RATE,
            Param::optional("options", Kind::Object, "Which coins, and how to finish.").fields(&[
                ADD_TO_WALLET,
                FEE_RATE,
                funding::INCLUDE_WATCHING,
                INPUTS,
                LOCKTIME,
                funding::LOCK_UNSPENTS,
                AS_PSBT,
                Param::optional(
                    "send_max",
                    Kind::Bool,
                    "Whether to leave coins not worth their fee.",
                ),
                funding::MINCONF,
                funding::MAXCONF,
                VERSION,
                funding::SOLVING_DATA,
                funding::REPLACEABLE,
                CONF_TARGET,
                ESTIMATE_MODE,
            ]),
        ],
        result: RESULT,
        differences: DIFFERENCES,
        handler: &sendall,
    },
];

#[derive(Serialize)]
struct SendResult {
    #[serde(skip_serializing_if = "Option::is_none")]
    psbt: Option<Base64Psbt>,
    #[serde(skip_serializing_if = "Option::is_none")]
    txid: Option<Txid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hex: Option<Hex>,
    complete: bool,
}

fn send(call: &Call) -> RpcResult<SendResult> {
    let options = call.arg("options")?;
    let tx = transaction(options, call.arg("outputs")?, call.get("version")?)?;
    funding::require_output(&tx)?;
    with_wallet(call, |mut wallet| {
        let funding = read_funding(call, &wallet, &tx, options)?;
        let funded = wallet.fund(tx, &funding).map_err(funding_error)?;
        finish(&mut wallet, funded.tx, &funding, options)
    })
}

fn sendall(call: &Call) -> RpcResult<SendResult> {
    let (recipients, options): (Vec<Arg>, _) = (call.get("recipients")?, call.arg("options")?);
    let takers = (0..recipients.len()).filter(|index| recipients[*index].value.is_string());
    let takers: Vec<_> = takers.collect();
    let with_amount = |recipient: &Arg| match recipient.value.as_str() {
        Some(address) => Value::from_iter([(address, 0)]),
        None => recipient.value.clone(),
    };
    let pairs = Value::from_iter(recipients.iter().map(with_amount));
    let tx =
        transaction(options, Arg { name: "recipients", value: &pairs }, options.get("version")?)?;

    let is_given = |name: &str| !tx.inputs.is_empty() && !options.value[name].is_null();
    if is_given("send_max") {
        return Err(RpcError::invalid_parameter("Cannot combine send_max with specific inputs."));
    } else if is_given("minconf") || is_given("maxconf") {
        let message = "Cannot combine minconf or maxconf with specific inputs.";
        return Err(RpcError::invalid_parameter(message));
    }
    let only_economical = options.get::<Option<bool>>("send_max")?.unwrap_or(false);
    with_wallet(call, |mut wallet| {
        let funding = read_funding(call, &wallet, &tx, options)?;
        let swept =
            wallet.sweep(tx, &takers, only_economical, &funding).map_err(|error| match error {
                WalletError::Sweep(_) => error.into(),
                WalletError::FeeRateTooLow(..) => RpcError::invalid_parameter(error),
                error => funding_error(error),
            });
        finish(&mut wallet, swept?.tx, &funding, options)
    })
}

fn transaction(options: Arg<'_>, paid: Arg<'_>, version: u32) -> RpcResult<Transaction> {
    let (lock_time, replaceable) = (options.get("locktime")?, options.get("replaceable")?);
    unsigned_transaction(options.get("inputs")?, outputs(paid)?, lock_time, replaceable, version)
}

fn read_funding(
    call: &Call,
    wallet: &WalletSession<'_>,
    tx: &Transaction,
    options: Arg<'_>,
) -> RpcResult<Funding> {
    let mut funding = funding::read(call, wallet, tx, options)?;
    funding.input_weights = funding::weights_in(&options.get::<Vec<Arg>>("inputs")?)?;
    funding.for_psbt =
        wallet.is_watch_only() || options.get("psbt")? || !options.get::<bool>("add_to_wallet")?;
    Ok(funding)
}

/// Sends `tx` if that is wanted and the wallet can sign it, and otherwise signs what it can.
fn finish(
    wallet: &mut WalletSession<'_>,
    tx: Transaction,
    funding: &Funding,
    options: Arg<'_>,
) -> RpcResult<SendResult> {
    let sent = (!funding.for_psbt).then(|| wallet.sign_and_send(tx.clone()));
    if let Some(sent) = sent.filter(|sent| !matches!(sent, Err(WalletError::Sign(_)))) {
        return Ok(SendResult { psbt: None, txid: Some(sent?), hex: None, complete: true });
    }
    let (mut psbt, mut steps) = (unsigned_psbt(&tx), PsbtSteps::default());
    (steps.key_origins, steps.sign, steps.finalize) = (true, Some(sighash::DEFAULT), true);
    wallet.process_psbt(&mut psbt, steps)?;
    funding::lock_if_asked(wallet, &tx, options)?;
    let signed = extract_transaction(&psbt);
    Ok(SendResult {
        psbt: Some(Base64Psbt(psbt)),
        txid: signed.as_ref().map(Transaction::compute_txid),
        complete: signed.is_some(),
        hex: signed.map(|tx| Hex(tx.to_bytes())),
    })
}
