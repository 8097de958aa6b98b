//! Generated spends of every kind: judged beside Bitcoin Core, and redacted. Each test is
//! seeded, and a failure names its seed.
#![allow(clippy::unwrap_used)]

mod differential;
mod generator;
mod mutation;
mod oracle;
mod redaction;
mod residue;
mod residue_bound;
mod sighash_txid;
mod witness_cuts;
mod witness_forgeries;
