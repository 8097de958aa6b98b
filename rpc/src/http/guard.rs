//! What a request must pass before it is read, and what every response carries.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::auth;
use super::context::ServerContext;

/// The pause after a wrong password, which slows guessing.
const WRONG_PASSWORD_DELAY: Duration = Duration::from_millis(250);

pub(crate) async fn require_credentials(
    State(context): State<Arc<ServerContext>>,
    request: Request,
    next: Next,
) -> Response {
    if has_credentials(&context, request.headers()).await {
        return next.run(request).await;
    }
    // Core's body is empty here, and clients tell a 401 from an RPC error by that.
    (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Basic realm=\"jsonrpc\"")])
        .into_response()
}

pub(crate) async fn has_credentials(context: &ServerContext, headers: &HeaderMap) -> bool {
    let Some(offered) = headers.get(header::AUTHORIZATION) else { return false };
    let is_authorized = auth::is_authorized(&context.access.credentials, offered.as_bytes());
    if !is_authorized {
        tracing::warn!("refused an RPC call with a wrong user name or password");
        tokio::time::sleep(WRONG_PASSWORD_DELAY).await;
    }
    is_authorized
}

/// A browser adds remembered credentials to a request that any page makes, so credentials
/// alone do not show that the user meant it.
pub(crate) async fn refuse_other_origins(
    context: State<Arc<ServerContext>>,
    request: Request,
    next: Next,
) -> Response {
    if !request.method().is_safe() && is_cross_origin(request.headers()) {
        return (StatusCode::FORBIDDEN, "Pages from other origins may not call this node\n")
            .into_response();
    }
    // Every call from a page has this header. Other clients may use any name.
    if request.headers().contains_key(header::ORIGIN) {
        return refuse_unknown_names(context, request, next).await;
    }
    next.run(request).await
}

/// Whoever owns a DNS name can point it at this node, and so give their page its origin.
/// Nobody can do that with an IP address, or with `localhost`.
pub(crate) async fn refuse_unknown_names(
    State(context): State<Arc<ServerContext>>,
    request: Request,
    next: Next,
) -> Response {
    let is_trusted = |host: &str| {
        let mut names =
            context.access.browser_hosts.iter().map(String::as_str).chain(["localhost"]);
        host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || names.any(|name| name.eq_ignore_ascii_case(host))
    };
    let host = request.headers().get(header::HOST);
    let host = host.and_then(|host| Authority::try_from(host.as_bytes()).ok());
    if host.is_some_and(|host| is_trusted(host.host())) {
        return next.run(request).await;
    }
    let advice = "A browser may reach this node only by IP address, as localhost, or by a name \
                  given to redactd with -explorerhost\n";
    (StatusCode::FORBIDDEN, advice).into_response()
}

/// Only browsers send these two headers, and a page cannot change them.
fn is_cross_origin(headers: &HeaderMap) -> bool {
    if let Some(site) = headers.get("sec-fetch-site") {
        return site != "same-origin" && site != "none";
    }
    headers.get(header::ORIGIN).is_some_and(|origin| {
        let authority = origin.to_str().ok().and_then(|origin| origin.split_once("://"));
        authority.zip(headers.get(header::HOST)).is_none_or(|((_, origin), host)| host != origin)
    })
}

/// No cache may keep what the node later erases.
pub(crate) async fn forbid_caching(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
