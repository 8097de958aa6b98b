//! The methods, one file for each topic.

mod address;
mod control;
mod mempool;
mod mining;
mod raw;
mod wallet;

use crate::table::Method;

#[rustfmt::skip]
pub(crate) const TOPICS: &[&[Method]] = &[
    address::METHODS,
    control::METHODS,
    mempool::read::METHODS,
    mempool::send::METHODS,
    mining::generate::METHODS,
    mining::info::METHODS,
    mining::template::METHODS,
    raw::METHODS,
    wallet::addresses::METHODS,
    wallet::coins::METHODS,
    wallet::history::METHODS,
    wallet::manage::METHODS,
    wallet::raw::METHODS,
    wallet::send::METHODS,
];

/// What every topic needs.
mod prelude {
    pub(super) use serde_json::{Value, json};

    pub(super) use crate::amount::btc;
    pub(super) use crate::arg::{Arg, Hex, Verbosity};
    pub(super) use crate::call::Call;
    pub(super) use crate::error::{Code, RpcError, RpcResult};
    pub(super) use crate::table::{Category, Kind, Method, Param};
}
