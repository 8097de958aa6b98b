//! The explorer: a page in the binary, and the private API behind it.
//!
//! The page does not use JSON-RPC. Core's results carry scripts in full, and the content of a
//! pocket must not reach the browser before the user asks for it. A session is also worth less
//! than the node's password: at most it can vote and pay for an editTx, but not send coins.

mod assets;
mod queries;

use std::sync::Arc;
use std::time::Instant;

use axum::body::Body;
use axum::extract::{Path, Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Router, middleware};
use serde_json::{Value, json};

use crate::error::{Code, RpcError};
use crate::http::body::read_body;
use crate::http::context::ServerContext;
use crate::http::{guard, jsonrpc};
use crate::sessions::Rights;

/// Trusted Types with no policy: no script can turn a string into markup, even by mistake.
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

const JSON: [(&str, &str); 1] = [("content-type", "application/json")];

pub(crate) fn routes(context: &Arc<ServerContext>) -> Router<Arc<ServerContext>> {
    Router::new()
        .route("/", get(async || assets::serve("index.html")))
        .route("/assets/{*name}", get(async |Path(name): Path<String>| assets::serve(&name)))
        .route("/explorer/sign-in", post(sign_in))
        .route("/explorer/sign-out", post(sign_out))
        .route("/explorer/{query}", post(query))
        .route_layer(middleware::from_fn_with_state(context.clone(), guard::refuse_unknown_names))
        .route_layer(middleware::map_response(confine))
}

async fn confine(mut response: Response) -> Response {
    for (name, value) in [
        ("content-security-policy", CONTENT_SECURITY_POLICY),
        ("cross-origin-opener-policy", "same-origin"),
        ("cross-origin-resource-policy", "same-origin"),
        ("referrer-policy", "same-origin"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

/// Trades the node's credentials, or a link's code, for a session's token.
async fn sign_in(State(context): State<Arc<ServerContext>>, headers: HeaderMap) -> Response {
    let sessions = &context.service.state.sessions;
    let (rights, refusal) = match bearer(&headers) {
        Some(code) => (
            sessions.codes.revoke(code, Instant::now()),
            "This link has been used, or has expired.",
        ),
        None => (
            guard::has_credentials(&context, &headers).await.then_some(Rights::Full),
            "Wrong user name or password.",
        ),
    };
    let Some(rights) = rights else { return unauthorized(refusal) };
    reply(StatusCode::OK, json!({ "token": sessions.tokens.issue(rights, Instant::now()) }))
}

async fn sign_out(State(context): State<Arc<ServerContext>>, headers: HeaderMap) -> Response {
    let tokens = &context.service.state.sessions.tokens;
    tokens.revoke(bearer(&headers).unwrap_or_default(), Instant::now());
    reply(StatusCode::OK, Value::Null)
}

async fn query(
    State(context): State<Arc<ServerContext>>,
    Path(name): Path<String>,
    request: Request,
) -> Response {
    let token = bearer(request.headers()).unwrap_or_default();
    let Some(rights) = context.service.state.sessions.tokens.rights(token, Instant::now()) else {
        return unauthorized("Your session has ended.");
    };
    if rights == Rights::ReadOnly && !queries::is_read_only(&name) {
        let message = "This session is read-only, so it can neither vote nor pay.";
        return reply(StatusCode::FORBIDDEN, json!({ "message": message }));
    }
    let body = match read_body(request.into_body()).await {
        Ok(body) => body,
        Err((status, message)) => return reply(status, json!({ "message": message })),
    };
    let run = move || queries::answer(&context.service, rights, &name, &jsonrpc::parse(&body)?);
    let outcome = tokio::task::spawn_blocking(run).await;
    match outcome.unwrap_or_else(|_| Err(RpcError::new(Code::INTERNAL, "Internal bug detected"))) {
        Ok(result) => (JSON, Body::new(result.into_text())).into_response(),
        Err(error) => reply(status_of(error.code), json!({ "message": error.message })),
    }
}

fn status_of(code: Code) -> StatusCode {
    match code {
        Code::INVALID_ADDRESS_OR_KEY | Code::METHOD_NOT_FOUND => StatusCode::NOT_FOUND,
        Code::INTERNAL | Code::DATABASE => StatusCode::INTERNAL_SERVER_ERROR,
        _ => StatusCode::BAD_REQUEST,
    }
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    headers.get(header::AUTHORIZATION)?.to_str().ok()?.strip_prefix("Bearer ")
}

/// A `Basic` challenge would make the browser ask for the password, and then remember it.
fn unauthorized(message: &str) -> Response {
    let refusal = reply(StatusCode::UNAUTHORIZED, json!({ "message": message }));
    ([(header::WWW_AUTHENTICATE, "Bearer")], refusal).into_response()
}

fn reply(status: StatusCode, body: Value) -> Response {
    (status, JSON, body.to_string()).into_response()
}
