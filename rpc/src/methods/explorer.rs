//! The way into the explorer for someone who holds only the cookie.

use std::time::Instant;

use super::prelude::*;
use crate::sessions::{CODE_LIFETIME, Rights};

pub(super) const METHODS: &[Method] = &[Method {
    name: "createexplorerlink",
    category: Category::Control,
    summary: "Makes a link that signs one browser in to the explorer. `redact-cli -explorer` \
              prints it in full.",
    params: &[Param::optional(
        "readonly",
        Kind::Bool,
        "Whether the session can only read, and neither vote nor pay.",
    )
    .default("false")],
    result: "`{path, expiresin}`: what follows the node's address in the link, and for how many \
             seconds it can be used.",
    differences: "",
    handler: &createexplorerlink,
}];

#[derive(Serialize)]
struct ExplorerLink {
    path: String,
    expiresin: u64,
}

/// A browser never sends the part after `#`, so no proxy's log holds the code.
fn createexplorerlink(call: &Call) -> RpcResult<ExplorerLink> {
    let rights = if call.get("readonly")? { Rights::ReadOnly } else { Rights::Full };
    let code = call.service.sessions.codes.issue(rights, Instant::now());
    Ok(ExplorerLink { path: format!("/#/sign-in/{code}"), expiresin: CODE_LIFETIME.as_secs() })
}
