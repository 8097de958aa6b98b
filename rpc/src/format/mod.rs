//! Bitcoin Core's text forms of addresses, descriptors and scripts.

pub(crate) mod address;
pub(crate) mod arg;
pub(crate) mod asm;
pub(crate) mod descriptor;
pub(crate) mod difficulty;
pub(crate) mod file_kind;
pub(crate) mod pocket;
