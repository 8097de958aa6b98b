//! Descriptor wallets. They keep no data that a transaction carries: that is read from the chain
//! and the mempool, so a redaction leaves no copy here. See `docs/wallet.md`.
//!
//! Each group of modules below uses only the groups before it.

// Keys, scripts and transactions, with no I/O.
pub mod descriptor;
mod history;
mod keys;
mod limits;
mod secp;
mod sign;

// Settings and errors.
mod config;
mod error;
mod refusals;

// One wallet in memory and on disk.
mod context;
mod file;
mod follow;
mod open;
mod state;

// What a wallet that is up to date can do.
mod addresses;
mod bump;
mod data;
mod fund;
mod import;
mod inscribe;
pub mod psbt;
mod send;
mod session;

// The loaded wallets.
mod directory;
mod loaded;
mod rescan;

#[cfg(test)]
mod tests;

pub use self::bump::{Bump, BumpOptions};
pub use self::config::{WalletConfig, WalletOptions};
pub use self::context::WalletEvent;
pub use self::directory::Wallets;
pub use self::error::WalletError;
pub use self::file::FORMAT_VERSION;
pub use self::fund::{Funded, Funding};
pub use self::history::{BlockId, Memo, OutputSummary, Place, TxSummary, WalletCoin};
pub use self::import::ImportOptions;
pub use self::inscribe::Inscribed;
pub use self::keys::{AddressType, ChainInfo, KeyInfo, KeyPath, ScriptInfo};
pub use self::loaded::Wallet;
pub use self::refusals::{BumpError, ImportError, SweepError};
pub use self::rescan::{Rescan, RescanProgress};
pub use self::session::{Balances, WalletSession, WalletSession as Session};
pub use self::sign::{SignError, SigningKeys, SolvingData, sign};
