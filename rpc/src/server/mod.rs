//! JSON-RPC over HTTP.

mod auth;
mod connection;
pub(crate) mod guard;
pub(crate) mod jsonrpc;
pub mod limits;

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Router, middleware};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::Body as _;
pub use ipnet::IpNet;
use tokio::net::TcpListener;

pub use self::auth::{Cookie, Credential, ParseCredentialError};
use self::limits::{BODY_TIMEOUT, MAX_BODY_BYTES};
use crate::service::Service;

/// Who may use the server.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Access {
    /// A call must present one of these.
    pub credentials: Vec<Credential>,
    /// If there are any, only these networks and loopback may connect.
    pub networks: Vec<IpNet>,
    /// The DNS names under which a browser may use the server, besides `localhost`.
    pub browser_hosts: Vec<String>,
}

/// What every route shares.
pub(crate) struct Shared {
    pub(crate) service: Arc<Service>,
    pub(crate) access: Access,
}

/// Serves on `listeners` until the service shuts down and the replies in progress are sent.
pub async fn serve(listeners: Vec<TcpListener>, service: Arc<Service>, access: Access) {
    let shared = Arc::new(Shared { service, access });
    connection::accept(listeners, router(&shared), &shared).await;
}

fn router(shared: &Arc<Shared>) -> Router {
    Router::new()
        .route("/", post(answer))
        .route("/wallet/", post(answer))
        .route("/wallet/{*name}", post(answer))
        .route_layer(middleware::from_fn_with_state(shared.clone(), guard::require_credentials))
        .merge(crate::explorer::routes(shared))
        .with_state(shared.clone())
        .layer(middleware::from_fn_with_state(shared.clone(), guard::refuse_other_origins))
        .layer(middleware::map_response(guard::forbid_caching))
}

async fn answer(
    State(shared): State<Arc<Shared>>,
    wallet: Option<Path<String>>,
    request: Request,
) -> Response {
    // The default wallet's name is empty.
    let unnamed = (request.uri().path() == "/wallet/").then(String::new);
    let wallet = wallet.map(|Path(name)| name.trim_end_matches('/').to_owned()).or(unnamed);
    let body = match read_body(request.into_body()).await {
        Ok(body) => body,
        Err(refusal) => return refusal.into_response(),
    };

    // This future is dropped when the caller hangs up, which ends a call that only waits.
    let abandoned = shared.service.shutdown.child_token();
    let _cancel_on_drop = abandoned.clone().drop_guard();
    let reply = tokio::task::spawn_blocking(move || {
        jsonrpc::answer(&body, |method, params| {
            shared.service.dispatch(method, params, wallet.as_deref(), &abandoned)
        })
    });
    match reply.await {
        Ok((status, json)) => {
            (status, [(header::CONTENT_TYPE, "application/json")], json).into_response()
        }
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

pub(crate) async fn read_body(body: Body) -> Result<axum::body::Bytes, (StatusCode, String)> {
    let too_large = || {
        let message = format!("A request may be at most {MAX_BODY_BYTES} bytes long\n");
        (StatusCode::PAYLOAD_TOO_LARGE, message)
    };
    if body.size_hint().lower() > MAX_BODY_BYTES as u64 {
        return Err(too_large());
    }
    match tokio::time::timeout(BODY_TIMEOUT, Limited::new(body, MAX_BODY_BYTES).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(error)) => Err((StatusCode::BAD_REQUEST, format!("{error}\n"))),
        Err(_) => Err((StatusCode::REQUEST_TIMEOUT, "The request's body came too slowly\n".into())),
    }
}
