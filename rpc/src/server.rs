//! JSON-RPC, REST and the explorer over HTTP.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Router, middleware};
pub use ipnet::IpNet;
use tokio::net::TcpListener;

pub use crate::http::auth::{Cookie, Credential, ParseCredentialError};
use crate::http::body::read_body;
use crate::http::context::ServerContext;
pub use crate::http::context::{Access, ServerOptions};
pub use crate::http::limits;
use crate::http::{connection, guard, jsonrpc};
use crate::service::Service;

/// Serves on `listeners` until the service shuts down and the replies in progress are sent.
pub async fn serve(listeners: Vec<TcpListener>, service: Arc<Service>, access: Access) {
    serve_with(listeners, service, access, ServerOptions::default()).await;
}

/// As [`serve`], with options other than the default ones.
pub async fn serve_with(
    listeners: Vec<TcpListener>,
    service: Arc<Service>,
    access: Access,
    options: ServerOptions,
) {
    let context = Arc::new(ServerContext { service, access, options });
    connection::accept(listeners, router(&context), &context).await;
}

fn router(context: &Arc<ServerContext>) -> Router {
    Router::new()
        .route("/", post(answer))
        .route("/wallet/", post(answer))
        .route("/wallet/{*name}", post(answer))
        .route_layer(middleware::from_fn_with_state(context.clone(), guard::require_credentials))
        .merge(crate::explorer::routes(context))
        .merge(if context.options.rest { crate::rest::routes() } else { Router::new() })
        .with_state(context.clone())
        .layer(middleware::from_fn_with_state(context.clone(), guard::refuse_other_origins))
        .layer(middleware::map_response(guard::forbid_caching))
}

async fn answer(
    State(context): State<Arc<ServerContext>>,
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
    let abandoned = context.service.state.shutdown.child_token();
    let _cancel_on_drop = abandoned.clone().drop_guard();
    let reply = tokio::task::spawn_blocking(move || {
        jsonrpc::answer(&body, |method, params| {
            context.service.dispatch(method, params, wallet.as_deref(), &abandoned)
        })
    });
    match reply.await {
        Ok((status, json)) => {
            (status, [(header::CONTENT_TYPE, "application/json")], Body::new(json)).into_response()
        }
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}
