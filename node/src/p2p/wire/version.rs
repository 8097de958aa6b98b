use std::fmt;
use std::net::{Ipv6Addr, SocketAddr};

use redact_primitives::encoding::{Reader, Sink};
use redact_primitives::{Decode, DecodeError, Encode};

use super::address::{Services, decode_socket, encode_socket};
use super::limits::MAX_USER_AGENT;

/// The redaction policy's parameters. Nodes that differ in them would differ on the chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PolicyTerms {
    /// The blocks after which a block is stable.
    pub depth: u32,
    /// The blocks in which votes count.
    pub window: u32,
    /// The votes that approve.
    pub threshold: u32,
}

impl fmt::Display for PolicyTerms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "depth {}, window {}, threshold {}", self.depth, self.window, self.threshold)
    }
}

impl Encode for PolicyTerms {
    fn encode(&self, sink: &mut impl Sink) {
        self.depth.encode(sink);
        self.window.encode(sink);
        self.threshold.encode(sink);
    }
}

impl Decode for PolicyTerms {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self { depth: reader.read()?, window: reader.read()?, threshold: reader.read()? })
    }
}

/// The message with which each side opens a connection.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Version {
    /// The protocol version.
    pub protocol: u32,
    /// What the sender offers.
    pub services: Services,
    /// The sender's clock, in seconds since 1970.
    pub time: i64,
    /// The receiver's address, as the sender sees it.
    pub receiver: SocketAddr,
    /// Random, so that a node notices when it has dialled itself.
    pub nonce: u64,
    /// The sender's software. Decoding keeps only the characters that are safe in a log.
    pub user_agent: String,
    /// The height of the sender's tip.
    pub start_height: i32,
    /// Whether the sender wants to hear of transactions (BIP37).
    pub relay: bool,
}

impl Encode for Version {
    fn encode(&self, sink: &mut impl Sink) {
        self.protocol.encode(sink);
        self.services.0.encode(sink);
        self.time.encode(sink);
        0u64.encode(sink);
        encode_socket(self.receiver, sink);
        self.services.0.encode(sink);
        encode_socket((Ipv6Addr::UNSPECIFIED, 0).into(), sink);
        self.nonce.encode(sink);
        sink.put_prefixed(self.user_agent.as_bytes());
        self.start_height.encode(sink);
        self.relay.encode(sink);
    }
}

impl Decode for Version {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let (protocol, services, time) = (reader.read()?, Services(reader.read()?), reader.read()?);
        reader.take(8)?;
        let receiver = decode_socket(reader)?;
        reader.take(26)?;
        let nonce = reader.read()?;
        let agent_len = reader.compact(MAX_USER_AGENT as u64)?;
        let user_agent = sanitize(reader.take(agent_len as usize)?);
        let start_height = reader.read()?;
        let relay = reader.rest().is_empty() || reader.read::<u8>()? != 0;
        Ok(Self { protocol, services, time, receiver, nonce, user_agent, start_height, relay })
    }
}

/// Keeps the characters that Bitcoin Core keeps.
fn sanitize(text: &[u8]) -> String {
    let is_safe = |c: &char| c.is_ascii_alphanumeric() || " .,;-_/:?@()".contains(*c);
    text.iter().copied().map(char::from).filter(is_safe).collect()
}
