//! Which soft forks are in force.

use redact_primitives::{BlockHash, Height};

use super::find;
use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[Method {
    name: "getdeploymentinfo",
    category: Category::Blockchain,
    summary: "Tells which soft forks bind the block after a given one.",
    params: &[Param::optional("blockhash", Kind::Hex, "That block, if not the tip.")],
    result: "`{hash, height, deployments: {NAME: {type, active, height}}}`",
    differences: "There is no `testdummy`.",
    handler: &getdeploymentinfo,
}];

#[derive(Serialize)]
struct DeploymentInfo {
    hash: BlockHash,
    height: Height,
    deployments: Deployments,
}

#[derive(Serialize)]
struct Deployments {
    bip34: Buried,
    bip66: Buried,
    bip65: Buried,
    csv: Buried,
    segwit: Buried,
    taproot: Signalled,
}

/// A soft fork that is enforced from a fixed height (BIP90).
#[derive(Serialize)]
struct Buried {
    r#type: &'static str,
    active: bool,
    height: u32,
}

/// A soft fork that miners signal for (BIP9).
#[derive(Serialize)]
struct Signalled {
    r#type: &'static str,
    height: u32,
    active: bool,
    bip9: Bip9,
}

#[derive(Serialize)]
struct Bip9 {
    start_time: i64,
    timeout: i64,
    min_activation_height: u32,
    status: &'static str,
    since: u32,
    status_next: &'static str,
}

/// Bitcoin Core describes taproot on regtest as a BIP9 deployment that was always active.
const TAPROOT: Signalled = Signalled {
    r#type: "bip9",
    height: 0,
    active: true,
    bip9: Bip9 {
        start_time: -1,
        timeout: i64::MAX,
        min_activation_height: 0,
        status: "active",
        since: 0,
        status_next: "active",
    },
};

fn getdeploymentinfo(call: &Call) -> RpcResult<DeploymentInfo> {
    let view = call.node().view();
    let block = call.get::<Option<_>>("blockhash")?.map_or(Ok(view.tip()), |h| find(&view, h))?;
    let buried = |height| Buried { r#type: "buried", active: block.height.0 + 1 >= height, height };
    // These are the heights of Bitcoin Core's regtest.
    let deployments = Deployments {
        bip34: buried(1),
        bip66: buried(1),
        bip65: buried(1),
        csv: buried(1),
        segwit: buried(0),
        taproot: TAPROOT,
    };
    Ok(DeploymentInfo { hash: block.hash, height: block.height, deployments })
}
