//! The limits that the wallet's errors name.

/// The longest wallet name, in bytes.
pub(super) const MAX_NAME_LEN: usize = 100;
/// The longest label or comment, in bytes.
pub(super) const MAX_TEXT_LEN: usize = 1_000;
/// The most keys of one descriptor. Every watched key is derived at each load and held in memory.
pub(super) const MAX_KEYS: u32 = 1_000_000;
