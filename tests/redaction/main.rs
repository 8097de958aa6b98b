//! Redaction through `redactd`: against cheating miners, reorgs and crashes, down to the disk.
#![allow(clippy::unwrap_used)]

mod cheating;
mod claims;
mod coins;
#[cfg(target_os = "linux")]
mod costs;
mod damage;
mod erasure;
mod forgeries;
#[cfg(target_os = "linux")]
mod full_disk;
mod kills;
mod many;
mod reorgs;
mod spam;
mod support;
