//! What a wallet knows of its transactions and coins.

mod coins;
mod summary;
mod transactions;

pub use self::coins::WalletCoin;
pub(super) use self::summary::outpoints;
pub use self::summary::{BlockId, Memo, OutputSummary, Place, TxSummary};
pub(super) use self::transactions::TxHistory;
