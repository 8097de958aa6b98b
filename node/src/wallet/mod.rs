//! HD wallets. They keep no data that a transaction carries: that is read from the chain and the
//! mempool, so a redaction leaves no copy here. See `docs/wallet.md`.

mod directory;
mod draft;
mod error;
mod follow;
mod fund;
mod handle;
mod journal;
mod keychain;
mod ledger;
mod outbox;
mod room;
mod select;
mod send;
mod session;
mod sign;
mod state;
mod summary;

pub use self::directory::Wallets;
pub use self::error::WalletError;
pub use self::fund::{Funded, Funding};
pub use self::handle::Wallet;
pub use self::journal::FORMAT_VERSION;
pub use self::keychain::{AddressType, ChainInfo, KeyInfo, KeyPath};
pub use self::ledger::WalletCoin;
pub use self::session::{Balances, Session};
pub use self::sign::{SignError, SigningKeys, sign};
pub use self::summary::{BlockId, Memo, OutputSummary, Place, TxSummary};

/// The longest label or comment, in bytes.
const MAX_TEXT_LEN: usize = 1_000;
