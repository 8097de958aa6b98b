//! Funding and signing PSBTs with a wallet.

use bitcoin::Psbt;
use redact_node::wallet::WalletSession;
use redact_node::wallet::psbt::{PsbtSteps, unsigned_psbt};
use redact_primitives::{Amount, Transaction};

use super::common::{funding_error, with_wallet};
use super::funding::{self, FundedResult};
use crate::format::arg::HashType;
use crate::methods::prelude::*;
use crate::methods::psbt::encoding::{
    BIP32DERIVS, Base64Psbt, FINALIZE, OUTPUTS, PSBT, ProcessedPsbt, SIGHASHTYPE, VERSION,
};
use crate::methods::raw::create::{LOCKTIME, outputs, unsigned_transaction};

const OPTIONS: &[Param] = &funding::options::<17>(
    funding::ADD_INPUTS,
    &[
        funding::MAX_TX_WEIGHT,
        funding::SOLVING_DATA,
        funding::REPLACEABLE,
        funding::CONF_TARGET,
        funding::ESTIMATE_MODE,
    ],
);

const REDACTED_PARENT: &str = "A redacted parent is left out, and a legacy input that needs one is \
                               an error.";

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "walletcreatefundedpsbt",
        category: Category::Wallet,
        summary: "Builds and funds a transaction, and gives it as a PSBT with all that a signer \
                  needs.",
        params: &[
            funding::INPUTS,
            OUTPUTS,
            LOCKTIME,
            Param::optional("options", Kind::Object, "How to fund it.").fields(OPTIONS),
            BIP32DERIVS,
            VERSION,
        ],
        result: "`{psbt, fee, changepos}`",
        differences: REDACTED_PARENT,
        handler: &walletcreatefundedpsbt,
    },
    Method {
        name: "walletprocesspsbt",
        category: Category::Wallet,
        summary: "Adds what the wallet knows to a PSBT, signs it and finalizes it.",
        params: &[
            PSBT,
            Param::optional("sign", Kind::Bool, "Whether to sign.").default("true"),
            SIGHASHTYPE,
            BIP32DERIVS,
            FINALIZE,
        ],
        result: "`{psbt, complete}`, and `hex` if it is complete.",
        differences: REDACTED_PARENT,
        handler: &walletprocesspsbt,
    },
];

/// An unsigned PSBT of `tx`, with all that the wallet knows of its inputs and outputs.
pub(super) fn describe(
    wallet: &WalletSession<'_>,
    tx: &Transaction,
    key_origins: bool,
) -> RpcResult<Psbt> {
    let (mut psbt, mut steps) = (unsigned_psbt(tx), PsbtSteps::default());
    steps.key_origins = key_origins;
    wallet.process_psbt(&mut psbt, steps)?;
    Ok(psbt)
}

/// The unsigned PSBT of a transaction whose first outputs have `scripts`, such as an editTx.
pub(in crate::methods) fn scripts_psbt(
    call: &Call,
    scripts: &[Vec<u8>],
    min_fee: Amount,
) -> RpcResult<Base64Psbt> {
    with_wallet(call, |mut wallet| {
        let funded = wallet.fund_scripts(scripts, min_fee)?;
        describe(&wallet, &funded.tx, true).map(Base64Psbt)
    })
}

#[derive(Serialize)]
struct FundedPsbt {
    psbt: Base64Psbt,
    #[serde(flatten)]
    funded: FundedResult,
}

fn walletcreatefundedpsbt(call: &Call) -> RpcResult<FundedPsbt> {
    let (inputs, options): (Vec<Arg>, _) = (call.get("inputs")?, call.arg("options")?);
    let (outputs, replaceable) = (outputs(call.arg("outputs")?)?, options.get("replaceable")?);
    let (lock_time, version) = (call.get("locktime")?, call.get("version")?);
    let tx = unsigned_transaction(inputs.clone(), outputs, lock_time, replaceable, version)?;
    funding::require_output(&tx)?;
    with_wallet(call, |mut wallet| {
        let mut funding = funding::read(call, &wallet, &tx, options)?;
        (funding.for_psbt, funding.input_weights) = (true, funding::weights_in(&inputs)?);
        let funded = wallet.fund(tx, &funding).map_err(funding_error)?;
        let psbt = Base64Psbt(describe(&wallet, &funded.tx, call.get("bip32derivs")?)?);
        funding::lock_if_asked(&mut wallet, &funded.tx, options)?;
        Ok(FundedPsbt { psbt, funded: FundedResult::from(&funded) })
    })
}

fn walletprocesspsbt(call: &Call) -> RpcResult<ProcessedPsbt> {
    let (Base64Psbt(mut psbt), HashType(hash_type)) = (call.get("psbt")?, call.get("sighashtype")?);
    let mut steps = PsbtSteps::default();
    steps.sign = call.get::<bool>("sign")?.then_some(hash_type);
    (steps.key_origins, steps.finalize) = (call.get("bip32derivs")?, call.get("finalize")?);
    with_wallet(call, |wallet| Ok(wallet.process_psbt(&mut psbt, steps)?))?;
    Ok(ProcessedPsbt::from(psbt))
}
