//! Bitcoin's v1 wire protocol: bytes to [`Frame`]s to [`Message`]s, and back. No I/O.
//!
//! ```
//! use bytes::BytesMut;
//! use redact_node::p2p::wire::{FrameDecoder, Message};
//! use tokio_util::codec::Decoder;
//!
//! let magic = [0xfa, 0xbf, 0xb5, 0xda];
//! let mut bytes = Vec::new();
//! Message::Ping(7).write_frame(magic, &mut bytes);
//!
//! let frame = FrameDecoder::new(magic).decode(&mut BytesMut::from(&bytes[..]))?;
//! assert_eq!(frame.expect("the frame is whole").message()?, Some(Message::Ping(7)));
//! # Ok::<(), redact_node::p2p::wire::WireError>(())
//! ```

mod address;
mod frame;
mod inventory;
mod message;
#[cfg(test)]
mod tests;
mod version;

pub use address::{Address, Services};
pub(super) use frame::write as write_frame;
pub use frame::{Frame, FrameDecoder, WireError};
pub use inventory::Inventory;
pub use message::{Locator, Message};
pub use version::{PolicyTerms, Version};

/// The protocol version that this node speaks: BIP339's, as in Bitcoin Core 30.
pub const PROTOCOL_VERSION: u32 = 70016;
/// The longest payload of any message but `redactblock`.
pub const MAX_PAYLOAD: usize = 4_000_000;
/// The most items in an `inv`, `getdata` or `notfound`.
pub const MAX_INVENTORY: usize = 50_000;
/// The most headers in a `headers`. That many means that the sender may have more.
pub const MAX_HEADERS: usize = 2_000;
/// The most entries in an `addr` or `addrv2`.
pub const MAX_ADDRESSES: usize = 1_000;
/// The most hashes in a locator.
pub const MAX_LOCATOR: usize = 101;
/// The longest user agent.
pub const MAX_USER_AGENT: usize = 256;
