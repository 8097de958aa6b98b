//! The methods that Bitcoin Core hides, and that test harnesses call.

use super::prelude::*;

const MAX_SCHEDULER_STEP: i64 = 3600;

const fn echoed(name: &'static str) -> Param {
    Param::optional(name, Kind::Any, "Anything.")
}

pub(super) const METHODS: &[Method] = &[
    Method {
        name: "echo",
        category: Category::Control,
        summary: "Gives back its parameters.",
        params: &[
            echoed("arg0"),
            echoed("arg1"),
            echoed("arg2"),
            echoed("arg3"),
            echoed("arg4"),
            echoed("arg5"),
            echoed("arg6"),
            echoed("arg7"),
            echoed("arg8"),
            echoed("arg9"),
        ],
        result: "The list of them.",
        differences: "Nulls at the end are left out.",
        handler: &echo,
    },
    Method {
        name: "mockscheduler",
        category: Category::Control,
        summary: "Is accepted for the sake of test harnesses, and does nothing.",
        params: &[Param::required("delta_time", Kind::Number, "Seconds, from 1 to 3600.")],
        result: "Null.",
        differences: "There is no scheduler to move forward.",
        handler: &mockscheduler,
    },
    Method {
        name: "syncwithvalidationinterfacequeue",
        category: Category::Control,
        summary: "Waits until the indexes have reached the tip.",
        params: &[],
        result: "Null.",
        differences: "The mempool and the wallets never lag, and notifications are not waited for.",
        handler: &syncwithvalidationinterfacequeue,
    },
];

fn echo(call: &Call) -> RpcResult<Reply> {
    let given = call.values.iter().rposition(|value| !value.is_null()).map_or(0, |last| last + 1);
    Reply::of(&&call.values[..given])
}

fn mockscheduler(call: &Call) -> RpcResult<()> {
    match call.get("delta_time")? {
        1..=MAX_SCHEDULER_STEP => Ok(()),
        _ => Err(RpcError::misc("delta_time must be between 1 and 3600 seconds (1 hr)")),
    }
}

fn syncwithvalidationinterfacequeue(call: &Call) -> RpcResult<()> {
    call.node().indexes().progress()?;
    Ok(())
}
