//! Generated spends of every kind: judged beside Bitcoin Core, and redacted. Each test is
//! seeded, and a failure names its seed.
#![allow(clippy::unwrap_used)]

mod differential;
mod generator;
mod mutation;
mod oracle;
mod redaction;
mod residue;
mod sighash_txid;
