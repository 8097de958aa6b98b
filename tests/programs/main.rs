//! The two programs as their users meet them: flags, files, the command line and HTTP.
#![allow(clippy::unwrap_used)]

mod cli;
mod configuration;
mod core_flags;
mod core_notify;
mod daemon;
mod demo;
mod guards;
mod guide;
mod json_rpc;
mod limits;
mod miner_and_operator;
mod starting;
mod tools;
mod zmq;
