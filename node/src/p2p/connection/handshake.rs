use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::net::tcp::OwnedWriteHalf;

use super::stream::{Frames, OTHER_COMMANDS};
use crate::p2p::context::NetworkContext;
use crate::p2p::disconnect::DisconnectReason;
use crate::p2p::link::{Link, Origin};
use crate::p2p::peer::{PeerFeatures, RedactionSupport};
use crate::p2p::peer_info::Activity;
use crate::p2p::wire::{Message, PROTOCOL_VERSION, Services, Version, WireError};

/// The oldest protocol version that is accepted. Before it (BIP31), a ping has no nonce.
const MIN_PROTOCOL_VERSION: u32 = 60001;
/// The only commands that are decoded before `verack`.
const COMMANDS: [&str; 5] = ["version", "wtxidrelay", "sendaddrv2", "redactpolicy", "verack"];

/// A connection before its `verack`.
pub(super) struct Handshake<'a> {
    pub(super) context: &'a NetworkContext,
    pub(super) link: &'a Link,
    pub(super) frames: &'a mut Frames,
    pub(super) socket: &'a mut OwnedWriteHalf,
    pub(super) activity: &'a mut Activity,
}

impl Handshake<'_> {
    pub(super) async fn run(mut self) -> Result<PeerFeatures, DisconnectReason> {
        let is_inbound = self.link.origin == Origin::Inbound;
        if !is_inbound {
            self.send(&[self.version()]).await?;
        }
        let version = loop {
            match self.receive().await {
                Ok(Message::Version(version)) => break version,
                Ok(_) => {}
                // Bitcoin Core tries BIP324 first, and comes back without it if it gets no answer.
                Err(DisconnectReason::Wire(WireError::Magic)) if is_inbound => {
                    return Err(DisconnectReason::NotVersion1);
                }
                Err(why) => return Err(why),
            }
        };
        if version.nonce == self.context.nonce {
            return Err(DisconnectReason::SelfConnection);
        }
        if version.protocol < MIN_PROTOCOL_VERSION {
            return Err(DisconnectReason::Obsolete(version.protocol));
        }

        let mut reply = Vec::from_iter(is_inbound.then(|| self.version()));
        // BIP339 and BIP155: both belong between `version` and `verack`.
        if version.protocol >= PROTOCOL_VERSION {
            reply.extend([Message::WtxidRelay, Message::SendAddrV2]);
        }
        if version.services.has(Services::REDACT) {
            reply.push(Message::RedactPolicy(self.context.terms));
        }
        reply.push(Message::Verack);
        self.send(&reply).await?;
        self.read_features(version).await
    }

    /// Reads the messages between the peer's `version` and its `verack`.
    async fn read_features(&mut self, version: Version) -> Result<PeerFeatures, DisconnectReason> {
        let offered = [Services::REDACT, Services::REDACT_V2].map(|bit| version.services.has(bit));
        let redaction = match offered {
            [true, true] => RedactionSupport::Version2,
            [true, false] => RedactionSupport::Version1,
            [false, _] => RedactionSupport::None,
        };
        let is_recent = version.protocol >= PROTOCOL_VERSION;
        let mut features = PeerFeatures {
            version,
            redaction: RedactionSupport::None,
            wtxid_relay: false,
            addr_v2: false,
        };
        let (ours, mut theirs) = (self.context.terms, None);
        loop {
            match self.receive().await? {
                Message::WtxidRelay => features.wtxid_relay = is_recent,
                Message::SendAddrV2 => features.addr_v2 = true,
                Message::RedactPolicy(terms) => theirs = Some(terms),
                Message::Verack => break,
                _ => {}
            }
        }
        // The policies are compared only after `verack`. Closing with unread input would reset
        // the connection, and the peer could lose this node's policy before it logs the reason.
        match theirs {
            Some(theirs) if theirs != ours => Err(DisconnectReason::Policy { ours, theirs }),
            Some(_) => Ok(PeerFeatures { redaction, ..features }),
            None => Ok(features),
        }
    }

    fn version(&self) -> Message {
        Message::Version(Version {
            protocol: PROTOCOL_VERSION,
            services: self.context.config.services(),
            time: self.context.now() as i64,
            receiver: self.link.remote,
            nonce: self.context.nonce,
            user_agent: self.context.user_agent.clone(),
            start_height: self.context.node.view().tip().height.0 as i32,
            relay: true,
        })
    }

    async fn send(&mut self, messages: &[Message]) -> Result<(), WireError> {
        let mut bytes = Vec::new();
        for message in messages {
            let start = bytes.len();
            message.write_frame(self.context.magic, &mut bytes);
            self.context.count_sent(self.activity, message.command(), bytes.len() - start);
        }
        Ok(self.socket.write_all(&bytes).await?)
    }

    async fn receive(&mut self) -> Result<Message, DisconnectReason> {
        loop {
            let frame = self.frames.next().await.ok_or(DisconnectReason::Closed)??;
            let message = if COMMANDS.contains(&frame.command()) { frame.message()? } else { None };
            let command = message.as_ref().map_or(OTHER_COMMANDS, Message::command);
            self.context.count_received(self.activity, command, frame.wire_len());
            if let Some(message) = message {
                return Ok(message);
            }
        }
    }
}
