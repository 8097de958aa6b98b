//! What fee gets a transaction mined.

use redact_node::mempool::MAX_CONFIRMATION_TARGET;

use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[Method {
    name: "estimatesmartfee",
    category: Category::Util,
    summary: "Estimates the fee rate that gets a transaction mined in time.",
    params: &[
        Param::required("conf_target", Kind::Number, "Within how many blocks, 1 to 1008."),
        Param::optional("estimate_mode", Kind::String, "`unset`, `economical` or `conservative`.")
            .default("\"economical\""),
    ],
    result: "`{feerate, blocks}` in BTC/kvB, or `{errors, blocks}` if the node has seen too \
                 few transactions confirm.",
    differences: "Every mode gives the same answer, from what the node saw since it started.",
    handler: &estimatesmartfee,
}];

#[derive(Serialize)]
#[serde(untagged)]
enum FeeEstimate {
    Known { feerate: Btc, blocks: u32 },
    Unknown { errors: [&'static str; 1], blocks: u32 },
}

fn estimatesmartfee(call: &Call) -> RpcResult<FeeEstimate> {
    let target = u32::try_from(call.get::<i64>("conf_target")?).unwrap_or(0);
    if !(1..=MAX_CONFIRMATION_TARGET).contains(&target) {
        return Err(RpcError::invalid_parameter(format!(
            "Invalid conf_target, must be between 1 and {MAX_CONFIRMATION_TARGET}"
        )));
    }
    let mode = call.get::<&str>("estimate_mode")?.to_lowercase();
    if !matches!(mode.as_str(), "unset" | "economical" | "conservative") {
        return Err(RpcError::invalid_parameter(
            r#"Invalid estimate_mode parameter, must be one of: "unset", "economical", "conservative""#,
        ));
    }
    Ok(match call.node().mempool().estimate_fee_rate(target) {
        Some(rate) => FeeEstimate::Known { feerate: Btc(rate.per_kvb()), blocks: target },
        None => {
            FeeEstimate::Unknown { errors: ["Insufficient data or no feerate found"], blocks: 0 }
        }
    })
}
