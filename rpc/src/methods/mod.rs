//! The methods, one file for each topic.

mod address;
mod chain;
mod control;
mod explorer;
mod mempool;
mod mining;
mod network;
mod prelude;
mod raw;
mod redaction;
mod wallet;
mod warnings;

pub(crate) use self::redaction::docket::{Docket, Motion};
use crate::declaration::Method;

#[rustfmt::skip]
pub(crate) const TOPICS: &[&[Method]] = &[
    address::METHODS,
    chain::block::METHODS,
    chain::change::METHODS,
    chain::coins::METHODS,
    chain::deployments::METHODS,
    chain::info::METHODS,
    chain::proof::METHODS,
    chain::scan::METHODS,
    chain::transaction::METHODS,
    chain::wait::METHODS,
    chain::whole::METHODS,
    control::METHODS,
    explorer::METHODS,
    mempool::fees::METHODS,
    mempool::package::METHODS,
    mempool::priority::METHODS,
    mempool::read::METHODS,
    mempool::send::METHODS,
    mining::generate::METHODS,
    mining::info::METHODS,
    mining::template::METHODS,
    network::addrman::METHODS,
    network::bans::METHODS,
    network::connections::METHODS,
    network::fetch::METHODS,
    network::info::METHODS,
    network::peers::METHODS,
    raw::create::METHODS,
    raw::decode::METHODS,
    raw::sign::METHODS,
    redaction::audit::METHODS,
    redaction::draft::METHODS,
    redaction::proposals::METHODS,
    wallet::addresses::METHODS,
    wallet::coins::METHODS,
    wallet::history::METHODS,
    wallet::manage::METHODS,
    wallet::raw::METHODS,
    wallet::send::METHODS,
];
