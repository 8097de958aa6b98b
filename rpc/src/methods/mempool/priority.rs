//! Making a transaction count as if it paid another fee.

use std::collections::BTreeMap;

use redact_primitives::{Amount, Txid};

use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "prioritisetransaction",
        category: Category::Mining,
        summary: "Makes the mempool and the miner treat a transaction as if it paid more, or less. \
                  It need not have arrived yet.",
        params: &[
            Param::required("txid", Kind::Hex, "The transaction."),
            Param::optional("dummy", Kind::Number, "Must be 0 or null."),
            Param::required("fee_delta", Kind::Number, "The satoshis to add. Calls add up."),
        ],
        result: "`true`",
        differences: "",
        handler: &prioritisetransaction,
    },
    Method {
        name: "getprioritisedtransactions",
        category: Category::Mining,
        summary: "Lists what `prioritisetransaction` has added to transactions not yet mined.",
        params: &[],
        result: "`{txid: {fee_delta, in_mempool, modified_fee}}`, in satoshis.",
        differences: "",
        handler: &getprioritisedtransactions,
    },
];

fn prioritisetransaction(call: &Call) -> RpcResult<bool> {
    let (txid, delta) = (call.get("txid")?, Amount::from_sat(call.get("fee_delta")?));
    if call.get::<Option<f64>>("dummy")?.is_some_and(|dummy| dummy != 0.0) {
        return Err(RpcError::invalid_parameter(
            "Priority is no longer supported, dummy argument to prioritisetransaction must be 0.",
        ));
    }
    call.node().mempool().prioritise(txid, delta).map_err(|_| {
        RpcError::invalid_parameter("Priority is not supported for transactions with dust outputs.")
    })?;
    Ok(true)
}

#[derive(Serialize)]
struct FeeDelta {
    fee_delta: i64,
    in_mempool: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    modified_fee: Option<i64>,
}

fn getprioritisedtransactions(call: &Call) -> RpcResult<BTreeMap<Txid, FeeDelta>> {
    let pool = call.node().mempool().read();
    let describe = |(txid, delta): (Txid, Amount)| {
        let modified_fee = pool.get(&txid).map(|entry| entry.modified_fee().to_sat());
        let in_mempool = modified_fee.is_some();
        (txid, FeeDelta { fee_delta: delta.to_sat(), in_mempool, modified_fee })
    };
    Ok(pool.fee_deltas().map(describe).collect())
}
