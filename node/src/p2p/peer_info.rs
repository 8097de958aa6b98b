//! What the operator can see of a peer.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use redact_primitives::{Amount, BlockHash, Height};

use super::link::Link;
use super::wire::Version;

/// The messages of one direction of a connection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// The bytes of each command. Commands that the node ignores count under `*other*`.
    pub bytes: BTreeMap<&'static str, u64>,
    /// When the last one went, in seconds since 1970.
    pub last: u64,
}

impl Traffic {
    pub(super) fn count(&mut self, command: &'static str, bytes: usize, now: u64) {
        *self.bytes.entry(command).or_default() += bytes as u64;
        self.last = now;
    }
}

/// What has happened on a connection so far.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Activity {
    /// The messages sent to the peer.
    pub sent: Traffic,
    /// The messages received from the peer.
    pub received: Traffic,
    /// When it last sent a new block, in seconds since 1970.
    pub last_block: u64,
    /// When it last sent a transaction that the mempool took.
    pub last_transaction: u64,
    /// The last round trip.
    pub ping: Option<Duration>,
    /// The shortest round trip.
    pub min_ping: Option<Duration>,
    /// The nonce of the ping that awaits its answer, and when it was sent.
    pub pending_ping: Option<(u64, Instant)>,
    /// The least fee per 1,000 virtual bytes that it wants to hear of.
    pub fee_filter: Amount,
    /// Whether it wants blocks announced by header.
    pub wants_headers: bool,
    /// How many of its addresses were looked at.
    pub addresses_read: u64,
    /// How many of its addresses were ignored, because they came too fast.
    pub addresses_ignored: u64,
    /// The heights of the blocks asked of it.
    pub in_flight: Vec<Height>,
}

/// A connected peer, at one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PeerInfo {
    /// The connection.
    pub link: Link,
    /// The `version` message with which it opened the connection.
    pub version: Version,
    /// What has happened since the handshake began.
    pub activity: Activity,
    /// The last block of its chain, as far as it has told.
    pub best: Option<BlockHash>,
}
