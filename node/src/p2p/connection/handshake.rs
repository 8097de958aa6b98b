use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::net::tcp::OwnedWriteHalf;

use super::{Frames, OTHER_COMMANDS};
use crate::p2p::USER_AGENT;
use crate::p2p::error::Parting;
use crate::p2p::peer::{Activity, Greeting, Link, Origin};
use crate::p2p::shared::Shared;
use crate::p2p::wire::{Message, PROTOCOL_VERSION, Services, Version, WireError};

/// BIP31: before it, a ping has no nonce.
const MIN_PROTOCOL_VERSION: u32 = 60001;
/// The only commands that are decoded before `verack`.
const COMMANDS: [&str; 5] = ["version", "wtxidrelay", "sendaddrv2", "redactpolicy", "verack"];

/// A connection before its `verack`.
pub(super) struct Handshake<'a> {
    pub(super) shared: &'a Shared,
    pub(super) link: &'a Link,
    pub(super) frames: &'a mut Frames,
    pub(super) socket: &'a mut OwnedWriteHalf,
    pub(super) activity: &'a mut Activity,
}

impl Handshake<'_> {
    pub(super) async fn run(mut self) -> Result<Greeting, Parting> {
        let is_inbound = self.link.origin == Origin::Inbound;
        if !is_inbound {
            self.send(&[self.version()]).await?;
        }
        let version = loop {
            match self.receive().await {
                Ok(Message::Version(version)) => break version,
                Ok(_) => {}
                // Bitcoin Core tries BIP324 first, and comes back without it if it gets no answer.
                Err(Parting::Wire(WireError::Magic)) if is_inbound => return Err(Parting::Foreign),
                Err(why) => return Err(why),
            }
        };
        if version.nonce == self.shared.nonce {
            return Err(Parting::Oneself);
        }
        if version.protocol < MIN_PROTOCOL_VERSION {
            return Err(Parting::Obsolete(version.protocol));
        }

        let mut reply = Vec::from_iter(is_inbound.then(|| self.version()));
        // BIP339 and BIP155: both belong between `version` and `verack`.
        if version.protocol >= PROTOCOL_VERSION {
            reply.extend([Message::WtxidRelay, Message::SendAddrV2]);
        }
        if version.services.has(Services::REDACT) {
            reply.push(Message::RedactPolicy(self.shared.terms));
        }
        reply.push(Message::Verack);
        self.send(&reply).await?;
        self.read_wishes(version).await
    }

    async fn read_wishes(&mut self, version: Version) -> Result<Greeting, Parting> {
        let has_bit = version.services.has(Services::REDACT);
        let is_recent = version.protocol >= PROTOCOL_VERSION;
        let mut greeting = Greeting { version, redacts: false, wtxid_relay: false, addr_v2: false };
        let (ours, mut theirs) = (self.shared.terms, None);
        loop {
            match self.receive().await? {
                Message::WtxidRelay => greeting.wtxid_relay = is_recent,
                Message::SendAddrV2 => greeting.addr_v2 = true,
                Message::RedactPolicy(terms) => theirs = Some(terms),
                Message::Verack => break,
                _ => {}
            }
        }
        // Parting only now leaves nothing unread, so the peer too gets to see the reason.
        match theirs {
            Some(theirs) if theirs != ours => Err(Parting::Policy { ours, theirs }),
            _ => Ok(Greeting { redacts: has_bit && theirs.is_some(), ..greeting }),
        }
    }

    fn version(&self) -> Message {
        Message::Version(Version {
            protocol: PROTOCOL_VERSION,
            services: Services::LOCAL,
            time: self.shared.now() as i64,
            receiver: self.link.remote,
            nonce: self.shared.nonce,
            user_agent: USER_AGENT.into(),
            start_height: self.shared.node.view().tip().height.0 as i32,
            relay: true,
        })
    }

    async fn send(&mut self, messages: &[Message]) -> Result<(), WireError> {
        let mut bytes = Vec::new();
        for message in messages {
            let start = bytes.len();
            message.write_frame(self.shared.magic, &mut bytes);
            self.shared.count_sent(self.activity, message.command(), bytes.len() - start);
        }
        Ok(self.socket.write_all(&bytes).await?)
    }

    async fn receive(&mut self) -> Result<Message, Parting> {
        loop {
            let frame = self.frames.next().await.ok_or(Parting::Closed)??;
            let message = if COMMANDS.contains(&frame.command()) { frame.message()? } else { None };
            let command = message.as_ref().map_or(OTHER_COMMANDS, Message::command);
            self.shared.count_received(self.activity, command, frame.wire_len());
            if let Some(message) = message {
                return Ok(message);
            }
        }
    }
}
