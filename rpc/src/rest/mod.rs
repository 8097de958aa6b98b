//! Bitcoin Core's REST interface. It asks for no credentials, and only reads.

mod blocks;
mod filters;
mod request;
mod status;
mod transactions;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use self::request::{RestError, RestRequest, RestResult};
use crate::http::body::read_at_most;
use crate::http::context::ServerContext;

/// The longest body. Only `getutxos` reads one, of at most 15 outpoints.
const MAX_BODY_BYTES: usize = 64 << 10;

type Endpoint = fn(&RestRequest) -> RestResult;

/// A path goes to the first endpoint whose prefix it has.
const ENDPOINTS: [(&str, Endpoint); 14] = [
    ("tx/", transactions::transaction),
    ("block/notxdetails/", blocks::block_with_txids),
    ("block/", blocks::block),
    ("blockpart/", blocks::block_part),
    ("blockfilter/", filters::filter),
    ("blockfilterheaders/", filters::filter_headers),
    ("chaininfo", status::chain_info),
    ("mempool/", status::mempool),
    ("headers/", blocks::headers),
    ("getutxos", transactions::unspent_outputs),
    ("deploymentinfo/", status::deployment_info),
    ("deploymentinfo", status::deployment_info),
    ("blockhashbyheight/", blocks::hash_by_height),
    ("spenttxouts/", blocks::spent_outputs),
];

pub(crate) fn routes() -> Router<Arc<ServerContext>> {
    Router::new().route("/rest/{*path}", get(answer).post(answer))
}

async fn answer(State(context): State<Arc<ServerContext>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let body = match read_at_most(body, MAX_BODY_BYTES).await {
        Ok(body) => body,
        Err(refusal) => return refusal.into_response(),
    };
    let run = move || {
        let path = head.uri.path().strip_prefix("/rest/")?;
        let matching =
            |(prefix, endpoint): (_, Endpoint)| Some((path.strip_prefix(prefix)?, endpoint));
        let (rest, endpoint) = ENDPOINTS.into_iter().find_map(matching)?;
        let query = head.uri.query().unwrap_or_default();
        Some(endpoint(&RestRequest::new(&context.service, rest, query, &body)))
    };
    match tokio::task::spawn_blocking(run).await {
        Ok(Some(outcome)) => outcome.into_response(),
        Ok(None) => StatusCode::NOT_FOUND.into_response(),
        Err(_) => RestError::internal("Internal bug detected").into_response(),
    }
}
