//! Real nodes on loopback, with each other and with peers that the tests play.

#![allow(clippy::unwrap_used)]

mod connections;
mod floods;
mod import;
mod liars;
mod localnet;
mod ordering;
mod packages;
mod stock_peer;
mod support;
mod votes;
