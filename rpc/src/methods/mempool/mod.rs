//! Methods that read the mempool or send to it.

pub(super) mod fees;
pub(super) mod package;
pub(super) mod priority;
pub(super) mod read;
pub(super) mod send;
pub(super) mod spenders;
