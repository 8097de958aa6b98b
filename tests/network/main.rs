//! Real nodes on loopback, with each other and with peers that the tests play.

#![allow(clippy::unwrap_used)]

mod connections;
mod edits;
mod floods;
mod forged_bodies;
mod import;
mod liars;
mod localnet;
mod memory_cap;
mod ordering;
mod packages;
mod permissions;
mod repair;
mod side_branch;
mod stock_peer;
mod support;
mod version_2;
mod votes;
