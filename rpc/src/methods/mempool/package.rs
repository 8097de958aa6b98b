//! Sending a child with its parents.

use redact_node::mempool::{Accepted, PackageOutcome, PackageResult, RejectionKind};
use redact_primitives::{Txid, Wtxid};
use serde::Serializer;

use super::send::{MAX_BURN_AMOUNT, MAX_FEE_RATE, check_burn, decode_package, max_fee_rate};
use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[Method {
    name: "submitpackage",
    category: Category::Rawtransactions,
    summary: "Puts a child and its parents in the mempool, and tells the peers. The child may pay \
              for parents whose fee is too low.",
    params: &[
        Param::required(
            "package",
            Kind::Array,
            "1 to 25 transactions in hex: parents that do not spend from each other, then the child.",
        ),
        MAX_FEE_RATE,
        MAX_BURN_AMOUNT,
    ],
    result: "`{package_msg, tx-results: {wtxid: {txid, vsize, fees}}, replaced-transactions}`. \
             `package_msg` is `success` if all are in the mempool. One that is not has an `error`.",
    differences: "",
    handler: &submitpackage,
}];

#[derive(Serialize)]
struct SubmittedPackage {
    package_msg: String,
    #[serde(rename = "tx-results", serialize_with = "as_object")]
    results: Vec<(Wtxid, SubmittedTx)>,
    #[serde(rename = "replaced-transactions")]
    replaced: Vec<Txid>,
}

#[derive(Serialize)]
#[serde(untagged, rename_all_fields = "kebab-case")]
enum SubmittedTx {
    InPool { txid: Txid, vsize: usize, fees: SubmittedFees },
    OtherWitness { txid: Txid, other_wtxid: Wtxid },
    Refused { txid: Txid, error: String },
}

#[derive(Serialize)]
#[serde(untagged, rename_all_fields = "kebab-case")]
enum SubmittedFees {
    Judged { base: Btc, effective_feerate: Btc, effective_includes: Vec<Wtxid> },
    Known { base: Btc },
}

fn as_object<S: Serializer>(fields: &[(Wtxid, SubmittedTx)], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(fields.iter().map(|(wtxid, result)| (wtxid, result)))
}

fn submitpackage(call: &Call) -> RpcResult<SubmittedPackage> {
    let package = decode_package(call, "package")?;
    package.iter().try_for_each(|tx| check_burn(call, tx))?;
    let mut reply =
        SubmittedPackage { package_msg: "success".into(), results: vec![], replaced: vec![] };
    match call.node().mempool().submit_package(&package, max_fee_rate(call)?) {
        Ok(PackageResult { outcomes, failure, .. }) => {
            for (tx, outcome) in package.iter().zip(outcomes) {
                let result = describe(tx.txid(), outcome, &mut reply);
                reply.results.push((tx.wtxid(), result));
            }
            reply.package_msg = failure.map_or(reply.package_msg, |why| why.to_string());
        }
        Err(why) if why.reason() == "package-not-child-with-parents" => {
            let message = "package topology disallowed. not child-with-parents or parents depend \
                           on each other.";
            return Err(RpcError::new(Code::VERIFY, message));
        }
        Err(why) => {
            reply.package_msg = why.to_string();
            let unchecked =
                |txid| SubmittedTx::Refused { txid, error: "package-not-validated".into() };
            reply.results = package.iter().map(|tx| (tx.wtxid(), unchecked(tx.txid()))).collect();
        }
    }
    Ok(reply)
}

/// Describes one transaction, and notes in `reply` what it replaced or that it failed.
fn describe(txid: Txid, outcome: PackageOutcome, reply: &mut SubmittedPackage) -> SubmittedTx {
    let error = match outcome {
        PackageOutcome::Accepted { accepted, effective_rate, judged_with, .. } => {
            reply.replaced.extend(accepted.replaced);
            let fees = SubmittedFees::Judged {
                base: Btc(accepted.fee),
                effective_feerate: Btc(effective_rate.per_kvb()),
                effective_includes: judged_with,
            };
            return SubmittedTx::InPool { txid, vsize: accepted.vsize, fees };
        }
        PackageOutcome::AlreadyInPool(Accepted { fee, vsize, .. }) => {
            return SubmittedTx::InPool {
                txid,
                vsize,
                fees: SubmittedFees::Known { base: Btc(fee) },
            };
        }
        PackageOutcome::OtherWitness(other_wtxid) => {
            return SubmittedTx::OtherWitness { txid, other_wtxid };
        }
        PackageOutcome::Rejected(why) if why.kind() == RejectionKind::FeeCap => {
            "max feerate exceeded".into()
        }
        PackageOutcome::Rejected(why) => why.to_string(),
        _ => "unevaluated".into(),
    };
    reply.package_msg = "transaction failed".into();
    SubmittedTx::Refused { txid, error }
}
