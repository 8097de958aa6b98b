//! Redaction through `redactd`: against cheating miners, reorgs and crashes, down to the disk.
#![allow(clippy::unwrap_used)]

mod cheating;
mod claims;
mod coins;
#[cfg(target_os = "linux")]
mod costs;
mod damage;
#[cfg(target_os = "linux")]
mod decisions;
mod erasure;
mod forgeries;
#[cfg(target_os = "linux")]
mod full_disk;
mod kills;
mod many;
mod payments;
mod reorgs;
#[cfg(target_os = "linux")]
mod side_branches;
mod spam;
mod support;
mod wallet_coins;
mod witnesses;
