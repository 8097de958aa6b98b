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
mod filter_request;
mod frame;
mod inventory;
mod limits;
mod message;
#[cfg(test)]
mod tests;
mod version;

pub use address::{Address, Services};
pub use filter_request::{FilterQuery, FilterRequest};
pub(super) use frame::write as write_frame;
pub use frame::{Frame, FrameDecoder, WireError};
pub use inventory::Inventory;
pub use limits::{
    MAX_ADDRESSES, MAX_HEADERS, MAX_INVENTORY, MAX_LOCATOR, MAX_PAYLOAD, MAX_USER_AGENT,
    PROTOCOL_VERSION,
};
pub use message::{Locator, Message};
pub use version::{PolicyTerms, Version};
