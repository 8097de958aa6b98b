//! Transactions that wait for a block. `docs/mempool.md` states the rules.

mod admission;
mod candidate_cache;
mod changes;
mod config;
mod edit_check;
mod entry;
mod estimator;
mod event;
mod fee_rate;
mod follow;
mod handle;
mod outcome;
mod package;
mod package_submission;
mod pending;
mod pool;
mod priority;
mod rejection;
mod replacement;
mod rolling_fee;
mod saved;
mod selection;
mod standard;
mod submit;
#[cfg(test)]
mod tests;
mod topology;

pub use self::config::MempoolConfig;
pub use self::entry::{Entry, Totals};
pub use self::estimator::MAX_CONFIRMATION_TARGET;
pub use self::event::MempoolEvent;
pub use self::fee_rate::FeeRate;
pub use self::handle::Mempool;
pub use self::outcome::{Accepted, Announcement};
pub use self::package::{MAX_PACKAGE_COUNT, Verdict};
pub use self::package_submission::{PackageOutcome, PackageResult};
pub(crate) use self::pending::PendingTx;
pub use self::pool::Pool;
pub use self::rejection::{Rejection, RejectionKind};
pub(crate) use self::selection::BlockBudget;
pub(crate) use self::standard::MAX_WEIGHT as MAX_STANDARD_WEIGHT;
pub use self::standard::dust_threshold;
