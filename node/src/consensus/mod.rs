//! Bitcoin's rules, each a function of what it is given. Checks run in Bitcoin Core's order,
//! so that a block which breaks several rules gets the reason that Core would give.

mod connect;
mod error;
mod header;
mod params;
mod payments;
mod scripts;
#[cfg(test)]
mod tests;
mod transaction;
mod validate_block;
mod work;

pub(crate) use connect::{
    ConnectError, Spent, check_txids_are_new, connect_coins, disconnect_coins,
};
pub use error::{BlockError, TxError};
pub use header::MAX_FUTURE_BLOCK_TIME;
pub(crate) use header::{check_header_context, check_proof_of_work};
pub use params::{COINBASE_MATURITY, MAX_BLOCK_SIGOPS_COST, Params};
pub(crate) use payments::check_commitment_promised;
pub(crate) use scripts::{ScriptCache, ScriptJob};
pub use transaction::{check_inputs, check_transaction, is_final, sequence_locks_hold};
pub use validate_block::{CheckedBlock, check_block};
pub(crate) use work::next_bits;
