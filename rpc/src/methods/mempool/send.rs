//! Sending transactions to the mempool, and asking whether it would take them.

use std::sync::Arc;

use redact_node::index::is_confirmed_as_cut;
use redact_node::mempool::{FeeRate, MAX_PACKAGE_COUNT, Rejection, RejectionKind, Verdict};
use redact_primitives::opcodes::OP_NOP10;
use redact_primitives::{Amount, SealedTx, Txid, Wtxid, script};

use crate::methods::prelude::*;

/// The longest push that a script can run.
const MAX_PUSH_SIZE: usize = 520;

/// The mempool's reason for refusing a confirmed transaction.
const ALREADY_KNOWN: &str = "txn-already-known";

/// The default of [`MAX_FEE_RATE`], per kvB.
const DEFAULT_MAX_FEE_RATE: Amount = Amount::from_sat(10_000_000);
pub(super) const MAX_FEE_RATE: Param = Param::optional(
    "maxfeerate",
    Kind::Amount,
    "Refuse a fee rate above this many BTC/kvB. 0 allows any. As the old `allowhighfees`, true \
     allows any and false means the default.",
)
.alias("allowhighfees")
.default("0.10");

pub(super) const MAX_BURN_AMOUNT: Param = Param::optional(
    "maxburnamount",
    Kind::Amount,
    "Refuse an unspendable output that holds more BTC than this.",
)
.default("0");

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "sendrawtransaction",
        category: Category::Rawtransactions,
        summary: "Puts a signed transaction in the mempool and tells the peers.",
        params: &[
            Param::required("hexstring", Kind::Hex, "The transaction."),
            MAX_FEE_RATE,
            MAX_BURN_AMOUNT,
        ],
        result: "The txid.",
        differences: "An editTx must pay `-redactfee` and name a candidate that derives. Any \
                      confirmed transaction gets error -27, even if its outputs are spent, and so does a \
                      redacted one in the form that `getrawtransaction` gives.",
        handler: &sendrawtransaction,
    },
    Method {
        name: "testmempoolaccept",
        category: Category::Rawtransactions,
        summary: "Tells whether the mempool would take some transactions, and sends nothing.",
        params: &[
            Param::required("rawtxs", Kind::Array, "1 to 25 transactions in hex, parents first."),
            MAX_FEE_RATE,
        ],
        result: "`[{txid, wtxid, allowed, vsize, fees}]`, with `reject-reason` and \
                 `reject-details` for one that is refused. Where one fails, those that were not \
                 fully checked have no `allowed`. A list that is no package has `package-error`.",
        differences: "",
        handler: &testmempoolaccept,
    },
];

impl From<Rejection> for RpcError {
    fn from(rejection: Rejection) -> Self {
        match rejection.kind() {
            RejectionKind::MissingInputs => Self::new(Code::VERIFY, rejection),
            RejectionKind::InChain => already_confirmed(),
            RejectionKind::FeeCap => Self::new(
                Code::VERIFY,
                "Fee exceeds maximum configured by user (e.g. -maxtxfee, maxfeerate)",
            ),
            RejectionKind::Internal => Self::new(Code::DATABASE, rejection),
            _ => Self::new(Code::VERIFY_REJECTED, rejection),
        }
    }
}

fn already_confirmed() -> RpcError {
    RpcError::new(Code::VERIFY_ALREADY_IN_UTXO_SET, "Transaction outputs already in utxo set")
}

pub(super) fn max_fee_rate(call: &Call) -> RpcResult<FeeRate> {
    let per_kvb = match call.arg("maxfeerate")? {
        Arg { value: Value::Bool(true), .. } => Amount::ZERO,
        Arg { value: Value::Bool(false), .. } => DEFAULT_MAX_FEE_RATE,
        rate => rate.parse()?,
    };
    if per_kvb >= Amount::ONE_BTC {
        let message = "Fee rates larger than or equal to 1BTC/kvB are not accepted";
        return Err(RpcError::invalid_parameter(message));
    }
    Ok(FeeRate::from_sat_per_kvb(per_kvb.to_sat()))
}

fn burns(script: &[u8]) -> bool {
    script::is_unspendable(script)
        || !script::instructions(script)
            .all(|op| op.is_ok_and(|op| op.opcode <= OP_NOP10 && op.data.len() <= MAX_PUSH_SIZE))
}

