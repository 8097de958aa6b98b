//! Finding data, and describing what a transaction holds.

use std::time::{Duration, Instant};

use redact_node::content::{Match, Pattern, SearchPosition, StoredTx};
use redact_primitives::{Height, Txid};

use super::ids;
use super::review::{FileResult, PocketResult};
use crate::format::pocket::PocketName;
use crate::methods::prelude::*;

/// The most matches in one result.
const MAX_LIMIT: usize = 10_000;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "finddata",
        category: Category::Redaction,
        summary: "Finds every copy of some data in the scripts and witnesses of the chain and the \
                  mempool, even where it runs across several pushes. The query is neither logged \
                  nor stored, and no block waits for the search. `redact-cli -find` shows its \
                  progress.",
        params: &[
            Param::required(
                "query",
                Kind::Any,
                "A text or hex of up to 100,000 bytes. For `sha256`, the hash of a file as \
                 `getpockets` gives it, or a list of up to 10,000.",
            ),
            Param::optional("format", Kind::String, "`text` (UTF-8, exactly), `hex` or `sha256`.")
                .default("\"text\""),
            Param::optional("start", Kind::Any, "A height, or the `next` of an earlier call.")
                .default("0"),
            Param::optional("limit", Kind::Number, "At most this many matches, from 1 to 10,000.")
                .default("1000"),
            Param::optional(
                "timeout",
                Kind::Number,
                "After how many milliseconds to return with what was found; 0 for no limit.",
            )
            .default("0"),
        ],
        result: "`{matches: [{txid, height, pocket, removable, place}], next}`. `height` is null \
                 in the mempool, where a match can be removed only once it is mined. `pocket` is \
                 null for data outside any pocket, and `place` says in words where the data is. \
                 `next` is the `start` to go on from, or null at the end. `createredaction` takes \
                 the removable, confirmed matches as they are.",
        differences: "",
        handler: &finddata,
    },
    Method {
        name: "getpockets",
        category: Category::Redaction,
        summary: "Describes the pockets of a transaction that hold data or did, without any of \
                  their content.",
        params: &[Param::required("txid", Kind::Hex, "A transaction of the chain or the mempool.")],
        result: "`[{pocket, size, removed, protected, files: [{size, type, sha256, kind}]}]`. \
                 `pocket` is an output's index, `\"coinbase\"`, or `\"witness:N\"` for input N. \
                 Its `size` is what a cut removes or has removed, opcodes included. A protected \
                 pocket is evidence for a proposal, and cannot be cut. A file is the body of an \
                 `ord` envelope, a stack item, an annex, or else the pocket's pushes, joined. \
                 `type` is the media type that an envelope declares, which can be any text, or \
                 null. `kind` is this node's guess, and `sha256` is as `sha256sum` prints it.",
        differences: "",
        handler: &getpockets,
    },
];

#[derive(Serialize)]
struct SearchResult {
    matches: Vec<MatchResult>,
    next: Option<Next>,
}

#[derive(Serialize)]
struct MatchResult {
    txid: Txid,
    height: Option<Height>,
    pocket: Option<PocketName>,
    removable: bool,
    place: String,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Next {
    Block(Height),
    WithinBlock(String),
}

impl From<Match> for MatchResult {
    fn from(found: Match) -> Self {
        Self {
            txid: found.txid,
            height: found.height,
            pocket: found.place.pocket().map(PocketName),
            removable: found.is_removable,
            place: found.place.to_string(),
        }
    }
}

fn finddata(call: &Call) -> RpcResult<SearchResult> {
    let pattern = read_pattern(call.arg("query")?, call.get("format")?)?;
    let start = call.arg("start")?;
    let start: SearchPosition = match start.value.as_str() {
        Some(text) => text
            .parse()
            .map_err(|why| RpcError::invalid_parameter(format!("Invalid start: {why}")))?,
        None => start.parse::<Height>()?.into(),
    };
    let limit = call.get("limit")?;
    if !(1..=MAX_LIMIT).contains(&limit) {
        return Err(RpcError::invalid_parameter(format!("limit must be from 1 to {MAX_LIMIT}")));
    }
    let (began, timeout) = (Instant::now(), Duration::from_millis(call.get("timeout")?));
    let may_go_on =
        || !call.abandoned.is_cancelled() && (timeout.is_zero() || began.elapsed() < timeout);

    let page = call.node().search(&pattern, start, limit, may_go_on)?;
    let next = page.next.map(|next| match next == next.height().into() {
        true => Next::Block(next.height()),
        false => Next::WithinBlock(next.to_string()),
    });
    Ok(SearchResult { matches: page.matches.into_iter().map(MatchResult::from).collect(), next })
}

/// No error repeats the query, because callers log their errors.
fn read_pattern(query: Arg, format: &str) -> RpcResult<Pattern> {
    let bytes = |arg: Arg| match arg.parse::<&str>().map(|_| arg.parse::<Hex>())? {
        Ok(Hex(bytes)) => Ok(bytes),
        Err(_) => Err(RpcError::invalid_parameter(format!(
            "For the format {format}, the query must be hexadecimal, with two digits for each byte"
        ))),
    };
    let hash = |arg: Arg| {
        let wrong_length =
            |_| RpcError::invalid_parameter("A sha256 query must have 64 hex digits");
        <[u8; 32]>::try_from(bytes(arg)?).map_err(wrong_length)
    };
    let pattern = match format {
        "text" => Pattern::bytes(query.parse::<&str>()?.as_bytes()),
        "hex" => Pattern::bytes(&bytes(query)?),
        "sha256" => {
            let all = if query.value.is_array() { query.parse()? } else { vec![query] };
            Pattern::hashes(&all.into_iter().map(hash).collect::<RpcResult<Vec<_>>>()?)
        }
        _ => {
            return Err(RpcError::invalid_parameter(
                "Unknown format: use text, hex or sha256. A text of several words needs quotes",
            ));
        }
    };
    pattern.map_err(RpcError::invalid_parameter)
}

fn getpockets(call: &Call) -> RpcResult<Vec<PocketResult>> {
    let (node, txid) = (call.node(), call.get("txid")?);
    // The mempool comes first, so that a transaction which is being mined is found in one or other.
    let unconfirmed = StoredTx::unconfirmed(node.mempool(), txid)?;
    let view = node.view();
    let Some(stored) = view.stored_tx(txid)?.or(unconfirmed) else {
        ids::refuse_proposal_id(&node.proposals()?, txid)?;
        return Err(RpcError::not_found("No such mempool or blockchain transaction"));
    };
    let protected = view.protected_pockets(txid)?;
    Ok(PocketResult::list(&stored, &stored.pockets(), &protected, FileResult::verbatim))
}
