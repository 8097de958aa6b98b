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
use hyper::service::{Service as _, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use redact_node::DescriptorShares;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::context::{Access, ServerContext};
use super::guard;
use super::limits::{MAX_CONNECTIONS, MAX_HEADER_BYTES};
use super::socket::CallerSocket;

/// A longer idle timeout is taken as none, because the clock might overflow.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 60 * 60);
/// How long a closing connection is drained, and a refused one served.
const LINGER: Duration = Duration::from_secs(5);
/// How long the replies in progress may delay a stop.
const STOP_GRACE: Duration = Duration::from_secs(10);
/// The pause after a failed accept, which would otherwise spin when descriptors run out.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

pub(crate) async fn accept(listeners: Vec<TcpListener>, router: Router, context: &ServerContext) {
    let shutdown = &context.service.state.shutdown;
    let idle_timeout = Some(context.options.idle_timeout)
        .filter(|time| !time.is_zero() && *time <= LONGEST_TIMEOUT);
    // A fifth of the sockets are for connections that are hearing their refusal. Any connection
    // beyond those is just closed.
    let sockets = DescriptorShares::current().rpc_sockets;
    let max_connections = (sockets - sockets / 5).min(MAX_CONNECTIONS);
    if max_connections < MAX_CONNECTIONS {
        tracing::warn!(
            "taking at most {max_connections} RPC connections, because of the limit on open files"
        );
    }
    let slots = Arc::new(Semaphore::new(max_connections));
    let refusals = Arc::new(Semaphore::new(max_connections / 4));
    while let Some(accepted) = shutdown.run_until_cancelled(accept_any(&listeners)).await {
        let Ok((stream, peer)) = accepted else {
            sleep(ACCEPT_RETRY).await;
            continue;
        };
        let refusal = if !is_allowed(&context.access, peer.ip()) {
            refusal(StatusCode::FORBIDDEN, "This address is not in -rpcallowip\n".into())
        } else if let Ok(slot) = slots.clone().try_acquire_owned() {
            let conversation = converse(stream, router.clone(), idle_timeout, shutdown.clone());
            tokio::spawn(async move { (conversation.await, slot).0 });
            continue;
        } else {
            let message = format!("The server has its limit of {max_connections} connections\n");
            refusal(StatusCode::SERVICE_UNAVAILABLE, message)
        };
        if let Ok(slot) = refusals.clone().try_acquire_owned() {
            let conversation = timeout(LINGER, converse(stream, refusal, None, shutdown.clone()));
            tokio::spawn(async move { (conversation.await, slot).0 });
        }
    }
    drop(listeners);
    if timeout(STOP_GRACE, slots.acquire_many(max_connections as u32)).await.is_err() {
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
    stream: TcpStream,
    router: Router,
    idle_timeout: Option<Duration>,
    shutdown: CancellationToken,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut socket = CallerSocket::new(stream);
    let (routes, watched) = (TowerToHyperService::new(router), socket.clone());
    // Dropping a response's future tells its call that it is abandoned.
    let answer = service_fn(move |request| {
        let (response, watched) = (routes.call(request), watched.clone());
        async move {
            tokio::select! {
                biased;
                Ok(response) = response => Ok(response),
                () = watched.caller_has_gone() => Err(io::Error::from(io::ErrorKind::BrokenPipe)),
            }
        }
    });
    {
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(idle_timeout)
                .half_close(true)
                .max_header_size(MAX_HEADER_BYTES)
                .max_buf_size(MAX_HEADER_BYTES)
                .title_case_headers(true)
                .serve_connection(TokioIo::new(socket.clone()), answer)
        );
        if shutdown.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            return connection.await.map_err(io::Error::other);
        }
    }
    // Closing with input unread resets the connection, and a client that is still sending
    // would never see why it was refused (RFC 9112, section 9.6).
    socket.shutdown().await?;
    let mut nowhere = tokio::io::sink();
    let drain = timeout(LINGER, tokio::io::copy(&mut socket, &mut nowhere));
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