/// Refuses `tx` if it burns more than the call's `maxburnamount`.
pub(super) fn check_burn(call: &Call, tx: &SealedTx) -> RpcResult<()> {
    let max_burn: Amount = call.get("maxburnamount")?;
    if tx.outputs.iter().any(|output| output.value > max_burn && burns(&output.script_pubkey)) {
        let message = "Unspendable output exceeds maximum configured by user (maxburnamount)";
        return Err(RpcError::new(Code::VERIFY, message));
    }
    Ok(())
}

/// Decodes the list of transactions in the parameter `name`.
pub(super) fn decode_package(call: &Call, name: &str) -> RpcResult<Vec<Arc<SealedTx>>> {
    let raw: Vec<Arg> = call.get(name)?;
    if !(1..=MAX_PACKAGE_COUNT).contains(&raw.len()) {
        return Err(RpcError::invalid_parameter(format!(
            "Array must contain between 1 and {MAX_PACKAGE_COUNT} transactions."
        )));
    }
    raw.into_iter().map(|hex| hex.decode("TX").map(Arc::new)).collect()
}

fn sendrawtransaction(call: &Call) -> RpcResult<Txid> {
    let tx: SealedTx = call.arg("hexstring")?.decode("TX")?;
    check_burn(call, &tx)?;
    let (txid, mempool) = (tx.txid(), call.node().mempool());
    let tx = Arc::new(tx);
    match mempool.submit_capped(tx.clone(), max_fee_rate(call)?) {
        Err(rejection) if rejection.kind() == RejectionKind::InMempool => mempool.announce(&txid),
        Err(_) if is_confirmed_as_cut(&call.node().view(), &tx)? => return Err(already_confirmed()),
        result => drop(result?),
    }
    Ok(txid)
}

#[derive(Serialize)]
struct TestResult {
    txid: Txid,
    wtxid: Wtxid,
    #[serde(flatten)]
    outcome: TestOutcome,
}

#[derive(Serialize)]
#[serde(untagged, rename_all_fields = "kebab-case")]
enum TestOutcome {
    Unchecked {},
    Allowed {
        allowed: bool,
        vsize: usize,
        fees: TestFees,
    },
    Refused {
        allowed: bool,
        reject_reason: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        reject_details: Option<String>,
    },
    BadPackage {
        package_error: String,
    },
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct TestFees {
    base: Btc,
    effective_feerate: Btc,
    effective_includes: [Wtxid; 1],
}

fn testmempoolaccept(call: &Call) -> RpcResult<Vec<TestResult>> {
    let package = decode_package(call, "rawtxs")?;
    let outcomes: Vec<_> = match call.node().mempool().test_package(&package, max_fee_rate(call)?) {
        Ok(verdicts) => {
            let outcomes = package.iter().zip(verdicts).map(|(tx, it)| outcome(call, tx, it));
            outcomes.collect::<RpcResult<_>>()?
        }
        Err(error) => package
            .iter()
            .map(|_| TestOutcome::BadPackage { package_error: error.reason().into() })
            .collect(),
    };
    let describe = |(tx, outcome): (&Arc<SealedTx>, _)| TestResult {
        txid: tx.txid(),
        wtxid: tx.wtxid(),
        outcome,
    };
    Ok(package.iter().zip(outcomes).map(describe).collect())
}

fn outcome(call: &Call, tx: &SealedTx, verdict: Verdict) -> RpcResult<TestOutcome> {
    Ok(match verdict {
        None => TestOutcome::Unchecked {},
        Some(Ok(accepted)) => TestOutcome::Allowed {
            allowed: true,
            vsize: accepted.vsize,
            fees: TestFees {
                base: Btc(accepted.fee),
                effective_feerate: Btc(FeeRate::of(accepted.fee, accepted.vsize).per_kvb()),
                effective_includes: [tx.wtxid()],
            },
        },
        Some(Err(rejection)) => {
            let (reject_reason, reject_details) = match rejection.kind() {
                _ if is_confirmed_as_cut(&call.node().view(), tx)? => {
                    (ALREADY_KNOWN.into(), Some(ALREADY_KNOWN.into()))
                }
                RejectionKind::MissingInputs => ("missing-inputs".into(), None),
                _ => (rejection.reason().into(), Some(rejection.to_string())),
            };
            TestOutcome::Refused { allowed: false, reject_reason, reject_details }
        }
    })
}
