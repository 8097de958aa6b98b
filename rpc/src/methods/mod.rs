//! The methods, one file for each topic.

mod address;
mod chain;
mod control;
mod explorer;
mod harness;
mod mempool;
mod message;
mod mining;
mod multisig;
mod network;
mod prelude;
mod psbt;
mod raw;
pub(crate) mod redaction;
mod wallet;
mod warnings;
mod zmq;

use crate::declaration::Method;

#[rustfmt::skip]
pub(crate) const TOPICS: &[&[Method]] = &[
    address::METHODS,
    chain::block::METHODS,
    chain::change::METHODS,
    chain::coins::METHODS,
    chain::deployments::METHODS,
    chain::indexes::METHODS,
    chain::info::METHODS,
    chain::proof::METHODS,
    chain::scan::METHODS,
    chain::stats::METHODS,
    chain::transaction::METHODS,
    chain::wait::METHODS,
    chain::whole::METHODS,
    control::METHODS,
    explorer::METHODS,
    harness::METHODS,
    mempool::fees::METHODS,
    mempool::package::METHODS,
    mempool::priority::METHODS,
    mempool::read::METHODS,
    mempool::send::METHODS,
    mempool::spenders::METHODS,
    message::METHODS,
    mining::generate::METHODS,
    mining::info::METHODS,
    mining::template::METHODS,
    network::addrman::METHODS,
    multisig::METHODS,
    network::bans::METHODS,
    network::connections::METHODS,
    network::fetch::METHODS,
    network::info::METHODS,
    network::peers::METHODS,
    psbt::analyze::METHODS,
    psbt::create::METHODS,
    psbt::decode::METHODS,
    psbt::process::METHODS,
    raw::combine::METHODS,
    raw::create::METHODS,
    raw::decode::METHODS,
    raw::sign::METHODS,
    redaction::audit::METHODS,
    redaction::draft::METHODS,
    redaction::find::METHODS,
    redaction::proposals::METHODS,
    redaction::vote::METHODS,
    redaction::wait::METHODS,
    wallet::addresses::METHODS,
    wallet::balances::METHODS,
    wallet::bump::METHODS,
    wallet::coins::METHODS,
    wallet::data::METHODS,
    wallet::descriptors::METHODS,
    wallet::history::METHODS,
    wallet::labels::METHODS,
    wallet::manage::METHODS,
    wallet::psbt::METHODS,
    wallet::raw::METHODS,
    wallet::send::METHODS,
    wallet::spend::METHODS,
    zmq::METHODS,
];
