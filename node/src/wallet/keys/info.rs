//! What a wallet tells of its keys, scripts and descriptors.

use super::key_path::KeyPath;

/// What is public about one of a wallet's keys.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeyInfo {
    /// The compressed public key; for taproot, the internal one.
    pub public_key: [u8; 33],
    /// The script inside a P2SH address.
    pub redeem_script: Option<Vec<u8>>,
    /// The master key's fingerprint, in hex.
    pub fingerprint: String,
    /// Its path from the master key, such as `m/84h/1h/0h/0/7`.
    pub path: String,
    /// The descriptor of its script alone.
    pub descriptor: String,
    /// The descriptor of its whole chain.
    pub parent_descriptor: String,
}

/// What is public about one of a wallet's scripts, however many keys it has.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScriptInfo {
    /// The descriptor of this script alone, if the wallet knows how the script is spent.
    pub descriptor: Option<String>,
    /// The descriptor from which it derives.
    pub parent_descriptor: String,
    /// The script inside a P2SH address.
    pub redeem_script: Option<Vec<u8>>,
    /// The script inside a P2WSH address, nested or not.
    pub witness_script: Option<Vec<u8>>,
    /// The earliest time at which it can have been paid, in seconds since 1970.
    pub time: u64,
}

/// One of a wallet's descriptors, which is a chain of keys if it is ranged.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChainInfo {
    /// The descriptor.
    pub descriptor: String,
    /// The key to be handed out next.
    pub next: KeyPath,
    /// The index after the last one that is watched.
    pub watched: u32,
    /// The first index that is watched, if the descriptor is ranged.
    pub first: Option<u32>,
    /// Whether fresh addresses of its type come from it.
    pub is_active: bool,
    /// Whether it is for change.
    pub is_internal: bool,
    /// The earliest time at which it can have been paid, in seconds since 1970.
    pub time: u64,
}
