//! Redactchain's JSON-RPC server, client and explorer.

// Until every topic has its methods, some accessors have no caller.
#![allow(dead_code, unused_imports)]

mod amount;
mod arg;
mod call;
mod client;
mod error;
mod format;
mod json;
mod methods;
pub mod server;
mod service;
pub mod table;

pub use amount::parse_btc;
pub use client::{Client, ClientError};
pub use error::{Code, RpcError};
pub use json::parse_json;
pub use service::Service;
