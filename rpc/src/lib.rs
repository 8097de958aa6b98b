//! Redactchain's JSON-RPC server, client and explorer.
//!
//! A [`Service`] runs the methods of the [`table`] on a node. [`server::serve`] puts it behind
//! HTTP, where a [`Client`] reaches it.
//!
//! ```
//! use std::sync::Arc;
//!
//! use redact_node::{Config, Node};
//! use redact_rpc::server::{Access, Credential, serve};
//! use redact_rpc::{Client, Service};
//! use serde_json::json;
//! use tokio::{net::TcpListener, runtime::Runtime};
//!
//! let dir = tempfile::tempdir()?;
//! let node = Node::open(Config::new(dir.path()))?;
//! let service = Arc::new(Service::new(node.clone(), Default::default()));
//! service.call("generatetodescriptor", json!([3, "raw(51)"]))?;
//!
//! let runtime = Runtime::new()?;
//! let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0"))?;
//! let client = Client::new(listener.local_addr()?, "user", "password");
//! let mut access = Access::default();
//! access.credentials.push(Credential::new("user", "password"));
//! let server = runtime.spawn(serve(vec![listener], service, access));
//!
//! assert_eq!(client.call("getblockcount", json!([]))?, 3);
//! assert_eq!(client.call("getredactionpolicy", json!([]))?["threshold"], 513);
//!
//! client.call("stop", json!([]))?;
//! runtime.block_on(server)?;
//! node.close()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod amount;
mod arg;
mod client;
mod declaration;
mod error;
mod explorer;
mod format;
mod http;
mod json;
mod log_control;
mod methods;
mod reply;
mod rest;
mod results;
pub mod server;
mod service;
mod sessions;
mod state;
pub mod table;
mod text;
mod zmq_notification;

pub use amount::parse_btc;
pub use client::{Client, ClientError};
pub use error::{Code, RpcError};
pub use json::parse_json;
pub use log_control::LogCategories;
pub use service::Service;
pub use zmq_notification::ZmqNotification;
