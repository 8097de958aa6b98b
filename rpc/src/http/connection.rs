//! Accepts connections, up to a limit, and speaks HTTP/1.1 on each.

use std::future::poll_fn;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use axum::http::{StatusCode, header};
use axum::{Router, middleware};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::context::{Access, ServerContext};
use super::guard;
use super::limits::{IDLE_TIMEOUT, MAX_CONNECTIONS, MAX_HEADER_BYTES};

/// How many connections may be hearing their refusal at once. Any more are just closed.
const MAX_REFUSALS: usize = 64;
/// How long a closing connection is drained, and a refused one served.
const LINGER: Duration = Duration::from_secs(5);
/// How long the replies in progress may delay a stop.
const STOP_GRACE: Duration = Duration::from_secs(10);
/// The pause after a failed accept, which would otherwise spin when descriptors run out.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

pub(crate) async fn accept(listeners: Vec<TcpListener>, router: Router, context: &ServerContext) {
    let shutdown = &context.service.state.shutdown;
    let slots = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let refusals = Arc::new(Semaphore::new(MAX_REFUSALS));
    while let Some(accepted) = shutdown.run_until_cancelled(accept_any(&listeners)).await {
        let Ok((stream, peer)) = accepted else {
            sleep(ACCEPT_RETRY).await;
            continue;
        };
        let refusal = if !is_allowed(&context.access, peer.ip()) {
            refusal(StatusCode::FORBIDDEN, "This address is not in -rpcallowip\n".into())
        } else if let Ok(slot) = slots.clone().try_acquire_owned() {
            let conversation = converse(stream, router.clone(), shutdown.clone());
            tokio::spawn(async move { (conversation.await, slot).0 });
            continue;
        } else {
            let message = format!("The server has its limit of {MAX_CONNECTIONS} connections\n");
            refusal(StatusCode::SERVICE_UNAVAILABLE, message)
        };
        if let Ok(slot) = refusals.clone().try_acquire_owned() {
            let conversation = timeout(LINGER, converse(stream, refusal, shutdown.clone()));
            tokio::spawn(async move { (conversation.await, slot).0 });
        }
    }
    drop(listeners);
    if timeout(STOP_GRACE, slots.acquire_many(MAX_CONNECTIONS as u32)).await.is_err() {
        tracing::warn!("closing RPC connections that are still busy");
    }
}

async fn accept_any(listeners: &[TcpListener]) -> io::Result<(TcpStream, SocketAddr)> {
    poll_fn(|task| {
        let mut polls = listeners.iter().map(|listener| listener.poll_accept(task));
        polls.find(Poll::is_ready).unwrap_or(Poll::Pending)
    })
    .await
}

fn is_allowed(access: &Access, address: IpAddr) -> bool {
    let address = address.to_canonical();
    address.is_loopback()
        || access.networks.is_empty()
        || access.networks.iter().any(|network| network.contains(&address))
}

/// A router with one answer, after which it hangs up.
fn refusal(status: StatusCode, message: String) -> Router {
    Router::new()
        .fallback((status, [(header::CONNECTION, "close")], message))
        .layer(middleware::map_response(guard::forbid_caching))
}

async fn converse(
    mut stream: TcpStream,
    router: Router,
    shutdown: CancellationToken,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    {
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(IDLE_TIMEOUT)
                .max_buf_size(MAX_HEADER_BYTES)
                .title_case_headers(true)
                .serve_connection(TokioIo::new(&mut stream), TowerToHyperService::new(router))
        );
        if shutdown.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            return connection.await.map_err(io::Error::other);
        }
    }
    // Closing with input unread resets the connection, and a client that is still sending
    // would never see why it was refused (RFC 9112, section 9.6).
    stream.shutdown().await?;
    let mut nowhere = tokio::io::sink();
    let drain = timeout(LINGER, tokio::io::copy(&mut stream, &mut nowhere));
    shutdown.run_until_cancelled(drain).await;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listed_networks_and_loopback_are_allowed() {
        let access =
            Access { networks: vec!["192.0.2.0/25".parse().unwrap()], ..Access::default() };
        let allowed = ["127.0.0.1", "::1", "192.0.2.7", "::ffff:192.0.2.7", "192.0.2.200"]
            .map(|address| is_allowed(&access, address.parse().unwrap()));
        assert_eq!(allowed, [true, true, true, true, false]);
    }
}
