//! Methods on PSBTs (BIP174, BIP371) that need no wallet.

pub(super) mod analyze;
pub(super) mod create;
pub(super) mod decode;
pub(super) mod encoding;
pub(super) mod process;
