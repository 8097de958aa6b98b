//! What happens: the consensus rules, the chain, redaction, the mempool, mining, the wallet
//! and the peer network.
//!
//! ```
//! use redact_node::{Config, Node};
//! use redact_primitives::Height;
//!
//! let dir = tempfile::tempdir()?;
//! let node = Node::open(Config::new(dir.path()))?;
//! assert_eq!(node.view().tip().height, Height::GENESIS);
//! assert_eq!(node.verify_chain()?, Ok(Height::GENESIS));
//! node.close()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod chain;
mod clock;
mod config;
pub mod consensus;
pub mod content;
mod context;
mod datadir;
mod disk_failure;
pub mod index;
pub mod mempool;
pub mod mining;
mod network_wiring;
mod node;
pub mod p2p;
pub mod proposals;
pub mod redaction;
pub mod wallet;
mod wallets_wiring;
mod worker;

pub use clock::Clock;
pub use config::Config;
pub use datadir::OpenError;
pub use node::Node;
pub use redact_storage::rows::TxLocation;
pub use redact_storage::{DescriptorShares, StorageError};
