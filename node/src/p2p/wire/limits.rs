//! The protocol's version, and the limits that the decoder enforces.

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
