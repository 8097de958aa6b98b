//! Methods that use a wallet.

pub(super) mod addresses;
pub(super) mod balances;
pub(super) mod bump;
pub(super) mod coins;
mod common;
pub(super) mod data;
pub(super) mod descriptors;
mod entries;
mod funding;
pub(super) mod history;
pub(super) mod labels;
pub(super) mod manage;
pub(super) mod psbt;
pub(super) mod raw;
pub(super) mod send;
pub(super) mod spend;

pub(super) use self::common::with_wallet;
pub(super) use self::psbt::scripts_psbt;
