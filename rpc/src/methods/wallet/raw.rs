//! Funding and signing raw transactions with a wallet.

use redact_primitives::Encode;

use super::common::{funding_error, with_wallet};
use super::funding::{self, FundedResult};
use crate::methods::prelude::*;
use crate::methods::raw::{ISWITNESS, PREVTXS, SIGHASHTYPE, Signed, read_draft, sign_request};

const OPTIONS: &[Param] = &funding::options::<19>(
    Param::optional("add_inputs", Kind::Bool, "Whether inputs may be added.").default("true"),
    &[
        Param::optional("input_weights", Kind::Array, "`{txid, vout, weight}` of others' inputs.")
            .default("[]"),
        funding::MAX_TX_WEIGHT,
        funding::SOLVING_DATA,
        Param::optional(
            "segwit_only",
            Kind::Bool,
            "Whether to add only coins that `TXID` can sign.",
        )
        .default("false"),
        funding::REPLACEABLE,
        funding::CONF_TARGET,
        funding::ESTIMATE_MODE,
    ],
);

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "fundrawtransaction",
        category: Category::Rawtransactions,
        summary: "Adds inputs and change to a raw transaction, so that it pays its outputs and \
                  fee.",
        params: &[
            Param::required("hexstring", Kind::Hex, "The transaction."),
            Param::optional(
                "options",
                Kind::Any,
                "How to fund it. A boolean, as old clients send, is ignored.",
            )
            .fields(OPTIONS),
            ISWITNESS,
        ],
        result: "`{hex, fee, changepos}`, where -1 stands for no change.",
        differences: "An editTx is funded to pay at least `-redactfee` for each target. \
                      `segwit_only` is new.",
        handler: &fundrawtransaction,
    },
    Method {
        name: "signrawtransactionwithwallet",
        category: Category::Wallet,
        summary: "Signs a raw transaction with the wallet's keys.",
        params: &[
            Param::required("hexstring", Kind::Hex, "The transaction."),
            PREVTXS,
            SIGHASHTYPE,
        ],
        result: "As for `signrawtransactionwithkey`.",
        differences: "Sighash type `TXID` is new. It signs segwit and taproot inputs only, and \
                      only once every legacy input is signed.",
        handler: &signrawtransactionwithwallet,
    },
];

fn signrawtransactionwithwallet(call: &Call) -> RpcResult<Signed> {
    sign_request(call, |spent| {
        let scripts = spent.iter().flatten().map(|output| &output.script_pubkey[..]);
        with_wallet(call, |wallet| Ok(wallet.signing_keys(scripts)?))
    })
}

#[derive(Serialize)]
struct FundedTransaction {
    hex: Hex,
    #[serde(flatten)]
    funded: FundedResult,
}

fn fundrawtransaction(call: &Call) -> RpcResult<FundedTransaction> {
    let tx = read_draft(call.arg("hexstring")?, call.get("iswitness")?)?;
    let options = call.arg("options")?;
    with_wallet(call, |mut wallet| {
        let mut funding = funding::read(call, &wallet, &tx, options)?;
        funding.segwit_only = options.get("segwit_only")?;
        funding.input_weights = funding::input_weights(options.get("input_weights")?)?;
        let funded = wallet.fund(tx, &funding).map_err(funding_error)?;
        funding::lock_if_asked(&mut wallet, &funded.tx, options)?;
        Ok(FundedTransaction {
            hex: Hex(funded.tx.to_bytes()),
            funded: FundedResult::from(&funded),
        })
    })
}
