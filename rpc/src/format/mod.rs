//! Bitcoin Core's text and JSON forms of addresses, descriptors, scripts and transactions.

pub(crate) mod address;
pub(crate) mod arg;
pub(crate) mod asm;
pub(crate) mod descriptor;
pub(crate) mod difficulty;
pub(crate) mod script;
pub(crate) mod transaction;
