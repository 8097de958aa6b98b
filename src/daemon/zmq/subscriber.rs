//! One subscriber's connection.

use std::collections::HashSet;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use anyhow::{Context as _, Result, bail, ensure};
use bytes::BytesMut;
use omq_proto::SocketType;
use omq_proto::proto::command::Command;
use omq_proto::proto::connection::{Connection, ConnectionConfig, Event, Role};
use redact_node::Node;
use redact_primitives::hashes::sha256;
use tokio::io::{AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::broadcast::{self, error::RecvError};
use tokio::task::block_in_place;
use tokio::time::timeout;

use super::endpoint::Stream;
use super::message::Message;
use super::notice::Notice;
use super::topic::Topic;

/// A subscriber sends nothing but subscriptions and pings, so a longer frame ends its connection.
const MAX_INCOMING: usize = 1024;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Subscriber {
    stream: Box<dyn Stream>,
    connection: Connection,
    /// The topics of the socket that it came to.
    topics: Vec<Topic>,
    /// Of the prefixes that it has subscribed to, those that match a topic. So there are few.
    prefixes: HashSet<Vec<u8>>,
    node: Arc<Node>,
}

/// All that is remembered of a message that the socket has taken only a part of.
struct Partial {
    written: usize,
    /// The hash of the whole message, which shows whether a redaction has changed it since.
    digest: [u8; 32],
}

impl Subscriber {
    pub(super) fn new(stream: Box<dyn Stream>, topics: Vec<Topic>, node: Arc<Node>) -> Self {
        let config = ConnectionConfig::new(Role::Server, SocketType::Pub);
        let connection = Connection::new(config.max_message_size(MAX_INCOMING));
        Self { stream, connection, topics, prefixes: HashSet::new(), node }
    }

    /// Runs until the subscriber leaves or breaks the protocol.
    pub(super) async fn serve(mut self, mut notices: broadcast::Receiver<Notice>) -> Result<()> {
        timeout(HANDSHAKE_TIMEOUT, self.shake_hands()).await.context("no handshake")??;
        let mut input = BytesMut::new();
        loop {
            self.flush().await?;
            input.reserve(MAX_INCOMING);
            tokio::select! {
                // A subscription that has arrived applies to every event that still waits.
                biased;
                read = self.stream.read_buf(&mut input) => {
                    read?;
                    self.take_input(input.split())?;
                }
                notice = notices.recv() => match notice {
                    Ok(notice) => self.send_all(notice).await?,
                    // The gap in the messages' numbers tells the subscriber, as it does with Core.
                    Err(RecvError::Lagged(missed)) => tracing::debug!("a subscriber missed {missed} events"),
                    Err(RecvError::Closed) => return Ok(()),
                },
            }
        }
    }

    async fn shake_hands(&mut self) -> Result<()> {
        while !self.connection.is_ready() {
            self.flush().await?;
            let mut input = BytesMut::with_capacity(MAX_INCOMING);
            self.stream.read_buf(&mut input).await?;
            self.take_input(input)?;
        }
        Ok(())
    }

    /// Writes what the protocol itself has to say: its greeting, and answers to pings.
    async fn flush(&mut self) -> Result<()> {
        let bytes = self.connection.poll_transmit();
        self.stream.write_all(&bytes).await?;
        self.connection.advance_transmit(bytes.len());
        Ok(())
    }

    fn take_input(&mut self, input: BytesMut) -> Result<()> {
        ensure!(!input.is_empty(), "it closed the connection");
        self.connection.handle_input(input.freeze())?;
        // ZMTP 3.1 subscribes with commands, and 3.0 with messages that start with 1 or 0.
        while let Some(event) = self.connection.poll_event() {
            match event {
                Event::Command(Command::Subscribe(prefix)) => self.subscribe(&prefix),
                Event::Command(Command::Cancel(prefix)) => _ = self.prefixes.remove(&prefix[..]),
                _ => {}
            }
        }
        while let Some(message) = self.connection.poll_message() {
            match message.part_bytes(0).as_deref() {
                Some([1, prefix @ ..]) => self.subscribe(prefix),
                Some([0, prefix @ ..]) => _ = self.prefixes.remove(prefix),
                _ => {}
            }
        }
        Ok(())
    }

    fn subscribe(&mut self, prefix: &[u8]) {
        if let Some(topic) = self.topics.iter().find(|topic| matches(prefix, **topic)) {
            self.prefixes.insert(prefix.into());
            tracing::debug!("a subscriber asked for {}", &topic.name()[..prefix.len()]);
        }
    }

    async fn send_all(&mut self, notice: Notice) -> Result<()> {
        for message in notice.messages() {
            let is_wanted = self.prefixes.iter().any(|prefix| matches(prefix, message.topic));
            if is_wanted && self.topics.contains(&message.topic) {
                let mut partial = None;
                poll_fn(|cx| block_in_place(|| self.write(cx, &message, &mut partial))).await?;
            }
        }
        Ok(())
    }

    /// Writes as much of `message` as the socket takes. The bytes are dropped on return and read
    /// afresh on the next call, so a subscriber that stalls keeps none of them in memory.
    fn write(
        &mut self,
        cx: &mut Context,
        message: &Message,
        partial: &mut Option<Partial>,
    ) -> Poll<Result<()>> {
        let mut bytes = BytesMut::new();
        if let Some(frames) = message.frames(&self.node) {
            self.connection.send_message_flat(&omq_proto::Message::multipart(frames), &mut bytes);
        }
        let mut written = resume_at(partial.as_ref(), &bytes)?;
        while written < bytes.len() {
            let Poll::Ready(count) =
                Pin::new(&mut self.stream).poll_write(cx, &bytes[written..])?
            else {
                *partial = (written > 0).then(|| Partial { written, digest: sha256(&bytes) });
                return Poll::Pending;
            };
            written += count;
        }
        Poll::Ready(Ok(()))
    }
}

fn resume_at(partial: Option<&Partial>, bytes: &[u8]) -> Result<usize> {
    match partial {
        None => Ok(0),
        Some(partial) if partial.digest == sha256(bytes) => Ok(partial.written),
        Some(_) => bail!("a message that it had half read was redacted, or left the mempool"),
    }
}

fn matches(prefix: &[u8], topic: Topic) -> bool {
    topic.name().as_bytes().starts_with(prefix)
}
