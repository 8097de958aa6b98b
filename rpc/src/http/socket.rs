//! A caller's connection, which can tell a caller who has gone from one who has only stopped
//! sending.
//!
//! Both show as the end of input. The difference shows only when the server sends something:
//! a caller who has gone answers with a reset. Every response starts with the same byte, so the
//! server sends that byte ahead of the rest.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

/// The first byte of `HTTP/1.1`.
const FIRST_BYTE: &[u8] = b"H";
/// How often the connection of a slow call is looked at.
const CHECK_INTERVAL: Duration = Duration::from_millis(200);

/// One task uses all the clones, because a stream wakes only the last task that polled it.
#[derive(Clone)]
pub(super) struct CallerSocket(Arc<Mutex<SocketState>>);

struct SocketState {
    stream: TcpStream,
    /// Whether everything of earlier responses has been sent.
    is_flushed: bool,
    /// Whether the first byte of the next response has been sent ahead.
    is_byte_ahead: bool,
}

impl CallerSocket {
    pub(super) fn new(stream: TcpStream) -> Self {
        Self(Arc::new(Mutex::new(SocketState { stream, is_flushed: true, is_byte_ahead: false })))
    }

    /// Resolves once nobody is left to read a response. Await it only while one is owed.
    pub(super) async fn caller_has_gone(&self) {
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            if std::future::poll_fn(|task| Poll::Ready(self.0.lock().probe(task))).await.is_err() {
                return;
            }
        }
    }
}

impl SocketState {
    /// Fails if the connection has been reset.
    fn probe(&mut self, task: &mut Context<'_>) -> io::Result<()> {
        self.stream.peer_addr()?;
        let has_ended = self.stream.poll_peek(task, &mut ReadBuf::new(&mut [0]))? == Poll::Ready(0);
        if has_ended && self.is_flushed && !self.is_byte_ahead {
            let sent = Pin::new(&mut self.stream).poll_write(task, FIRST_BYTE)?;
            self.is_byte_ahead = sent == Poll::Ready(FIRST_BYTE.len());
        }
        Ok(())
    }
}

impl AsyncRead for CallerSocket {
    fn poll_read(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0.lock().stream).poll_read(task, buffer)
    }
}

impl AsyncWrite for CallerSocket {
    fn poll_write(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(task, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let mut state = self.0.lock();
        state.is_flushed = false;
        if slices.iter().any(|slice| !slice.is_empty()) && std::mem::take(&mut state.is_byte_ahead)
        {
            return Poll::Ready(Ok(FIRST_BYTE.len()));
        }
        Pin::new(&mut state.stream).poll_write_vectored(task, slices)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut state = self.0.lock();
        ready!(Pin::new(&mut state.stream).poll_flush(task))?;
        state.is_flushed = true;
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0.lock().stream).poll_shutdown(task)
    }
}
